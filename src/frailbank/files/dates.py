"""Dates as programs and spreadsheets spell them."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from frailbank.files.cells import Cells

_TIME = r"[ T:][0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)? ?([AP]M|Z|UTC|[-+][0-9:]{2,5})?$"
_SERIAL = r"^([0-9]{5})[.,][0-9]+$"  # a spreadsheet's day, with the time as its fraction
_YEAR_LAST = r"^([0-9]{1,2})[-/]([0-9]{1,2})[-/][0-9]{4}$"
# Each pattern insists on a year of four digits, since parsers would take 13 for the year 13.
_CLEAR_FORMATS = {
    "%Y-%m-%d": r"^[0-9]{4}-",
    "%Y/%m/%d": r"^[0-9]{4}/",
    "%Y.%m.%d": r"^[0-9]{4}\.",
    "%Y%m%d": r"^(19|20)[0-9]{6}$",
    "%d.%m.%Y": r"\.[0-9]{4}$",
}
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
# Stata counts days from 1960 and R from 1970. Neither gets this far until the 2040s.
_ONLY_A_SPREADSHEET = 30_000


def read_dates(columns: Sequence[Cells], day_first: bool = False) -> list[pl.Series]:
    """Read all the date columns of one file, whose cells settle between them how it writes dates.

    `day_first` says that the file's format is known to write 01/02/2013 for the first of February.
    """
    if not columns:
        return []
    texts = [c.plain().str.replace(_TIME, "").str.replace(_SERIAL, "${1}") for c in columns]
    order = _order(columns, texts, day_first)
    counts = pl.concat(texts).str.extract(r"^([0-9]{5})$").cast(pl.Int32)
    serials = bool((counts > _ONLY_A_SPREADSHEET).any())
    return [_dates(cells, text, order, serials) for cells, text in zip(columns, texts, strict=True)]


def _order(columns: Sequence[Cells], texts: list[pl.Series], day_first: bool) -> str:
    """The format of the dates that end in their year."""
    firsts, seconds = (
        [text.str.extract(_YEAR_LAST, group).cast(pl.Int8) for text in texts] for group in (1, 2)
    )
    if any((first > 12).any() for first in firsts):
        for cells, second in zip(columns, seconds, strict=True):
            problem = "cannot be day/month/year, as other dates here are. Write it as YYYY-MM-DD."
            cells.refuse(second > 12, problem)
    elif any((second > 12).any() for second in seconds):
        return "%m/%d/%Y"
    elif not day_first:
        for cells, first, second in zip(columns, firsts, seconds, strict=True):
            problem = "could have the day or the month first. Write dates as YYYY-MM-DD."
            cells.refuse(first != second, problem)
    return "%d/%m/%Y"


def _dates(cells: Cells, text: pl.Series, order: str, serials: bool) -> pl.Series:
    cell = pl.first()
    readings = [_parse(cell, pattern, form) for form, pattern in _CLEAR_FORMATS.items()]
    readings.append(_parse(cell.str.replace_all("-", "/"), _YEAR_LAST, order))
    readings += _with_month_names(cell)
    if serials:
        readings.append(_from_serial(cell))
    dates = text.to_frame().select(pl.coalesce(readings)).to_series()
    unread = text.is_not_null() & dates.is_null()
    for pattern, problem in {
        r"^[0-9]{5}$": "is a count of days, from a start that cannot be told",
        r"^[0-9]{1,2}[-/. ]\w+[-/. ][0-9]{2}$": "has no century",
        "": "is not a date",
    }.items():
        cells.refuse(unread & text.str.contains(pattern), f"{problem}. Write it as YYYY-MM-DD.")
    return dates


def _parse(cell: pl.Expr, pattern: str, form: str) -> pl.Expr:
    return pl.when(cell.str.contains(pattern)).then(cell).str.to_date(form, strict=False)


def _with_month_names(cell: pl.Expr) -> list[pl.Expr]:
    day, month, year = r"([0-9]{1,2})", r"([A-Za-z]{3})[a-z]*", r"([0-9]{4})"
    spellings = {
        rf"^{day}[-/ ]?{month}[-/ ]?{year}$": "%d %b %Y",
        rf"^{month}\.? {day},? {year}$": "%b %d %Y",
    }
    return [
        _parse(cell.str.replace(pattern, "${1} ${2} ${3}"), r"^\w+ \w+ [0-9]{4}$", form)
        for pattern, form in spellings.items()
    ]


def _from_serial(cell: pl.Expr) -> pl.Expr:
    days = cell.str.extract(r"^([0-9]{1,5})$").cast(pl.Int32)
    # Spreadsheets count a 29 February 1900 that never was. A bare year is no serial number.
    since_zero = pl.when(~days.is_between(1900, 2100)).then(days + (days < 60).cast(pl.Int32))
    return pl.lit(_SPREADSHEET_DAY_ZERO) + pl.duration(days=since_zero)
