"""A population's rates by age, sex and period, as life tables and tables of incidence give them."""

import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from frailbank.errors import InputError
from frailbank.files.cells import Cells
from frailbank.files.tables import Table
from frailbank.records.columns import SEXES as _SINGULAR

SEXES = _SINGULAR | {"females": "female", "males": "male"}
PERIODS = ("period", "year", "years")
PERIOD = re.compile(r"(\d{4})\s*(?:[-\N{EN DASH}/]|to)\s*(\d{4}|\d{2})\b")

_BOTH_SEXES = ["persons", "people", "all", "both", "both sexes", "total", "male and female"]
# Publishers' spellings of a band, each rewritten as 5, <1, 5-9 or 85+.
_SPELLINGS = {
    r"^\d+=|^aged? |\s*(years?|yrs?)( old)?": "",
    r"\s*(to|[-\x{2013}\x{2014}])\s*": "-",
    r"\s*(\+|(and|&|or) (over|older|above))$": "+",
    r"(\bunder|<)\s*": "<",
}
_BAND = r"^(<\d+|\d+(\+|-\d+)?)$"


def period_name(text: str) -> str:
    """2008-2010, also from 2008-10 and 2008 to 2010."""
    if found := PERIOD.search(text):
        start, end = found.groups()
        century = str(int(start[:2]) + (end < start[2:])) if len(end) == 2 else ""
        return f"{start}-{century}{end}"
    return text.strip()


def choose_period(path: Path, periods: list[str], period: str | None, setting: str) -> str:
    """`setting` says where a user names the period."""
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
    raise InputError(f"{path}: {problem}; it holds {held}. Name one {setting}.")


def in_period(table: Table, period: str | None, setting: str) -> Table:
    column = table.find(*PERIODS)
    if column is None or not len(table):
        if period:
            choose_period(table.path, [], period, setting)
        return table
    written = table.cells(column, required=True).plain()
    names = written.replace({text: period_name(text) for text in written.unique()})
    chosen = choose_period(table.path, names.unique().to_list(), period, setting)
    return table.filter(names == chosen)


def by_sex(table: Table) -> dict[str | None, Table]:
    """Rows for both sexes together are used only where there are no others."""
    column = table.find("sex", "gender")
    if column is None or table.text(column).count() == 0:
        return {None: table}
    # Numbers are refused, since 1 is male in some sources and female in others.
    problem = "is neither female nor male. Write it as one of those words, or remove the row."
    meanings = SEXES | dict.fromkeys(_BOTH_SEXES, "")
    sexes = table.cells(column, required=True).choice(meanings, problem)
    return {sex: table.filter(sexes == sex) for sex in sexes.unique() if sex} or {None: table}


def stack(
    parts: dict[str | None, Table], cells_of: Callable[[Table], pl.DataFrame]
) -> pl.DataFrame:
    """The columns age, width, hazard and sex (null if the table has none), by sex and age."""
    for table in parts.values():
        if not len(table):
            raise InputError(f"{table.path}: there are no rows below the header. Save it again.")
    cells = [cells_of(part).with_columns(sex=pl.lit(sex, pl.String)) for sex, part in parts.items()]
    return pl.concat(cells).sort("sex", "age")


def is_band(text: pl.Series) -> pl.Series:
    return _plain(text).str.contains(_BAND).fill_null(False)


def bands(cells: Cells) -> pl.DataFrame:
    """The age at which each cell starts, and its width."""
    text = _plain(cells.required().text)
    starts = text.str.replace(r"^(\d+)(\+|-\d+)$", "${1}").str.replace(r"^<\d+$", "0")
    cells.refuse(
        starts.str.contains(r"[^-+\d.,e]|\d-"),
        "is not an age, or a band such as 5-9. If a spreadsheet made a date of it, correct it.",
    )
    ages = cells.having(starts).numbers()
    cells.refuse(ages < 0, "is negative. Correct it.")
    cells.refuse(
        ~ages.is_first_distinct(),
        "is there twice. Keep one population and period. If the rows are for two sexes, add a "
        "column `sex`.",
    )
    return pl.DataFrame({"age": ages, "width": _widths(cells, text, ages)})


def _plain(text: pl.Series) -> pl.Series:
    text = text.str.to_lowercase()
    for pattern, plain in _SPELLINGS.items():
        text = text.str.replace_all(pattern, plain)
    lists = text.filter(text.str.contains(r"[,;] ")).unique()
    return text.replace({listed: _merged(listed) for listed in lists})


def _merged(listed: str) -> str:
    """Return one band for adjoining bands, such as 0-9 for "<1, 1-4, 5-9", or else the text."""
    bands = re.split(r"[,;] ", listed)
    if not all(re.match(_BAND, band) for band in bands):
        return listed
    starts = [0 if band[0] == "<" else int(re.split(r"[-+]", band)[0]) for band in bands]
    ends = [
        math.inf if band[-1] == "+" else int(re.split(r"[-<]", band)[-1]) - (band[0] == "<")
        for band in bands
    ]
    if any(start - end not in (0, 1) for end, start in zip(ends[:-1], starts[1:], strict=True)):
        return listed
    return f"{starts[0]}+" if math.isinf(ends[-1]) else f"{starts[0]}-{ends[-1]}"


def _widths(cells: Cells, text: pl.Series, ages: pl.Series) -> pl.Series:
    """Each cell runs to the start of the next. The last is as stated, or like the one before."""
    rank = ages.rank("ordinal") - 1
    steps = np.diff(ages.sort().to_numpy())
    widths = np.append(steps, steps[-1] if len(steps) else 1.0)
    spaced = pl.Series(widths).gather(rank)
    ends = text.str.extract(r"^\d+-(\d+)$").cast(pl.Float64)
    # The same cell is 5-9 in some tables and 5-10 in others.
    stated = ends - ages + (0 if (ends == ages + spaced).filter(ages < ages.max()).any() else 1)
    stated = stated.fill_null(text.str.extract(r"^<(\d+)$").cast(pl.Float64))
    lone = np.zeros(len(widths), dtype=bool)
    lone[1:-1] = np.isclose(widths[:-2], widths[2:]) & (widths[1:-1] > 1.5 * widths[2:])
    cells.refuse(
        pl.Series(lone).gather(rank) & stated.is_null(),
        "is followed by a gap in ages that are otherwise evenly spaced. Add the missing rows.",
    )
    cells.refuse(
        (stated != spaced) & (ages < ages.max()),
        "does not end where the next cell starts. Correct it, or add the missing rows.",
    )
    return stated.fill_null(spaced)
