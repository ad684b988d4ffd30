"""Follow-up: from onsets, deaths and censoring dates to the cohort table."""

from typing import TYPE_CHECKING

import polars as pl

from frailbank.audit import ANALYSED, FLOW, LEFT, Audit, cells, counted
from frailbank.caveats.cohort import NO_CASES
from frailbank.cohort.births import SECTION as BIRTHS
from frailbank.cohort.censoring import (
    censor_date,
    entry_dates,
    gp_censor_dates,
    refuse_dates_of_controls,
    warn_of_gp_survivors,
    warn_of_late_censoring,
)
from frailbank.cohort.days import DAYS_PER_YEAR, day_of
from frailbank.cohort.deaths import death_records
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.needs import Needs
from frailbank.cohort.phenotype import MATCHED, UNDATED, find_onsets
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
# `start` is recruitment or the later date of entry, and `stop` is the event that censors.
start, entered, stop, gp_end, died = map(pl.col, ("start", "entered", "stop", "gp_end", "died"))
_DAYS = ("recruited", "onset", "death", "lost", "censored", "entered", "stop", "gp_end")


def build_cohort(
    records: "Records",
    births: pl.DataFrame,
    onsets: pl.DataFrame,
    phenotype: Phenotype,
    censor_dates: CensorDates,
    settings: CohortSettings,
    audit: Audit,
) -> pl.DataFrame:
    """Return id, entry_age, onset_age, exit_age, died and sex of everyone with some follow-up."""
    dates = key_dates(records, births, phenotype, censor_dates, settings, audit)
    cohort = follow(dates, onsets, phenotype, settings, audit)
    if cohort.is_empty():
        rules = _exclusions(phenotype, settings)
        reasons = [f"{rule} ({n})" for rule in rules if (n := audit.counts[FLOW][rule])]
        raise InputError(
            f"Nobody is left in the cohort: {', '.join(reasons) or 'no participant was read'}. "
            "Check the records, the censoring dates and min_entry_age."
        )
    _warn_of_weak_definitions(cohort, Needs.of(phenotype, settings), audit)
    return cohort


def key_dates(
    records: "Records",
    births: pl.DataFrame,
    phenotype: Phenotype,
    censor_dates: CensorDates,
    settings: CohortSettings,
    audit: Audit,
) -> pl.DataFrame:
    """Return each participant's dates apart from onset. They depend on the phenotype's sources."""
    needs = Needs.of(phenotype, settings)
    needs.fields.check(records.fields, audit, records.faults)
    people = records.participants.with_columns(
        censored=censor_date(records, censor_dates, needs.sources)
    )
    warn_of_late_censoring(records, needs, people, audit)
    refuse_dates_of_controls(records, phenotype)
    deaths = _deaths(records, births, settings, audit)
    if "primary_care" in needs.sources:
        warn_of_gp_survivors(records, deaths, censor_dates, audit)
    others = [births, deaths]
    if needs.entry:
        others.append(entry_dates(records, needs.entry))
    if _needs_gp(phenotype, settings):
        others.append(gp_censor_dates(records, censor_dates, audit))
    if settings.censor_at:
        others.append(_censoring_events(records, settings.censor_at, births, settings, audit))
    return _joined(people, *others)


def follow(
    dates: pl.DataFrame,
    onsets: pl.DataFrame,
    phenotype: Phenotype,
    settings: CohortSettings,
    audit: Audit,
) -> pl.DataFrame:
    """Return the cohort's rows for these rows of `key_dates`. No one's depends on another's."""
    people = _with_entry_and_exit(_in_days_of_age(_joined(dates, onsets)), settings)
    people = _exclude(people, _exclusions(phenotype, settings), audit)
    if phenotype.is_death:
        # The death is the onset, with no time after it. `died` is left to the competing causes.
        _count_rules(people.with_columns(onset=pl.lit(None, pl.Float64)), settings, audit)
        is_case = died & onset.is_not_null()
        people = people.with_columns(onset=pl.when(is_case).then(exit_), died=died & ~is_case)
    else:
        _count_rules(people, settings, audit)
        people = people.with_columns(onset=_observed_onset(settings))
    _count_cases(people, phenotype, audit)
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


def _censoring_events(
    records: "Records",
    event: Phenotype,
    births: pl.DataFrame,
    settings: CohortSettings,
    audit: Audit,
) -> pl.DataFrame:
    # A separate audit keeps its counts from being added to those of the disease.
    own = Audit(caveats=audit.caveats)
    found = find_onsets(records, event, births, settings, own)
    return found.select("id", stop="onset", undated_stop=pl.col("onset").is_null())


def _needs_gp(phenotype: Phenotype, settings: CohortSettings) -> bool:
    uses_gp = "primary_care" in Needs.of(phenotype, settings).sources
    return uses_gp and settings.gp_records == "required"


def _joined(people: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    for other in others:
        people = people.join(other, on="id", how="left", maintain_order="left", validate="m:1")
    return people


def _in_days_of_age(people: pl.DataFrame) -> pl.DataFrame:
    days = {name: day_of(name if name in people.columns else pl.lit(None)) for name in _DAYS}
    return people.with_columns(
        (day - day_of("born")).cast(pl.Float64).alias(name) for name, day in days.items()
    )


def _with_entry_and_exit(people: pl.DataFrame, settings: CohortSettings) -> pl.DataFrame:
    # An onset on the day of the event stands. An event at death comes before it, as an onset does.
    is_healthy = (onset > stop).fill_null(stop.is_not_null())
    ends = [censored, gp_end, stop, *([lost] if settings.censor_at_loss else [])]
    return (
        people.with_columns(
            start=pl.max_horizontal(recruited, entered),
            stop=pl.when(is_healthy).then(pl.min_horizontal(stop, death - HALF_A_DAY)),
        )
        .with_columns(
            entry=start.clip(lower_bound=settings.min_entry_age * DAYS_PER_YEAR),
            end=pl.min_horizontal(ends),
        )
        .with_columns(exit=pl.min_horizontal(end, death), died=(death <= end).fill_null(False))
    )


def _exclusions(phenotype: Phenotype, settings: CohortSettings) -> dict[str, pl.Expr]:
    rules = {
        "sex unknown": pl.col("sex").is_null(),
        "year or month of birth unknown": pl.col("born").is_null(),
    }
    if phenotype.sex:
        rules[f"not {phenotype.sex}"] = pl.col("sex") != phenotype.sex
    rules |= {
        "date of recruitment unknown, or not after birth": recruited.fill_null(0) <= 0,
        "country of recruitment unknown": censored.is_null(),
        "died on an unknown date": pl.col("undated_death"),
        "died before recruitment": death < recruited,
    }
    if settings.entry_field:
        rules[f"no date of entry in field {settings.entry_field}"] = entered.is_null()
    if _needs_gp(phenotype, settings):
        rules |= {"no GP records": gp_end.is_null(), "GP records end by entry": gp_end <= entry}
    rules["diagnosed on an unknown date"] = pl.col("evidence").is_not_null() & onset.is_null()
    if event := settings.censor_at:
        rules[f"{event.label} on an unknown date"] = pl.col("undated_stop")
        rules[f"{event.label} by entry"] = stop <= entry
    return rules | {"no follow-up after entry": exit_ <= entry}


def _exclude(people: pl.DataFrame, rules: dict[str, pl.Expr], audit: Audit) -> pl.DataFrame:
    no_sex, no_birth = (counted(FLOW, rule) for rule in list(rules)[:2])
    audit.relate([LEFT], [counted(BIRTHS), no_birth])
    audit.relate([counted(BIRTHS), no_sex, no_birth], [LEFT])
    audit.relate([counted(UNDATED)], [counted(FLOW, "diagnosed on an unknown date")])
    return exclude(people, rules, audit, FLOW)


def _observed_onset(settings: CohortSettings) -> pl.Expr:
    # The gap never carries an onset back past entry, which would make the case prevalent.
    gap = ((death - entry) / 2).clip(upper_bound=settings.onset_days_before_death)
    return (
        pl.when(died & (onset >= death))
        .then(death - gap)
        .when((onset == start) & (settings.onset_at_recruitment == "incident"))
        .then(onset + HALF_A_DAY)
        .when(onset <= exit_)
        # An onset in the month of birth can precede a birth date that is only a guess.
        .then(onset.clip(lower_bound=HALF_A_DAY))
    )


def _count_rules(people: pl.DataFrame, settings: CohortSettings, audit: Audit) -> None:
    rules = {
        f"recruited before age {settings.min_entry_age:g}, and enter at it": start < entry,
        "onset between recruitment and that age: prevalent": (onset > start) & (onset <= entry),
        f"onset on the day of recruitment: {settings.onset_at_recruitment}": onset == start,
        _AT_DEATH: died & (onset >= death),
        "censored at loss to follow-up": ~died & (end < censored) & (end == lost),
        "onset after the end of follow-up: unobserved": ~died & (onset > end),
        "death after the end of follow-up: unobserved": death > end,
    }
    if settings.entry_field:
        rules["date of entry before recruitment: enter at recruitment"] = entered < recruited
    if people["gp_end"].count():
        rules["censored where GP records end"] = ~died & (end < censored) & (end == gp_end)
    if settings.censor_at:
        rules[f"censored at {settings.censor_at.label}"] = ~died & (end == stop)
    count(people, rules, audit, RULES)
    young, prevalent, *_ = (counted(RULES, rule) for rule in rules)
    audit.relate([young], [prevalent])


def _count_cases(people: pl.DataFrame, phenotype: Phenotype, audit: Audit) -> None:
    count_labels(people.drop_nulls("onset")["evidence"], audit, CASES)
    # Those whose onset a code dated are among those whom it matched.
    codes = people.drop_nulls("onset").select("evidence", "titled_evidence").unique()
    for evidence, titled in codes.sort("evidence").iter_rows():
        audit.relate([counted(MATCHED, titled)], [counted(CASES, evidence)])
    # Later exclusions take some of the cases, and some of the others.
    cases, analysed = counted(CASES), cells("events", "onsets", "prevalent")
    audit.relate([cases], [analysed])
    audit.relate([LEFT, analysed], [cases, ANALYSED])
    if phenotype.is_death:
        return
    at_death = counted(RULES, _AT_DEATH)
    audit.relate([cases], [at_death])
    audit.relate([cells("events", "incident_deaths")], [at_death])
    if certified := [item for item in audit.counts.get(CASES, {}) if "certificate" in item]:
        audit.relate([at_death], [counted(CASES, *certified)])


def _warn_of_weak_definitions(cohort: pl.DataFrame, needs: Needs, audit: Audit) -> None:
    phenotype = needs.phenotypes[0]
    if cohort["onset_age"].count() == 0:
        audit.warn(NO_CASES(label=phenotype.label))
    audit.warn(*needs.doubts())
