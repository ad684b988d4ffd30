"""The tables that only the page lays out. Their figures are in the tables for programs."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import polars as pl

from frailbank.disclosure.publish import Tables
from frailbank.models.registry import MODELS
from frailbank.report import labels
from frailbank.report.formats import PaperTable, cell, number, text_frame, with_interval
from frailbank.report.settings import About

Row = dict[str, Any]
_CHECKS = {"onset": "Risk of onset", "survival": "Survival after diagnosis"}


def page_tables(tables: Tables, digits: int, about: About) -> dict[str, PaperTable]:
    """By the name of the table behind each."""
    makers: dict[str, Callable[[pl.DataFrame], PaperTable]] = {
        "fits": lambda table: _fits(table, digits),
        "absolute_risk": lambda table: _risks(table, about),
        "calibration_tests": _calibration_tests,
        "concordance": _concordance,
        "proportional_hazards": _proportional_hazards,
        "score_concordance": _score_concordance,
        "audit": _audit,
        "variant_fates": _variant_fates,
    }
    made = {name: make(tables[name]) for name, make in makers.items() if name in tables}
    return {name: table for name, table in made.items() if not table.frame.is_empty()}


def _crosstab(
    table: pl.DataFrame,
    caption: str,
    side: tuple[str, Callable[[Row], str]],
    top: Callable[[Row], str],
    value: Callable[[Row], str],
    notes: Sequence[str] = (),
    group: Callable[[Row], str] = lambda row: labels.stratum(row["stratum"]),
) -> PaperTable:
    """`side` is the heading of the first column, and what goes in it."""
    cells: dict[str, dict[str, dict[str, str]]] = {}
    columns: dict[str, None] = {}
    for row in table.iter_rows(named=True):
        columns[top(row)] = None
        cells.setdefault(group(row), {}).setdefault(side[1](row), {})[top(row)] = value(row)
    rows = [
        [heading, name, *(line.get(column, "") for column in columns)]
        for heading, lines in cells.items()
        for name, line in lines.items()
    ]
    return PaperTable(text_frame(rows, ["Group", side[0], *columns]), caption, notes, "Group")


def _model(row: Row) -> str:
    return labels.model(row["model"])


def _transition(row: Row) -> str:
    return labels.capital(labels.TRANSITIONS[row["transition"]])


def _by_model(table: pl.DataFrame) -> pl.DataFrame:
    order = {name: at for at, name in enumerate(labels.models_in(table))}
    return pl.concat(
        part.sort(pl.col("model").replace_strict(order), maintain_order=True)
        for part in table.partition_by("stratum")
    )


def _fits(table: pl.DataFrame, digits: int) -> PaperTable:
    lines = [
        {"stratum": row["stratum"], "model": row["model"], "item": item, "text": text}
        for row in _by_model(table).iter_rows(named=True)
        if MODELS[row["model"]].has_frailty
        for item, text in _fit_items(row, digits)
    ]
    return _crosstab(
        pl.DataFrame(lines),
        "How each frailty fit went",
        ("Quantity", lambda row: row["item"]),
        _model,
        lambda row: row["text"],
        labels.describe_failures(table),
    )


def _fit_items(row: Row, digits: int) -> Iterable[tuple[str, str]]:
    yield "Outcome", "converged" if row["status"] == "ok" else "failed"
    if row["status"] != "ok":
        return
    tau = with_interval(row["kendall_tau"], row["kendall_tau_low"], row["kendall_tau_high"], digits)
    yield "Frailty law", labels.LAWS[row["law"]]
    yield "Variance θ", number(row["theta"], digits)
    yield "Kendall's tau" + (" (95% interval)" if row["replicates"] else ""), tau
    yield "p for θ = 0", labels.p_value(row["p_theta_zero"])
    yield "All solutions for θ", cell(row["solutions"])
    yield "Iterations", cell(row["iterations"])
    yield "Largest score at the estimate", f"{row['max_score']:.0e}"
    yield "Life table used", cell(row["life_table"])
    if row["replicates"]:
        yield "Bootstrap replicates", cell(row["replicates"])
        yield "Replicates that failed", cell(row["failed_replicates"])
        yield "Replicates with θ at its limit", cell(row["replicates_at_limit"])


def _risks(table: pl.DataFrame, about: About) -> PaperTable:
    table = table.drop_nulls("risk")
    percent = table.with_columns(pl.col("risk", *labels.INTERVAL).cast(pl.Float64) * 100)
    digits = 2 if (percent["risk"] < 1).any() else 1
    intervals = " (95% interval)" if table["ci_low"].is_not_null().any() else ""
    return _crosstab(
        percent,
        f"Risk of onset, %{intervals}",
        ("Covariates", lambda row: labels.profile(row["profile"])),
        lambda row: f"Healthy at {about.time_word} {row['from_age']:g}",
        lambda row: with_interval(row["risk"], row["ci_low"], row["ci_high"], digits),
        [labels.name_fits(table), *labels.profile_notes(table)] if len(table) else [],
        lambda row: (
            f"{labels.stratum(row['stratum'])}: {labels.horizon(row['horizon'], about.time_word)}"
        ),
    )


def _calibration_tests(table: pl.DataFrame) -> PaperTable:
    return _crosstab(
        _by_model(table),
        "Tests of predicted against observed: p (χ², degrees of freedom)",
        ("Model", _model),
        lambda row: _CHECKS[row["check"]],
        _test,
        ["A small p says that the model's predictions depart from what was observed."],
    )


def _test(row: Row) -> str:
    if row["p_value"] is None:
        return ""
    return f"{labels.p_value(row['p_value'])} ({row['chi2']:.1f}, {row['df']:g})"


def _concordance(table: pl.DataFrame) -> PaperTable:
    return _crosstab(
        _by_model(table),
        "Concordance, allowing for delayed entry",
        ("Model", _model),
        _transition,
        lambda row: number(row["concordance"]),
        ["0.5 is what chance would give."],
    )


def _proportional_hazards(table: pl.DataFrame) -> PaperTable:
    return _crosstab(
        table.sort(pl.col("term") == "GLOBAL", maintain_order=True),
        "Tests of proportional hazards in Cox I: p (χ², degrees of freedom)",
        ("Term", lambda row: "All terms" if row["term"] == "GLOBAL" else labels.term(row["term"])),
        _transition,
        _test,
        ["A small p says that the effect changes over time."],
    )


def _score_concordance(table: pl.DataFrame) -> PaperTable:
    rows = [
        [labels.term(score), number(within), number(without), cell(folds)]
        for score, within, without, folds in table[
            "score", "in_sample", "out_of_fold", "folds"
        ].rows()
    ]
    return PaperTable(
        text_frame(rows, ["Score", "In sample", "Out of fold", "Folds"]),
        "Concordance of each score with onset",
        [
            "In sample, a score is judged on the people that its weights were fitted to, which "
            "flatters it. Out of fold it is not, and nor are published weights that were kept."
        ],
    )


def _audit(table: pl.DataFrame) -> PaperTable:
    rows = [
        [labels.capital(section), item, labels.count(count)]
        for section, item, count in table["section", "item", "count"].rows()
    ]
    frame = text_frame(rows, ["Section", "Item", "Count"])
    return PaperTable(
        frame, "What each stage counted", labels.masking_notes(table["count"]), "Section"
    )


def _variant_fates(table: pl.DataFrame) -> PaperTable:
    columns = {
        "Variant": pl.col("variant"),
        "Position": pl.concat_str("chromosome", "position", separator=":"),
        "Effect allele": pl.col("effect_allele"),
        "Fate": pl.col("fate"),
        "Frequency": pl.col("frequency"),
        "Call rate": pl.col("call_rate"),
    }
    return PaperTable(table.select(**columns), "What became of each variant")
