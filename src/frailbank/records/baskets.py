"""A file of the main table, as a long table for each field."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.records import AMBIGUOUS_TITLE
from frailbank.errors import InputError
from frailbank.files.blocks import warn_of_cut_line
from frailbank.files.cells import Cells
from frailbank.records.catalogue import VISITS, Slot
from frailbank.records.decoding import decode, decode_dates, real, with_coded_dates, with_times
from frailbank.records.exports import Basket, Column
from frailbank.records.faults import Faults, deferring
from frailbank.records.scan import Found, Scan, scan
from frailbank.records.showcase import Field, rivals

SECTION = "records"


@dataclass(frozen=True)
class Values:
    """What a basket holds."""

    basket: Basket
    ids: pl.Series
    # For each field: row, instance, array and value, which is null only for a placeholder date.
    fields: dict[int, pl.DataFrame]


def read_basket(
    basket: Basket, known: Mapping[int, Field], slots: Sequence[Slot], faults: Faults, audit: Audit
) -> Values:
    """Read the slots, whose fields are `known`. A field that cannot be read goes to `faults`."""
    columns = _columns_read(basket, known, slots, faults, audit)
    places = {number: [column.place for column in own] for number, own in columns.items()}
    listing = [n for n in columns if known[n].kind in ("choices", "unknown") or known[n].system]
    dated = [number for number in columns if known[number].kind in ("date", "time")]
    # Everyone has a date of recruitment, so it shows whether the file puts the day first.
    visits = basket.columns.get(VISITS)
    witness = {VISITS: [visits[0].place]} if dated and visits else {}
    found = scan(basket.header, basket.eid, witness | places, listing)
    _refuse_repeated_eids(found)
    if found.ends_mid_line:
        warn_of_cut_line(basket.header.path, audit)
    texts = {number: found.groups[number].distinct for number in (*witness, *columns)}
    texts |= {number: with_coded_dates(known[number], texts[number]) for number in dated}
    dates = _dates({number: texts[number] for number in (*dated, *witness)})
    tables = {}
    for number, own in columns.items():
        field, group = known[number], found.groups.pop(number)
        with deferring(faults, number):
            values = _values(field, texts.pop(number), dates.get(number))
            if group.cells["item"].max():
                _refuse_stray_lists(field, own, group)
                columns[number] = [column._replace(array=None) for column in own]
            tables[number] = _long_table(own, group.holding(values))
    for number in filter(tables.__contains__, dated):
        if placeholders := tables[number].select(real(pl.col("value")).null_count()).item():
            audit.count(SECTION, f"placeholder dates in field {number}", placeholders)
    return Values(replace(basket, columns=basket.columns | columns), found.ids, tables)


def _columns_read(
    basket: Basket, known: Mapping[int, Field], slots: Sequence[Slot], faults: Faults, audit: Audit
) -> dict[int, list[Column]]:
    columns, readers = {}, dict[int, int]()
    for number in sorted(basket.columns.keys() & known):
        with deferring(faults, number):
            own, title = basket.columns_of(number, slots), known[number].title
            for column in own:
                if (other := readers.setdefault(column.place, number)) != number:
                    raise InputError(
                        f"{basket.header.path}: fields {other} and {number} have one title, "
                        f"{title!r}. Export with field names."
                    )
            if any(column.by_title for column in own):
                for rival in rivals(number):
                    audit.warn(AMBIGUOUS_TITLE(title=title, field=number, other=rival))
            if own:
                columns[number] = own
    return columns


def _dates(columns: Mapping[int, Cells]) -> dict[int, pl.Series]:
    """The fields settle between them how the file writes dates, without any that is damaged."""
    with suppress(InputError):
        return decode_dates(columns)
    sound = {}
    for number, cells in columns.items():
        with suppress(InputError):
            decode_dates({number: cells}, day_first=True)
            sound[number] = cells
    with suppress(InputError):
        return decode_dates(sound)
    return {}


def _values(field: Field, cells: Cells, dates: pl.Series | None) -> pl.Series:
    if field.kind not in ("date", "time"):
        values = decode(field, cells)
        return values.cast(pl.Categorical) if values.dtype == pl.String else values
    dates = decode_dates({0: cells})[0] if dates is None else dates
    return with_times(dates, cells) if field.kind == "time" else dates


def _refuse_repeated_eids(found: Scan[int]) -> None:
    repeated = ~found.ids.is_first_distinct()
    if repeated.any():
        row = repeated.arg_true()[0]
        first = found.lines[found.ids.index_of(found.ids[row]) or 0]
        raise InputError(
            f"{found.where(row)}: the eid {found.ids[row]} is also in row {first}. The main table "
            "has one row for each participant; export it again, or remove one of the rows."
        )


def _refuse_stray_lists(field: Field, columns: Sequence[Column], group: Found) -> None:
    """Only a field with array positions has lists, and each then stands for them all."""
    listed = group.cells.filter(pl.col("item") > 0).row(0, named=True)
    alone = len({column.instance for column in columns}) == len(columns)
    if not alone or (field.kind == "category" and not field.arrays):
        raise InputError(
            f"{group.locate(listed['row'], listed['column'])}: the cell lists several values "
            "where there should be one. Correct it, or use the file as it was exported."
        )


def _long_table(columns: Sequence[Column], cells: pl.DataFrame) -> pl.DataFrame:
    instances = pl.Series([column.instance for column in columns], dtype=pl.UInt16)
    arrays = pl.Series([column.array or 0 for column in columns], dtype=pl.UInt16)
    return pl.DataFrame(
        {
            "row": cells["row"],
            "instance": instances.gather(cells["column"]),
            "array": arrays.gather(cells["column"]) + cells["item"],
            "value": cells["value"],
        }
    )
