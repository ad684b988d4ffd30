"""Coefficients, hazard ratios and risks."""

from collections.abc import Callable, Iterator, Sequence

import polars as pl

from frailbank.disclosure.publish import Tables
from frailbank.models.registry import MODELS, REFERENCE
from frailbank.report import labels
from frailbank.report.formats import PaperTable, marked, number, ratio, with_error, with_interval
from frailbank.report.layouts.grid import Row, grid, in_order, model, stratum
from frailbank.report.settings import About

_IS_WHOLE = pl.col("model").is_in([name for name, entry in MODELS.items() if entry.is_whole])
_IS_BAND = pl.col("term").str.starts_with(labels.BAND)
_THETA = "θ is the variance of the frailty."


def _side(table: pl.DataFrame, tables: Tables) -> dict[str, Callable[[Row], str]]:
    names = labels.term_labels(table["term"], tables)
    return {
        "Stratum": stratum,
        "Term": lambda row: names[row["term"]],
        "Transition": lambda row: row["transition"] or "",
    }


def _by_model(
    table: pl.DataFrame,
    tables: Tables,
    cell: Callable[[Row], str],
    caption: str,
    notes: Sequence[str],
    **options: dict[str, str],
) -> PaperTable:
    """Return a line for each term, under its stratum and transition, and a column a model."""
    return grid(
        in_order(table.remove(_IS_BAND), "transition"),
        _side(table, tables),
        lambda row: {model(row): cell(row)},
        caption,
        [
            *notes,
            *_band_notes(table),
            *labels.interval_notes(table),
            *labels.describe_failures(table),
        ],
        map(labels.model, labels.models_in(table)),
        part="Transition",
        **options,
    )


def _coefficient(row: Row, digits: int) -> str:
    if row["term"] != labels.THETA_INTERVAL:
        return marked(with_error(row["estimate"], row["se"], digits), row)
    return with_interval(row["estimate"], row["ci_low"], row["ci_high"], 2).partition("(")[2][:-1]


def table_1(tables: Tables, digits: int, about: About, repeat: bool = True) -> PaperTable:
    """Return the coefficients of every model, laid out as in the paper.

    There, a model of one transition repeats Cox I in the others. Without `repeat`, it is left out.
    """
    table = tables["coefficients"]
    partial = [MODELS[name] for name in labels.models_in(table.filter(~_IS_WHOLE))]
    shared = table.filter(pl.col("transition") != "23", model=REFERENCE.name)
    interval = table.filter(pl.col("ci_low").is_not_null(), term="theta")
    more = [shared.with_columns(model=pl.lit(entry.name)) for entry in partial]
    table = pl.concat([table, interval.with_columns(term=pl.lit(labels.THETA_INTERVAL)), *more])
    events = tables["events"].rows(named=True) if "events" in tables else []
    notes = [_THETA] if labels.has_frailty(tables) else []
    if len(interval):
        notes.append("Judge it by its interval, not by its standard error.")
    if partial and repeat:
        names = labels.listed(entry.label for entry in partial)
        notes.append(f"{names} differ from {REFERENCE.label} in death after onset alone.")
    notes += labels.masking_notes(text for row in events for text in list(row.values())[1:])
    kind = "Cox" if about.outcome == "death" else "Illness-death"
    caption = f"{kind} models for {about.disease}: coefficient (standard error)"
    return _by_model(
        table if repeat else table.filter(_IS_WHOLE),
        tables,
        lambda row: _coefficient(row, digits),
        labels.caption(caption, about.synthetic),
        notes,
        details={stratum(row): _event_counts(row, about) for row in events},
    )


def cox_models(tables: Tables, digits: int, about: About) -> PaperTable:
    cox = [name for name, entry in MODELS.items() if not entry.has_frailty]
    table = tables["coefficients"].filter(pl.col("model").is_in(cox), transition="23")
    notes = [MODELS[name].methods.format(time=about.time_word) for name in labels.models_in(table)]
    caption = "Cox models of death after onset: coefficient (standard error)"
    return _by_model(table, tables, lambda row: _coefficient(row, digits), caption, notes[1:])


def hazard_ratios(tables: Tables, digits: int, about: About) -> PaperTable:
    others = [name for name, entry in MODELS.items() if not entry.subsample]
    table = tables["coefficients"].filter(_IS_WHOLE, pl.col("model").is_in(others))
    caption, notes = f"Hazard ratios for {about.disease}", [labels.units(tables, about)]
    if labels.has_frailty(tables):
        caption += ", and θ"
        notes.append(
            f"{_THETA} With frailty, a ratio for death after onset is not quite one of hazards in "
            "the population: read it beside the survival after diagnosis."
        )
    caption = labels.caption(f"{caption} (95% interval)", about.synthetic)
    return _by_model(table, tables, ratio, caption, notes)


def _band_notes(table: pl.DataFrame) -> list[str]:
    note = "The hazard ratio by time since onset is drawn in a figure of its own."
    return [note] if len(table.filter(_IS_BAND)) else []


def _event_counts(row: dict[str, str], about: About) -> str:
    if about.outcome == "death":
        return (
            f"people {labels.count(row['people'])}; {about.disease} {labels.count(row['onsets'])}"
        )
    return (
        "people {people}; incident cases {onsets} (died {incident_deaths}); "
        "prevalent cases {prevalent} (died {prevalent_deaths}); "
        "deaths without disease {healthy_deaths}"
    ).format_map({name: labels.count(text) for name, text in row.items()})


def truth(tables: Tables, digits: int, about: About) -> PaperTable:
    def cells(row: Row) -> dict[str, str]:
        text = with_interval(row["estimate"], row["ci_low"], row["ci_high"], min(digits, 2))
        text = marked(text and text + "*" * (row["covered"] is False), row)
        return {"Truth": number(row["truth"], digits), model(row): text}

    # The models of one transition would make the table too wide for a page.
    table = labels.with_kinds(tables["truth"], tables).filter(_IS_WHOLE, ~_IS_BAND)
    note = (
        "A star marks an interval that misses the truth, as one in twenty should. After onset, a "
        "model that lacks the frailty or the time since onset in the data gets no star."
    )
    if about.units:
        note += (
            " The truth is for the true scores. The fitted ones are estimates of them, which "
            "flatters their effect on onset and dilutes that on death."
        )
    return grid(
        in_order(table, "transition"),
        _side(table, tables),
        cells,
        labels.caption("Estimates (95% interval) beside the truth", synthetic=True),
        [note, *labels.interval_notes(table), *labels.describe_failures(table)],
        ["Truth", *map(labels.model, labels.models_in(table))],
        part="Transition",
    )


def fits(tables: Tables, digits: int, about: About) -> PaperTable:
    lines = [
        row | {"item": item, "text": text}
        for row in in_order(tables["fits"])
        if MODELS[row["model"]].has_frailty
        for item, text in _fit_items(row, digits)
    ]
    return grid(
        lines,
        {"Stratum": stratum, "Quantity": lambda row: row["item"]},
        lambda row: {model(row): row["text"]},
        "How each frailty fit went",
        labels.describe_failures(tables["fits"]),
    )


def _fit_items(row: Row, digits: int) -> Iterator[tuple[str, str]]:
    yield "Outcome", "converged" if row["status"] == "ok" else row["status"].partition(":")[0]
    if row["theta"] is None:
        return
    tau = with_interval(row["kendall_tau"], row["kendall_tau_low"], row["kendall_tau_high"], digits)
    yield "Variance θ", marked(number(row["theta"], digits), row)
    yield "Kendall's tau (95% interval)", marked(tau, row)
    yield "p for θ = 0", labels.p_value(row["p_theta_zero"])
    yield "Log-likelihood", number(row["log_likelihood"], 1)
    yield "All solutions for θ", row["solutions"]
    yield "θ searched up to", number(row["theta_searched"], 1)
    yield "Largest score at the estimate", f"{row['max_score']:.0e}"
    yield "Intervals", row["intervals"] or "none"
    if row["replicates"]:
        yield "Bootstrap replicates", str(row["replicates"])
        yield "Replicates that failed", str(row["failed_replicates"])
        yield "Replicates with θ at its limit", str(row["replicates_at_limit"])


def risks(tables: Tables, digits: int, about: About) -> PaperTable:
    table = tables["absolute_risk"].drop_nulls("risk")
    percent = table.with_columns(pl.col("risk", *labels.INTERVAL).cast(pl.Float64) * 100)
    digits = 2 if (percent["risk"] < 1).any() else 1

    def cells(row: Row) -> dict[str, str]:
        text = with_interval(row["risk"], row["ci_low"], row["ci_high"], digits)
        return {f"Healthy at {about.time_word} {row['from_age']:g}": text + "*" * bool(row["note"])}

    notes = [labels.name_fits(table), *labels.profile_notes(table)] if len(table) else []
    notes += [f"* {labels.capital(note)}." for note in labels.distinct(table, "note")]
    return grid(
        percent.iter_rows(named=True),
        {
            "Horizon": lambda row: f"{stratum(row)}: {labels.horizon(row['horizon'], about)}",
            "Covariates": lambda row: labels.profile(row["profile"]),
        },
        cells,
        "Risk of onset, %" + " (95% bootstrap interval)" * table["ci_low"].is_not_null().any(),
        notes + labels.describe_failures(labels.fits_behind(table, tables)),
    )
