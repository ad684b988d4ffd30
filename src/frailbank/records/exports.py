"""What a file of records holds, from its header alone."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from frailbank.errors import InputError
from frailbank.files.header import Header, name_key, read_header
from frailbank.records.catalogue import FIELDS, field_of

# Patterns for a name's key, in which 31-0.0 is 31_0_0. `dx` puts the entity before each name.
_ENTITY = r"(?:(?:participant|hesin_diag|hesin|death_cause|death)_)?"
_EID = re.compile(rf"{_ENTITY}(?:[fn]_?)?eid|participant_id")
_NUMBERED = re.compile(rf"{_ENTITY}(?:(?:.+_)?f_?|x|[ns]_|ts_)?(\d+)_(\d\d?)_(\d{{1,4}})(_[xy])?")
_PLATFORM = re.compile(rf"{_ENTITY}p(\d+)(?:_i(\d\d?))?(?:_a(\d{{1,4}}))?(_[xy])?")
_TITLED = re.compile(r"(.+?)(?:_instance_(\d\d?))?(?:_array_(\d{1,4}))?")
_RUN_TOGETHER = re.compile(r"f\d{4,}")
_TITLES = {name_key(field.title): field.number for field in FIELDS.values()}

# The record-level tables: the columns that tell each, and the fields which these stand in for.
_TABLES: dict[str, dict[str, tuple[int, ...]]] = {
    "hesin_diag": {"diag_icd10": (41270, 41280), "diag_icd9": (41271, 41281)},
    "hesin": {"epistart": (), "admidate": ()},
    "death_cause": {"cause_icd10": (40001, 40002)},
    "death": {"date_of_death": (40000,)},
}
_TABLE_COLUMNS = {"ins_index", "level"}.union(*_TABLES.values())


class Column(NamedTuple):
    """A column of the main table."""

    place: int  # among the file's columns, from 0
    instance: int
    array: int | None  # None where the name gives none, so that a cell may hold the whole list
    by_title: bool = False


@dataclass(frozen=True)
class Basket:
    """A file of the main table, with a row for each participant."""

    header: Header
    eid: int
    columns: dict[int, list[Column]]  # by field, without later visits where only recruitment counts

    @property
    def fields(self) -> frozenset[int]:
        return frozenset(self.columns)


@dataclass(frozen=True)
class LinkedTable:
    """A record-level table, with a row for each death, cause, episode or diagnosis."""

    header: Header
    eid: int
    name: str
    columns: dict[str, int]  # the place of each column that is read

    @property
    def fields(self) -> frozenset[int]:
        marks = _TABLES[self.name]
        return frozenset(field for name in self.columns for field in marks.get(name, ()))


def open_exports(paths: Sequence[Path]) -> tuple[list[Basket], list[LinkedTable]]:
    """Recognise each file, and check that together they make a set of records."""
    for index, path in enumerate(paths):
        if path.resolve() in map(Path.resolve, paths[:index]):
            raise InputError(f"{path}: the file is listed twice. List it once.")
    exports = [open_export(path) for path in paths]
    baskets = [export for export in exports if isinstance(export, Basket)]
    tables = [export for export in exports if isinstance(export, LinkedTable)]
    if not baskets:
        raise InputError(
            f"{', '.join(map(str, paths)) or 'The records'}: there is no export of the main table, "
            "with a row for each participant. List it with the record-level tables."
        )
    names = {table.name: table.header.path for table in tables}
    for name, partner in (("hesin_diag", "hesin"), ("hesin", "hesin_diag")):
        if name in names and partner not in names:
            raise InputError(
                f"{names[name]}: the {name} table needs the {partner} table, since one has the "
                "diagnoses and the other their dates. List both, or neither."
            )
    return baskets, tables


def open_export(path: Path) -> Basket | LinkedTable:
    header = read_header(path, lambda keys: [] if any(map(_EID.fullmatch, keys)) else ["eid"])
    keys = [name_key(name) for name in header.names]
    eids = [place for place, key in enumerate(keys) if _EID.fullmatch(key)]
    if eids[1:]:
        raise InputError(
            f"{path}: there are two columns of eids, {header.names[eids[0]]!r} and "
            f"{header.names[eids[1]]!r}. If files were pasted side by side, list them separately."
        )
    if any(key.endswith(("ins_index", "instance_index")) for key in keys):
        return _linked_table(header, eids[0], keys)
    columns = _titled_columns(keys) | _numbered_columns(header, keys)
    if not columns:
        raise InputError(_no_fields(header, keys))
    read = {
        number: [c for c in found if not (c.instance and field_of(number).at_recruitment_only)]
        for number, found in columns.items()
    }
    return Basket(header, eids[0], {number: found for number, found in read.items() if found})


def _numbered_columns(header: Header, keys: list[str]) -> dict[int, list[Column]]:
    columns = defaultdict(list)
    for place, key in enumerate(keys):
        if match := _NUMBERED.fullmatch(key) or _PLATFORM.fullmatch(key):
            field, instance, array, merged = match.groups()
            if not merged:
                columns[int(field)].append(Column(place, int(instance or 0), _or_none(array)))
            elif int(field) in FIELDS:
                raise InputError(
                    f"{header.path}: the column {header.names[place]!r} comes from a merge of "
                    "files that both had it. List the original files instead."
                )
    return dict(columns)


def _titled_columns(keys: list[str]) -> dict[int, list[Column]]:
    columns = defaultdict(list)
    for place, key in enumerate(keys):
        if (match := _TITLED.fullmatch(key)) and match[1] in _TITLES:
            column = Column(place, int(match[2] or 0), _or_none(match[3]), by_title=True)
            columns[_TITLES[match[1]]].append(column)
    return dict(columns)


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
        f"{header.path}: no column is a UK Biobank field; the header begins {header.names[:6]}. "
        "Use the names of the export, such as 31-0.0, f.31.0.0 or p31."
    )


def _linked_table(header: Header, eid: int, keys: list[str]) -> LinkedTable:
    bare = [re.sub(f"^{_ENTITY}", "", key) for key in keys]
    columns = {key: place for place, key in enumerate(bare) if key in _TABLE_COLUMNS}
    name = next((name for name, marks in _TABLES.items() if columns.keys() & marks), None)
    if name is None or "ins_index" not in columns:
        expected = "; ".join(f"{name}: {' or '.join(marks)}" for name, marks in _TABLES.items())
        raise InputError(
            f"{header.path}: this record-level table has none of the columns that are read "
            f"({expected}). Export them with field names as headers, or leave the file out."
        )
    needed = ["ins_index", "level"] if name in ("hesin_diag", "death_cause") else ["ins_index"]
    wanted = [*needed, *(mark for mark in _TABLES[name] if mark in columns)]
    for key in wanted:
        if bare.count(key) != 1:
            raise InputError(
                f"{header.path}: the {name} table needs one column {key!r}, and has "
                f"{bare.count(key)}. Export it again."
            )
    return LinkedTable(header, eid, name, {key: columns[key] for key in wanted})
