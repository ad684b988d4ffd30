"""The records of each source, brought to one shape, with the reason for any that cannot count.

There is a function for each of `SOURCES`, under its name.
"""

from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from frailbank.cohort.codes import MISSING, numbers_in
from frailbank.cohort.days import date_or_birthday_plus_age, day_of
from frailbank.cohort.deaths import death_records
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.settings import CohortSettings
from frailbank.cohort.sources import NO_RANKS
from frailbank.errors import InputError

if TYPE_CHECKING:
    from frailbank.records.tidy import Records

# `day` is null for an undated record; `known_by` is then the day by which it had happened, if any.
# `objection` names the rule that excludes the record.
DIAGNOSES = pl.Schema(
    {
        "id": pl.Int64,
        "system": pl.String,
        "code": pl.String,
        "day": pl.Int32,
        "known_by": pl.Int32,
        "objection": pl.String,
    }
)
_SELF_REPORTS = {20001: "self_reported_cancer", 20002: "self_reported_illness"}


class Search(NamedTuple):
    records: "Records"
    phenotype: Phenotype
    births: pl.DataFrame
    settings: CohortSettings


def registry(search: Search) -> pl.LazyFrame:
    records, phenotype, births, _ = search
    objection = (
        pl.when(_is_excluded("behaviour", phenotype.exclude_behaviour, 40012 in records.fields))
        .then(pl.lit("excluded behaviour"))
        .when(_is_excluded("histology", phenotype.exclude_histology, 40011 in records.fields))
        .then(pl.lit("excluded histology"))
    )
    cancers = records.cancers.join(births, on="id").with_columns(
        day=date_or_birthday_plus_age(), objection=objection
    )
    return pl.concat(
        _shaped(cancers, system=pl.lit(system), code=pl.col(system)) for system in ("icd10", "icd9")
    )


def hospital(search: Search) -> pl.LazyFrame:
    records, phenotype, *_ = search
    if phenotype.hospital_diagnoses == "any":
        return _shaped(records.hospital, day=day_of("date"))
    ranked = records.hospital.drop_nulls("primary")
    if ranked.is_empty() and not records.hospital.is_empty():
        raise InputError(NO_RANKS)
    objection = pl.when(~pl.col("primary")).then(pl.lit("not the primary diagnosis"))
    return _shaped(ranked, day=day_of("date"), objection=objection)


def procedures(search: Search) -> pl.LazyFrame:
    return _shaped(search.records.procedures, day=day_of("date"))


def primary_care(search: Search) -> pl.LazyFrame:
    return _shaped(search.records.gp_events, day=day_of("date"))


def dates(search: Search) -> pl.LazyFrame:
    return _shaped(search.records.dates, day=day_of("date"))


def self_report(search: Search) -> pl.LazyFrame:
    year = pl.when(pl.col("year").is_between(1900, 2099)).then("year")
    whole = year.floor().cast(pl.Int32)
    start, end = day_of(pl.date(whole, 1, 1)), day_of(pl.date(whole + 1, 1, 1))
    day = start + ((year - whole) * (end - start)).floor().cast(pl.Int32)
    return _shaped(
        search.records.self_reports,
        system=pl.col("field").replace_strict(_SELF_REPORTS, return_dtype=pl.String),
        # The year is interpolated, so it can fall after the visit at which it was told.
        day=pl.when(day.is_not_null()).then(pl.min_horizontal(day, day_of("visit"))),
        known_by=day_of("visit"),
    )


def death_certificate(search: Search) -> pl.LazyFrame:
    records, phenotype, births, settings = search
    objection = (
        pl.when(pl.col("day") != pl.col("death"))
        .then(pl.lit("on the other of two death records"))
        .when(~pl.col("underlying") & (phenotype.death_causes == "underlying"))
        .then(pl.lit("not the underlying cause"))
    )
    causes = records.death_causes.join(
        death_records(records, births, settings), on=["id", "instance"]
    )
    return _shaped(causes, system=pl.lit("icd10"), day=pl.col("death"), objection=objection)


def _is_excluded(column: str, ranges: tuple[str, ...], exported: bool) -> pl.Expr:
    # A field that was never exported is not missing in the sense that the definition means.
    listed = pl.col(column).is_in(numbers_in(ranges))
    return listed.fill_null(MISSING in ranges and exported)


def _shaped(rows: pl.DataFrame | pl.LazyFrame, **columns: pl.Expr) -> pl.LazyFrame:
    absent = {name: pl.lit(None) for name in DIAGNOSES if name not in rows.collect_schema()}
    whole = rows.lazy().with_columns(**(absent | columns))
    return whole.select(DIAGNOSES.names()).cast(DIAGNOSES).drop_nulls("code")
