"""Forest plots: a panel for each transition and for theta, with a row for each estimate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from frailbank.disclosure.publish import Tables
from frailbank.models.registry import BANDED, MAIN, MODELS, REFERENCE
from frailbank.report import labels
from frailbank.report.formats import marked, with_interval
from frailbank.report.plots import canvas
from frailbank.report.plots.style import GREY, HEADING, INK, MODEL_PENS, SHADE, Pen
from frailbank.report.settings import About

MOST_TERMS, MOST_ROWS = 60, 200
# With more terms in a transition, the main model is drawn alone.
_FEW_TERMS = 8
# In inches: a row, what a panel needs beyond its rows, a gap, and a character of a label.
_ROW, _AROUND, _GAP, _LETTER = 0.135, 0.46, 0.08, 0.056
_PARTS = labels.HEADINGS | {"": "Frailty variance"}
_TRUTH: dict[str, Any] = {
    "linestyle": "",
    "marker": "|",
    "color": INK,
    "ms": 8,
    "mew": 1,
    "zorder": 4,
}


def coefficients(tables: Tables, about: About) -> Figure:
    table = tables["coefficients"]
    rows = table.filter(pl.col("model").is_in([name for name in MODELS if MODELS[name].is_whole]))
    notes = ["The tables have the further Cox models."] * (len(rows) < len(table))
    is_main = (
        pl.col("model")
        == (MAIN if rows.filter(model=MAIN.name)["estimate"].count() else REFERENCE).name
    )
    is_own = (pl.col("term") == "theta") | pl.col("term").str.starts_with(labels.BAND)
    if (rows.filter(is_main).group_by("stratum", "transition").len()["len"] > _FEW_TERMS).any():
        rows = rows.filter(is_main | (is_own & (pl.col("model") == BANDED.name)))
        notes = [f"{labels.name_fits(rows.filter(is_main))} The tables have the others."]
    if "truth" in tables:
        keys = ["stratum", "model", "transition", "term"]
        truth = tables["truth"].select(*keys, "truth")
        rows = rows.join(truth, on=keys, how="left", nulls_equal=True, maintain_order="left")
    pens = {labels.model(model): MODEL_PENS[model] for model in labels.models_in(rows)}
    rows = rows.with_columns(series=pl.Series(map(labels.model, rows["model"]), dtype=pl.String))
    return forest(rows, pens, canvas.notes_on(table, about.synthetic, *notes))


def forest(table: pl.DataFrame, pens: Mapping[str, Pen], notes: Sequence[str]) -> Figure:
    """`table` is of coefficients, with a column `series` whose values are the keys of `pens`."""
    if table.is_empty():
        return canvas.sheet(0, ["The models have no coefficients.", *notes])
    table = table.with_columns(pl.col("transition").cast(pl.String).fill_null(""))
    largest = pl.max_horizontal(pl.col("estimate", *labels.INTERVAL).cast(pl.Float64).abs())
    table = table.with_columns(slight=largest.max().over("transition", "term") < 0.1)
    strata = canvas.strata_of(table)
    bands = [
        (shown, part, rows, _row_names(rows, list(pens)))
        for shown in ([strata] if len(strata) == 2 else [[stratum] for stratum in strata])
        for part in _PARTS
        if len(rows := table.filter(pl.col("stratum").is_in(shown), transition=part))
    ]
    if len(kept := _within_reach(bands)) < len(bands):
        bands, notes = kept, ["The further strata are in the tables.", *notes]
    if any(rows["term"].n_unique() > MOST_TERMS for _, _, rows, _ in bands):
        notes = [f"Only the first {MOST_TERMS} terms of a transition are drawn.", *notes]
    lead = ["Coefficients are on the scale of the log hazard."] if any(table["transition"]) else []
    lead += ["Lines and brackets are 95% intervals."] if canvas.has_intervals(table) else []
    lead += labels.interval_notes(table)
    truth = "truth" in table.columns and table["truth"].is_not_null().any()
    figure = canvas.sheet(
        sum(_AROUND + _ROW * len(names) for *_, names in bands),
        [" ".join(lead), *notes] if lead else notes,
        [Line2D([], [], label="True value", **_TRUTH)] if truth else [],
    )
    across, heights = len(bands[0][0]), [len(names) for *_, names in bands]
    grid = figure.subplots(len(bands), across, squeeze=False, height_ratios=heights)
    terms = {term: canvas.short(labels.term(term), 48 // across) for term in table["term"]}
    series = {name: canvas.short(name, 26) for name in pens}
    near = _GAP + _LETTER * max(map(len, series.values()))
    far = near + _GAP + _LETTER * max(map(len, terms.values()))
    for panels, (shown, part, rows, names) in zip(grid, bands, strict=True):
        corner = panels[0].transAxes + ScaledTranslation(-far, _GAP, figure.dpi_scale_trans)
        panels[0].text(0, 1, _PARTS[part], size=HEADING, transform=corner)
        named = {name for _, name in names}
        for y, (term, name) in enumerate(names):
            if y == 0 or term != names[y - 1][0]:
                _beside(panels[0], -far, y, terms[term])
            if len(named) > 1 or len(names) <= _FEW_TERMS:
                _beside(panels[0], -near, y, series[name], color=GREY)
        for axes, stratum in zip(panels, shown, strict=True):
            if strata != ["all"]:
                axes.set_title(
                    canvas.short(labels.stratum(stratum), 32 // across), loc="center", pad=5
                )
            _frame(axes, rows, names, 8 if across == 1 else 5)
            _draw(axes, rows.filter(stratum=stratum), names, pens)
    return figure


def _within_reach(bands: list[tuple]) -> list[tuple]:
    """Whole strata, for as long as the figure's height allows."""
    rows = np.cumsum([len(names) for *_, names in bands])
    past = [shown for (shown, *_), n in zip(bands, rows, strict=True) if n > MOST_ROWS]
    return [band for band in bands if band[0] == bands[0][0] or band[0] not in past]


def _row_names(rows: pl.DataFrame, series: list[str]) -> list[tuple[str, str]]:
    present = set(rows.select("term", "series").rows())
    terms = labels.distinct(rows, "term")[:MOST_TERMS]
    return [(term, name) for term in terms for name in series if (term, name) in present]


def _beside(axes: Axes, inches: float, row: float, text: str, **style: Any) -> None:
    """Text that starts so far right of a panel, or if negative so far left of it."""
    shift = ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans)
    style = {"size": 6.8, "va": "center_baseline", **style}
    axes.text(int(inches > 0), row, text, transform=axes.get_yaxis_transform() + shift, **style)


def _frame(axes: Axes, rows: pl.DataFrame, names: list[tuple[str, str]], ticks: int) -> None:
    """One scale for the strata of a band, and a shade behind every other term."""
    terms = [term for term, _ in names]
    columns = [name for name in ("estimate", "truth", *labels.INTERVAL) if name in rows.columns]
    values = rows.filter(pl.col("term").is_in(terms)).select(pl.col(columns).cast(pl.Float64))
    finite = np.append(values.to_numpy()[np.isfinite(values.to_numpy())], 0)
    pad = 0.06 * (np.ptp(finite) or 1)
    axes.set(
        xlim=(finite.min() - pad, finite.max() + pad), ylim=(len(names) - 0.5, -0.5), yticks=[]
    )
    axes.xaxis.set_major_locator(canvas.round_ticks(ticks))
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color=GREY, linewidth=0.6)
    for term in list(dict.fromkeys(terms))[::2]:
        first = terms.index(term) - 0.5
        axes.axhspan(first, first + terms.count(term), color=SHADE, linewidth=0, zorder=0)


def _draw(
    axes: Axes,
    rows: pl.DataFrame,
    names: list[tuple[str, str]],
    pens: Mapping[str, Pen],
) -> None:
    places = [names.index(n) if n in names else None for n in rows.select("term", "series").rows()]
    rows = rows.with_columns(y=pl.Series(places, dtype=pl.Int64)).drop_nulls("y")
    for series in labels.distinct(rows, "series"):
        own, pen = rows.filter(series=series), pens[series]
        value, low, high = (own[n].cast(pl.Float64) for n in ("estimate", *labels.INTERVAL))
        axes.hlines(own["y"], low.to_numpy(), high.to_numpy(), color=pen.colour, linewidth=1)
        axes.plot(value, own["y"], linestyle="", **pen.point)
    if "truth" in rows.columns:
        axes.plot(rows["truth"], rows["y"], **_TRUTH)
    for row in rows.iter_rows(named=True):
        _beside(axes, _GAP, row["y"], canvas.short(_figures(row), 28))


def _figures(row: dict[str, Any]) -> str:
    digits = 3 if row["slight"] else 2
    text = with_interval(row["estimate"], row["ci_low"], row["ci_high"], digits, ", ")
    return marked(labels.minus(text), row)
