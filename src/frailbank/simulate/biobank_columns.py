"""Random columns, and their layout in a ukbconv export."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl


def some(rng: np.random.Generator, rows: pl.DataFrame, share: float) -> pl.DataFrame:
    return rows.filter(chance(rng, rows, share))


def chance(rng: np.random.Generator, rows: pl.DataFrame, share: float) -> pl.Series:
    return pl.Series(rng.random(rows.height) < share)


def pick(rng: np.random.Generator, rows: pl.DataFrame, odds: Mapping[Any, float]) -> pl.Series:
    """One key of `odds` for each row."""
    shares = np.array(list(odds.values())) / sum(odds.values())
    return pl.Series(list(odds)).gather(rng.choice(len(odds), rows.height, p=shares))


def day_between(
    rng: np.random.Generator, rows: pl.DataFrame, first: pl.Expr, last: pl.Expr
) -> pl.Expr:
    return first + (pl.lit(pl.Series(rng.random(rows.height))) * (last - first)).cast(pl.Int64)


def day(date: str) -> pl.Expr:
    return pl.lit(int(np.datetime64(date).astype(int)), pl.Int64)


def as_date(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.Int32).cast(pl.Date)


def spread(
    records: pl.DataFrame, people: int, names: Mapping[str, str], width: int, first: int = 0
) -> list[pl.Series]:
    """Lay each person's records side by side, in their present order.

    `records` has the person's `row`. `names` gives each column's header, with {} for its place.
    """
    records = records.sort("row", maintain_order=True)
    rows = records["row"].to_numpy()
    place = np.arange(len(rows)) - np.searchsorted(rows, rows)
    index = np.full((width, people), -1)
    index[place, rows] = np.arange(len(rows))
    taken = [pl.Series(line).set(pl.Series(line < 0), None) for line in index]
    return [
        records[column].gather(taken[k]).alias(name.format(first + k))
        for column, name in names.items()
        for k in range(width)
    ]


def multi_select(field: int, options: Sequence[np.ndarray]) -> list[pl.Series]:
    """An array field from a code of each option for each person, zero where it was not chosen."""
    codes = np.column_stack(options)
    rows, places = np.nonzero(codes)
    chosen = pl.DataFrame({"row": rows, "code": codes[rows, places]})
    return spread(chosen, len(codes), {"code": f"{field}-0.{{}}"}, len(options))
