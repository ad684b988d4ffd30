"""The functions that an expression may call. Each looks at one person at a time."""

from collections.abc import Callable
from dataclasses import replace
from operator import methodcaller

import polars as pl

from frailbank.covariates.expressions.comparisons import compare
from frailbank.covariates.expressions.operands import Operand, of_one_type
from frailbank.errors import InputError

_DATE_PARTS: dict[str, Callable[[pl.Series], pl.Series]] = {
    "decade": lambda times: times.dt.year() // 10,
    "year": lambda times: times.dt.year(),
    "isoyear": lambda times: times.dt.iso_year(),
    "quarter": lambda times: times.dt.quarter(),
    "month": lambda times: times.dt.month(),
    "week": lambda times: times.dt.week(),
    "isoweek": lambda times: times.dt.week(),
    "day": lambda times: times.dt.day(),
    "doy": lambda times: times.dt.ordinal_day(),
    "dayofyear": lambda times: times.dt.ordinal_day(),
    "dow": lambda times: times.dt.weekday() % 7,
    "dayofweek": lambda times: times.dt.weekday() % 7,
    "isodow": lambda times: times.dt.weekday(),
    "hour": lambda times: times.dt.hour(),
    "minute": lambda times: times.dt.minute(),
    "second": lambda times: times.dt.second(),
    "epoch": lambda times: times.dt.epoch("s"),
}


def remainder(left: pl.Series, right: pl.Series) -> pl.Series:
    """As in SQL, the remainder has the sign of the dividend."""
    return left.abs() % right.abs() * left.sign()


def alternatives(*operands: Operand) -> list[pl.Series]:
    """Return the results that CASE or COALESCE chooses among, converted to one type."""
    if any(one.type == "text" for one in operands):
        # Beside names, a number that is written out is one more name.
        operands = tuple(
            one.having(one.values.cast(pl.String))
            if one.type == "number" and one.constant is not None
            else one
            for one in operands
        )
    return of_one_type(operands)


def cast(value: Operand, type_name: str) -> pl.Series:
    if type_name in ("text", "varchar") and value.type != "list":
        return value.values.cast(pl.String)
    if type_name == "date":
        return _date(value)
    if type_name not in ("int", "integer", "bigint", "float", "double", "boolean"):
        raise InputError(
            f"{value.source} cannot be cast to {type_name.upper()}. A single value can be cast to "
            "INT, FLOAT, BOOLEAN, TEXT or DATE."
        )
    if value.type == "text":
        numbers = value.values.cast(pl.Float64, strict=False)
        if numbers.null_count() > value.values.null_count():
            raise InputError(
                f"not every value of {value.source} is a number, so it cannot be cast."
            )
    elif value.values.dtype == pl.Date:
        numbers = value.values.cast(pl.Int32).cast(pl.Float64)  # days since 1970
    else:
        numbers = value.numbers()
    if type_name == "boolean":
        return numbers != 0
    return numbers if type_name in ("float", "double") else numbers.cast(pl.Int64, strict=False)


def _of_a_number(method: str) -> Callable[[Operand], pl.Series]:
    return lambda number: methodcaller(method)(number.numbers())


def _round(number: Operand, decimals: Operand | None = None) -> pl.Series:
    places = decimals.whole_number() if decimals else 0
    if places < 0:
        return (number.numbers() / 10.0**-places).round() * 10.0**-places
    return number.numbers().round(places)


def _power(base: Operand, exponent: Operand) -> pl.Series:
    return base.numbers() ** exponent.numbers()


def _coalesce(*values: Operand) -> pl.Series:
    return pl.select(pl.coalesce(map(pl.lit, alternatives(*values)))).to_series()


def _if(condition: Operand, then: Operand, otherwise: Operand) -> pl.Series:
    first, second = alternatives(then, otherwise)
    return first.zip_with(condition.flags().fill_null(False), second)


def _nullif(value: Operand, unwanted: Operand) -> pl.Series:
    return pl.select(
        pl.when(~compare(value, "=", unwanted).fill_null(False)).then(value.values)
    ).to_series()


def _extreme(choose: Callable[..., pl.Expr]) -> Callable[..., pl.Series]:
    def extreme(*values: Operand) -> pl.Series:
        for value in values:
            if value.type == "list":
                raise value.refuse("Give the variable `combine: max` or `combine: min` instead.")
        return pl.select(choose(map(pl.lit, of_one_type(values)))).to_series()

    return extreme


def _substr(text: Operand, start: Operand, length: Operand | None = None) -> pl.Series:
    """Positions count from 1."""
    offset = start.numbers().cast(pl.Int64) - 1
    size = None
    if length:
        size = pl.lit((length.numbers().cast(pl.Int64) + offset.clip(None, 0)).clip(0))
    return pl.select(pl.lit(text.texts()).str.slice(pl.lit(offset.clip(0)), size)).to_series()


def _end(method: str) -> Callable[[Operand, Operand], pl.Series]:
    def end(text: Operand, length: Operand) -> pl.Series:
        size = pl.lit(length.numbers().cast(pl.Int64))
        return pl.select(getattr(pl.lit(text.texts()).str, method)(size)).to_series()

    return end


def _has_affix(method: str) -> Callable[[Operand, Operand], pl.Series]:
    def has_affix(text: Operand, affix: Operand) -> pl.Series:
        test = getattr(pl.lit(text.texts()).str, method)
        return pl.select(test(pl.lit(affix.texts()))).to_series()

    return has_affix


def _concat(*parts: Operand) -> pl.Series:
    texts = [pl.lit(cast(part, "text")) for part in parts]
    return pl.select(pl.concat_str(texts, ignore_nulls=True)).to_series()


def _lists(operand: Operand) -> pl.Series:
    if operand.type != "list":
        raise operand.refuse("A field with several values is needed here. Test it with = or IN.")
    return operand.values


def _array_contains(listed: Operand, wanted: Operand) -> pl.Series:
    lists = _lists(listed)
    if listed.raw is not None and wanted.constant in listed.non_answers:
        lists = listed.raw
    element = replace(listed, values=lists.list.first(), source=f"each value of {listed.source}")
    if element.type == "number":
        element = element.having(element.numbers())
    _, value = of_one_type([element, wanted])
    lists = lists.cast(pl.List(value.dtype))
    return pl.select(pl.lit(lists).list.contains(pl.lit(value), nulls_equal=False)).to_series()


def _array_length(listed: Operand) -> pl.Series:
    """The answer "none of the above" is not counted."""
    lengths = _lists(listed).list.len().cast(pl.Int64)
    for code in listed.none_codes:
        lengths -= listed.values.cast(pl.List(pl.Float64)).list.count_matches(float(code))
    return lengths


def _date(value: Operand, layout: Operand | None = None) -> pl.Series:
    if layout and not isinstance(layout.constant, str):
        raise layout.refuse("Write how the dates look in quotes, as in '%d/%m/%Y'.")
    return value.dates(layout.constant if layout else None).cast(pl.Date)


def _date_part(part: Operand, value: Operand) -> pl.Series:
    name = str(part.constant).lower().removesuffix("s")
    if name not in _DATE_PARTS:
        raise InputError(
            f"DATE_PART has no part {part.source}. Write it as DATE_PART('year', x), with one of "
            f"{', '.join(_DATE_PARTS)}."
        )
    return _DATE_PARTS[name](value.dates().cast(pl.Datetime("us")))


# The number of arguments is checked against each function's signature.
FUNCTIONS: dict[str, Callable[..., pl.Series]] = {
    **{name: _of_a_number(name) for name in ("abs", "ceil", "floor", "sign", "exp", "sqrt")},
    **{name: _of_a_number(name) for name in ("log10", "log1p")},
    "ln": _of_a_number("log"),
    "log2": lambda number: number.numbers().log(2),
    "round": _round,
    "pow": _power,
    "power": _power,
    "mod": lambda left, right: remainder(left.numbers(), right.numbers()),
    "greatest": _extreme(pl.max_horizontal),
    "least": _extreme(pl.min_horizontal),
    "coalesce": _coalesce,
    "ifnull": _coalesce,
    "nullif": _nullif,
    "if": _if,
    "lower": lambda text: text.texts().str.to_lowercase(),
    "upper": lambda text: text.texts().str.to_uppercase(),
    "length": lambda text: text.texts().str.len_chars(),
    "left": _end("head"),
    "right": _end("tail"),
    "substr": _substr,
    "concat": _concat,
    "starts_with": _has_affix("starts_with"),
    "ends_with": _has_affix("ends_with"),
    "array_contains": _array_contains,
    "array_length": _array_length,
    "date": _date,
    "date_part": _date_part,
}
