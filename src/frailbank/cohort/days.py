"""The cohort's arithmetic is in whole days since 1970; ages are made from them last."""

import polars as pl

DAYS_PER_YEAR = 365.25

is_possible_age = pl.col("age").is_between(0, 120)


def day_of(column: str | pl.Expr) -> pl.Expr:
    return (pl.col(column) if isinstance(column, str) else column).cast(pl.Int32)


def date_or_birthday_plus_age() -> pl.Expr:
    """The day of a record from its `date`, or failing that from its `age` and `born`."""
    age = pl.when(is_possible_age).then("age")
    return day_of("date").fill_null(day_of("born") + (age * DAYS_PER_YEAR).round().cast(pl.Int32))
