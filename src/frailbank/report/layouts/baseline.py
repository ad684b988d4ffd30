"""The baseline table: the participants at entry, in all and by outcome or by exposure."""

from collections.abc import Iterator

import polars as pl

from frailbank.disclosure.columns import MASKED
from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.formats import PaperTable, with_error
from frailbank.report.layouts.grid import Row, grid, stratum
from frailbank.report.settings import About

# An exposure with more levels than this would make the table too wide for a page.
_MOST_LEVELS = 5
_TOTAL = "Total"
_FLAG_LEVELS = {"0": "no", "1": "yes"}
# The E-score's name for those who have none of a risk factor's listed levels.
_UNNAMED_LEVEL = "(reference)"


def with_every_column(tables: Tables, digits: int, about: About) -> PaperTable:
    """Return the table by outcome, then the total, then by exposure. This one goes in a file."""
    columns = [_by_outcome(tables, about), _total(tables), _by_exposure(tables)]
    return baseline_table(columns, tables, about)


def for_a_paper(tables: Tables, digits: int, about: About) -> PaperTable:
    """Return the total, and then the table by exposure, or failing that by outcome."""
    by_exposure = _by_exposure(tables)
    # The exposure's own rows would only repeat the numbers of people.
    exposures = {row["exposure"] for row in by_exposure}
    total = [row for row in _total(tables) if row["variable"] not in exposures]
    return baseline_table([total, by_exposure or _by_outcome(tables, about)], tables, about)


def _total(tables: Tables) -> list[Row]:
    if "exposure_characteristics" in tables:
        table = tables["exposure_characteristics"].filter(pl.col("exposure").is_null())
    else:
        table = tables.get("overall_characteristics", pl.DataFrame())
    return [row | {"column": _TOTAL} for row in table.iter_rows(named=True)]


def _by_outcome(tables: Tables, about: About) -> list[Row]:
    names = labels.GROUPS
    if about.outcome == "death":
        names = {"disease_free": "Others", "incident": labels.capital(about.disease)}
    rows = tables["characteristics"].iter_rows(named=True)
    return [row | {"column": names[row["group"]]} for row in rows if row["group"] in names]


def _by_exposure(tables: Tables) -> list[Row]:
    """Return the columns for the levels of the first exposure that has a few."""
    if "exposure_characteristics" not in tables:
        return []
    table = tables["exposure_characteristics"].drop_nulls("exposure")
    table = table.filter(pl.col("group").n_unique().over("exposure") <= _MOST_LEVELS)
    return [
        row | {"column": f"{labels.variable(row['exposure'], tables)}: {row['group']}"}
        for row in table.filter(pl.col("exposure") == pl.col("exposure").first()).rows(named=True)
    ]


def baseline_table(columns: list[list[Row]], tables: Tables, about: About) -> PaperTable:
    rows = [row for own in columns for row in own]
    totals = [row for row in rows if row["column"] == _TOTAL]
    # The total leaves out the variables that served only to derive others.
    shown = list(dict.fromkeys(row["variable"] for row in totals or rows))
    strata = list(dict.fromkeys(row["stratum"] for row in rows))
    rows = sorted(
        (row for row in rows if row["variable"] in shown),
        key=lambda row: (
            strata.index(row["stratum"]),
            shown.index(row["variable"]),
            row["level"] == _UNNAMED_LEVEL,
        ),
    )
    names = _names(rows, tables, about)
    levels: dict[str, set[str]] = {}
    for row in rows:
        levels.setdefault(row["variable"], set()).add(row["level"])

    def lines() -> Iterator[Row]:
        for row in rows:
            name, level = names.get(row["variable"]), row["level"]
            if row["variable"] == "entry_age":
                yield row | {"name": "People", "text": labels.count(row["people"])}
            if levels[row["variable"]] <= _FLAG_LEVELS.keys():
                level = _FLAG_LEVELS[level]
            if level is not None:
                name = f"{name}: {'other' if level == _UNNAMED_LEVEL else level}"
            if name:
                yield row | {"name": name, "text": _description(row)}

    notes = labels.masking_notes(row["people"] for row in rows)
    if not notes and any(row["text"] == MASKED for row in lines()):
        notes = ["A mean and SD are masked where they would reveal a few people's values."]
    return grid(
        lines(),
        {"Stratum": stratum, "Characteristic": lambda row: row["name"]},
        lambda row: {row["column"]: row["text"]},
        labels.caption("Participants at entry: mean (SD) or number (%)", about.synthetic),
        notes,
        dict.fromkeys(row["column"] for own in columns for row in own),
    )


def _names(rows: list[Row], tables: Tables, about: About) -> dict[str, str]:
    """Return each variable's label and unit. A spline of a number that is shown gets none."""
    variables = list(dict.fromkeys(row["variable"] for row in rows))
    numbers = {row["variable"] for row in rows if row["level"] is None}

    unrepeated = [name for name in variables if labels.spline_of(name, tables) not in numbers]
    names = labels.distinct_labels(unrepeated, tables)
    for name in numbers.intersection(names):
        if unit := labels.definition(name, tables, "unit"):
            names[name] += f", {unit}"
    is_time = about.time_word == "time" and not about.on_study
    return names | {"entry_age": "Time at entry" if is_time else "Age at entry"}


def _description(row: Row) -> str:
    if row["level"] is not None:
        percent = "" if row["percent"] is None else f" ({row['percent']:.1f}%)"
        return labels.count(row["people"]) + percent
    if row["mean"] is None:
        return "" if row["people"] == "0" else MASKED
    scale = abs(row["sd"] or row["mean"])
    if 0 < scale < 0.001:
        return f"{row['mean']:.1e} ({row['sd'] or 0:.1e})"
    return with_error(row["mean"], row["sd"], 1 if scale >= 2 else 2 if scale >= 0.2 else 3)
