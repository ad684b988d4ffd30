"""The list of fields to export, as each of UK Biobank's tools wants it."""

from collections.abc import Iterable
from typing import Literal

from frailbank.records.catalogue import Slot
from frailbank.records.dictionary import SHIPPED, Dictionary
from frailbank.records.showcase import Field


def field_list(
    slots: Iterable[Slot],
    style: Literal["ukbconv", "table-exporter"],
    dictionary: Dictionary = SHIPPED,
) -> list[str]:
    """The lines of the file: field numbers for ukbconv, or column names for Table Exporter."""
    ordered = sorted(set(slots), key=lambda slot: (slot.field, slot.instance or 0, slot.array or 0))
    if style == "ukbconv":
        return list(dict.fromkeys(str(slot.field) for slot in ordered))
    names = (name for slot in ordered for name in platform_names(slot, dictionary[slot.field]))
    return ["eid", *dict.fromkeys(names)]


def platform_names(slot: Slot, field: Field) -> list[str]:
    def parts(letter: str, every: tuple[int, ...], chosen: int | None) -> list[str]:
        return [f"_{letter}{n}" for n in (every if chosen is None or not every else [chosen])]

    return [
        f"p{slot.field}{instance}{array}"
        for instance in parts("i", field.instances, slot.instance) or [""]
        for array in parts("a", field.arrays, slot.array) or [""]
    ]
