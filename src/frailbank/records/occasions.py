"""When a field was measured, if that was after recruitment, from its place in the schema."""

from typing import NamedTuple

from frailbank.records.catalogue import VISITS, Slot
from frailbank.records.showcase import schema_row, shipped_field


class Occasion(NamedTuple):
    name: str
    date: Slot | None = None  # the field that dates it, where one does for all its questions


_VISIT_NAMES = {1: "the repeat visit", 2: "the imaging visit", 3: "the repeat imaging visit"}
_DIET_DATE = 105010
# The schema's `instance_id` of the fields whose instances are visits, and diet questionnaires.
_BY_VISIT, _BY_DIET_QUESTIONNAIRE = "2", "1"
# By the schema's `main_category`.
_FOLLOW_UPS = {
    Occasion("the week of the accelerometer", Slot(90011)): [*range(1008, 1014), 1020],
    Occasion("the online cognitive tests"): [*range(116, 123), 155, 161, 164],
    Occasion("the work questionnaire", Slot(22500)): [123, 130, 132],
    Occasion("the mental health questionnaire", Slot(20400)): range(136, 148),
    Occasion("the digestive health questionnaire", Slot(21023)): [153],
    Occasion("the pain questionnaire", Slot(120128)): [154],
    Occasion("the food preferences questionnaire", Slot(20750)): [1039],
    Occasion("the health and well-being questionnaire"): [160],
    Occasion("the mental well-being questionnaire"): range(1500, 1514),
    Occasion("the sleep questionnaire"): range(205, 217),
    Occasion("the questionnaire on social interactions and focus"): range(517, 521),
    Occasion("the coronavirus studies"): range(989, 999),
}
# Algorithmic outcomes, hospital and GP records, first occurrences, and the two registries.
_LINKED_RECORDS = {*range(43, 51), *range(2000, 2007), *range(2401, 2418), 3001, 100092, 100093}


def later_occasion(slot: Slot) -> Occasion | None:
    """Return when the slot was measured, or None if that was at recruitment or is not known."""
    row = schema_row(slot.field)
    if row is None:
        return None
    instance = int(row["instance_max"] or 0) if slot.instance is None else slot.instance
    if row["instance_id"] == _BY_VISIT and instance in _VISIT_NAMES:
        return Occasion(_VISIT_NAMES[instance], Slot(VISITS, instance))
    if row["instance_id"] == _BY_DIET_QUESTIONNAIRE and instance:
        return Occasion(f"online diet questionnaire {instance}", Slot(_DIET_DATE, instance))
    category = int(row["main_category"])
    return next((one for one, categories in _FOLLOW_UPS.items() if category in categories), None)


def is_over_by(occasion: Occasion, entry: Slot | None) -> bool:
    """Return whether the occasion is known to be no later than the date of entry."""
    start = later_occasion(entry) if entry else None
    if start is None or start == occasion:
        return start is not None
    if not occasion.date:
        return False
    if start.date and start.date.field == occasion.date.field:
        return (start.date.instance or 0) >= (occasion.date.instance or 0)
    # The diet questionnaires ended in 2012 and the repeat visit in 2013, before the others began.
    is_early = occasion.date.field == _DIET_DATE or occasion.date == Slot(VISITS, 1)
    return is_early and not (start.date and start.date.field == _DIET_DATE)


def continues_after_entry(number: int) -> bool:
    """Return whether the field sums up health records from before and after entry alike.

    A date does not: it can be compared with the date of entry.
    """
    row = schema_row(number)
    is_record = row is not None and int(row["main_category"]) in _LINKED_RECORDS
    return is_record and shipped_field(number).kind != "date"
