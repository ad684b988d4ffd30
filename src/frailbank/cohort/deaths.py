"""One day of death a person, from records that may be double or undated."""

from typing import TYPE_CHECKING

import polars as pl

from frailbank.cohort.days import date_or_birthday_plus_age
from frailbank.cohort.settings import CohortSettings

if TYPE_CHECKING:
    from frailbank.records.tidy import Records


def death_records(
    records: "Records", births: pl.DataFrame, settings: CohortSettings
) -> pl.DataFrame:
    """Each death record with its `day`, and `death`, the day chosen for that person.

    A cause that comes without a date still shows that the person died: its days are null.
    """
    keys = ["id", "instance"]
    day = pl.col("day")
    chosen = day.min() if settings.death_record == "earlier" else day.max()
    return (
        records.deaths.join(
            records.death_causes.select(keys).unique(), on=keys, how="full", coalesce=True
        )
        .join(births, on="id")
        .with_columns(day=date_or_birthday_plus_age())
        .select(*keys, "date", "day", death=chosen.over("id"))
        .sort(keys)
    )
