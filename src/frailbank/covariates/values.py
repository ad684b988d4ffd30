"""From a field's raw cells to numbers and levels, for variables and the E-score's terms alike.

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


def cleaned(
    raw: pl.Series,
    unanswered: Collection[float],
    recode: Mapping[float, float | None],
    combine: Combine | None,
) -> pl.Series:
    """Null for what is no answer, and with the several values of a person made one, if asked."""
    values, is_list = raw, raw.dtype == pl.List
    if element_type(raw).is_numeric():
        changes = {float(code): None for code in unanswered} | dict(recode)
        if not is_list:
            values = raw.cast(pl.Float64).replace(changes)
        elif changes:
            changed = pl.element().cast(pl.Float64).replace(changes)
            values = raw.list.eval(changed).list.drop_nulls()
            # SQL seeks a whole number only in a list of whole numbers.
            values = values if recode else values.cast(raw.dtype)
    elif recode:
        raise InputError("recode needs numbers; group text with `levels`")
    if not is_list:
        return values
    if combine in ("mean", "sum") and not element_type(values).is_numeric():
        raise InputError(f"`combine: {combine}` needs numbers")
    kept = ~is_empty(values)
    if combine == "count":
        values = values.list.len()
    elif combine:
        values = getattr(values.list, combine)()
    values = values.cast(pl.Float64) if values.dtype.is_numeric() else values
    return pl.select(pl.when(kept).then(values)).to_series()


def holds(values: pl.Series, codes: Collection[Code]) -> pl.Series:
    """Whether each person's value, or any of their values, is one of `codes`."""
    if element_type(values) == pl.String:
        wanted = pl.Series([as_text(code) for code in codes], dtype=pl.String)
    elif words := [code for code in codes if isinstance(code, str)]:
        raise InputError(f"{words[0]!r} is no code of it, since it holds numbers")
    else:
        wanted = pl.Series([float(code) for code in codes], dtype=pl.Float64)
    if values.dtype != pl.List:
        return values.cast(wanted.dtype).is_in(wanted.implode()).fill_null(False)
    among = pl.element().cast(wanted.dtype).is_in(wanted.to_list())
    return values.list.eval(among).list.any().fill_null(False)


def last_level(fits: Mapping[str, pl.Series]) -> pl.Series:
    """For each person, the name of the last level that fits them, if any does."""
    named = [pl.when(who).then(pl.lit(name)) for name, who in fits.items()]
    return pl.select(pl.coalesce(named[::-1])).to_series()


def texts(values: pl.Series) -> pl.Series:
    """Numbers as their codes are written, with no `.0`."""
    text = values.cast(pl.String)
    return text.str.strip_suffix(".0") if values.dtype.is_float() else text
