"""The last day that the records cover, for each participant."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import TYPE_CHECKING

import polars as pl

from frailbank.audit import Audit
from frailbank.cohort.settings import CensorDates, linked_sources
from frailbank.errors import InputError

if TYPE_CHECKING:
    from frailbank.records.tidy import Records

# A source with this many records would not fall silent for this long by chance.
_MANY_RECORDS = 200
_LONG_SILENCE = timedelta(days=183)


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


def warn_of_late_censoring(
    records: "Records", sources: Iterable[str], latest_end: date, audit: Audit
) -> None:
    """Follow-up that outlasts the records makes everyone look healthy, with no other sign."""
    tables = {"registry": records.cancers, "hospital": records.hospital, "death": records.deaths}
    for source in linked_sources(sources):
        dates = tables[source]["date"]
        recent = (dates > latest_end - _LONG_SILENCE).any()
        if not recent and (dates.count() >= _MANY_RECORDS):
            audit.warn(
                f"No {source} record falls in the six months before the censoring date, "
                f"{latest_end}. If that date belongs to a later release than these records, "
                "every rate is too low."
            )
