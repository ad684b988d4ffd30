"""Turn a field's raw cells into numbers and levels.

A field with several values for a person is a list of those present.
"""

from collections.abc import Collection, Mapping

import polars as pl

from frailbank.covariates.variables import Code, Combine, as_text
from frailbank.errors import InputError


def element_type(values: pl.Series) -> pl.DataType:
    dtype = values.dtype
    return dtype.inner if isinstance(dtype, pl.List) else dtype  # type: ignore[return-value]


def is_empty(values: pl.Series) -> pl.Series:
    return values.list.len().fill_null(0) == 0 if values.dtype == pl.List else values.is_null()


def elements(values: pl.Series) -> pl.Series:
    """Return every value that is present, taken out of its list if it is in one."""
    if values.dtype == pl.List:
        values = values.explode(empty_as_null=False, keep_nulls=False)
    return values.drop_nulls()


def distinct_numbers(values: pl.Series) -> list[float]:
    if not element_type(values).is_numeric():
        return []
    return elements(values).unique().cast(pl.Float64).to_list()


def recoded(raw: pl.Series, changes: Mapping[float, float | None]) -> pl.Series:
    """Return numbers with these codes replaced. In a list, a code that becomes None is dropped."""
    if raw.dtype != pl.List:
        return raw.cast(pl.Float64).replace(changes)
    if not changes:
        return raw
    return raw.list.eval(pl.element().cast(pl.Float64).replace(changes)).list.drop_nulls()


def combined(lists: pl.Series, combine: Combine | None, none: Collection[float]) -> pl.Series:
    """Return each person's list, or one value made from it. An empty list becomes missing.

    A count leaves out the codes in `none`, which stand for "none of the above".
    """
    if combine in ("mean", "sum") and not element_type(lists).is_numeric():
        raise InputError(f"`combine: {combine}` needs numbers")
    values = lists
    if combine == "count":
        values = (recoded(lists, dict.fromkeys(none)) if none else lists).list.len()
    elif combine:
        values = getattr(lists.list, combine)()
    values = values.cast(pl.Float64) if values.dtype.is_numeric() else values
    return pl.select(pl.when(~is_empty(lists)).then(values)).to_series()


def holds(values: pl.Series, codes: Collection[Code]) -> pl.Series:
    """Return whether each person's value, or any of their values, is one of `codes`."""
    if element_type(values) == pl.String:
        wanted = pl.Series([as_text(code) for code in codes], dtype=pl.String)
    elif words := [code for code in codes if isinstance(code, str)]:
        raise InputError(f"{words[0]!r} is not a code of this variable, which holds numbers")
    else:
        wanted = pl.Series([float(code) for code in codes], dtype=pl.Float64)
    if values.dtype != pl.List:
        return values.cast(wanted.dtype).is_in(wanted.implode()).fill_null(False)
    among = pl.element().cast(wanted.dtype).is_in(wanted.to_list())
    return values.list.eval(among).list.any().fill_null(False)


def last_level(fits: Mapping[str, pl.Series]) -> pl.Series:
    """Return, for each person, the name of the last level that fits them, if any does."""
    named = [pl.when(who).then(pl.lit(name)) for name, who in fits.items()]
    return pl.select(pl.coalesce(named[::-1])).to_series()


def texts(values: pl.Series) -> pl.Series:
    """Return the values as text, with whole numbers written without `.0`."""
    text = values.cast(pl.String)
    return text.str.strip_suffix(".0") if values.dtype.is_float() else text
