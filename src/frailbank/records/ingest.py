"""From export files, in any shape, to tidy records."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from frailbank.audit import Audit
from frailbank.messages import log
from frailbank.records import linked_tables, main_table
from frailbank.records.baskets import read_basket
from frailbank.records.catalogue import FIELDS, RISK_FACTOR_FIELDS, Slot, usual_slot
from frailbank.records.completeness import check_pairs, warn_of_partial_fields
from frailbank.records.dictionary import SHIPPED, Dictionary
from frailbank.records.exports import open_exports
from frailbank.records.faults import deferring
from frailbank.records.joining import join_fields, join_people
from frailbank.records.tidy import Records
from frailbank.records.values import as_column, check_fields


def ingest(
    paths: Sequence[Path],
    withdrawn: pl.Series,
    audit: Audit,
    dictionary: Dictionary = SHIPPED,
) -> Records:
    """Read the catalogued fields, and the record-level tables that stand in for them.

    What cannot be read is left out, and its error is kept in `faults` for whoever needs it.
    """
    exports = open_exports(paths, dictionary)
    audit.warn(*exports.warnings)
    faults, known = exports.faults, {number: dictionary[number] for number in FIELDS}
    slots = list(map(usual_slot, FIELDS))
    values = [read_basket(basket, known, slots, faults, audit) for basket in exports.baskets]
    ids = join_people(values, withdrawn, audit)
    fields = join_fields(values, ids, audit)
    check_pairs(fields, [one.basket for one in values], faults, audit)
    fields = {number: table for number, table in fields.items() if number not in faults}
    warn_of_partial_fields(ids, fields, dictionary, audit)
    answers = [ids]
    for slot in map(Slot, sorted(RISK_FACTOR_FIELDS & fields.keys())):
        with deferring(faults, slot.field):
            dtype = check_fields(exports, [slot])[slot.name]
            answers.append(as_column(ids, fields.pop(slot.field), slot, dtype))
    frames: dict[str, Any] = main_table.tidy_tables(ids, fields)
    del fields
    frames |= linked_tables.join_linked_tables(frames, exports, withdrawn, faults, audit)
    for number, fault in faults.items():
        log.info("Field %d is left out, which stops any analysis that uses it. %s", number, fault)
    present = exports.fields.intersection(FIELDS).difference(faults)
    return Records(**frames, answers=pl.DataFrame(answers), fields=present, faults=faults)
