"""A population's hazard of death by age: the ONS national life tables, or a plain table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from frailbank.errors import InputError
from frailbank.files.header import name_key
from frailbank.files.tables import Table, read_grid, read_table, sheet_names
from frailbank.records.cohort_table import SEXES

_AGES = ("age", "x")
_RATES = ("hazard", "mx", "qx")  # in order of preference
_SEXES = SEXES | {"females": "female", "males": "male"}
_PERIOD = re.compile(r"(\d{4})\s*(?:[-\N{EN DASH}/]|to)\s*(\d{4}|\d{2})\b")
# A year's deaths cannot exceed twice its mean population.
_LARGEST_MX = 2


def read_life_table(path: Path, period: str | None = None) -> pl.DataFrame:
    """The columns age, width, hazard and sex (null if the table has none), by sex and age.

    `period`, such as "2008-2010", is needed where the file holds several.
    """
    path, period = Path(path), period and _period_name(period)
    sheets = {_period_name(name): name for name in sheet_names(path) if _PERIOD.search(name)}
    sheet = sheets[_choose_period(path, list(sheets), period)] if sheets else None
    grid = read_grid(path, sheet)
    header = next((at for at, cells in enumerate(grid) if _has_both_sexes(cells)), None)
    if header is None:
        table = read_table(path, expect=[_AGES, _RATES], sheet=sheet)
        parts = _by_sex(table if sheet else _in_period(table, period))
    else:
        if period and not sheet:
            _choose_period(path, _periods_in_title(grid[:header]), period)
        parts = _side_by_side(path, grid, header)
    cells = [_cells(part).with_columns(sex=pl.lit(sex, pl.String)) for sex, part in parts.items()]
    return pl.concat(cells).sort("sex", "age")


def _period_name(text: str) -> str:
    """2008-2010, also from 2008-10 and 2008 to 2010."""
    if found := _PERIOD.search(text):
        start, end = found.groups()
        century = str(int(start[:2]) + (end < start[2:])) if len(end) == 2 else ""
        return f"{start}-{century}{end}"
    return text.strip()


def _choose_period(path: Path, periods: list[str], period: str | None) -> str:
    if not periods:
        raise InputError(
            f"{path}: the period {period!r} was asked for, but the table names no period. "
            "Leave the period out."
        )
    if period in periods or (period is None and len(periods) == 1):
        return period or periods[0]
    first, *others = sorted(periods)
    held = f"{len(periods)} periods, from {first} to {others[-1]}" if others else f"only {first}"
    problem = f"has no period {period!r}" if period else "a period must be chosen"
    raise InputError(
        f"{path}: {problem}; it holds {held}. Name one as inputs.life_table_period in the config, "
        "or with --life-table-period."
    )


def _periods_in_title(rows: list[list[str]]) -> list[str]:
    return [_period_name(cell) for cells in rows for cell in cells if _PERIOD.search(cell)]


def _has_both_sexes(cells: list[str]) -> bool:
    keys = list(map(name_key, cells))
    return any(keys.count(rate) == 2 for rate in _RATES)


def _side_by_side(path: Path, grid: list[list[str]], header: int) -> dict[str | None, Table]:
    """The ONS layouts. The sexes share one column of ages up to the 2020 release, and not after."""
    keys = list(map(name_key, grid[header]))
    rate = next(rate for rate in _RATES if keys.count(rate) == 2)
    places = [at for at, key in enumerate(keys) if key == rate]
    rows = {
        number: cells + [""] * len(keys)
        for number, cells in enumerate(grid[header + 1 :], start=header + 2)
        # A note below the table fills the first column alone.
        if any(cells[1:]) or "".join(cells).isdigit()
    }
    above = grid[max(header - 2, 0) : header]
    tables: dict[str | None, Table] = {}
    for start, place in zip([0, places[0] + 1], places, strict=True):
        headings = (name_key(cell) for cells in above for cell in cells[start : place + 1])
        sexes = [_SEXES[key] for key in headings if key in _SEXES]
        ages = [at for at in range(place) if keys[at] in _AGES]
        if len(sexes) != 1 or sexes[0] in tables or not ages:
            raise InputError(
                f"{path}, row {header + 1}: two sets of rates should be headed Males and Females, "
                "with the ages on their left. Use the sheet as the ONS publishes it."
            )
        columns = {
            name: pl.Series([cells[at] or None for cells in rows.values()], dtype=pl.String)
            for name, at in [("age", ages[-1]), (rate, place)]
        }
        tables[sexes[0]] = Table(path, pl.DataFrame(columns), pl.Series(list(rows), dtype=pl.Int64))
    return tables


def _rows(table: Table, kept: pl.Series) -> Table:
    return replace(table, frame=table.frame.filter(kept), rows=table.rows.filter(kept))


def _in_period(table: Table, period: str | None) -> Table:
    column = table.find("period", "year", "years")
    if column is None or not len(table):
        if period:
            _choose_period(table.path, [], period)
        return table
    written = table.cells(column, required=True).plain()
    names = pl.Series([_period_name(text) for text in written])
    return _rows(table, names == _choose_period(table.path, names.unique().to_list(), period))


def _by_sex(table: Table) -> dict[str | None, Table]:
    column = table.find("sex", "gender")
    if column is None or table.text(column).count() == 0:
        return {None: table}
    # Numbers are refused, since 1 is male in some sources and female in others.
    problem = "is neither female nor male. Write it as one of those words, or remove the row."
    sexes = table.cells(column, required=True).choice(_SEXES, problem)
    return {sex: _rows(table, sexes == sex) for sex in sexes.unique()}


def _cells(table: Table) -> pl.DataFrame:
    if not len(table):
        raise InputError(f"{table.path}: there are no rows below the header. Save it again.")
    ages, rate = _ages(table), next(rate for rate in _RATES if rate in table)
    rates = table.numbers(rate, required=True)
    table.refuse(rate, rates < 0, "is negative. Correct it.")
    # A table may close with an open cell in which everyone dies, and which gives no hazard.
    closing = (ages == ages.max()) & (rates == 1) & (rate == "qx") & (len(table) > 1)
    if rate != "hazard":
        large = (rates >= 1) & ~closing if rate == "qx" else rates > _LARGEST_MX
        table.refuse(rate, large, "is too large. Give rates per person, not per 100 or 1,000.")
    cells = pl.DataFrame({"age": ages, "width": _widths(table, ages), "hazard": rates})
    if rate == "qx":
        hazard = -(-pl.col("hazard")).log1p() / pl.col("width")
        return cells.filter(~closing).with_columns(hazard=hazard)
    return cells


def _ages(table: Table) -> pl.Series:
    """The start of each cell, which abridged tables write as 5-9 or 85+."""
    cells = table.cells(table.find(*_AGES) or "age", required=True)
    starts = cells.text.str.replace(r"^(\d+)\s*(\+|[-\x{2013}]\s*\d+)$", "${1}")
    ages = cells.having(starts).numbers()
    cells.refuse(ages < 0, "is negative. Correct it.")
    cells.refuse(
        ~ages.is_first_distinct(),
        "is there twice. Keep one population and period, with a column `sex` if it has both.",
    )
    return ages


def _widths(table: Table, ages: pl.Series) -> pl.Series:
    """Each cell runs to the start of the next. The last is as stated, or like the one before."""
    cells = table.cells(table.find(*_AGES) or "age")
    rank = ages.rank("ordinal") - 1
    steps = np.diff(ages.sort().to_numpy())
    widths = np.append(steps, steps[-1] if len(steps) else 1.0)
    lone = np.zeros(len(widths), dtype=bool)
    lone[1:-1] = np.isclose(widths[:-2], widths[2:]) & (widths[1:-1] > 1.5 * widths[2:])
    cells.refuse(
        pl.Series(lone).gather(rank),
        "is followed by a gap in ages that are otherwise evenly spaced. Add the missing rows.",
    )
    spaced = pl.Series(widths).gather(rank)
    ends = cells.text.str.extract(r"^\d+\s*[-\x{2013}]\s*(\d+)$").cast(pl.Float64)
    # The same cell is 5-9 in some tables and 5-10 in others.
    stated = ends - ages + (0 if (ends == ages + spaced).filter(ages < ages.max()).any() else 1)
    cells.refuse(
        (stated != spaced) & (ages < ages.max()),
        "does not end where the next cell starts. Correct it, or add the missing rows.",
    )
    return stated.fill_null(spaced)
