"""Variables, worked out from raw values by recipes that a saved fit carries to new people."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field

from frailbank.covariates.sql import Sql
from frailbank.covariates.values import cleaned, element_type, holds, is_empty, last_level, texts
from frailbank.covariates.variables import Variable, as_text, in_order, no_such
from frailbank.errors import InputError
from frailbank.models.hazards import Floats

Kind = Literal["number", "flag", "text", "other"]
_SEXES = ["female", "male"]
# Harrell's, by the number of knots. The others lie evenly between the outermost.
_OUTER_KNOT = {3: 0.1, 7: 0.025}


class Recipe(Variable):
    """A variable's settings, with what its field's coding and the people analysed add to them."""

    group: str | None = None  # the name that stands for it and its fellow array positions
    origin: str = ""  # its source, in words
    coded: str | None = None  # the kind of its field, if that has a coding
    unanswered: tuple[float, ...] = ()
    labels: dict[str, str] = Field(default_factory=dict)  # by code, where codes name the levels
    # What a raw value is, and what each of its inputs is. A few new people could not show that.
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
        if self.reads == "flag":
            return None
        return f"{self.per or 1:g} {self.unit or ('units' if (self.per or 1) != 1 else 'unit')}"

    def value(self, raw: pl.Series) -> pl.Series:
        """Text for categories. A standardized number stays raw until it becomes a term."""
        values = self._mended(raw)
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

    def terms(self, values: Floats) -> list[Floats]:
        """A spline is Harrell's restricted cubic, whose first term is the number itself."""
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
        """With its quantiles, knots or scale, from the raw values of those analysed."""
        if self.edges or not (self.quantiles or self.spline or self.standardize):
            return self
        # Sorted, so that no sum depends on the order of the rows.
        numbers = _numbers(self._mended(raw)).drop_nulls().sort().to_numpy()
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
            raise InputError("too many people share a value for so many parts; use fewer, or cuts")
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

    def _mended(self, raw: pl.Series) -> pl.Series:
        values = cleaned(raw, self.unanswered, self.recode, self.combine)
        if self.missing is None or self.missing_level:
            return values
        dtype = element_type(values)
        if dtype != pl.String and (isinstance(self.missing, str) or dtype.is_temporal()):
            raise InputError(f"`missing: {as_text(self.missing)}` is not a value of its kind")
        filling = pl.lit(as_text(self.missing) if dtype == pl.String else self.missing).cast(dtype)
        filling = pl.concat_list(filling) if values.dtype == pl.List else filling
        return pl.select(pl.when(is_empty(raw)).then(filling).otherwise(values)).to_series()


Recipes = Mapping[str, Recipe]


def raw_name(name: str) -> str:
    """The column that holds a variable's source."""
    return f"(raw {name})"


def kind_of(dtype: pl.DataType) -> Kind:
    if dtype.is_numeric():
        return "number"
    return "flag" if dtype == pl.Boolean else "text" if dtype == pl.String else "other"


def derive(people: pl.DataFrame, recipes: Recipes, names: Iterable[str]) -> pl.DataFrame:
    """Add these variables. Until its edges are learned, all are in the first of some quantiles."""
    for name in in_order(recipes, names):
        with blaming(f"variables.{name}"):
            raw = raw_of(people, name, recipes)
            people = people.with_columns(recipes[name].value(raw).alias(name))
    return people


def learn(people: pl.DataFrame, recipes: Recipes) -> tuple[pl.DataFrame, dict[str, Recipe]]:
    """Every variable, with the quantiles, knots, scales and levels of these people."""
    found = dict(recipes)
    for name in in_order(recipes, recipes):
        with blaming(f"variables.{name}"):
            raw = raw_of(people, name, found)
            recipe = recipes[name].learned(raw)
            values = recipe.value(raw).alias(name)
            one = cleaned(raw.clear(), (), {}, recipe.combine)
            kinds = {
                "reads": kind_of(element_type(one) if recipe.levels else one.dtype),
                "given": {other: kind_of(people.schema[other]) for other in recipe.inputs},
            }
            found[name] = recipe.with_levels(values).model_copy(update=kinds)
            people = people.with_columns(values)
    return people, found


def raw_of(people: pl.DataFrame, name: str, recipes: Recipes) -> pl.Series:
    recipe = recipes[name]
    if recipe.sql:
        return evaluate(recipe.sql, people, recipes)
    if recipe.of:
        _require([recipe.of], people)
    return people[recipe.of or raw_name(name)]


def evaluate(text: str, people: pl.DataFrame, recipes: Recipes) -> pl.Series:
    """A number that is not finite, such as the log of 0, is missing."""
    sql = Sql(text)
    _require(sql.names, people)
    for name in sql.names:
        levels = recipes[name].declared if name in recipes else []
        if name == "sex" and not levels and people[name].cast(pl.String).is_in(_SEXES).all():
            levels = _SEXES
        for level in sql.compared_with(name):
            if levels and level not in levels:
                raise InputError(f"{name} has no level {level!r}; it has {', '.join(levels)}")
    try:
        values = people.with_columns(pl.sql_expr(str(sql)).alias("(sql)"))["(sql)"]
    except pl.exceptions.PolarsError as error:
        raise InputError(f"cannot be worked out: {str(error).splitlines()[0]}") from None
    if not values.dtype.is_numeric() and values.dtype != pl.Null:
        return values
    values = values.cast(pl.Float64)
    return values.set(~values.is_finite().fill_null(True), None)


def quantiles_behind(recipes: Recipes, name: str) -> list[str]:
    """The variables of quantile groups among a variable and all that it comes from."""
    return [other for other in in_order(recipes, [name]) if recipes[other].quantiles]


@contextmanager
def blaming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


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
    """Numbers come in order, and before words."""
    try:
        return float(code), code
    except ValueError:
        return np.inf, code
