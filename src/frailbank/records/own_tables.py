"""The user's own tables, with a row for each person, and the score files of PLINK and its kin."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from frailbank.audit import FLOW, Audit, counted
from frailbank.errors import InputError
from frailbank.files.blocks import warn_of_cut_line
from frailbank.files.dates import read_dates
from frailbank.files.header import name_key
from frailbank.files.tables import Table, column_names, read_table, table_header
from frailbank.records.columns import read_covariate
from frailbank.records.ids import EID_NAMES, ID_NAMES, id_columns, read_eids, require_one_row_each
from frailbank.records.withdrawals import has_withdrawn

# What PLINK, pgsc_calc and PRSice write beside an IID. The first are no values of the person's.
_LABELS = {"fid", "sid", "pheno", "sampleset", "pgs"}
_TALLIES = {"allele_ct", "nmiss_allele_ct", "named_allele_dosage_sum", "denom", "cnt", "cnt2"}
_TALLIES |= {"pheno1", "in_regression"}
# PLINK joins the family's id to the person's where a format has room for one.


class Place(NamedTuple):
    """Where a column's values are."""

    path: Path
    column: str
    score: str | None = None  # whose rows hold them, in a table with a row a person and score


def own_columns(paths: Sequence[Path]) -> dict[str, Place]:
    """The columns that the tables offer, from their headers and a long table's names of scores."""
    offers = defaultdict(list)
    for index, path in enumerate(paths):
        if path.resolve() in map(Path.resolve, paths[:index]):
            raise InputError(f"{path}: the table is listed twice. List it once.")
        for name, place in _offered(path).items():
            offers[name.casefold()].append((name, place))
    for (name, place), *others in offers.values():
        # Any two score files share these, through no fault of the user's.
        if others and name_key(name) not in _TALLIES:
            raise InputError(
                f"The column {name!r} is in both {place.path} and {others[0][1].path}. Rename or "
                "remove one of the two."
            )
    return dict(found[0] for found in offers.values() if len(found) == 1)


def find_column(offered: Collection[str], name: str) -> str:
    """The column that a setting names, whatever its case and punctuation."""
    close = [name] if name in offered else [o for o in offered if name_key(o) == name_key(name)]
    if len(close) != 1:
        shown = ", ".join(list(offered)[:30]) + (", ..." if len(offered) > 30 else "")
        raise InputError(
            f"No table in inputs.tables has a column {name!r} of its own. They have: {shown}."
        )
    return close[0]


def read_own_tables(
    paths: Sequence[Path],
    columns: Collection[str],
    withdrawn: pl.Series,
    audit: Audit,
    dates: Collection[str] = (),
) -> dict[Path, pl.DataFrame]:
    """For each table with any of `columns` or `dates`: `id`, as text, and those, named as asked.

    A column is Float64 where it holds numbers or yes and no, and else text. Others are not read.
    """
    offered = own_columns(paths)
    wanted: dict[Path, dict[str, Place]] = defaultdict(dict)
    for name in [*columns, *dates]:
        place = offered[find_column(offered, name)]
        wanted[place.path][name] = place
    return {path: _read(path, places, dates, withdrawn, audit) for path, places in wanted.items()}


def _offered(path: Path) -> dict[str, Place]:
    names = column_names(table_header(path, [ID_NAMES]))
    keys = {name_key(name): name for name in names}
    skipped = {*ID_NAMES, *(_LABELS if "iid" in keys else ())}
    if not _is_long(keys):
        skipped.discard("pgs")
        return {name: Place(path, name) for name in names if name_key(name) not in skipped}
    scores = read_table(path, [ID_NAMES], wanted=keys["pgs"].__eq__).text("pgs", required=True)
    suffixes = {"": keys["sum"]} | {f"_{n}": n for n in names if name_key(n) not in skipped}
    return {
        score + suffix: Place(path, column, score)
        for score in scores.unique().sort()
        for suffix, column in suffixes.items()
    }


def _is_long(keys: Collection[str]) -> bool:
    return {"iid", "pgs", "sum"}.issubset(keys)


def _read(
    path: Path, places: dict[str, Place], dates: Collection[str], withdrawn: pl.Series, audit: Audit
) -> pl.DataFrame:
    needed = {*ID_NAMES, "sampleset", "pgs", *(name_key(p.column) for p in places.values())}
    table = read_table(path, [ID_NAMES], wanted=lambda name: name_key(name) in needed)
    if table.ends_mid_line:
        warn_of_cut_line(path, audit)
    table = without_withdrawn(table, withdrawn, audit)
    if not len(table):
        raise InputError(f"{path}: there is no participant's row below the header. Save it again.")
    frames = []
    for score in dict.fromkeys(place.score for place in places.values()):
        rows = table if score is None else table.filter(table.text("pgs") == score)
        names = {name: place.column for name, place in places.items() if place.score == score}
        frames.append(_values(rows, names, dates, audit))
    return pl.concat(frames, how="align_full")


def is_bookkeeping(name: str) -> bool:
    """Return whether a column of a score file holds a label or a tally, and not a score."""
    return name_key(name) in _LABELS | _TALLIES


def without_withdrawn(table: Table, withdrawn: pl.Series, audit: Audit) -> Table:
    """Return the table's rows of participants who have not withdrawn, and count the others."""
    section = f"table {table.path.name}"
    if "iid" in table and "sampleset" in table:
        panel = table.text("sampleset").eq_missing("reference")
        audit.count(section, "rows of the reference panel", int(panel.sum()), people=False)
        table = table.filter(~panel)
    gone = pl.repeat(False, len(table), eager=True)
    for column in id_columns(table.columns):
        ids = read_eids(table, column)
        gone |= has_withdrawn(ids, withdrawn) | ids.str.contains(r"^-\d+$").fill_null(False)
    # People and not rows, since a masked count would show through its multiple in a long table.
    people = table.text(_id_column(table)).filter(gone).n_unique()
    audit.count(section, "withdrawn", people)
    audit.seek(FLOW, "withdrawn")  # A cohort table without a withdrawal list has no such count.
    audit.relate([counted(FLOW, "withdrawn")], [counted(section, "withdrawn")])
    return table.filter(~gone)


def _id_column(table: Table) -> str:
    return table.find(*EID_NAMES) or "id"


def _values(
    table: Table, names: dict[str, str], dates: Collection[str], audit: Audit
) -> pl.DataFrame:
    column = _id_column(table)
    ids = read_eids(table, column)
    require_one_row_each(table, column, ids)
    dated = [name for name in names if name in dates]
    days = dict(zip(dated, read_dates([table.cells(names[name]) for name in dated]), strict=True))
    values = [
        (days[name] if name in days else read_covariate(table, source, audit)).alias(name)
        for name, source in names.items()
    ]
    return pl.DataFrame([ids, *values])
