"""Compute variables from raw values, by recipes that a saved fit can apply to new people."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field

from frailbank.covariates.expressions.comparisons import with_codes
from frailbank.covariates.expressions.evaluation import compute
from frailbank.covariates.expressions.operands import Operand
from frailbank.covariates.expressions.syntax import parse
from frailbank.covariates.values import (
    combined,
    distinct_numbers,
    element_type,
    holds,
    is_empty,
    last_level,
    recoded,
    texts,
)
from frailbank.covariates.variables import Variable, as_text, in_order, no_such
from frailbank.errors import InputError, with_error_context
from frailbank.models.hazards import Floats

Kind = Literal["number", "flag", "text", "other"]
_SEXES = ["female", "male"]
# Harrell's, by the number of knots. The others lie evenly between the outermost.
_OUTER_KNOT = {3: 0.1, 7: 0.025}


class Recipe(Variable):
    """A variable's settings, with its field's coding and what was estimated from the sample.

    Saved fits hold recipes, so a field of this class cannot be renamed, and a new one needs a
    default that leaves an older recipe computing what it did.
    """

    group: str | None = None  # the name for all its array positions together, such as `pc`
    origin: str = ""  # its source, in words

    # From its field's coding.
    coded: str | None = None  # the kind of its field, if that has a coding
    unanswered: tuple[float, ...] = ()  # codes such as "do not know", which are missing
    special: dict[float, float | None] = Field(default_factory=dict)  # the worth of other codes
    meanings: dict[float, str] = Field(default_factory=dict)  # the labels of those in `special`
    none: tuple[float, ...] = ()  # "none of the above", which a count leaves out
    is_blank_for_none: bool = False  # whether an empty list means that there was nothing to report
    is_coding_known: bool = True
    labels: dict[str, str] = Field(default_factory=dict)  # by code, where codes name the levels

    # From the people analysed. The types of its raw value and of its inputs are kept because a
    # few new people could not show them.
    reads: Kind = "number"
    given: dict[str, Kind] = Field(default_factory=dict)
    order: tuple[str, ...] = ()  # the levels that anyone has
    edges: tuple[float, ...] = ()  # between its quantile groups, each the top of the one below
    knots: tuple[float, ...] = ()
    scale: tuple[float, float] | None = None  # the mean and the SD

    @property
    def increment(self) -> str | None:
        """The increase that its hazard ratio is for, such as "5 kg/m²" or "1 SD".

        It is None for categories, a true-or-false variable and a spline.
        """
        if self.has_categories or self.order or self.spline:
            return None
        if self.standardize:
            return "1 SD"
        if self.reads != "number":
            return None
        return f"{self.per or 1:g} {self.unit or ('units' if (self.per or 1) != 1 else 'unit')}"

    def describe_code(self, code: float) -> str:
        """Return a special code with its label, such as "-10 (Less than one)"."""
        return as_text(code) + (f" ({self.meanings[code]})" if code in self.meanings else "")

    def value(self, raw: pl.Series) -> pl.Series:
        """Return the variable's values: text for categories, and numbers in their own units."""
        values = self._cleaned(raw)
        if self.levels:
            values = last_level({name: holds(values, codes) for name, codes in self.levels.items()})
        elif self.cuts or self.quantiles:
            numbers = _numbers(values)
            side: Any = "right" if self.cuts else "left"
            band = np.searchsorted(self.cuts or self.edges, numbers.to_numpy(), side)
            values = pl.Series(self.declared).gather(band).set(numbers.is_null(), None)
        elif self.has_categories:
            values = texts(_single(values)).replace(self.labels)
        elif self.spline or self.standardize:
            values = _numbers(values)
        elif self.per and not values.dtype.is_numeric():
            raise InputError("per applies to a number, and this variable is not one; remove per")
        return values.set(is_empty(raw), self.missing_level) if self.missing_level else values

    def numbers(self, raw: pl.Series) -> pl.Series:
        """Return the numbers that its bands, quantile groups or spline are made from."""
        return _numbers(self._cleaned(raw))

    def terms(self, values: Floats) -> list[Floats]:
        """Return a number's columns in a model. A spline's first is the number itself."""
        if self.scale:
            return [(values - self.scale[0]) / self.scale[1]]
        if not self.knots:
            return [values / self.per if self.per else values]
        *inner, near, last = self.knots
        *cubes, at_near, at_last = (np.maximum(values - knot, 0) ** 3 for knot in self.knots)
        return [values] + [
            (cube - (at_near * (last - knot) - at_last * (near - knot)) / (last - near))
            / (last - inner[0]) ** 2
            for knot, cube in zip(inner, cubes, strict=True)
        ]

    def learned(self, raw: pl.Series) -> Self:
        """Return the recipe with its quantiles, knots or scale estimated from these values."""
        if self.edges or not (self.quantiles or self.spline or self.standardize):
            return self
        # Sorted, so that no sum depends on the order of the rows.
        numbers = self.numbers(raw).drop_nulls().sort().to_numpy()
        if not len(numbers) or numbers[0] == numbers[-1]:
            raise InputError("it does not vary among those analysed")
        if self.standardize:
            return self.model_copy(update={"scale": (numbers.mean(), numbers.std(ddof=1))})
        if self.spline:
            outer = _OUTER_KNOT.get(self.spline, 0.05)
            key, shares = "knots", np.linspace(outer, 1 - outer, self.spline)
        else:
            key, shares = "edges", np.arange(1, (groups := self.quantiles or 1) + 1) / groups
        points = np.quantile(numbers, shares)
        if not np.all(np.diff(np.searchsorted(numbers, points, "right")) > 0):
            raise InputError(
                "too many people share a value for so many groups or knots; use fewer, or use cuts"
            )
        return self.model_copy(update={key: tuple(points[: None if self.spline else -1].tolist())})

    def with_levels(self, values: pl.Series) -> Self:
        if values.dtype != pl.String:
            return self
        present = set(values.drop_nulls().unique())
        codes = {label: code for code, label in self.labels.items() if label in present}
        order = self.declared or sorted(present, key=lambda name: _rank(codes.get(name) or name))
        found = tuple(name for name in order if name in present)
        if self.reference and self.reference not in (*found, *self.declared):
            raise InputError(
                f"nobody analysed has the reference {self.reference!r}; "
                f"the levels are {', '.join(found[:50])}"
            )
        labels = {code: label for label, code in codes.items()}
        return self.model_copy(update={"order": found, "labels": labels})

    def _cleaned(self, raw: pl.Series) -> pl.Series:
        """Return the raw values after their codes, `recode`, `combine` and `missing`."""
        values = raw
        is_numeric = element_type(raw).is_numeric()
        if self.recode and not is_numeric:
            raise InputError("recode needs numbers; group text with `levels`")
        # Levels ignore the codes that they do not list, which saves a slow pass over each list.
        if is_numeric and (self.recode or self.combine or not self.levels):
            values = recoded(raw, self._changes(raw))
        if raw.dtype == pl.List:
            values = combined(values, self.combine, self.none)
            if self.is_blank_for_none and self.combine in (None, "count"):
                nothing = pl.lit(0.0) if self.combine else pl.lit([], values.dtype)
                values = pl.select(
                    pl.when(is_empty(raw)).then(nothing).otherwise(values)
                ).to_series()
        if self.missing is None or self.missing_level:
            return values
        dtype = element_type(values)
        if dtype != pl.String and (isinstance(self.missing, str) or dtype.is_temporal()):
            raise InputError(
                f"`missing: {as_text(self.missing)}` is not a value of its kind; "
                "give a number, or use levels"
            )
        filling = pl.lit(as_text(self.missing) if dtype == pl.String else self.missing).cast(dtype)
        filling = pl.concat_list(filling) if values.dtype == pl.List else filling
        return pl.select(pl.when(is_empty(raw)).then(filling).otherwise(values)).to_series()

    def _changes(self, raw: pl.Series) -> dict[float, float | None]:
        missing = list(self.unanswered)
        if self.coded == "number" and not self.is_coding_known and not self.levels:
            # No measurement with such a coding can be negative, so these are its unknown codes.
            missing += [value for value in distinct_numbers(raw) if value < 0]
        return {**dict.fromkeys(missing), **self.special, **self.recode}


Recipes = Mapping[str, Recipe]
_PLAIN = Recipe()


def raw_name(name: str) -> str:
    """Return the name of the column that holds a variable's source."""
    return f"(raw {name})"


def kind_of(dtype: pl.DataType) -> Kind:
    if dtype.is_numeric():
        return "number"
    return "flag" if dtype == pl.Boolean else "text" if dtype == pl.String else "other"


def derive(people: pl.DataFrame, recipes: Recipes, names: Iterable[str]) -> pl.DataFrame:
    """Return the people with these variables, and those they come from, added.

    Quantile groups need `learn` first. Until then everyone is in the lowest.
    """
    for name in in_order(recipes, names):
        with with_error_context(f"variables.{name}"):
            raw = raw_of(people, name, recipes)
            people = people.with_columns(recipes[name].value(raw).alias(name))
    return people


def learn(people: pl.DataFrame, recipes: Recipes) -> tuple[pl.DataFrame, dict[str, Recipe]]:
    """Return the people with every variable, and the recipes as estimated from these people."""
    found = dict(recipes)
    for name in in_order(recipes, recipes):
        with with_error_context(f"variables.{name}"):
            raw = raw_of(people, name, found)
            recipe = recipes[name].learned(raw)
            values = recipe.value(raw).alias(name)
            one = combined(raw.clear(), recipe.combine, ()) if raw.dtype == pl.List else raw
            kinds = {
                "reads": kind_of(element_type(one) if recipe.levels else one.dtype),
                "given": {other: kind_of(people.schema[other]) for other in recipe.inputs},
            }
            found[name] = recipe.with_levels(values).model_copy(update=kinds)
            people = people.with_columns(values)
    return people, found


def raw_of(people: pl.DataFrame, name: str, recipes: Recipes) -> pl.Series:
    """Return the values that a variable starts from: its source, or its expression's result."""
    recipe = recipes[name]
    if recipe.sql:
        return evaluate(recipe.sql, people, recipes)
    if not recipe.of:
        return people[raw_name(name)]
    _require([recipe.of], people)
    source = operand(people, recipe.of, recipes)
    # A special code that this variable names must reach it unchanged.
    named = {*recipe.recode, *(code for codes in recipe.levels.values() for code in codes)}
    codes = [code for code in source.special_codes if code in named]
    return with_codes(source, codes) if source.type == "number" else source.values


def evaluate(text: str, people: pl.DataFrame, recipes: Recipes) -> pl.Series:
    """Return an expression's value for each person. The variables in it must be columns already."""
    expression = parse(text)
    _require(expression.names, people)
    variables = {name: operand(people, name, recipes) for name in expression.names}
    values = compute(expression, variables, len(people))
    return (
        values.cast(pl.Float64) if values.dtype.is_numeric() or values.dtype == pl.Null else values
    )


def operand(people: pl.DataFrame, name: str, recipes: Recipes) -> Operand:
    """Return a variable's values with all that an expression needs to know of it."""
    recipe, values = recipes.get(name, _PLAIN), people[name]
    if values.dtype in (pl.Categorical, pl.Enum):
        values = values.cast(pl.String)
    levels = recipe.declared
    if name == "sex" and not levels and values.dtype == pl.String and values.is_in(_SEXES).all():
        levels = _SEXES
    has_raw = recipe.coded and not recipe.combine and raw_name(name) in people.columns
    return Operand(
        values,
        name,
        levels=levels,
        is_ordered=bool(recipe.declared),
        unordered_level=recipe.missing_level,
        labels=recipe.labels,
        is_measurement=bool(recipe.unit),
        raw=people[raw_name(name)] if has_raw else None,
        non_answers=[code for code in recipe.unanswered if code not in recipe.recode],
        special_codes=[code for code in recipe.special if code not in recipe.recode],
        none_codes=recipe.none,
    )


def quantiles_behind(recipes: Recipes, name: str) -> list[str]:
    """Return the variables with `quantiles` among this one and all that it comes from."""
    return [other for other in in_order(recipes, [name]) if recipes[other].quantiles]


def _require(names: Iterable[str], people: pl.DataFrame) -> None:
    for name in names:
        if name not in people.columns:
            raise InputError(no_such(name, [c for c in people.columns if not c.startswith("(")]))


def _single(values: pl.Series) -> pl.Series:
    if values.dtype == pl.List:
        raise InputError("it has several values a person; give it array, combine or levels")
    return values


def _numbers(values: pl.Series) -> pl.Series:
    if kind_of(_single(values).dtype) not in ("number", "flag"):
        raise InputError("cuts, quantiles, spline and standardize need numbers")
    return values.cast(pl.Float64)


def _rank(code: str) -> tuple[float, str]:
    """Return a sort key that puts numbers in order, and before words."""
    try:
        return float(code), code
    except ValueError:
        return np.inf, code
