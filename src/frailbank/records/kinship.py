"""Pairs of relatives, as UK Biobank, KING and plink2 list them."""

from pathlib import Path

import polars as pl

from frailbank.errors import InputError
from frailbank.files.tables import read_table
from frailbank.records.ids import read_eids

_IDS = (("id1", "iid1"), ("id2", "iid2"))


def read_kinship(path: Path, least: float) -> tuple[pl.DataFrame, pl.Series]:
    """Return the pairs whose kinship is `least` or more, and every id in the file."""
    table = read_table(path, [*_IDS, "kinship"])
    if not len(table):
        raise InputError(f"{path}: there are no pairs below the header. Copy the file again.")
    columns = [table.find(*names) or "" for names in _IDS]
    for column in columns:
        table.cells(column).required()
    kinship = table.numbers("kinship", required=True)
    table.refuse(
        "kinship",
        kinship > 0.75,
        "is too large for a kinship coefficient, which is 0.5 for identical twins.",
    )
    pairs = pl.DataFrame({column: read_eids(table, column) for column in columns})
    return pairs.filter(kinship >= least), pl.concat(pairs.get_columns()).unique()
