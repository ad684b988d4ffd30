"""Follow-up: from onsets, deaths and censoring dates to the cohort table."""

from typing import TYPE_CHECKING

import polars as pl

from frailbank.audit import ANALYSED, FLOW, LEFT, Audit, cells, counted
from frailbank.cohort.births import SECTION as BIRTHS
from frailbank.cohort.censoring import censor_date, warn_of_late_censoring
from frailbank.cohort.days import DAYS_PER_YEAR, day_of
from frailbank.cohort.deaths import death_records
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.phenotype import UNDATED
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.cohort.tally import count, count_labels, exclude
from frailbank.errors import InputError

if TYPE_CHECKING:
    from frailbank.records.tidy import Records

CASES = "cases by source and code"
RULES = "follow-up rules"
_AT_DEATH = "onset on or after the day of death: placed before it"
HALF_A_DAY = 0.5

# The columns of the working table, in days since birth.
recruited, entry, onset, death, lost, censored, end, exit_ = map(
    pl.col, ("recruited", "entry", "onset", "death", "lost", "censored", "end", "exit")
)
died = pl.col("died")


def build_cohort(
    records: "Records",
    births: pl.DataFrame,
    onsets: pl.DataFrame,
    phenotype: Phenotype,
    censor_dates: CensorDates,
    settings: CohortSettings,
    audit: Audit,
) -> pl.DataFrame:
    """id, entry_age, onset_age, exit_age, died and sex, for everyone with some follow-up."""
    people = records.participants.select(
        "id",
        "sex",
        "recruited",
        "lost",
        censored=censor_date(records, censor_dates, phenotype.sources),
    )
    if latest_end := people.select(censored.max()).item():
        warn_of_late_censoring(records, phenotype.sources, latest_end, audit)
    people = _in_days_of_age(people, births, onsets, _deaths(records, births, settings, audit))
    people = _exclude(_with_entry_and_exit(people, settings), audit)
    _count_rules(people, settings, audit)
    people = people.with_columns(onset=_observed_onset(settings))
    _count_cases(people, audit)
    _warn_of_weak_definitions(people, phenotype, audit)
    return people.select(
        "id",
        entry_age=entry / DAYS_PER_YEAR,
        onset_age=onset / DAYS_PER_YEAR,
        exit_age=exit_ / DAYS_PER_YEAR,
        died=died.cast(pl.Int8),
        sex=pl.col("sex").cast(pl.String),
    )


def _deaths(
    records: "Records", births: pl.DataFrame, settings: CohortSettings, audit: Audit
) -> pl.DataFrame:
    deaths = (
        death_records(records, births, settings)
        .group_by("id")
        .agg(death.first(), records=pl.len(), dates=pl.col("date").drop_nulls().n_unique())
    )
    dates = pl.col("dates")
    rules = {
        "two death records, with one date": (pl.col("records") > 1) & (dates == 1),
        f"two dates of death: the {settings.death_record} is taken": dates > 1,
        "death dated by the age at death": (dates == 0) & death.is_not_null(),
    }
    count(deaths, rules, audit, RULES)
    return deaths.select("id", "death", undated_death=death.is_null())


def _in_days_of_age(people: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    for other in others:
        people = people.join(other, on="id", how="left", maintain_order="left", validate="m:1")
    return people.with_columns(
        (day_of(name) - day_of("born")).cast(pl.Float64)
        for name in ("recruited", "onset", "death", "lost", "censored")
    )


def _with_entry_and_exit(people: pl.DataFrame, settings: CohortSettings) -> pl.DataFrame:
    return people.with_columns(
        entry=recruited.clip(lower_bound=settings.min_entry_age * DAYS_PER_YEAR),
        end=pl.min_horizontal(censored, lost) if settings.censor_at_loss else censored,
    ).with_columns(exit=pl.min_horizontal(end, death), died=(death <= end).fill_null(False))


def _exclude(people: pl.DataFrame, audit: Audit) -> pl.DataFrame:
    rules = {
        "sex unknown": pl.col("sex").is_null(),
        "year or month of birth unknown": pl.col("born").is_null(),
        "date of recruitment unknown, or not after birth": recruited.fill_null(0) <= 0,
        "country of recruitment unknown": censored.is_null(),
        "died on an unknown date": pl.col("undated_death"),
        "died before recruitment": death < recruited,
        "diagnosed on an unknown date": pl.col("evidence").is_not_null() & onset.is_null(),
        "no follow-up after entry": exit_ <= entry,
    }
    no_sex, no_birth = (counted(FLOW, rule) for rule in list(rules)[:2])
    audit.relate([LEFT], [counted(BIRTHS), no_birth])
    audit.relate([counted(BIRTHS), no_sex, no_birth], [LEFT])
    audit.relate([counted(UNDATED)], [counted(FLOW, "diagnosed on an unknown date")])
    kept = exclude(people, rules, audit, FLOW)
    if kept.is_empty():
        reasons = [f"{rule} ({n})" for rule in rules if (n := audit.counts[FLOW][rule])]
        raise InputError(
            f"Nobody is left in the cohort: {', '.join(reasons) or 'no participant was read'}. "
            "Check the records, the censoring dates and min_entry_age."
        )
    return kept


def _observed_onset(settings: CohortSettings) -> pl.Expr:
    # The gap never carries an onset back past entry, which would make the case prevalent.
    gap = ((death - entry) / 2).clip(upper_bound=settings.onset_days_before_death)
    return (
        pl.when(died & (onset >= death))
        .then(death - gap)
        .when((onset == recruited) & (settings.onset_at_recruitment == "incident"))
        .then(onset + HALF_A_DAY)
        .when(onset <= exit_)
        # An onset in the month of birth can precede a birth date that is only a guess.
        .then(onset.clip(lower_bound=HALF_A_DAY))
    )


def _count_rules(people: pl.DataFrame, settings: CohortSettings, audit: Audit) -> None:
    rules = {
        f"recruited before age {settings.min_entry_age:g}, and enter at it": recruited < entry,
        "onset between recruitment and that age: prevalent": (onset > recruited) & (onset <= entry),
        f"onset on the day of recruitment: {settings.onset_at_recruitment}": onset == recruited,
        _AT_DEATH: died & (onset >= death),
        "censored at loss to follow-up": ~died & (end < censored),
        "onset after the end of follow-up: unobserved": ~died & (onset > end),
        "death after the end of follow-up: unobserved": death > end,
    }
    count(people, rules, audit, RULES)
    young, prevalent, *_ = (counted(RULES, rule) for rule in rules)
    audit.relate([young], [prevalent])


def _count_cases(people: pl.DataFrame, audit: Audit) -> None:
    count_labels(people.drop_nulls("onset")["evidence"], audit, CASES)
    # Later exclusions take some of the cases, and some of the others.
    cases, analysed = counted(CASES), cells("events", "onsets", "prevalent")
    audit.relate([cases], [analysed])
    audit.relate([LEFT, analysed], [cases, ANALYSED])
    at_death = counted(RULES, _AT_DEATH)
    audit.relate([cases], [at_death])
    audit.relate([cells("events", "incident_deaths")], [at_death])
    if certified := [item for item in audit.counts.get(CASES, {}) if "certificate" in item]:
        audit.relate([at_death], [counted(CASES, *certified)])


def _warn_of_weak_definitions(people: pl.DataFrame, phenotype: Phenotype, audit: Audit) -> None:
    if people["onset"].count() == 0:
        audit.warn(f"Nobody in the cohort has {phenotype.label}. Check the codes and the sources.")
    if not {"registry", "hospital"}.intersection(phenotype.sources):
        audit.warn(
            f"The definition of {phenotype.label} uses neither registry nor hospital records, "
            "so most onsets after recruitment cannot be seen."
        )
