"""The values that an expression works on, their types, and the conversions between types."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any, Literal, Self

import polars as pl

from frailbank.errors import InputError
from frailbank.files.cells import Cells
from frailbank.files.dates import read_dates

Type = Literal["number", "flag", "date", "text", "list", "null"]
DESCRIPTIONS: dict[Type, str] = {
    "number": "a number",
    "flag": "true or false",
    "date": "a date",
    "text": "text or a category",
    "list": "a list of values",
    "null": "NULL",
}
ISO_DATE = r"\d{4}-\d\d?-\d\d?"
_FLAG_WORDS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Operand:
    """A variable, a literal or an intermediate result, with a value for each person."""

    values: pl.Series
    source: str = ""  # as it was written, for messages
    constant: Any = None  # the value of a literal
    # The rest is known only of variables.
    levels: Sequence[str] = ()  # all that it can take, where its settings fix them
    is_ordered: bool = False  # whether `levels` are in an order
    unordered_level: str | None = None  # the level for missing values, which has no place in it
    labels: Mapping[str, str] = field(default_factory=dict)  # of its field, by code
    is_measurement: bool = False  # whether it has a unit, and so cannot stand for yes or no
    raw: pl.Series | None = None  # with its field's codes left in, for a test such as `x = -10`
    non_answers: Sequence[float] = ()
    special_codes: Sequence[float] = ()
    none_codes: Sequence[float] = ()  # in a list, "none of the above"

    @property
    def type(self) -> Type:
        dtype = self.values.dtype
        if dtype.is_numeric():
            return "number"
        if dtype.is_temporal():
            return "date"
        types: dict[Any, Type] = {pl.Boolean: "flag", pl.List: "list", pl.Null: "null"}
        return types.get(dtype.base_type(), "text")

    def having(self, values: pl.Series) -> Self:
        return replace(self, values=values)

    def refuse(self, advice: str) -> InputError:
        return InputError(f"{self.source} is {DESCRIPTIONS[self.type]}. {advice}")

    def numbers(self) -> pl.Series:
        """Return its values for arithmetic, where true is 1 and false is 0."""
        if self.type in ("number", "flag", "null"):
            return self.values.cast(pl.Float64)
        advice = {
            "date": f"For a number, subtract another date or use DATE_PART('year', {self.source}).",
            "list": "To get one number, give the variable `combine` or `array`.",
            "text": "It cannot be used as a number. Test it with = or IN, or if it holds dates, "
            f"write DATE({self.source}).",
        }
        raise self.refuse(advice[self.type])

    def flags(self) -> pl.Series:
        """Return its values as conditions. A variable of ones and zeros will serve."""
        is_binary = self.type == "number" and self.constant is None and not self.is_measurement
        if self.type in ("flag", "null") or (is_binary and self.numbers().is_in([0.0, 1]).all()):
            return self.values.cast(pl.Boolean)
        raise self.refuse(
            "A condition is needed here, such as x = 1. To allow several values, write x IN (1, 2)."
        )

    def texts(self) -> pl.Series:
        if self.type not in ("text", "null"):
            raise self.refuse(f"Text is needed here; write CAST({self.source} AS TEXT).")
        return self.values.cast(pl.String)

    def dates(self, layout: str | None = None) -> pl.Series:
        """Return its values as dates or times. Text is read by `layout`, or as in any input."""
        if self.type == "date":
            return self.values
        if self.type == "null":
            return self.values.cast(pl.Date)
        if self.type != "text":
            raise self.refuse("A date is needed here. Write one in quotes, as in '2015-06-01'.")
        if self.constant is not None and not layout:
            return pl.repeat(_read_date(self.constant), len(self.values), eager=True)
        if not layout:
            return read_dates([Cells(self.values, lambda row: self.source)])[0]
        dates = self.values.str.to_date(layout, strict=False)
        if dates.null_count() > self.values.null_count():
            raise InputError(f"not every value of {self.source} is a date written as {layout}.")
        return dates

    def whole_number(self) -> int:
        if self.type != "number" or self.constant is None or self.constant % 1:
            raise InputError(f"{self.source} should be a whole number, written out.")
        return int(self.constant)


def _read_date(text: str) -> date:
    try:
        if re.fullmatch(ISO_DATE, text):
            return date(*map(int, text.split("-")))
        if re.match(ISO_DATE, text):
            return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a date. Write the year, month and day, as in '2015-06-01'.")


def finite(values: pl.Series) -> pl.Series:
    """Return the values with infinities and NaN, such as the log of 0, made missing."""
    if not values.dtype.is_float():
        return values
    # Adding zero turns -0.0 into 0.0, which would otherwise be a category of its own.
    return (values + 0.0).set(~values.is_finite().fill_null(True), None)


def of_one_type(operands: Sequence[Operand]) -> list[pl.Series]:
    """Return the operands' values converted to one type, to be compared or chosen among."""
    known = [one for one in operands if one.type != "null"]
    # A literal adapts to what it stands beside.
    lead = min(known or operands, key=lambda one: (one.type != "date", one.constant is not None))
    converted = [_converted(one, lead) for one in operands]
    dtype = pl.concat([v.clear().to_frame("v") for v in converted], how="vertical_relaxed")[
        "v"
    ].dtype
    return [values.cast(dtype) for values in converted]


def _converted(operand: Operand, lead: Operand) -> pl.Series:
    types = {operand.type, lead.type}
    if operand.type in (lead.type, "null") or types == {"number", "flag"}:
        return operand.values
    if types == {"date", "text"}:
        return operand.dates()
    word = str(operand.constant).lower()
    if lead.type == "flag" and word in _FLAG_WORDS:
        return pl.repeat(_FLAG_WORDS[word], len(operand.values), eager=True)
    raise InputError(
        f"{lead.source} is {DESCRIPTIONS[lead.type]}, but {operand.source} is "
        f"{DESCRIPTIONS[operand.type]}. {_advice(lead, operand)}".strip()
    )


def _advice(lead: Operand, other: Operand) -> str:
    """Return the form that works, for two operands whose types differ."""
    name = lead.source
    if "list" in (lead.type, other.type):
        listed, single = (lead, other) if lead.type == "list" else (other, lead)
        return f"Write ARRAY_CONTAINS({listed.source}, {single.source})."
    if lead.type == "date":
        return f"Write {name} > '2015-06-01', or DATE_PART('year', {name}) > 2015."
    if lead.type == "flag":
        return f"Write {name} alone, or NOT {name}."
    if lead.type == "text":
        levels = lead.levels or list(lead.labels.values())
        example = lead.labels.get(other.source) or next(iter(levels), other.source)
        return f"Write a level in single quotes, as in {name} = '{example}'."
    word = str(other.constant).lower()
    if word in _FLAG_WORDS:
        return f"Yes and no are read as 1 and 0, so write {_FLAG_WORDS[word]:d} for {other.source}."
    return f"Write a number without quotes, or give {name} `levels` or `categorical: true`."
