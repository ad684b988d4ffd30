"""The simulation's tables, laid out as the paper's are."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from frailbank.report import labels
from frailbank.report.formats import PaperTable, number, text_frame, write_tsv
from frailbank.report.markup import write_table
from frailbank.simulate.simulation.performance import STATISTICS
from frailbank.simulate.simulation.settings import REPLICATES, SETTINGS

Row = dict[str, Any]
_NAMES = dict(zip(STATISTICS, ("Mean", "Empirical SD", "Mean SE", "Coverage"), strict=True))
_IS_HAZARD = pl.col("term").str.starts_with("H0")
_INTERVALS = (
    f"Coverage is of 95% intervals, from {REPLICATES} bootstrap replicates; Cox coefficients have "
    "their model's standard errors, and a frailty model that was not resampled its analytic ones."
)


def write_simulation(performance: pl.DataFrame, folder: Path) -> None:
    write_tsv(performance, folder / "performance.tsv")
    for name, table in _tables(performance):
        write_table(table, folder / name)


def _tables(performance: pl.DataFrame) -> Iterator[tuple[str, PaperTable]]:
    def of(prefix: str) -> pl.DataFrame:
        return performance.filter(pl.col("setting").str.starts_with(prefix))

    for names, design, words in (
        (("table_2", "table_3"), "delayed_entry", "with delayed entry"),
        (("table_s4", "table_s5"), "no_delay", "without delayed entry"),
    ):
        yield names[0], _laid_out(of(design).filter(~_IS_HAZARD), f"Coefficients and θ, {words}")
        yield names[1], _laid_out(of(design).filter(_IS_HAZARD), f"Baseline hazards, {words}")
    men = of("biobank_men")
    yield "table_biobank", _laid_out(men.filter(~_IS_HAZARD), "A cohort like the paper's men")
    laws = of("law_").filter(pl.col("transition").is_null() | (pl.col("transition") == "23"))
    laws = laws.filter(~_IS_HAZARD | (pl.col("age") == pl.col("age").max()))
    yield "table_laws", _laid_out(laws, "The right and the wrong frailty law", by_age=False)
    banded = performance.filter(pl.col("setting").str.contains("^bands_|^biobank_men"))
    after = banded.filter(~_IS_HAZARD & pl.col("transition").fill_null("23").eq("23"))
    yield "table_bands", _laid_out(after, "With and without time since onset")
    yield "table_tests", _tests(performance.filter(term="theta"))


def _tests(thetas: pl.DataFrame) -> PaperTable:
    tests = {"rejects_theta_zero": "θ = 0", "rejects_no_bands": "No bands"}
    tests["claims_frailty"] = "Verdict is frailty"
    body = [
        [_setting(row["setting"]), _model(row), *(number(row[test], 3) for test in tests)]
        for row in thetas.iter_rows(named=True)
    ]
    caption = labels.caption(
        "The share of cohorts in which each test rejects, at 5%", synthetic=True
    )
    frame = text_frame(body, ["Setting", "Model", *tests.values()])
    return PaperTable(frame, caption, group="Setting")


def _laid_out(rows: pl.DataFrame, caption: str, by_age: bool = True) -> PaperTable:
    """A block of statistics for each setting and model, with a column for each figure."""
    cells: dict[tuple[str, str, str], dict[str, str]] = {}
    for row in rows.iter_rows(named=True):
        is_curve = by_age and row["term"].startswith("H0")
        curve = row["term"].replace("H0", f": H0{row['transition']}") if is_curve else ""
        heading = _setting(row["setting"]) + curve
        column = f"t = {row['age']:g}" if is_curve else _figure(row)
        # Under another law theta is another quantity, with no true value to cover.
        comparable = row["term"] != "theta" or row["law"] == SETTINGS[row["setting"]].law
        if comparable:
            cells.setdefault((heading, "Truth", ""), {})[column] = number(row["truth"])
        for statistic, name in _NAMES.items():
            if row[statistic] is not None and (comparable or statistic != "coverage"):
                cells.setdefault((heading, _model(row), name), {})[column] = _cell(row, statistic)
    columns = list(dict.fromkeys(column for found in cells.values() for column in found))
    headings = list(dict.fromkeys(key[0] for key in cells))
    body = [
        [*key, *(cells[key].get(column, "") for column in columns)]
        for key in sorted(cells, key=lambda key: headings.index(key[0]))
    ]
    notes = [_INTERVALS, *_failures(rows)]
    if rows["published_mean"].is_not_null().any():
        notes.insert(0, "In brackets: as printed by Gorfine et al., misprints included.")
    frame = text_frame(body, ["Setting", "Model", "Statistic", *columns])
    return PaperTable(frame, labels.caption(caption, synthetic=True), notes, group="Setting")


def _setting(name: str) -> str:
    setting = SETTINGS[name]
    parts = [f"θ = {setting.theta:g}", labels.LAWS[setting.law]]
    if setting.excess:
        shape = "added" if setting.added else "smooth" if len(setting.excess) > 10 else "stepped"
        parts.append(f"{shape} excess mortality")
    if setting.terms:
        parts.append(f"{setting.terms} covariates")
    design = {"delayed_entry": "", "no_delay": " without delayed entry", "biobank_men": " of men"}
    return ", ".join([*parts, f"{setting.repetitions} cohorts{design[setting.design]}"])


def _model(row: Row) -> str:
    has_choice = row["law"] and len(SETTINGS[row["setting"]].fitted) > 1
    return labels.model(row["model"]) + (f", {labels.LAWS[row['law']]}" if has_choice else "")


def _figure(row: Row) -> str:
    if row["age"] is not None:
        return row["term"].replace("H0", f"H0{row['transition']}") + f"({row['age']:g})"
    if row["term"].startswith("since_onset"):
        return row["term"]
    gamma = "\N{GREEK SMALL LETTER GAMMA}"
    return "θ" if row["term"] == "theta" else f"{gamma}{row['transition']},{row['term'][1:]}"


def _cell(row: Row, statistic: str) -> str:
    digits = 2 if statistic == "coverage" else 3
    ours, published = row[statistic], row[f"published_{statistic}"]
    return number(ours, digits) + ("" if published is None else f" ({number(published, digits)})")


def _failures(rows: pl.DataFrame) -> Iterator[str]:
    for row in rows.unique(["setting", "model", "law"], maintain_order=True).iter_rows(named=True):
        if row["failed_fits"] or row["failed_replicates"] or row["inconclusive_fits"]:
            yield (
                f"{_model(row)} at {_setting(row['setting'])}: {row['failed_fits']} fits and "
                f"{row['failed_replicates']} of {row['replicates']} replicates failed, and "
                f"{row['inconclusive_fits']} fits were inconclusive."
            )
