"""The list of fields to export, as each of UK Biobank's tools wants it."""

from collections.abc import Iterable
from typing import Literal

from frailbank.records.catalogue import field_of


def field_list(fields: Iterable[int], style: Literal["ukbconv", "table-exporter"]) -> list[str]:
    """The lines of the file: field numbers for ukbconv, or column names for Table Exporter."""
    numbers = sorted(set(fields))
    if style == "ukbconv":
        return [str(number) for number in numbers]
    return ["eid", *(name for number in numbers for name in _platform_names(number))]


def _platform_names(number: int) -> list[str]:
    field = field_of(number)
    visits = [f"_i{instance}" for instance in range(field.instances)] or [""]
    positions = [f"_a{array}" for array in range(field.arrays)] or [""]
    return [f"p{number}{visit}{position}" for visit in visits for position in positions]
