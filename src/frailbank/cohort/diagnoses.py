"""The diagnoses of every source in one shape, read once for any number of phenotypes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import polars as pl

from frailbank.cohort.codes import MISSING, categories, matcher, numbers_in
from frailbank.cohort.days import date_or_birthday_plus_age, day_of
from frailbank.cohort.deaths import death_records
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.settings import CohortSettings
from frailbank.cohort.sources import NO_RANKS, SOURCES
from frailbank.cohort.systems import SYSTEMS
from frailbank.errors import InputError

if TYPE_CHECKING:
    from frailbank.records.tidy import Records

# `day` is null for an undated record; `known_by` is then the day by which it had happened, if any.
_COLUMNS = pl.Schema(
    {"id": pl.Int64, "system": pl.String, "code": pl.String, "day": pl.Int32, "known_by": pl.Int32}
)
_SELF_REPORTS = {20001: "self_reported_cancer", 20002: "self_reported_illness"}


class Diagnoses:
    """The records whose codes concern any of `phenotypes`.

    Each source is read when it is first asked for, and is then kept. GP records do not fit in
    memory, so only their distinct codes and the rows that some phenotype needs are held.
    """

    def __init__(
        self,
        records: "Records",
        phenotypes: Sequence[Phenotype],
        births: pl.DataFrame,
        settings: CohortSettings,
    ) -> None:
        self.records, self.phenotypes = records, phenotypes
        self.births, self.settings = births, settings
        self._censuses: dict[str, pl.DataFrame] = {}
        self._kept: dict[str, pl.DataFrame] = {}

    def census(self, source: str) -> pl.DataFrame:
        """Return each distinct system and code of a source, with its number of records in `len`."""
        if source not in self._censuses:
            counts = self._scan(source).group_by("system", "code").len()
            self._censuses[source] = counts.collect(engine="streaming").with_row_index("number")
        return self._censuses[source]

    def near(self, source: str, phenotype: Phenotype) -> pl.DataFrame:
        """Return the records of a source that have one of the phenotype's codes or a related code.

        `listed` is true for the former. `objection` names the rule that excludes a record, if any.
        """
        rows = self._rows(source)
        codes = self._codes_near(source, phenotype)
        listed = pl.col("number").is_in(codes.filter("listed")["number"].implode())
        rows = rows.filter(pl.col("number").is_in(codes["number"].implode()))
        if source == "hospital" and phenotype.hospital_diagnoses == "primary":
            if 0 < self.records.hospital["primary"].null_count() == self.records.hospital.height:
                raise InputError(NO_RANKS)
            rows = rows.drop_nulls("primary")
        objection = self._objection(source, phenotype).cast(pl.String)
        return rows.select(*_COLUMNS, listed=listed, objection=objection)

    def _rows(self, source: str) -> pl.DataFrame:
        """Return the records that any phenotype needs, with the census's `number` of each code."""
        if source not in self._kept:
            users = [phenotype for phenotype in self.phenotypes if source in phenotype.sources]
            codes = pl.concat(self._codes_near(source, phenotype) for phenotype in users)
            codes = codes.select("number", "system", "code").unique()
            rows = self._scan(source).filter(pl.col("code").is_in(codes["code"].implode()))
            self._kept[source] = rows.collect(engine="streaming").join(codes, on=["system", "code"])
        return self._kept[source]

    def _codes_near(self, source: str, phenotype: Phenotype) -> pl.DataFrame:
        """Return the census's rows for the phenotype's codes (`listed`) and for related codes."""
        found = []
        for key in SOURCES[source].keys:
            present, system = self.census(source).filter(system=key), SYSTEMS[key]
            wanted = phenotype.codes(key)
            is_listed, related = matcher(wanted, system), categories(wanted, system)
            if system.form == "tree":  # It saves a scan trying every code for every outcome.
                present = present.filter(pl.col("code").str.head(3).is_in(related))
            codes = present["code"].to_list()
            listed = pl.Series([is_listed(code) for code in codes], dtype=pl.Boolean)
            is_related = pl.Series([code.startswith(related) for code in codes], dtype=pl.Boolean)
            found.append(present.with_columns(listed=listed).filter(listed | is_related))
        return pl.concat(found)

    def _scan(self, source: str) -> pl.LazyFrame:
        """Return all the records of a source, with the further columns that `_objection` reads."""
        records = self.records
        match source:
            case "registry":
                cancers = records.cancers.join(self.births, on="id")
                cancers = cancers.with_columns(day=date_or_birthday_plus_age())
                return pl.concat(
                    _shaped(cancers, "behaviour", "histology", system=pl.lit(key), code=pl.col(key))
                    for key in ("icd10", "icd9")
                )
            case "hospital":
                return _shaped(records.hospital, "primary", day=day_of("date"))
            case "self_report":
                return _self_reports(records.self_reports)
            case "death_certificate":
                deaths = death_records(records, self.births, self.settings)
                causes = records.death_causes.join(deaths, on=["id", "instance"])
                causes = causes.with_columns(is_other=pl.col("day") != pl.col("death"))
                return _shaped(
                    causes, "underlying", "is_other", system=pl.lit("icd10"), day=pl.col("death")
                )
            case "primary_care":
                return _shaped(records.gp_events, day=day_of("date"))
        return _shaped(getattr(records, source), day=day_of("date"))

    def _objection(self, source: str, phenotype: Phenotype) -> pl.Expr:
        """Return the reason why the phenotype excludes a record, or null if it counts."""
        rules = {}
        if source == "registry":
            fields = self.records.fields
            rules = {
                "excluded behaviour": _is_in(
                    "behaviour", phenotype.exclude_behaviour, 40012 in fields
                ),
                "excluded histology": _is_in(
                    "histology", phenotype.exclude_histology, 40011 in fields
                ),
            }
        elif source == "hospital" and phenotype.hospital_diagnoses == "primary":
            rules = {"not the primary diagnosis": ~pl.col("primary")}
        elif source == "death_certificate":
            rules = {"on the other of two death records": pl.col("is_other")}
            if phenotype.death_causes == "underlying":
                rules["not the underlying cause"] = ~pl.col("underlying")
        reasons = (pl.when(applies).then(pl.lit(reason)) for reason, applies in rules.items())
        return pl.coalesce(*reasons, None)


def _self_reports(reports: pl.DataFrame) -> pl.LazyFrame:
    year = pl.when(pl.col("year").is_between(1900, 2099)).then("year")
    whole = year.floor().cast(pl.Int32)
    start, end = day_of(pl.date(whole, 1, 1)), day_of(pl.date(whole + 1, 1, 1))
    day = start + ((year - whole) * (end - start)).floor().cast(pl.Int32)
    return _shaped(
        reports,
        system=pl.col("field").replace_strict(_SELF_REPORTS, return_dtype=pl.String),
        # The year is interpolated, so it can fall after the visit at which it was reported.
        day=pl.when(day.is_not_null()).then(pl.min_horizontal(day, day_of("visit"))),
        known_by=day_of("visit"),
    )


def _is_in(column: str, ranges: tuple[str, ...], is_exported: bool) -> pl.Expr:
    # `missing` means a missing value, not a field that was never exported.
    listed = pl.col(column).is_in(numbers_in(ranges))
    return listed.fill_null(MISSING in ranges and is_exported)


def _shaped(rows: pl.DataFrame | pl.LazyFrame, *kept: str, **columns: pl.Expr) -> pl.LazyFrame:
    absent = {name: pl.lit(None) for name in _COLUMNS if name not in rows.collect_schema()}
    whole = rows.lazy().with_columns(**(absent | columns))
    return whole.select(*_COLUMNS, *kept).cast(_COLUMNS).drop_nulls("code")
