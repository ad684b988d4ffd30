"""A population's hazard of onset by age, from a table of incidence."""

import re
from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.records import WITHHELD_RATES
from frailbank.errors import InputError
from frailbank.files.header import name_key
from frailbank.files.tables import Table, read_grid, sheet_names
from frailbank.records import rates
from frailbank.records.incidence_layouts import Layout, find_layout

_PERIOD_SETTING = "as `incidence_period`, or with --incidence-period"
_SITE_SETTING = "as `incidence_site`, or with --incidence-site"
_UNIT = re.compile(r"(?i)(?<![a-z])per[\s_]*(1(?:[,._\s]?0)+)?[\s_]*(k\b|thousand|million)?")
_MULTIPLES = {"": 1, "k": 1e3, "thousand": 1e3, "million": 1e6}
_NO_BAND = r"(?i)all[ _]ages|total|unknown|standardi[sz]ed|^all$"
# What NHS England, the ONS and SEER print for a rate that rests on too few cases.
_WITHHELD = ["[u]", "[c]", "u", ":", "..", "*", "-", "^", "~"]


def read_incidence_table(
    path: Path, audit: Audit, period: str | None = None, site: str | None = None
) -> pl.DataFrame:
    """The columns age, width, hazard and sex (null if the table has none), by sex and age.

    `period`, and `site` (a code or a description), are needed where the file holds several.
    """
    layout = _layout(Path(path))
    table = layout.table
    table = table.filter(~table.text("age").str.contains(_NO_BAND).fill_null(False))
    if "type" in table:
        table = table.filter(~table.text("type").str.contains(_NO_BAND).fill_null(False))
    table = _at_site(table, site)
    table = rates.in_period(table, period and rates.period_name(period), _PERIOD_SETTING)
    parts = rates.by_sex(table)
    # A disease of one sex leaves the other's columns empty.
    given = {sex: part for sex, part in parts.items() if _has_rates(part)}
    return rates.stack(given or parts, lambda part: _cells(part, layout, audit))


def _layout(path: Path) -> Layout:
    sheets = sheet_names(path) or [""]
    found = {s: layout for s in sheets if (layout := find_layout(path, read_grid(path, s)))}
    if not found:
        raise InputError(
            f"{path}: found no table of incidence. Give a column `age`, with `hazard`, `rate per "
            "100,000`, or `cases` and `population`."
        )
    # The ONS puts counts and rates on sheets that look alike.
    found = {sheet: layout for sheet, layout in found.items() if _units(layout)} or found
    if len(found) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(repr, found))} each hold a table of incidence. "
            "Save the right one as a file of its own."
        )
    return found.popitem()[1]


def _at_site(table: Table, site: str | None) -> Table:
    columns = [table.text(name).fill_null("") for name in ("code", "site") if name in table]
    held = {" ".join(labels).strip() for labels in zip(*columns, strict=True)}
    if site is None and len(held) < 2:
        return table
    for labels in columns if site else ():
        same = [label for label in labels.unique() if name_key(label) == name_key(site or "")]
        if same:
            return table.filter(labels.is_in(same))
    if not columns:
        raise InputError(
            f"{table.path}: the site {site!r} was asked for, but the table names no site. "
            "Leave the site out."
        )
    close = sorted(held, key=lambda label: (name_key(site or "") not in name_key(label), label))
    problem = f"has no site {site!r}" if site else "a site must be chosen"
    raise InputError(
        f"{table.path}: {problem}; it holds {len(held):,}, such as {'; '.join(close[:5])}. Name "
        f"one by its code or its description, {_SITE_SETTING}."
    )


def _has_rates(table: Table) -> bool:
    return any(table.text(name).count() for name in ("hazard", "rate", "cases") if name in table)


def _cells(table: Table, layout: Layout, audit: Audit) -> pl.DataFrame:
    table.cells("age").required()
    if "hazard" in table:
        column, hazards = "hazard", table.numbers("hazard", required=True)
    elif "cases" in table and "population" in table:
        # A registry whose last band is 75+ leaves the later ones with nobody in them.
        table = table.filter(_numbers(table, "population", audit) != 0)
        column = "cases"
        hazards = _numbers(table, "cases", audit) / _numbers(table, "population", audit)
    else:
        column, hazards = "rate", _numbers(table, "rate", audit) / _unit(layout)
    table.refuse(column, hazards < 0, "is negative. Correct it.")
    cells = rates.bands(table.cells("age")).with_columns(hazard=hazards)
    table.refuse(
        column,
        (hazards * cells["width"] > 1) & (hazards > 0.5),
        "would give nearly everyone the disease at that age. Check the unit: a `hazard` is per "
        "person, and other rates are headed like `rate per 100,000`.",
    )
    return cells


def _numbers(table: Table, name: str, audit: Audit) -> pl.Series:
    cells = table.cells(name, required=True)
    withheld = cells.text.str.to_lowercase().is_in(_WITHHELD) & (name != "population")
    doubtful = withheld & table.text("cases").ne_missing("0") if "cases" in table else withheld
    if ages := table.text("age").filter(doubtful).to_list():
        audit.warn(WITHHELD_RATES(file=table.path.name, bands=", ".join(ages)))
    # A count has no decimals, so its commas can only group thousands.
    grouped = cells.text.str.contains(r"^\d{1,3}([,\s]\d{3})+$") & (name != "rate")
    text = cells.text.set(withheld, "0")
    joined = text.str.replace_all(r"[,\s]", "")
    return cells.having(joined.zip_with(grouped, text)).numbers()


def _units(layout: Layout) -> set[float]:
    stated = [found for found in _UNIT.findall(layout.words) if any(found)]
    return {int(re.sub(r"\D", "", n) or 1) * _MULTIPLES[word.lower()] for n, word in stated}


def _unit(layout: Layout) -> float:
    """The person-years to which the rates refer."""
    units = _units(layout) or ({1e5} if layout.is_per_100_000 else set())
    if len(units) != 1:
        raise InputError(
            f"{layout.table.path}: it states {'several units' if units else 'no unit'} for its "
            "rates. Give one in their heading or in a title, such as `rate per 100,000`, or head "
            "them `hazard` if they are per person."
        )
    return units.pop()
