"""Which record-level tables a file holds, from its header alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from frailbank.errors import InputError
from frailbank.files.header import Header
from frailbank.records.catalogue import CAUSES, DIAGNOSES, PROCEDURES

# What dates an episode, the best first.
EPISODE_DATES = ("epistart", "admidate", "epiend", "disdate")


class Layout(NamedTuple):
    marks: dict[str, tuple[int, ...]]  # the columns that tell it, and the fields they stand in for
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


LAYOUTS = {
    "hesin_diag": Layout(
        {f"diag_{system}": fields for system, fields in DIAGNOSES.items()},
        optional=("ins_index", "level", *EPISODE_DATES),
    ),
    "hesin_oper": Layout(
        {"oper4": PROCEDURES["opcs4"], "oper3": PROCEDURES["opcs3"]},
        optional=("ins_index", "opdate", *EPISODE_DATES),
    ),
    "hesin": Layout(dict.fromkeys(EPISODE_DATES, ()), ("ins_index",)),
    "death_cause": Layout({"cause_icd10": CAUSES}, ("ins_index", "level")),
    "death": Layout({"date_of_death": (40000,)}, ("ins_index",)),
    "gp_clinical": Layout({"read_2": (), "read_3": ()}, ("data_provider", "event_dt")),
    "gp_registrations": Layout({"deduct_date": ()}, ("data_provider",)),
}
UNREAD = "unread"
# `dx` puts the entity before each name.
ENTITY = rf"(?:(?:participant|{'|'.join(LAYOUTS)})_)?"
# Columns that only record-level tables have, including those that are not read: prescriptions, and
# the GP records, tests and vaccinations that were released for research on COVID-19.
_KEYS = (
    *("ins_index", "instance_index", "data_provider"),
    *("event_dt", "issue_date", "specdate", "vacc_date"),
)
_CODED = ("hesin_diag", "hesin_oper")


@dataclass(frozen=True)
class LinkedTable:
    """A record-level table, with a row for each death, cause, episode, diagnosis and so on."""

    header: Header
    eid: int
    name: str  # one of `LAYOUTS`, or `UNREAD`
    places: dict[str, list[int]]  # for each column that is read
    is_joined: bool = False  # to another table in its file, so that its rows repeat

    @property
    def columns(self) -> dict[str, int]:
        return {name: places[0] for name, places in self.places.items()}

    @property
    def fields(self) -> frozenset[int]:
        marks = LAYOUTS[self.name].marks if self.name in LAYOUTS else {}
        return frozenset(field for name in self.places for field in marks.get(name, ()))

    def check_columns(self, *further: str) -> None:
        required = LAYOUTS[self.name].required if self.name in LAYOUTS else ()
        for name in (*required, *further, *self.places):
            if (found := len(self.places.get(name, ()))) != 1:
                raise InputError(
                    f"{self.header.path}: the {self.name} table needs one column {name!r}, and "
                    f"has {found}. Export it again."
                )

    def check_among(self, tables: Sequence["LinkedTable"]) -> None:
        """Refuse a table that lacks a column, or codes that have no dates in any of the tables."""
        self.check_columns()
        if self.name not in _CODED or not self.places.keys().isdisjoint(EPISODE_DATES):
            return
        episodes = [table for table in tables if table.name == "hesin"]
        for table in episodes:
            table.check_columns()
            self.check_columns("ins_index")
        if not episodes and "opdate" not in self.places:
            raise InputError(
                f"{self.header.path}: the {self.name} table needs the hesin table, since one has "
                "the codes and the other their dates. List both, or neither."
            )


def is_linked(keys: Sequence[str]) -> bool:
    # "Date of death" is also the title of a field of the main table.
    marks = {mark for layout in LAYOUTS.values() for mark in layout.marks} - {"date_of_death"}
    return any(key.endswith(_KEYS) or _bare(key) in marks for key in keys)


def open_linked(header: Header, eid: int, keys: Sequence[str]) -> list[LinkedTable]:
    bare = list(map(_bare, keys))
    names = [name for name, layout in LAYOUTS.items() if layout.marks.keys() & bare]
    if "hesin" in names and set(names) & set(_CODED):
        names.remove("hesin")  # Each code has its dates beside it.
    if "issue_date" in bare:  # Prescriptions have Read codes too.
        names = []
    tables = []
    for name in names:
        marks, required, optional = LAYOUTS[name]
        read = [column for column in (*marks, *required, *optional) if column in bare]
        places = {column: [at for at, key in enumerate(bare) if key == column] for column in read}
        tables.append(LinkedTable(header, eid, name, places, is_joined=len(names) > 1))
    return tables or [LinkedTable(header, eid, UNREAD, {})]


def _bare(key: str) -> str:
    return re.sub(f"^{ENTITY}", "", key)
