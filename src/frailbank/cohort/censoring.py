"""The first and last days that the records cover, for each participant."""

from collections.abc import Iterable
from datetime import timedelta
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from frailbank.audit import Audit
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


def censor_date(records: "Records", censor_dates: CensorDates, sources: Iterable[str]) -> pl.Expr:
    """The date of each `country`. An unknown country has none, unless all share one."""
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
            "The records give nobody's assessment centre (field 54), so censoring dates cannot go "
            "by country. Add the field to the export, or give one date for every country."
        )
    return (
        pl.col("country").cast(pl.String).replace_strict(ends, default=None, return_dtype=pl.Date)
    )


def entry_dates(records: "Records", slot: Slot) -> pl.DataFrame:
    """id and entered, for those who have the date."""
    own = records.dates.filter(system="date_fields", code=str(slot.field), instance=slot.instance)
    return own.group_by("id").agg(entered=real(pl.col("date")).min())


def gp_censor_dates(records: "Records", censor_dates: CensorDates, audit: Audit) -> pl.DataFrame:
    """id and gp_end, for those who have GP records: the last day on which a practice had them."""
    ends = dict(censor_dates.primary_care or ProviderDates())
    end = pl.col("provider").replace_strict(ends, return_dtype=pl.Date)
    for (provider,), people in sorted(records.practices.group_by("provider"), key=itemgetter(0)):
        # Most people see their doctor within a year.
        seen = (people["last"] > ends[provider] - timedelta(days=365)).sum()
        if people.height >= _MANY_PATIENTS and seen < _NEARLY_NONE * people.height:
            audit.warn(
                f"The GP records of {provider} stop long before their censoring date, "
                f"{ends[provider]}, so rates are too low. Correct censor_dates.primary_care."
            )
    return records.practices.group_by("id").agg(gp_end=pl.min_horizontal(end, "left").max())


def warn_of_late_censoring(
    records: "Records", needs: Needs, people: pl.DataFrame, audit: Audit
) -> None:
    """Follow-up that outlasts the records makes everyone look healthy, with no other sign.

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
                audit.warn(
                    f"The {source} records{where} stop, or nearly, long before the censoring "
                    f"date, {end}. If that date belongs to a later release or to another country, "
                    "every rate is too low."
                )


def _falls_silent(counts: np.ndarray) -> bool:
    """Whether the last half-years hold far fewer records than the three years before would give.

    A few late records are usual, such as those of people who were treated over the border.
    """
    for silent in range(1, len(counts) - 6):
        expected = silent * counts[silent : silent + 6].mean()
        if expected >= _ENOUGH_EXPECTED and counts[:silent].sum() < _NEARLY_NONE * expected:
            return True
    return False
