"""The forest plot of the illness-death models: each term's hazard ratio, and theta."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from frailbank.disclosure.publish import Tables
from frailbank.models.registry import BANDED, MAIN, MODELS, REFERENCE
from frailbank.report import labels
from frailbank.report.formats import ratio
from frailbank.report.plots import canvas
from frailbank.report.plots.forest import Block, Estimate, Row, forest
from frailbank.report.plots.style import MODEL_PENS, Pen
from frailbank.report.settings import About

MOST_TERMS, MOST_ROWS = 60, 200
# With more terms in a transition, the main model is drawn alone.
_FEW_TERMS = 8


def coefficients(tables: Tables, about: About) -> canvas.Sheet:
    table = tables["coefficients"]
    whole = [name for name, model in MODELS.items() if model.is_whole]
    rows = table.filter(pl.col("model").is_in(whole)).drop_nulls("estimate")
    notes = []
    main = MAIN if MAIN.name in rows["model"] else REFERENCE
    is_main = pl.col("model") == main.name
    if (rows.filter(is_main).group_by("stratum", "transition").len()["len"] > _FEW_TERMS).any():
        rows = rows.filter(
            is_main | ((pl.col("term") == "theta") & (pl.col("model") == BANDED.name))
        )
        notes = [f"Model: {main.label}. The tables have the others."]
    if "truth" in tables:
        keys = ["stratum", "model", "transition", "term"]
        truth = tables["truth"].select(*keys, "truth")
        rows = rows.join(truth, on=keys, how="left", nulls_equal=True, maintain_order="left")
    pens = {labels.model(model): MODEL_PENS[model] for model in labels.models_in(rows)}
    rows = rows.with_columns(series=pl.Series(map(labels.model, rows["model"]), dtype=pl.String))
    return of_series(
        rows, pens, tables, canvas.notes_on(table, about.synthetic, *notes), about.headings
    )


def of_series(
    table: pl.DataFrame,
    pens: Mapping[str, Pen],
    tables: Tables,
    notes: Sequence[str],
    headings: Mapping[str, str] = labels.HEADINGS,
) -> canvas.Sheet:
    """Return a forest plot of coefficients whose column `series` holds the keys of `pens`."""
    table = table.drop_nulls("estimate").filter(~pl.col("term").str.starts_with(labels.BAND))
    if table.is_empty():
        return canvas.sheet(0, ["The models have no coefficients.", *notes])
    table = table.with_columns(pl.col("transition").cast(pl.String).fill_null(""))
    strata, blocks = canvas.strata_of(table), list[Block]()
    for shown in [strata] if len(strata) == 2 else [[stratum] for stratum in strata]:
        own = table.filter(pl.col("stratum").is_in(shown))
        more = [
            Block(
                heading,
                {stratum: _title(tables, stratum, part, strata) for stratum in shown},
                _rows(own.filter(transition=part), pens, tables),
                is_ratio=bool(part),
            )
            for part, heading in {**headings, "": "Frailty variance"}.items()
            if part in own["transition"]
        ]
        if blocks and sum(len(block.rows) for block in (*blocks, *more)) > MOST_ROWS:
            notes = ["The further strata are in the tables.", *notes]
            break
        blocks += more
    if (table.group_by("transition").agg(pl.n_unique("term"))["term"] > MOST_TERMS).any():
        notes = [f"Only the first {MOST_TERMS} terms of a transition are drawn.", *notes]
    lead = ["Hazard ratios are on a log axis."] if any(table["transition"]) else []
    lead += ["Lines and brackets are 95% intervals."] if canvas.has_intervals(table) else []
    return forest(blocks, [" ".join([*lead, *labels.interval_notes(table)]), *notes])


def _title(tables: Tables, stratum: str, transition: str, strata: list[str]) -> str:
    name = "" if strata == ["all"] else labels.stratum(stratum)
    if "rates" not in tables or not transition:
        return name
    counts = tables["rates"].filter(stratum=stratum, transition=transition)["events"]
    return ", ".join(filter(None, [name, *(f"{labels.count(n)} events" for n in counts)]))


def _rows(table: pl.DataFrame, pens: Mapping[str, Pen], tables: Tables) -> list[Row]:
    found: dict[tuple[str, str], dict[str, Estimate]] = {}
    for row in table.iter_rows(named=True):
        found.setdefault((row["term"], row["series"]), {})[row["stratum"]] = _estimate(row)
    is_named = table["series"].n_unique() > 1 or len(found) <= _FEW_TERMS
    rows = []
    for term, label in list(labels.term_labels(table["term"], tables).items())[:MOST_TERMS]:
        for name in (name for name in pens if (term, name) in found):
            detail = name if is_named else ""
            rows.append(Row(label, detail, found[term, name], pens[name], bool(label)))
            label = ""
    return rows


def _estimate(row: dict[str, Any]) -> Estimate:
    text, truth = ratio(row, between=", "), row.get("truth")
    if not row["transition"]:
        return Estimate(text, row["estimate"], row["ci_low"], row["ci_high"], truth=truth)
    value, low, high = (row[f"hazard_ratio{end}"] or None for end in ("", "_low", "_high"))
    if low is None or high is None:
        low = high = None
    return Estimate(text, value, low, high, truth=None if truth is None else math.exp(truth))
