"""Each person's first record of a phenotype. Follow-up decides later whether it was observed."""

from typing import TYPE_CHECKING

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.cohort import NO_MATCH_IN_SOURCE, SYSTEM_NOT_LISTED
from frailbank.cohort.days import day_of
from frailbank.cohort.deaths import death_records
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.diagnoses import Diagnoses
from frailbank.cohort.doubts import doubts
from frailbank.cohort.fields import fields_of
from frailbank.cohort.settings import CohortSettings
from frailbank.cohort.sources import SOURCES
from frailbank.cohort.systems import SYSTEMS
from frailbank.cohort.tally import count, count_labels
from frailbank.cohort.titles import title_of

if TYPE_CHECKING:
    from frailbank.records.tidy import Records

EXCLUDED = "records excluded"
NEAR_MISSES = "near misses"
UNDATED = "undated records"
MATCHED = "codes matched"

REGISTRY, CERTIFICATE = SOURCES["registry"].name, SOURCES["death_certificate"].name
_SOURCE_NAMES = pl.Enum([source.name for source in SOURCES.values()])
_MANY_RECORDS = 1000


def find_onsets(
    records: "Records",
    phenotype: Phenotype,
    births: pl.DataFrame,
    settings: CohortSettings,
    audit: Audit,
) -> pl.DataFrame:
    """Read the records for one phenotype, and return its onsets as `onsets_in` does."""
    return onsets_in(Diagnoses(records, [phenotype], births, settings), phenotype, audit)


def onsets_in(diagnoses: Diagnoses, phenotype: Phenotype, audit: Audit) -> pl.DataFrame:
    """Return a row for each case, of either sex and at any time.

    `onset` is the date of the first record, and `evidence` is that record's source and code, to
    which `titled_evidence` adds the code's title. If the date is unknown, `onset` is null and
    `known_by` is a day by which it had happened, if there is one.
    """
    fields_of(phenotype).check(diagnoses.records.fields, audit, diagnoses.records.faults)
    if phenotype.is_any_death:
        return _every_death(diagnoses, audit)
    audit.warn(*doubts(phenotype))
    found = []
    for name, source in SOURCES.items():
        if name in phenotype.sources:
            near = diagnoses.near(name, phenotype)
            _warn_of_unmatched(diagnoses.census(name), near, name, phenotype, audit)
            found.append(near.with_columns(source=pl.lit(source.name, _SOURCE_NAMES)))
    rows = pl.concat(found)
    listed = rows.filter("listed")
    if phenotype.registry_overrules_certificate:
        listed = _overrule_certificates(listed)
    excluded = listed.drop_nulls("objection").select(pl.format("{}: {}", "source", "objection"))
    count_labels(excluded.to_series(), audit, EXCLUDED)
    accepted = listed.filter(pl.col("objection").is_null())
    accepted = _with_evidence(_checked_dates(accepted, diagnoses.births, audit))
    if diagnoses.settings.undated_onset == "ignore_record":
        accepted = accepted.drop_nulls("day")
    onsets = _earliest(accepted)
    _count_near_misses(rows.filter(~pl.col("listed")), onsets, audit)
    count_labels(accepted.unique(["id", "evidence"])["titled_evidence"], audit, MATCHED)
    return onsets


def had_by(onsets: pl.DataFrame, people: pl.DataFrame) -> pl.Series:
    """Return whether each of `people` (id, date) had the phenotype by then, or null if unknown.

    Where GP records are a source, those without any are false unless another source has them.
    """
    found = people.select("id", "date").join(onsets, on="id", how="left", maintain_order="left")
    undated = pl.when(pl.col("known_by") <= pl.col("date")).then(True)
    had = (pl.col("onset") <= pl.col("date")).fill_null(undated)
    return found.select(pl.col("evidence").is_not_null() & had).to_series()


def _every_death(diagnoses: Diagnoses, audit: Audit) -> pl.DataFrame:
    """Return everyone who died as a case, whether or not a cause was recorded."""
    deaths = death_records(diagnoses.records, diagnoses.births, diagnoses.settings)
    evidence = pl.lit(f"{CERTIFICATE}: any cause")
    onsets = deaths.unique("id", maintain_order=True).select(
        "id",
        onset=pl.col("death").cast(pl.Date),
        evidence=evidence,
        titled_evidence=evidence,
        known_by=pl.lit(None, pl.Date),
    )
    count_labels(onsets["titled_evidence"], audit, MATCHED)
    audit.seek(UNDATED)
    return onsets


def _warn_of_unmatched(
    census: pl.DataFrame, near: pl.DataFrame, name: str, phenotype: Phenotype, audit: Audit
) -> None:
    """Warn if a source, or one of its coding systems, can find no case. Others would hide that."""
    source, label = SOURCES[name].name, phenotype.label
    for key in SOURCES[name].keys:
        system = SYSTEMS[key]
        if system.form != "exact" and key in census["system"] and not phenotype.codes(key):
            audit.warn(SYSTEM_NOT_LISTED(system=system.name, key=key, source=source, label=label))
    if census["len"].sum() >= _MANY_RECORDS and not near["listed"].any():
        audit.warn(NO_MATCH_IN_SOURCE(source=source, label=label))


def _with_evidence(rows: pl.DataFrame) -> pl.DataFrame:
    """Add each record's `evidence`, and `titled_evidence` with the code's title if it is known."""
    codes = rows.select("source", "system", "code").unique()
    titles = [title_of(key, code) for _, key, code in codes.iter_rows()]
    labels = codes.with_columns(evidence=_evidence(), title=pl.Series(titles, dtype=pl.String))
    titled = pl.format("{} ({})", "evidence", "title").fill_null(pl.col("evidence"))
    labels = labels.with_columns(titled_evidence=titled).drop("title")
    return rows.join(labels, on=codes.columns)


def _overrule_certificates(listed: pl.DataFrame) -> pl.DataFrame:
    """Exclude a certificate, which gives only the site, if the registry excludes that tumour."""
    objection, registered = pl.col("objection"), pl.col("source") == REGISTRY
    only_excluded = (registered.any() & ~(registered & objection.is_null()).any()).over("id")
    overruled = pl.when((pl.col("source") == CERTIFICATE) & only_excluded).then(
        pl.lit("the registry shows only excluded tumours")
    )
    return listed.with_columns(objection.fill_null(overruled))


def _checked_dates(accepted: pl.DataFrame, births: pl.DataFrame, audit: Audit) -> pl.DataFrame:
    """Treat a date before the month of birth as unknown, but as older than any other record."""
    accepted = accepted.join(births, on="id")
    too_early = pl.col("day") < day_of(pl.col("born").dt.month_start())
    kinds = {"without a date": pl.col("day").is_null(), "dated before birth": too_early}
    count(accepted, kinds, audit, UNDATED)
    retired = {key: system.retired for key, system in SYSTEMS.items()}
    known_by = pl.min_horizontal(
        "known_by",
        day_of(pl.col("system").replace_strict(retired, return_dtype=pl.Date)),
        pl.when(too_early).then(day_of("born")),
    )
    return accepted.with_columns(
        day=pl.when(too_early).then(None).otherwise("day"), known_by=known_by
    )


def _earliest(accepted: pl.DataFrame) -> pl.DataFrame:
    """Return each person's first record. It has no date if an undated one is known to be older."""
    day = pl.col("day")
    # A certificate dates the death and not the onset, so it comes after every other dated record.
    order = [
        "id",
        day.is_null(),
        pl.col("source") == CERTIFICATE,
        "day",
        "source",
        "system",
        "code",
    ]
    first = (
        accepted.with_columns(older=pl.col("known_by").filter(day.is_null()).min().over("id"))
        .sort(order)
        .unique("id", keep="first", maintain_order=True)
    )
    onset = pl.when(pl.col("older") < day).then(None).otherwise(day)
    known_by = pl.when(onset.is_null()).then("older").cast(pl.Date)
    return first.select(
        "id", onset.cast(pl.Date).alias("onset"), "evidence", "titled_evidence", known_by=known_by
    )


def _count_near_misses(unlisted: pl.DataFrame, onsets: pl.DataFrame, audit: Audit) -> None:
    """Count the people whom one more code in the list would have made cases."""
    missed = unlisted.filter(pl.col("objection").is_null()).join(onsets, on="id", how="anti")
    count_labels(missed.select("id", label=_evidence()).unique()["label"], audit, NEAR_MISSES)


def _evidence() -> pl.Expr:
    names = {key: system.name for key, system in SYSTEMS.items()}
    return pl.format("{}: {} {}", "source", pl.col("system").replace(names), "code")
