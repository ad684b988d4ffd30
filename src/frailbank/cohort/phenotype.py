"""Each person's first record of a phenotype. Follow-up decides later whether it was observed."""

from typing import TYPE_CHECKING

import polars as pl

from frailbank.audit import Audit
from frailbank.cohort import diagnoses
from frailbank.cohort.codes import categories
from frailbank.cohort.days import day_of
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.doubts import doubts
from frailbank.cohort.settings import CohortSettings
from frailbank.cohort.sources import SOURCES, Source
from frailbank.cohort.systems import SYSTEMS
from frailbank.cohort.tally import count, count_labels

if TYPE_CHECKING:
    from frailbank.records.tidy import Records

EXCLUDED = "records excluded"
NEAR_MISSES = "near misses"
UNDATED = "undated records"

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
    """One row a case, of either sex and at any time: id, onset, evidence and known_by.

    The evidence is a source and a code. Where the onset is null, its date is unknown, and known_by
    is a day by which it had happened, if there is one.
    """
    phenotype.fields().check(records.fields, audit, records.faults)
    for doubt in doubts(phenotype):
        audit.warn(doubt)
    search, found = diagnoses.Search(records, phenotype, births, settings), []
    for name in (name for name in SOURCES if name in phenotype.sources):
        near = _near_the_code_list(
            getattr(diagnoses, name)(search), SOURCES[name], phenotype, audit
        )
        found.append(near.with_columns(source=pl.lit(SOURCES[name].name, _SOURCE_NAMES)))
    rows = pl.concat(found)
    listed = rows.filter("listed")
    if phenotype.registry_overrules_certificate:
        listed = _overrule_certificates(listed)
    excluded = listed.drop_nulls("objection").select(pl.format("{}: {}", "source", "objection"))
    count_labels(excluded.to_series(), audit, EXCLUDED)
    accepted = _checked_dates(listed.filter(pl.col("objection").is_null()), births, audit)
    if settings.undated_onset == "ignore_record":
        accepted = accepted.drop_nulls("day")
    onsets = _earliest(accepted)
    _count_near_misses(rows.filter(~pl.col("listed")), onsets, audit)
    return onsets


def had_by(onsets: pl.DataFrame, people: pl.DataFrame) -> pl.Series:
    """Whether each of `people` (id, date) had the phenotype by that date; null if that is unknown.

    Where GP records are a source, those without any are false unless another source has them.
    """
    found = people.select("id", "date").join(onsets, on="id", how="left", maintain_order="left")
    undated = pl.when(pl.col("known_by") <= pl.col("date")).then(True)
    had = (pl.col("onset") <= pl.col("date")).fill_null(undated)
    return found.select(pl.col("evidence").is_not_null() & had).to_series()


def _near_the_code_list(
    rows: pl.LazyFrame, source: Source, phenotype: Phenotype, audit: Audit
) -> pl.DataFrame:
    """The rows in the category of a listed code, with `listed` true where the list has them."""
    # GP records do not fit in memory, so only their distinct codes and the rows wanted are held.
    census = rows.group_by("system", "code").len().collect(engine="streaming")
    verdicts = []
    for key in source.keys:
        system, listed = SYSTEMS[key], phenotype.codes(key)
        present = census.filter(system=key)["code"]
        if system.form == "exact":
            verdicts += [(key, code, True) for code in present if code in listed]
            continue
        near, prefixes = categories(listed, system), tuple(c.removesuffix("*") for c in listed)
        verdicts += [(key, c, c.startswith(prefixes)) for c in present if c.startswith(near)]
        if len(present) and not listed:
            audit.warn(
                f"Some {source.name} records are coded in {system.name}, and cases of "
                f"{phenotype.label} among them are missed. List codes under {key}."
            )
    # Other sources may still find cases, so nothing else would show that this one cannot.
    if census["len"].sum() >= _MANY_RECORDS and not any(listed for *_, listed in verdicts):
        audit.warn(
            f"No {source.name} record has a code of {phenotype.label}. Check the codes and the "
            "sources."
        )
    schema = {"system": pl.String, "code": pl.String, "listed": pl.Boolean}
    table = pl.DataFrame(verdicts, schema, orient="row")
    wanted = rows.filter(pl.col("code").is_in(table["code"].implode())).collect(engine="streaming")
    return wanted.join(table, on=["system", "code"])


def _overrule_certificates(listed: pl.DataFrame) -> pl.DataFrame:
    """A certificate names only the site, so it may mean a tumour that the registry rules out."""
    objection, registered = pl.col("objection"), pl.col("source") == REGISTRY
    only_excluded = (registered.any() & ~(registered & objection.is_null()).any()).over("id")
    overruled = pl.when((pl.col("source") == CERTIFICATE) & only_excluded).then(
        pl.lit("the registry shows only excluded tumours")
    )
    return listed.with_columns(objection.fill_null(overruled))


def _checked_dates(accepted: pl.DataFrame, births: pl.DataFrame, audit: Audit) -> pl.DataFrame:
    """A date before the month of birth is no date, but says that the record is an old one."""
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
    known_by = pl.when(onset.is_null()).then("older").cast(pl.Date)
    return first.select("id", onset=onset.cast(pl.Date), evidence=_evidence(), known_by=known_by)


def _count_near_misses(unlisted: pl.DataFrame, onsets: pl.DataFrame, audit: Audit) -> None:
    """Count the people whom one more code in the list would have made cases."""
    missed = unlisted.filter(pl.col("objection").is_null()).join(onsets, on="id", how="anti")
    count_labels(missed.select("id", label=_evidence()).unique()["label"], audit, NEAR_MISSES)


def _evidence() -> pl.Expr:
    names = {key: system.name for key, system in SYSTEMS.items()}
    return pl.format("{}: {} {}", "source", pl.col("system").replace(names), "code")
