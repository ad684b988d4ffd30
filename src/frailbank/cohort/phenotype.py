"""Each person's first record of a phenotype. Follow-up decides later whether it was observed."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from frailbank.audit import Audit
from frailbank.cohort import sources
from frailbank.cohort.days import day_of
from frailbank.cohort.deaths import death_records
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.settings import CohortSettings
from frailbank.cohort.tally import count, count_labels

if TYPE_CHECKING:
    from frailbank.records.tidy import Records

EXCLUDED = "records excluded"
NEAR_MISSES = "near misses"
UNDATED = "undated records"

# In order of precedence, for records of the same day.
REGISTRY, HOSPITAL, SELF_REPORT, CERTIFICATE = SOURCES = (
    "registry",
    "hospital",
    "self-report",
    "death certificate",
)
SYSTEM_NAMES = {"icd10": "ICD-10", "icd9": "ICD-9", "20001": "cancer", "20002": "illness"}
_CATEGORY_LENGTH = 3
_MANY_RECORDS = 1000


def find_onsets(
    records: "Records",
    phenotype: Phenotype,
    births: pl.DataFrame,
    settings: CohortSettings,
    audit: Audit,
) -> pl.DataFrame:
    """One row a case: id, onset (null if its date is unknown) and evidence (source and code)."""
    phenotype.fields().check(records.fields, audit)
    found = []
    for source, rows in _diagnoses(records, phenotype, births, settings):
        near = _near_the_code_list(rows, phenotype)
        _warn_of_blind_spots(source, rows, near, phenotype, audit)
        found.append(near.with_columns(source=pl.lit(source, pl.Enum(SOURCES))))
    diagnoses = pl.concat(found)
    listed = diagnoses.filter("listed")
    if phenotype.registry_overrules_certificate:
        listed = _overrule_certificates(listed)
    excluded = listed.drop_nulls("objection").select(pl.format("{}: {}", "source", "objection"))
    count_labels(excluded.to_series(), audit, EXCLUDED)
    accepted = _checked_dates(listed.filter(pl.col("objection").is_null()), births, audit)
    if settings.undated_onset == "ignore_record":
        accepted = accepted.drop_nulls("day")
    onsets = _earliest(accepted)
    _count_near_misses(diagnoses.filter(~pl.col("listed")), onsets, audit)
    return onsets


def _diagnoses(
    records: "Records", phenotype: Phenotype, births: pl.DataFrame, settings: CohortSettings
) -> Iterator[tuple[str, pl.DataFrame]]:
    if "registry" in phenotype.sources:
        yield REGISTRY, sources.registry_diagnoses(records, phenotype, births)
    if "hospital" in phenotype.sources:
        yield HOSPITAL, sources.hospital_diagnoses(records, phenotype)
    if "self_report" in phenotype.sources:
        yield SELF_REPORT, sources.self_reported_diagnoses(records)
    if "death_certificate" in phenotype.sources:
        deaths = death_records(records, births, settings)
        yield CERTIFICATE, sources.certified_causes(records, phenotype, deaths)


def _near_the_code_list(rows: pl.DataFrame, phenotype: Phenotype) -> pl.DataFrame:
    """The rows in the ICD category of a listed code, with `listed` true where the list has them."""
    prefixes = {"icd10": phenotype.icd10, "icd9": phenotype.icd9}
    exact = {"20001": phenotype.self_reported_cancer, "20002": phenotype.self_reported_illness}
    verdicts = []
    for system, code in rows.select("system", "code").unique().iter_rows():
        if system in exact:
            if code in map(str, exact[system]):
                verdicts.append((system, code, True))
        elif any(code[:_CATEGORY_LENGTH] == p[:_CATEGORY_LENGTH] for p in prefixes[system]):
            verdicts.append((system, code, code.startswith(prefixes[system])))
    schema = {"system": pl.String, "code": pl.String, "listed": pl.Boolean}
    return rows.join(pl.DataFrame(verdicts, schema, orient="row"), on=["system", "code"])


def _warn_of_blind_spots(
    source: str, rows: pl.DataFrame, near: pl.DataFrame, phenotype: Phenotype, audit: Audit
) -> None:
    """Other sources may still find cases, so nothing else would show that this one cannot."""
    if rows.height >= _MANY_RECORDS and not near["listed"].any():
        audit.warn(
            f"No {source} record has a code of {phenotype.label}. Check the codes and the sources."
        )
    for system, codes in (("icd10", phenotype.icd10), ("icd9", phenotype.icd9)):
        if not codes and (rows["system"] == system).any():
            audit.warn(
                f"Some {source} records are coded in {SYSTEM_NAMES[system]}, and cases of "
                f"{phenotype.label} among them are missed. List codes under {system}."
            )


def _overrule_certificates(listed: pl.DataFrame) -> pl.DataFrame:
    """A certificate names only the site, so it may mean a tumour that the registry rules out."""
    objection, registered = pl.col("objection"), pl.col("source") == REGISTRY
    only_excluded = (registered.any() & ~(registered & objection.is_null()).any()).over("id")
    overruled = pl.when((pl.col("source") == CERTIFICATE) & only_excluded).then(
        pl.lit("the registry shows only excluded tumours")
    )
    return listed.with_columns(objection.fill_null(overruled))


def _checked_dates(accepted: pl.DataFrame, births: pl.DataFrame, audit: Audit) -> pl.DataFrame:
    """A date before the month of birth is no date at all."""
    accepted = accepted.join(births, on="id")
    too_early = pl.col("day") < day_of(pl.col("born").dt.month_start())
    kinds = {"without a date": pl.col("day").is_null(), "dated before birth": too_early}
    count(accepted, kinds, audit, UNDATED)
    return accepted.with_columns(day=pl.when(too_early).then(None).otherwise("day"))


def _earliest(accepted: pl.DataFrame) -> pl.DataFrame:
    """A dated record stands, unless an undated one is known to be older."""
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
    return first.select("id", onset=onset.cast(pl.Date), evidence=_evidence())


def _count_near_misses(unlisted: pl.DataFrame, onsets: pl.DataFrame, audit: Audit) -> None:
    """Count the people whom one more code in the list would have made cases."""
    missed = unlisted.filter(pl.col("objection").is_null()).join(onsets, on="id", how="anti")
    count_labels(missed.select("id", label=_evidence()).unique()["label"], audit, NEAR_MISSES)


def _evidence() -> pl.Expr:
    return pl.format("{}: {} {}", "source", pl.col("system").replace(SYSTEM_NAMES), "code")
