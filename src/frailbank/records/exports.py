"""What the files of records hold, from their headers alone."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from frailbank.caveats.kinds import Caveat
from frailbank.caveats.records import UNKNOWN_TABLE, UNUSED_EPISODES
from frailbank.errors import InputError
from frailbank.files.header import Header, name_key, read_header
from frailbank.records.catalogue import FIELDS, Slot, usual_slot
from frailbank.records.dictionary import SHIPPED, Dictionary
from frailbank.records.faults import Faults, deferring
from frailbank.records.linked_headers import (
    ENTITY,
    LAYOUTS,
    UNREAD,
    LinkedTable,
    is_linked,
    open_linked,
)

# Patterns for a name's key, in which 31-0.0 is 31_0_0. `dx` puts the entity before each name.
_EID = re.compile(rf"{ENTITY}(?:(?:[fn]_?)?eid|participant_id)")
_NUMBERED = re.compile(rf"{ENTITY}(?:(?:.+_)?f_?|x|[ns]_|ts_)?(\d+)_(\d\d?)_(\d{{1,4}})(_[xy])?")
_PLATFORM = re.compile(rf"{ENTITY}p(\d+)(?:_i(\d\d?))?(?:_a(\d{{1,4}}))?(_[xy])?")
_TITLED = re.compile(r"(.+?)(?:_instance_(\d\d?))?(?:_array_(\d{1,4}))?")
_RUN_TOGETHER = re.compile(r"f\d{4,}")


class Column(NamedTuple):
    """A column of the main table."""

    place: int  # among the file's columns, from 0
    instance: int
    array: int | None  # None where the name gives none, so that a cell may hold the whole list
    by_title: bool = False
    merged: bool = False  # its name ends in _x or _y

    def holds(self, slot: Slot) -> bool:
        at_position = slot.array is None or self.array in (None, slot.array)
        return slot.instance in (None, self.instance) and at_position


@dataclass(frozen=True)
class Basket:
    """A file of the main table, with a row for each participant."""

    header: Header
    eid: int
    columns: dict[int, list[Column]]  # by field

    def has(self, slot: Slot) -> bool:
        return any(column.holds(slot) for column in self.columns.get(slot.field, ()))

    def columns_of(self, number: int, slots: Iterable[Slot]) -> list[Column]:
        """The columns of a field that any of the slots asks for."""
        own = [slot for slot in slots if slot.field == number]
        columns = [c for c in self.columns.get(number, ()) if any(map(c.holds, own))]
        seen: dict[tuple[int, int], Column] = {}
        for column in columns:
            name = self.header.names[column.place]
            if column.merged:
                raise InputError(
                    f"{self.header.path}: the column {name!r} comes from a merge of files that "
                    "both had it. List the original files instead."
                )
            first = seen.setdefault((column.instance, column.array or 0), column)
            if first is not column:
                raise InputError(
                    f"{self.header.path}: the columns {first.place + 1} and {column.place + 1} "
                    f"({name!r}) are both read as field {number}. Remove one or, since fields can "
                    "share a title, export with field names."
                )
        return columns


@dataclass(frozen=True)
class Exports:
    paths: Sequence[Path]
    baskets: list[Basket]
    tables: list[LinkedTable]
    dictionary: Dictionary

    @property
    def fields(self) -> frozenset[int]:
        """Those of the main table, at recruitment if not dated, and those that tables stand for."""
        own = (n for basket in self.baskets for n in basket.columns if basket.has(usual_slot(n)))
        return frozenset(own).union(*(table.fields for table in self.tables))

    @property
    def faults(self) -> Faults:
        """Those of the fields that ingest reads, as far as the headers show them."""
        faults: Faults = {}
        for basket in self.baskets:
            for number in sorted(FIELDS.intersection(basket.columns)):
                with deferring(faults, number):
                    basket.columns_of(number, [usual_slot(number)])
        for table in self.tables:
            with deferring(faults, *table.fields):
                table.check_among(self.tables)
        return faults

    @property
    def warnings(self) -> list[Caveat]:
        """A warning for each file that is not read."""
        known = ", ".join(LAYOUTS)
        found = [UNKNOWN_TABLE(file=t.header.path.name, tables=known) for t in self.named(UNREAD)]
        if not any(self.named(name) for name in ("hesin_diag", "hesin_oper")):
            found += [UNUSED_EPISODES(file=t.header.path.name) for t in self.named("hesin")]
        return found

    def named(self, name: str) -> list[LinkedTable]:
        return [table for table in self.tables if table.name == name]


def open_exports(paths: Sequence[Path], dictionary: Dictionary = SHIPPED) -> Exports:
    """Recognise each file, and check that together they make a set of records."""
    for index, path in enumerate(paths):
        if path.resolve() in map(Path.resolve, paths[:index]):
            raise InputError(f"{path}: the file is listed twice. List it once.")
    parts = [part for path in paths for part in open_export(path, dictionary)]
    baskets = [part for part in parts if isinstance(part, Basket)]
    if not baskets:
        raise InputError(
            f"{', '.join(map(str, paths)) or 'The records'}: there is no export of the main table, "
            "with a row for each participant. List it with the record-level tables."
        )
    return Exports(paths, baskets, [p for p in parts if isinstance(p, LinkedTable)], dictionary)


def open_export(path: Path, dictionary: Dictionary = SHIPPED) -> Sequence[Basket | LinkedTable]:
    """A basket, or the record-level tables in a file: more than one, if it was made by a join."""
    header = read_header(path, lambda keys: [] if any(map(_EID.fullmatch, keys)) else ["eid"])
    keys = [name_key(name) for name in header.names]
    eids = [place for place, key in enumerate(keys) if _EID.fullmatch(key)]
    if eids[1:]:
        raise InputError(
            f"{path}: there are two columns of eids, {header.names[eids[0]]!r} and "
            f"{header.names[eids[1]]!r}. If files were pasted side by side, list them separately."
        )
    numbered = _numbered_columns(keys)
    if not numbered and is_linked(keys):
        return open_linked(header, eids[0], keys)
    # Under any other header, a column such as `weight` is more likely to be the user's own.
    by_title = keys[eids[0]].endswith("participant_id")
    titles = dictionary.titles(None if by_title else FIELDS)
    columns = _titled_columns(keys, titles) | numbered
    if not columns:
        raise InputError(_no_fields(header, keys))
    return [Basket(header, eids[0], columns)]


def _numbered_columns(keys: list[str]) -> dict[int, list[Column]]:
    columns = defaultdict(list)
    for place, key in enumerate(keys):
        if match := _NUMBERED.fullmatch(key) or _PLATFORM.fullmatch(key):
            field, instance, array, merged = match.groups()
            column = Column(place, int(instance or 0), _or_none(array), merged=bool(merged))
            columns[int(field)].append(column)
    return dict(columns)


def _titled_columns(keys: list[str], titles: Mapping[int, str]) -> dict[int, list[Column]]:
    columns = defaultdict(list)
    for place, key in enumerate(keys):
        if match := _TITLED.fullmatch(key):
            column = Column(place, int(match[2] or 0), _or_none(match[3]), by_title=True)
            columns[match[1]].append(column)
    keyed = {number: name_key(title) for number, title in titles.items()}
    return {number: columns[key] for number, key in keyed.items() if key in columns}


def _or_none(digits: str | None) -> int | None:
    return None if digits is None else int(digits)


def _no_fields(header: Header, keys: list[str]) -> str:
    for name, key in zip(header.names, keys, strict=True):
        if _RUN_TOGETHER.fullmatch(key):
            return (
                f"{header.path}: in names such as {name!r} the field, instance and array position "
                "have run together, and cannot be told apart. Use the file as it was exported."
            )
    return (
        f"{header.path}: this table is not read. It is none of the record-level tables that "
        f"frailbank uses ({', '.join(LAYOUTS)}), and no column is a UK Biobank field; the header "
        f"begins {header.names[:6]}. If it is the main table, keep the names of the export, such "
        "as 31-0.0, f.31.0.0 or p31. If it holds variables of your own, list it among your tables. "
        "Otherwise, remove it from the records."
    )
