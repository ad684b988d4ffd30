"""A population's hazard of death by age: the ONS national life tables, or a plain table."""

from pathlib import Path

import polars as pl

from frailbank.errors import InputError
from frailbank.files.header import name_key
from frailbank.files.tables import Table, read_grid, read_table, sheet_names
from frailbank.records import rates
from frailbank.records.rates import PERIOD, SEXES, choose_period, period_name

_AGES = ("age", "x")
_RATES = ("hazard", "mx", "qx")  # in order of preference
_SETTING = "as inputs.life_table_period in the config, or with --life-table-period"
# A year's deaths cannot exceed twice its mean population.
_LARGEST_MX = 2


def read_life_table(path: Path, period: str | None = None) -> pl.DataFrame:
    """The columns age, width, hazard and sex (null if the table has none), by sex and age.

    `period`, such as "2008-2010", is needed where the file holds several.
    """
    path, period = Path(path), period and period_name(period)
    sheets = {period_name(name): name for name in sheet_names(path) if PERIOD.search(name)}
    sheet = sheets[choose_period(path, list(sheets), period, _SETTING)] if sheets else None
    grid = read_grid(path, sheet)
    header = next((at for at, cells in enumerate(grid) if _has_both_sexes(cells)), None)
    if header is None:
        table = read_table(path, expect=[_AGES, _RATES], sheet=sheet)
        parts = rates.by_sex(table if sheet else rates.in_period(table, period, _SETTING))
    else:
        if period and not sheet:
            choose_period(path, _periods_in_title(grid[:header]), period, _SETTING)
        parts = _side_by_side(path, grid, header)
    return rates.stack(parts, _cells)


def _periods_in_title(rows: list[list[str]]) -> list[str]:
    return [period_name(cell) for cells in rows for cell in cells if PERIOD.search(cell)]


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
        sexes = [SEXES[key] for key in headings if key in SEXES]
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


def _cells(table: Table) -> pl.DataFrame:
    cells = rates.bands(table.cells(table.find(*_AGES) or "age"))
    rate = next(rate for rate in _RATES if rate in table)
    values = table.numbers(rate, required=True)
    table.refuse(rate, values < 0, "is negative. Correct it.")
    # A table may close with an open cell in which everyone dies, and which gives no hazard.
    last = cells["age"] == cells["age"].max()
    closing = last & (values == 1) & (rate == "qx") & (len(table) > 1)
    if rate != "hazard":
        large = (values >= 1) & ~closing if rate == "qx" else values > _LARGEST_MX
        table.refuse(rate, large, "is too large. Give rates per person, not per 100 or 1,000.")
    cells = cells.with_columns(hazard=values)
    if rate == "qx":
        hazard = -(-pl.col("hazard")).log1p() / pl.col("width")
        return cells.filter(~closing).with_columns(hazard=hazard)
    return cells
