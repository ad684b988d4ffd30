"""A file of the main table, as a long table for each field."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.files.blocks import warn_of_cut_line
from frailbank.records.catalogue import Field, field_of
from frailbank.records.decoding import decode, decode_dates
from frailbank.records.exports import Basket, Column
from frailbank.records.scan import Found, Scan, scan

SECTION = "records"

# Exports by title do not say which of two fields a column is.
_SHARED_TITLES = {21001: 23104}


@dataclass(frozen=True)
class Values:
    """What a basket holds."""

    basket: Basket
    ids: pl.Series
    # For each field: row, instance, array and value, which is null only for a placeholder date.
    fields: dict[int, pl.DataFrame]


def read_basket(basket: Basket, wanted: Collection[int], audit: Audit) -> Values:
    fields = [field_of(number) for number in sorted(basket.fields.intersection(wanted))]
    columns = {field: _columns_read(basket, field) for field in fields}
    places = {field: [column.place for column in columns[field]] for field in fields}
    found = scan(basket.header, basket.eid, places, [f for f in fields if f.holds_lists])
    _refuse_repeated_eids(found)
    if found.ends_mid_line:
        warn_of_cut_line(basket.header.path, audit)
    _warn_of_shared_titles(columns, audit)
    dates = decode_dates({f: found.groups[f].distinct for f in fields if f.kind == "date"})
    tables, spans = {}, dict(basket.columns)
    for field in fields:
        group = found.groups.pop(field)
        values = dates[field] if field in dates else decode(field, group.distinct)
        if values.dtype == pl.String:
            values = values.cast(pl.Categorical)
        if group.cells["item"].max():
            _refuse_stray_lists(field, columns[field], group)
            spans[field.number] = [column._replace(array=None) for column in columns[field]]
        tables[field.number] = _long_table(columns[field], group.holding(values))
        if placeholders := tables[field.number]["value"].null_count():
            audit.count(SECTION, f"placeholder dates in field {field.number}", placeholders)
    return Values(replace(basket, columns=spans), found.ids, tables)


def _columns_read(basket: Basket, field: Field) -> list[Column]:
    columns = basket.columns[field.number]
    slots: dict[tuple[int, int], Column] = {}
    for column in columns:
        first = slots.setdefault((column.instance, column.array or 0), column)
        if first is not column:
            raise InputError(
                f"{basket.header.path}: the columns {first.place + 1} and {column.place + 1} "
                f"({basket.header.names[column.place]!r}) are both read as field {field.number}. "
                "Remove one or, since fields can share a title, export with field names."
            )
    return columns


def _refuse_repeated_eids(found: Scan[Field]) -> None:
    repeated = ~found.ids.is_first_distinct()
    if repeated.any():
        row = repeated.arg_true()[0]
        first = found.lines[found.ids.index_of(found.ids[row]) or 0]
        raise InputError(
            f"{found.where(row)}: the eid {found.ids[row]} is also in row {first}. The main table "
            "has one row for each participant; export it again, or remove one of the rows."
        )


def _refuse_stray_lists(field: Field, columns: Sequence[Column], group: Found) -> None:
    """Only a multi-select field has lists, and each then stands for all its array positions."""
    listed = group.cells.filter(pl.col("item") > 0).row(0, named=True)
    alone = len({column.instance for column in columns}) == len(columns)
    if not alone or field.number in (40001, 40006, 40013):
        raise InputError(
            f"{group.locate(listed['row'], listed['column'])}: the cell lists several values "
            "where there should be one. Correct it, or use the file as it was exported."
        )


def _warn_of_shared_titles(columns: dict[Field, list[Column]], audit: Audit) -> None:
    for field, read in columns.items():
        if field.number in _SHARED_TITLES and any(column.by_title for column in read):
            audit.warn(
                f"The title {field.title!r} is read as field {field.number}, though field "
                f"{_SHARED_TITLES[field.number]} has it too. Export with field names to be sure."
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
