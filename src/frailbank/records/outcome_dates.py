"""Dates of outcomes or of entry, from any field or a column of the user's, as `Records.dates`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records.catalogue import Slot
from frailbank.records.exports import Exports
from frailbank.records.tidy import shaped
from frailbank.records.values import columns_for, read_long


def check_date_fields(exports: Exports, slots: Iterable[Slot]) -> None:
    for slot in slots:
        if (field := exports.dictionary[slot.field]).kind not in ("date", "time", "unknown"):
            raise InputError(
                f"The {field} holds no dates. Of a pair of fields for an outcome, the even number "
                "is its date and the odd one its source."
            )
        columns_for(exports, slot)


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


def _stacked(system: str, by_code: dict[str, pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat(
        shaped("dates", table.with_columns(system=pl.lit(system), code=pl.lit(code)))
        for code, table in by_code.items()
    )
    return rows.sort("id", maintain_order=True)
