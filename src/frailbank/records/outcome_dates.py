"""Dates of outcomes or of entry, from any field or a column of the user's, as `Records.dates`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records.catalogue import Slot
from frailbank.records.decoding import without_placeholders
from frailbank.records.exports import Exports
from frailbank.records.own_tables import find_column, own_columns, read_own_tables
from frailbank.records.tidy import shaped
from frailbank.records.values import columns_for, read_long


def check_date_fields(exports: Exports, slots: Iterable[Slot]) -> None:
    for slot in slots:
        if (field := exports.dictionary[slot.field]).kind not in ("date", "time", "unknown"):
            raise InputError(
                f"The {field} holds no dates. An outcome has two fields: the even number "
                "is its date, and the odd number is its source. List the date."
            )
        columns_for(exports, slot)


def check_date_columns(tables: Sequence[Path], names: Sequence[str]) -> None:
    if names and not tables:
        raise InputError(
            f"date_columns names {names[0]!r}, and no table of your own is given. List it under "
            "inputs.tables, or with --table."
        )
    for name in names:
        find_column(own_columns(tables), name)


def read_date_fields(
    exports: Exports, slots: Sequence[Slot], withdrawn: pl.Series, audit: Audit
) -> pl.DataFrame:
    """A placeholder stays as a row, since it says that there was an event."""
    check_date_fields(exports, slots)
    fields = {slot.field: replace(exports.dictionary[slot.field], kind="date") for slot in slots}
    ids, tables = read_long(exports, slots, fields, withdrawn, audit)
    return _stacked(
        "date_fields",
        {
            str(number): table.select("instance", id=ids.gather(table["person"]), date="value")
            for number, table in tables.items()
        },
    )


def read_date_columns(
    tables: Sequence[Path], names: Sequence[str], ids: pl.Series, withdrawn: pl.Series, audit: Audit
) -> pl.DataFrame:
    """Someone who is not in the table, or whose cell is empty, had no event."""
    check_date_columns(tables, names)
    columns = {}
    for path, table in read_own_tables(tables, (), withdrawn, audit, dates=names).items():
        known = table.filter(pl.col("id").is_in(ids.cast(pl.String).implode()))
        _check_people(path, table.height, known.height, len(ids), audit)
        for name in known.columns[1:]:
            given = known.drop_nulls(name)
            dates = without_placeholders(given[name])
            columns[name] = given.select("id", instance=0, date=dates)
    return _stacked("date_columns", columns)


def _check_people(path: Path, rows: int, known: int, everyone: int, audit: Audit) -> None:
    audit.count(f"table {path.name}", "dates: people who are not in the records", rows - known)
    # Two applications draw their eids from one range, so about a tenth agree by chance.
    if 2 * known < min(rows, everyone):
        raise InputError(
            f"{path}: most of its ids are not in the records. Each application has its own "
            "eids, so take all the files from one application."
        )


def _stacked(system: str, by_code: dict[str, pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat(
        shaped("dates", table.with_columns(system=pl.lit(system), code=pl.lit(code)))
        for code, table in by_code.items()
    )
    return rows.sort("id", maintain_order=True)
