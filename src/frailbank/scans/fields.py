"""Read many fields of the main table as a scan's exposures."""

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats import scans as caveats
from frailbank.covariates.sources import joined, recipe_for
from frailbank.covariates.variables import Variable
from frailbank.errors import InputError
from frailbank.records.catalogue import Slot
from frailbank.records.dictionary import Dictionary
from frailbank.records.exports import Exports
from frailbank.records.values import read_fields
from frailbank.scans.settings import Columns

# Each pass over the export reads this many fields, which bounds the memory.
_FIELDS_AT_ONCE = 64


def measurement_slots(settings: Columns, dictionary: Dictionary) -> list[Slot]:
    """Return those of the fields that hold one number for each person, at the chosen instance."""
    fields = (dictionary[number] for number in settings.fields)
    return [
        Slot(field.number, settings.instance)
        for field in fields
        if field.kind == "number" and len(field.arrays) <= 1
    ]


def exported_slots(settings: Columns, exports: Exports, audit: Audit) -> list[Slot]:
    """Return the slots that can be scanned, and warn of each field that is left out."""
    slots = measurement_slots(settings, exports.dictionary)
    present = [slot for slot in slots if any(basket.has(slot) for basket in exports.baskets)]
    if not present:
        raise InputError(
            "exposures.fields: the records have none of these fields as a single number, at "
            f"instance {settings.instance}. `frailbank fields` lists all that a config needs."
        )
    audit.warn(*(caveats.FIELD_ABSENT(variable=str(s.field)) for s in slots if s not in present))
    exported = {number for basket in exports.baskets for number in basket.columns}
    others = exported.intersection(settings.fields).difference(slot.field for slot in slots)
    audit.warn(*(caveats.FIELD_NOT_A_NUMBER(variable=str(number)) for number in sorted(others)))
    return present


def read_field_columns(
    settings: Columns, exports: Exports, withdrawn: pl.Series, audit: Audit
) -> tuple[pl.DataFrame, dict[str, str]]:
    """Return `id` and a column named by each field's number, and the fields' titles.

    Special codes are treated as they are in a variable, so "do not know" is missing.
    """
    slots, parts, titles = exported_slots(settings, exports, audit), [], {}
    for start in range(0, len(slots), _FIELDS_AT_ONCE):
        some = slots[start : start + _FIELDS_AT_ONCE]
        raw = read_fields(exports, some, withdrawn, audit)
        columns = [raw["id"]]
        for slot in some:
            name, variable = str(slot.field), Variable(field=slot.field)
            values = recipe_for(name, variable, exports.dictionary).value(raw[slot.name])
            columns.append(values.cast(pl.Float32).alias(name))
            titles[name] = exports.dictionary[slot.field].title
        parts.append(pl.DataFrame(columns))
    # Fields from different baskets may be of different people.
    ids = pl.concat(part["id"] for part in parts).unique().sort().to_frame()
    return ids.hstack([column for part in parts for column in joined(ids, part)]), titles
