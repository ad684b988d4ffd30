"""The first and last days that the records cover, for each participant."""

from collections.abc import Iterable
from datetime import timedelta
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.cohort import GP_RECORDS_END_EARLY, GP_RECORDS_OMIT_DEATHS, RECORDS_END_EARLY
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.needs import Needs
from frailbank.cohort.settings import CensorDates, ProviderDates
from frailbank.cohort.sources import SOURCES, linked_sources
from frailbank.errors import InputError
from frailbank.records.catalogue import Slot
from frailbank.records.decoding import real

if TYPE_CHECKING:
    from frailbank.records.tidy import Records

_HALF_A_YEAR, _HALF_YEARS = 183, 60
# By chance, 20 expected records come to under a fifth of that three times in a million.
_ENOUGH_EXPECTED, _NEARLY_NONE = 20, 0.2
_MANY_PATIENTS = 200
# By chance, 30 expected deaths come to under half of that once in a thousand times.
_ENOUGH_DEATHS = 30
_ENOUGH_DATES, _NEARLY_EVERYONE = 10, 0.95


def censor_date(records: "Records", censor_dates: CensorDates, sources: Iterable[str]) -> pl.Expr:
    """Return the censoring date by `country`: null if that is unknown, unless all share a date."""
    ends = censor_dates.ends(sources)
    countries = records.participants["country"].drop_nulls().unique().cast(pl.String).sort()
    for country in countries:
        if ends[country] is None:
            lacking = [s for s in linked_sources(sources) if not censor_dates.of(s, country)]
            raise InputError(
                f"Some participants were recruited in {country.title()}, which has no censoring "
                f"date for {' and '.join(lacking)} records. Give one for {country}, or one date "
                "for every country. UK Biobank publishes these dates with each release."
            )
    shared = ends["england"] if len(set(ends.values())) == 1 else None
    if shared:
        return pl.lit(shared)
    if countries.is_empty():
        raise InputError(
            "The records lack the assessment centre (field 54), so censoring dates cannot differ "
            "by country. Add the field to the export, or give one date for every country."
        )
    return (
        pl.col("country").cast(pl.String).replace_strict(ends, default=None, return_dtype=pl.Date)
    )


def entry_dates(records: "Records", slot: Slot) -> pl.DataFrame:
    """Return id and entered, for those who have a date in this field."""
    own = records.dates.filter(system="date_fields", code=str(slot.field), instance=slot.instance)
    return own.group_by("id").agg(entered=real(pl.col("date")).min())


def gp_censor_dates(records: "Records", censor_dates: CensorDates, audit: Audit) -> pl.DataFrame:
    """Return id and gp_end, the last day that GP records cover, for those who have any."""
    ends = dict(censor_dates.primary_care or ProviderDates())
    end = pl.col("provider").replace_strict(ends, return_dtype=pl.Date)
    for (provider,), people in sorted(records.practices.group_by("provider"), key=itemgetter(0)):
        # Most people see their doctor within a year.
        seen = (people["last"] > ends[provider] - timedelta(days=365)).sum()
        if people.height >= _MANY_PATIENTS and seen < _NEARLY_NONE * people.height:
            audit.warn(GP_RECORDS_END_EARLY(provider=provider, end=ends[provider]))
    return records.practices.group_by("id").agg(gp_end=pl.min_horizontal(end, "left").max())


def warn_of_gp_survivors(
    records: "Records", deaths: pl.DataFrame, censor_dates: CensorDates, audit: Audit
) -> None:
    """Warn if a provider's patients had died far less often than others when its records end.

    `deaths` has id and death, in days since 1970.
    """
    people = records.participants.select("id").join(deaths, on="id", how="left")
    for provider, end in censor_dates.primary_care or ProviderDates():
        patients = records.practices.filter(provider=provider)["id"]
        is_patient = people["id"].is_in(patients.implode()).to_numpy()
        has_died = (people["death"].cast(pl.Date) <= end).fill_null(False).to_numpy()
        if has_died[~is_patient].sum() >= _ENOUGH_DEATHS:
            expected = is_patient.sum() * has_died[~is_patient].mean()
            if expected >= _ENOUGH_DEATHS and has_died[is_patient].sum() < expected / 2:
                audit.warn(GP_RECORDS_OMIT_DEATHS(variable=provider))


def refuse_dates_of_controls(records: "Records", phenotype: Phenotype) -> None:
    """Refuse a column of diagnosis dates in which people without the disease have a date too.

    Tools such as ukbrapR give them the end of their follow-up, which would make them all cases.
    """
    everyone = records.participants.height
    for name in phenotype.codes("date_columns"):
        dates = records.dates.filter(system="date_columns", code=name)["date"].drop_nulls()
        if len(dates) < _ENOUGH_DATES:
            continue
        commonest = dates.mode().max()
        if len(dates) >= _NEARLY_EVERYONE * everyone:
            sign = "nearly every participant has a date"
        elif (dates == commonest).sum() > len(dates) / 2 and (dates < commonest).any():
            sign = "most of the dates are the same day"
        else:
            continue
        raise InputError(
            f"In the column {name!r} of date_columns, {sign}. It seems that people without the "
            "disease were given the end of their follow-up, so they would all count as cases. "
            "Leave the date empty for everyone who was not diagnosed."
        )


def warn_of_late_censoring(
    records: "Records", needs: Needs, people: pl.DataFrame, audit: Audit
) -> None:
    """Warn if a source's records end before the censoring date, which makes people look healthy.

    `people` has id, country and censored. Each country has its own registries, which end apart.
    """
    tables = {SOURCES[name].name: SOURCES[name].table for name in sorted(needs.sources)}
    outcomes = [*(str(slot.field) for slot in needs.outcome_slots), *needs.date_columns]
    for source, table in (tables | {"death": "deaths"}).items():
        if not table:
            continue
        before = (pl.col("censored") - pl.col("date")).dt.total_days() // _HALF_A_YEAR
        dated = getattr(records, table).lazy()
        if table == "dates":  # It holds those of entry too.
            dated = dated.filter(pl.col("code").is_in(outcomes))
        dated = dated.select("id", "date").join(people.lazy(), on="id")
        counts = dated.group_by("country", "censored", back=before).len()
        counts = counts.filter(pl.col("back").is_between(0, _HALF_YEARS - 1)).collect()
        for (country, end), some in sorted(counts.group_by("country", "censored"), key=str):
            if _falls_silent(np.bincount(some["back"], some["len"], _HALF_YEARS)):
                where = f" of {country.title()}" if country else ""
                audit.warn(RECORDS_END_EARLY(source=source, country=where, end=end))


def _falls_silent(counts: np.ndarray) -> bool:
    """Return whether the last half-years hold far fewer records than the three years before.

    A few late records are usual, such as those of people who were treated over the border.
    """
    for silent in range(1, len(counts) - 6):
        expected = silent * counts[silent : silent + 6].mean()
        if expected >= _ENOUGH_EXPECTED and counts[:silent].sum() < _NEARLY_NONE * expected:
            return True
    return False
