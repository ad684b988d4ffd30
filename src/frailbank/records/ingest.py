"""From export files, in any shape, to tidy records."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records import linked_tables, main_table
from frailbank.records.baskets import read_basket
from frailbank.records.catalogue import FIELDS, RISK_FACTOR_FIELDS, field_of
from frailbank.records.exports import Basket, open_exports
from frailbank.records.joining import join_field, join_people
from frailbank.records.tidy import SCHEMAS, Records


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
    main_table.require_dates(fields, baskets)
    answers = [main_table.answer(ids, f, fields[f]) for f in sorted(risk_factors & fields.keys())]
    hospital = [main_table.hospital(fields, system) for system in main_table.HOSPITAL]
    frames = {
        "participants": main_table.participants(ids, fields),
        "cancers": main_table.cancers(fields),
        "deaths": main_table.deaths(fields),
        "death_causes": main_table.death_causes(fields),
        "hospital": pl.concat(_shaped("hospital", frame) for frame in hospital),
        "self_reports": main_table.self_reports(fields),
    }
    del fields, hospital
    frames = {name: _shaped(name, frame) for name, frame in frames.items()}
    _add_linked(frames, linked_tables.read_linked_tables(tables, ids, withdrawn, audit), audit)
    tidy = {name: _ordered(_shaped(name, frames.pop(name))) for name in list(frames)}
    return Records(**tidy, answers=pl.DataFrame([ids, *answers]), fields=present)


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
    return pl.DataFrame([ids, main_table.answer(ids, field, join_field(values, field, ids, audit))])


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
    present = sorted({field for basket in values for field in basket.fields})
    return ids, {field: join_field(values, field, ids, audit) for field in present}


def _add_linked(
    frames: dict[str, pl.DataFrame], linked: dict[str, pl.DataFrame], audit: Audit
) -> None:
    if "death" in linked:
        frames["deaths"] = linked_tables.with_deaths(frames["deaths"], linked["death"], audit)
    if "death_cause" in linked:
        causes = linked["death_cause"]
        frames["death_causes"] = linked_tables.with_death_causes(frames["death_causes"], causes)
    if "hesin" in linked:
        both = linked["hesin_diag"], linked["hesin"]
        frames["hospital"] = linked_tables.with_hospital(frames["hospital"], *both)


def _shaped(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(pl.col(column).cast(kind) for column, kind in SCHEMAS[name].items())


def _ordered(frame: pl.DataFrame) -> pl.DataFrame:
    """An order that owes nothing to the files, so that equal records make equal tables."""
    return frame.sort(frame.columns)
