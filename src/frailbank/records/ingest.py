"""From export files, in any shape, to tidy records."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records import linked_tables, main_table
from frailbank.records.baskets import read_basket
from frailbank.records.catalogue import FIELDS, RISK_FACTOR_FIELDS, field_of
from frailbank.records.completeness import require_dates, warn_of_partial_fields
from frailbank.records.exports import Basket, open_exports
from frailbank.records.joining import join_fields, join_people
from frailbank.records.tidy import Records


def fields_present(paths: Sequence[Path]) -> frozenset[int]:
    """The fields that the files have, or that their record-level tables stand in for."""
    baskets, tables = open_exports(paths)
    return frozenset().union(*(b.fields for b in baskets), *(t.fields for t in tables))


def ingest(
    paths: Sequence[Path], withdrawn: pl.Series, audit: Audit, extra_fields: Iterable[int] = ()
) -> Records:
    """Read every catalogued field and record-level table in the files, and further risk factors."""
    baskets, tables = open_exports(paths)
    risk_factors = RISK_FACTOR_FIELDS | set(map(_as_risk_factor, extra_fields))
    ids, fields = _read_fields(baskets, FIELDS.keys() | risk_factors, withdrawn, audit)
    present = frozenset(fields).union(*(table.fields for table in tables))
    require_dates(fields, baskets)
    warn_of_partial_fields(ids, fields, audit)
    answers = [
        main_table.answer(ids, field, fields.pop(field))
        for field in sorted(risk_factors & fields.keys())
    ]
    frames = main_table.tidy_tables(ids, fields)
    del fields
    if tables:
        frames |= linked_tables.join_linked_tables(frames, tables, withdrawn, audit)
    return Records(**frames, answers=pl.DataFrame([ids, *answers]), fields=present)


def ingest_field(
    paths: Sequence[Path], field: int, withdrawn: pl.Series, audit: Audit
) -> pl.DataFrame:
    """id and one further risk factor, as it would be in `Records.answers`."""
    baskets = [basket for basket in open_exports(paths)[0] if field in basket.fields]
    if not baskets:
        raise InputError(
            f"{', '.join(map(str, paths))}: there is no column for field {field} at recruitment. "
            f"Export it, under a name such as {field}-0.0 or p{field}_i0."
        )
    # Ingest has counted the people already.
    values = [read_basket(basket, [_as_risk_factor(field)], audit) for basket in baskets]
    ids = join_people(values, withdrawn, Audit())
    table = join_fields(values, ids, audit)[field]
    return pl.DataFrame([ids, main_table.answer(ids, field, table)])


def _as_risk_factor(number: int) -> int:
    field = field_of(number)
    if not field.at_recruitment_only or field.kind == "date":
        raise InputError(
            f"Field {number} ({field.title}) cannot be a risk factor, which must be a number or "
            "an answer at recruitment. Choose another field."
        )
    return number


def _read_fields(
    baskets: Sequence[Basket], wanted: Collection[int], withdrawn: pl.Series, audit: Audit
) -> tuple[pl.Series, dict[int, pl.DataFrame]]:
    values = [read_basket(basket, wanted, audit) for basket in baskets]
    ids = join_people(values, withdrawn, audit)
    return ids, join_fields(values, ids, audit)
