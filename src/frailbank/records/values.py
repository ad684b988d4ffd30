"""Any fields of the main table, as a column each, in one pass over the export."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl
import pyarrow as pa

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records.baskets import read_basket
from frailbank.records.catalogue import Slot
from frailbank.records.decoding import real
from frailbank.records.exports import Column, Exports
from frailbank.records.faults import Faults, raise_any
from frailbank.records.field_list import platform_names
from frailbank.records.joining import in_order, join_fields, join_people
from frailbank.records.showcase import Field

_TYPES: dict[str, pl.DataType] = {"date": pl.Date(), "time": pl.Datetime("us")}


def check_fields(exports: Exports, slots: Iterable[Slot]) -> pl.Schema:
    """From the headers alone, the columns that `read_fields` would give, or why it would not."""
    types = {
        s.name: column_type(s, exports.dictionary[s.field], columns_for(exports, s)) for s in slots
    }
    return pl.Schema({"id": pl.Int64(), **types})


def read_fields(
    exports: Exports, slots: Iterable[Slot], withdrawn: pl.Series, audit: Audit
) -> pl.DataFrame:
    """id, sorted, and a column for each slot, under its `name`. An empty cell is null.

    Labels become their codes, and special codes stay as they are: `special_codes` says which they
    are. A slot that spans several values, such as a multiple choice or both readings
    of a pressure, is a list of those present, in order. A placeholder date is null.
    """
    slots = list(dict.fromkeys(slots))
    schema = check_fields(exports, slots)
    fields = {slot.field: exports.dictionary[slot.field] for slot in slots}
    ids, tables = read_long(exports, slots, fields, withdrawn, audit)
    columns = [as_column(ids, tables[slot.field], slot, schema[slot.name]) for slot in slots]
    return pl.DataFrame([ids, *columns])


def as_column(ids: pl.Series, table: pl.DataFrame, slot: Slot, dtype: pl.DataType) -> pl.Series:
    """One value for each of `ids`, from a field's long table."""
    for part in ("instance", "array"):
        if (chosen := getattr(slot, part)) is not None:
            table = table.filter(pl.col(part) == chosen)
    if table["value"].dtype.is_temporal():
        table = table.with_columns(real(pl.col("value"))).drop_nulls("value")
    if isinstance(dtype, pl.List):
        table = _as_lists(table.cast({"value": dtype.inner}))
    elif table["person"].n_unique() < table.height:
        raise InputError(
            f"Field {slot.field} has several values for one participant, where its header shows "
            "one. Give a dictionary that has the field, or choose an array position."
        )
    return for_each(ids, table).cast(dtype).alias(slot.name)


def for_each(ids: pl.Series, table: pl.DataFrame) -> pl.Series:
    places = np.full(len(ids), table.height, np.uint32)
    places[table["person"].to_numpy()] = np.arange(table.height)
    return table["value"].extend_constant(None, 1).gather(places)


def columns_for(exports: Exports, slot: Slot) -> list[Column]:
    """Those of every basket, or an error that says how to get one."""
    field = exports.dictionary[slot.field]
    columns = [c for basket in exports.baskets for c in basket.columns_of(slot.field, [slot])]
    if slot.array and field.kind != "choices":
        columns = [column for column in columns if column.array is not None]
    if not columns:
        asked = [f"{part} {n}" for part in ("instance", "array") if (n := getattr(slot, part))]
        at = f" at {', '.join(asked)}" if asked else " at recruitment" * (slot.instance == 0)
        raise InputError(f"The records have no column for {field}{at}. {_advice(slot, field)}")
    return columns


def _advice(slot: Slot, field: Field) -> str:
    if field.kind == "unknown":
        return "Nor is it in the Showcase's schema: check its number."
    for part, chosen, known in (
        ("instance", slot.instance, field.instances or (0,)),
        ("array position", slot.array, field.arrays or (0,)),
    ):
        if chosen is not None and chosen not in known:
            return f"It has no {part} {chosen}; they run from {known[0]} to {known[-1]}."
    name = platform_names(slot, field)[0]
    return f"Add it to the export, as {name}; `frailbank fields` lists all that a config needs."


def column_type(slot: Slot, field: Field, columns: Sequence[Column]) -> pl.DataType:
    positions = {column.array or 0 for column in columns}
    is_arrayed = field.kind == "choices" or len(field.arrays) > 1 or len(positions) > 1
    is_list = (slot.array is None and is_arrayed) or slot.instance is None
    number = pl.Int32() if is_list and field.kind in ("category", "choices") else pl.Float64()
    dtype = pl.String() if field.is_text else _TYPES.get(field.kind, number)
    return pl.List(dtype) if is_list else dtype


def read_long(
    exports: Exports,
    slots: Sequence[Slot],
    fields: Mapping[int, Field],
    withdrawn: pl.Series,
    audit: Audit,
) -> tuple[pl.Series, dict[int, pl.DataFrame]]:
    """The sorted eids, and each field as `join_fields` gives it."""
    baskets = [basket for basket in exports.baskets if any(map(basket.has, slots))]
    faults: Faults = {}
    values = [read_basket(b, fields, slots, faults, audit) for b in baskets or exports.baskets[:1]]
    raise_any(faults)
    # Ingest counts the people.
    ids = join_people(values, withdrawn, Audit())
    return ids, join_fields(values, ids, audit)


def _as_lists(table: pl.DataFrame) -> pl.DataFrame:
    table = in_order(table)
    people = table["person"].to_numpy().astype(np.int64)
    starts = np.flatnonzero(np.diff(people, prepend=-1))
    values = table["value"].rechunk().to_arrow()
    offsets = pl.Series(np.append(starts, len(people))).to_arrow()
    lists = pa.LargeListArray.from_arrays(offsets, values)
    return pl.DataFrame({"person": people[starts], "value": pl.Series(lists)})
