"""The cohort table: one row a person, with the ages of entry, onset and exit."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import polars as pl

from frailbank.audit import FLOW, Audit
from frailbank.caveats.records import ROW_NUMBERS
from frailbank.errors import InputError
from frailbank.files.blocks import warn_of_cut_line
from frailbank.files.header import name_key
from frailbank.files.tables import Table, read_table
from frailbank.records.columns import read_covariate
from frailbank.records.histories import AGES, ENOUGH_ROWS, read_histories
from frailbank.records.ids import ID_NAMES, id_columns, read_ids, require_one_row_each
from frailbank.records.withdrawals import are_eids, has_withdrawn, warn_of_other_ids

HISTORY = (*AGES, "died")

# What R, pandas and Stata call the row names of an earlier save, and what people call an id.
_NUMBERING = re.compile(
    r"x(_\d+)?|v1|index|level_0|rn|row_?(names?|num|number|no)?|n|obs"
    r"|(.*_)?id|(subject|patient|person|participant|record|study|sample)_?(id|no|number)?"
)


def read_cohort(
    path: Path,
    audit: Audit,
    used: Collection[str] | None = None,
    withdrawn: pl.Series | None = None,
) -> pl.DataFrame:
    named = [part for name in used or () for part in (name, *name.split(":"))]
    keys = {*map(name_key, named), *ID_NAMES, *HISTORY, "sex"}
    table = read_table(path, HISTORY, wanted=lambda name: used is None or name_key(name) in keys)
    if _columns_of(table, used or ()) is None:
        table = read_table(path, HISTORY)  # So that the error can suggest what was meant.
    if table.ends_mid_line:
        warn_of_cut_line(table.path, audit)
    return cohort_of(table, audit, used, withdrawn=withdrawn)


def read_all_that_can_be(
    path: Path, audit: Audit, used: Collection[str] | None, withdrawn: pl.Series | None = None
) -> pl.DataFrame:
    """Every column, for the user's own rules; but one that is not `used` stops nothing."""
    own = Audit()
    try:
        cohort = read_cohort(path, own, None, withdrawn)
    except InputError:
        return _with_readable_columns(read_cohort(path, audit, used, withdrawn), path, withdrawn)
    audit.extend(own)
    return cohort


def _with_readable_columns(
    cohort: pl.DataFrame, path: Path, withdrawn: pl.Series | None
) -> pl.DataFrame:
    """Add each of the file's other columns that can be read."""
    with suppress(InputError):
        table = read_table(path, HISTORY)
        if withdrawn is not None:
            table = _without_withdrawn(table, withdrawn, Audit())
        present = {table.find(*ID_NAMES), *map(table.find, cohort.columns)}
        for name in (name for name in table.columns if name not in present):
            with suppress(InputError):
                cohort = cohort.with_columns(read_covariate(table, name, Audit()))
    return cohort


def cohort_of(
    table: Table,
    audit: Audit,
    used: Collection[str] | None,
    categories: Collection[str] = (),
    withdrawn: pl.Series | None = None,
) -> pl.DataFrame:
    """Check a cohort table. Further columns become numbers where they can, and else stay text.

    With `used` given, other columns are not looked at, but for the sex that tables of rates go by.
    """
    if not len(table):
        raise InputError(f"{table.path}: there are no rows below the header.")
    audit.count(FLOW, "in the cohort table", len(table))
    if withdrawn is not None:
        table = _without_withdrawn(table, withdrawn, audit)
    if column := table.find(*ID_NAMES):
        ids = read_ids(table, column)
        require_one_row_each(table, column, ids)
    else:
        ids = table.rows.cast(pl.String).alias("id")
    standard = {column, *map(table.find, HISTORY)}
    further = [name for name in table.columns if name not in standard]
    if used is not None and (wanted := _columns_of(table, used)) is not None:
        further = [name for name in further if name in (*wanted, table.find("sex"))]
    else:
        further = [name for name in further if not _numbers_rows(table, name, column, audit)]
    covariates = [read_covariate(table, name, audit, name in categories) for name in further]
    return pl.DataFrame([ids, *read_histories(table, audit), *covariates])


def _columns_of(table: Table, used: Collection[str]) -> set[str | None] | None:
    """None if any is lacking. `a:b` is a column of that name, or else an interaction."""
    parts = {name: [table.find(part) for part in name.split(":")] for name in used}
    if not all(name in table or all(found) for name, found in parts.items()):
        return None
    return {column for name, found in parts.items() for column in (table.find(name), *found)}


def _without_withdrawn(table: Table, withdrawn: pl.Series, audit: Audit) -> Table:
    """Every column of ids is searched, since `id` may only number the rows beside an `eid`."""
    columns = [read_ids(table, name) for name in id_columns(table.columns)]
    if not columns:
        raise InputError(
            f"{table.path}: there is no column `id` or `eid`, so the withdrawal list cannot be "
            "applied. Add one."
        )
    gone = pl.repeat(False, len(table), eager=True)
    for ids in columns:
        gone |= has_withdrawn(ids, withdrawn)
        if are_eids(ids):
            gone |= ids.str.contains(r"^-\d+$").fill_null(False)
    if not gone.any():
        warn_of_other_ids(columns, withdrawn, audit)
    audit.seek(FLOW, "withdrawn")
    if len(withdrawn) or gone.any():
        audit.count(FLOW, "withdrawn", int(gone.sum()))
    if gone.all():
        raise InputError(f"{table.path}: nobody is left once the withdrawn are removed.")
    return table.filter(~gone)


def _numbers_rows(table: Table, name: str, ids: str | None, audit: Audit) -> bool:
    """Whether a column is row names or a second id. Where there is no id, any column could be."""
    is_named = bool(_NUMBERING.fullmatch(name_key(name))) or name_key(name) in ID_NAMES
    if (ids and not is_named) or table.floats(name) is not None:
        return False
    numbers = table.frame[name].cast(pl.Int64, strict=False)
    if numbers.has_nulls() or numbers.n_unique() < len(table):
        return False
    # Among a few people, a measurement may differ in each by chance.
    if len(table) < ENOUGH_ROWS and not (is_named and numbers.is_sorted()):
        return False
    audit.warn(ROW_NUMBERS(column=name))
    return True
