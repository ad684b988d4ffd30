"""Birth dates, which UK Biobank gives only to the month.

A dated event with a decimal age allows a window of birth dates, as wide as the age's precision.
The windows of a person are intersected with their birth month.
"""

from typing import TYPE_CHECKING

import polars as pl

from frailbank.audit import LEFT, Audit, counted
from frailbank.caveats.cohort import UNREADABLE_BIRTH_FIELD
from frailbank.cohort.days import DAYS_PER_YEAR, day_of, is_possible_age
from frailbank.cohort.settings import CohortSettings
from frailbank.cohort.tally import count
from frailbank.records.catalogue import CANCERS

if TYPE_CHECKING:
    from frailbank.records.tidy import Records

SECTION = "birth dates"
_ROUNDING_SLACK = 1e-6


def birth_dates(records: "Records", settings: CohortSettings, audit: Audit) -> pl.DataFrame:
    """Return id and born for everyone. `born` is null without a year and month of birth."""
    if settings.recover_birth_dates:
        for field in sorted(records.faults.keys() & {CANCERS["date"], CANCERS["age"]}):
            audit.warn(UNREADABLE_BIRTH_FIELD(field=field))
    month_start = pl.date("birth_year", "birth_month", 1)
    windows = _windows(records)
    people = records.participants.select(
        "id", month_start=day_of(month_start), month_end=day_of(month_start.dt.month_end())
    ).join(
        windows if settings.recover_birth_dates else windows.clear(),
        on="id",
        how="left",
        maintain_order="left",
    )
    first = pl.max_horizontal("month_start", "first")
    last = pl.min_horizontal("month_end", "last")
    has_month, has_window = pl.col("month_start").is_not_null(), pl.col("first").is_not_null()
    recovered = has_month & has_window & (first <= last)
    fallback = f"day {settings.birth_day} of the birth month"
    outcomes = {
        "recovered from ages at dated events": recovered,
        f"{fallback}: no age to go by": has_month & ~has_window,
        f"{fallback}: the ages contradict it or each other": has_month & has_window & ~recovered,
    }
    count(people, outcomes, audit, SECTION)
    audit.relate([LEFT], [counted(SECTION)])
    born = (
        pl.when(recovered)
        .then((first + last) // 2)
        .otherwise(pl.col("month_start") + settings.birth_day - 1)
    )
    return people.select("id", born=born.cast(pl.Int32).cast(pl.Date))


def _windows(records: "Records") -> pl.DataFrame:
    """Return the first and last birth dates that all of a person's dated ages allow."""
    columns = ("id", "date", "age", "age_decimals")
    pairs = pl.concat([records.cancers.select(columns), records.deaths.select(columns)])
    centre = day_of("date") - pl.col("age") * DAYS_PER_YEAR
    precision = DAYS_PER_YEAR * pl.lit(10.0).pow(-pl.col("age_decimals").cast(pl.Float64))
    # However fine the age, its window keeps the nearest whole day.
    reach = precision.clip(lower_bound=1) / 2 + _ROUNDING_SLACK
    return (
        pairs.drop_nulls()
        .filter(is_possible_age)
        .group_by("id")
        .agg(
            first=(centre - reach).ceil().max().cast(pl.Int32),
            last=(centre + reach).floor().min().cast(pl.Int32),
        )
    )
