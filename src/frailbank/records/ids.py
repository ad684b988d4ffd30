"""The column that says who each row of a user's table is."""

from collections.abc import Iterable

import polars as pl

from frailbank.files.header import name_key
from frailbank.files.tables import Table

# As UK Biobank's exports, and then PLINK, call the eid.
EID_NAMES = ("eid", "f_eid", "n_eid", "participant_eid", "participant_id", "iid")
ID_NAMES = ("id", *EID_NAMES)

# R writes 2000000 as 2e+06, and a spreadsheet may write 2,000,000.
_DISGUISED = r"^\d([.,]\d+[eE]\+?|[eE]\+)\d+$|^\d([,.'\s]\d{3}){2}$"
_WITH_FAMILY = r"^(-?\d+)_(-?\d+)$"


def id_columns(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if name_key(name) in ID_NAMES]


def read_ids(table: Table, column: str) -> pl.Series:
    """Return the ids as text, with whole numbers in plain digits however they were written."""
    cells = table.cells(column)
    ids = cells.plain().alias("id")
    disguised = ids.str.contains(_DISGUISED)
    if not disguised.any():
        return ids
    numeric = disguised | ids.str.contains(r"^\d{1,15}$")
    numbers = cells.having(ids.set(~numeric.fill_null(False), None)).identifiers()
    return numbers.cast(pl.String).zip_with(disguised.fill_null(False), ids)


def read_eids(table: Table, column: str) -> pl.Series:
    """Return the ids without the family id that genetic tools may join to them (`FID_IID`)."""
    ids = read_ids(table, column)
    family, person = (ids.str.extract(_WITH_FAMILY, group) for group in (1, 2))
    return person.zip_with(((family == person) | (family == "0")).fill_null(False), ids)


def require_one_row_each(table: Table, column: str, ids: pl.Series) -> None:
    table.cells(column).required()
    repeated = ~ids.is_first_distinct()
    if repeated.any():
        first = table.rows[ids.index_of(ids.filter(repeated)[0]) or 0]
        table.refuse(column, repeated, f"is also in row {first}. Give each person one row.")
    totals = ids.str.contains(r"(?i)^(grand )?(totals?|sum)$")
    table.refuse(column, totals, "is not a person's id. Remove the row.")
