"""The tables of a paper, laid out from the published ones."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from frailbank.disclosure.columns import MASKED
from frailbank.disclosure.publish import Tables
from frailbank.models.registry import MODELS, REFERENCE
from frailbank.report import labels
from frailbank.report.flow import flow_of
from frailbank.report.formats import PaperTable, number, text_frame, with_error, with_interval
from frailbank.report.settings import About, TableSettings


def paper_tables(tables: Tables, settings: TableSettings, about: About) -> dict[str, PaperTable]:
    """By the name of their files."""
    made = {}
    if "coefficients" in tables:
        made["table_1"] = _estimates(tables, settings, about)
    if "characteristics" in tables:
        made["table_baseline"] = _baseline(tables["characteristics"], about)
    for name, score in (("table_s1", "e_score"), ("table_s2_s3", "g_score")):
        if f"{score}_weights" in tables:
            made[name] = _weights(tables, score, settings.digits, about)
    if "flow" in tables:
        made["table_flow"] = _flow(tables, about)
    if "truth" in tables:
        made["table_truth"] = _truth(tables["truth"], settings.digits)
    return made


def _estimates(tables: Tables, settings: TableSettings, about: About) -> PaperTable:
    coefficients = tables["coefficients"]
    models = labels.models_in(coefficients)
    rows = [
        row
        for stratum in labels.distinct(coefficients, "stratum")
        for row in _estimate_rows(coefficients.filter(stratum=stratum), models, settings.digits)
    ]
    events = tables["events"].rows(named=True) if "events" in tables else []
    details = {labels.stratum(row["stratum"]): _event_counts(row) for row in events}
    return PaperTable(
        text_frame(rows, ["Stratum", "Term", "Transition", *map(labels.model, models)]),
        labels.caption(
            f"Illness-death models for {about.disease}: coefficient (standard error)",
            about.synthetic,
        ),
        notes=[
            "Transitions: 12, healthy to disease; 13, healthy to death; 23, disease to death. "
            "θ is the variance of the frailty.",
            *_model_notes(coefficients),
            *labels.describe_failures(coefficients),
            *labels.masking_notes(text for row in events for text in list(row.values())[1:]),
        ],
        group="Stratum",
        details=details,
    )


def _estimate_rows(stratum: pl.DataFrame, models: list[str], digits: int) -> Iterator[list[str]]:
    cells = {
        (row["transition"] or "", row["term"], row["model"]): _estimate(row, digits)
        for row in stratum.iter_rows(named=True)
    }
    name = labels.stratum(stratum["stratum"][0])
    for transition, term in sorted(dict.fromkeys(key[:2] for key in cells), key=lambda k: k[0]):
        # As in the paper, Cox II and III repeat Cox I wherever they do not differ from it.
        sources = [
            m if transition in ("", *MODELS[m].transitions) else REFERENCE.name for m in models
        ]
        estimates = [cells.get((transition, term, model), "") for model in sources]
        yield [name, labels.term(term), transition, *estimates]


def _estimate(row: dict[str, Any], digits: int) -> str:
    if row.get("status", "ok") != "ok":
        return "failed"
    return with_error(row["estimate"], row["se"], digits)


def _model_notes(coefficients: pl.DataFrame) -> Iterator[str]:
    fitted = coefficients.filter(pl.col("estimate").is_not_null())
    if partial := [
        MODELS[m].label for m in labels.models_in(coefficients) if not MODELS[m].is_whole
    ]:
        yield f"{labels.listed(partial)} differ from {REFERENCE.label} in transition 23 alone."
    if fitted["se"].has_nulls():
        yield "An estimate that stands alone has no standard error, which needs a bootstrap."
    if fitted.filter(term="theta")["se"].is_not_null().any():
        yield "Judge θ by its interval, not by its standard error."


def _event_counts(row: dict[str, str]) -> str:
    return (
        "people {people}; incident cases {onsets} (died {incident_deaths}); "
        "prevalent cases {prevalent} (died {prevalent_deaths}); "
        "deaths without disease {healthy_deaths}"
    ).format_map({name: labels.count(text) for name, text in row.items()})


def _baseline(table: pl.DataFrame, about: About) -> PaperTable:
    names = {"entry_age": f"{labels.capital(about.time_word)} at entry"}
    groups = [group for group in labels.GROUPS if group in table["group"]]
    rows = []
    for stratum in labels.distinct(table, "stratum"):
        cells: dict[str, dict[str | None, dict[str, str]]] = {}
        for row in table.filter(stratum=stratum).iter_rows(named=True):
            if row["variable"] == "entry_age":
                cells.setdefault("People", {}).setdefault(None, {})[row["group"]] = labels.count(
                    row["people"]
                )
            levels = cells.setdefault(row["variable"], {})
            levels.setdefault(row["level"], {})[row["group"]] = _description(row)
        rows += [
            [
                labels.stratum(stratum),
                names.get(variable, labels.term(variable))
                + ("" if level is None else f": {level}"),
                *(by_group.get(group, "") for group in groups),
            ]
            for variable, levels in cells.items()
            for level, by_group in levels.items()
        ]
    return PaperTable(
        text_frame(rows, ["Stratum", "Characteristic", *(labels.GROUPS[g] for g in groups)]),
        labels.caption("Participants at entry: mean (SD) or number (%)", about.synthetic),
        notes=labels.masking_notes(table["people"]),
        group="Stratum",
    )


def _description(row: dict[str, Any]) -> str:
    if row["level"] is not None:
        percent = "" if row["percent"] is None else f" ({row['percent']:.1f}%)"
        return labels.count(row["people"]) + percent
    if row["mean"] is None:
        return "" if row["people"] == "0" else MASKED
    scale = abs(row["sd"] or row["mean"])
    return _mean_and_sd(row, 1 if scale >= 2 else 2 if scale >= 0.2 else 3)


def _mean_and_sd(row: dict[str, Any], digits: int) -> str:
    return with_error(row["mean"], row["sd"], digits) or MASKED


def _flow(tables: Tables, about: About) -> PaperTable:
    flow = flow_of(tables)
    rows = [[flow.read.title, flow.read.count]]
    for item, count in flow.excluded.items if flow.excluded else []:
        rows.append([f"Excluded: {item}", count])
    for box in (flow.analysed, *flow.strata):
        rows.append([box.title, box.count])
        rows += [[f"{box.title}: {item.lower()}", count] for item, count in box.whole_items()]
    caption = labels.caption("Participant flow", about.synthetic)
    return PaperTable(text_frame(rows, ["Participants", "Number"]), caption, flow.notes)


def _truth(table: pl.DataFrame, digits: int) -> PaperTable:
    models = labels.models_in(table)
    cells: dict[tuple[str, str, str, str], dict[str, str]] = {}
    for row in table.iter_rows(named=True):
        key = (row["stratum"], row["transition"] or "", row["term"], number(row["truth"], digits))
        text = with_interval(row["estimate"], row["ci_low"], row["ci_high"], min(digits, 2))
        missed = "*" if row["covered"] is False else ""
        cells.setdefault(key, {})[row["model"]] = text + missed if text else "failed"
    # Cox II and III differ from Cox I in one row, and would make the table too wide for a page.
    models = [model for model in models if MODELS[model].is_whole]
    strata = labels.distinct(table, "stratum")
    rows = [
        [labels.stratum(s), labels.term(term), t, truth, *(cells[key].get(m, "") for m in models)]
        for key in sorted(cells, key=lambda key: (strata.index(key[0]), key[1]))
        for s, t, term, truth in [key]
    ]
    header = ["Stratum", "Term", "Transition", "Truth", *map(labels.model, models)]
    caption = labels.caption("Estimates (95% interval) beside the truth", synthetic=True)
    notes = [
        "A star marks an interval that misses the truth. Some are expected to: the truth is for "
        "the true scores, and the fitted ones are estimates of them, which flatters their effect "
        "on onset and dilutes that on death. In transition 23, Cox I also ignores the frailty."
    ]
    return PaperTable(text_frame(rows, header), caption, notes, group="Stratum")


def _weights(tables: Tables, score: str, digits: int, about: About) -> PaperTable:
    name, weights = labels.SCORES[score], tables[f"{score}_weights"]
    names = _risk_factors(weights) if score == "e_score" else _variants(weights, tables)
    rows = []
    left_out: dict[str, list[str]] = {}
    for leading, row in zip(names.rows(), weights.iter_rows(named=True), strict=True):
        figures = [number(row["estimate"], digits), number(row["se"], digits), number(row["z"], 2)]
        if row["estimate"] is None:
            figures[0] = "absent"
            left_out.setdefault(row["status"], []).append(leading[0])
        rows.append(["Weights", *leading, *figures, labels.p_value(row["p_value"])])
    if "score_summaries" in tables:
        part = f"{name} as it entered the models: mean (SD)"
        for row in tables["score_summaries"].filter(score=score).iter_rows(named=True):
            who = f"{labels.stratum(row['sex'])}, {labels.GROUPS[row['group']].lower()}"
            blanks = [""] * (names.width - 1)
            rows.append([part, who, *blanks, _mean_and_sd(row, digits), "", "", ""])
    title = f"Weights of the {name} for {about.disease}: log hazard ratios"
    return PaperTable(
        text_frame(rows, ["Part", *names.columns, "Coefficient", "SE", "z", "p"]),
        labels.caption(title, about.synthetic),
        [f"{labels.listed(terms)}: {why}." for why, terms in left_out.items()],
        group="Part",
    )


def _risk_factors(weights: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame({"Risk factor": [labels.risk_factor(term) for term in weights["term"]]})


def _variants(weights: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    names = {"Variant": pl.coalesce("rsid", "variant"), "Effect allele": pl.col("effect_allele")}
    if "variant_fates" in tables:
        places = tables["variant_fates"].select("variant", "chromosome", "position")
        weights = weights.join(places, on="variant", how="left", maintain_order="left")
        names["Position"] = pl.concat_str("chromosome", "position", separator=":")
    return weights.select(**names).fill_null("")
