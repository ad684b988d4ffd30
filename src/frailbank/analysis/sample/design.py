"""Turn a table's columns into the terms of each transition."""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import product
from math import prod
from operator import mul
from typing import Literal, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import Field

from frailbank.analysis.sample.terms import ENTRY_AGE, Covariates
from frailbank.covariates.recipes import Recipe
from frailbank.errors import InputError
from frailbank.models.hazards import Floats
from frailbank.settings import Settings


class OnsetTerms(Settings):
    """Onset age as a covariate of death: standardized, with a linear spline term at each knot."""

    mean: float
    sd: float
    knots: tuple[float, ...]

    @classmethod
    def of(cls, onset: Floats, quantiles: Sequence[float]) -> Self:
        if not len(onset):
            return cls(mean=0, sd=1, knots=(0.0,) * len(quantiles))
        knots = tuple(np.quantile(onset, quantiles))
        return cls(mean=onset.mean(), sd=onset.std() or 1, knots=knots)

    def names(self) -> list[str]:
        return ["onset_age_std", *(f"onset_spline_q{k + 1}" for k in range(len(self.knots)))]

    def columns(self, onset: Floats) -> list[Floats]:
        splines = [np.maximum(onset - knot, 0) / self.sd for knot in self.knots]
        return [(onset - self.mean) / self.sd, *splines]


class Relation(Settings):
    """A weighted sum of terms that has the same total for everyone at risk in a transition."""

    weights: dict[str, float]
    total: float

    @property
    def redundant(self) -> str:
        """The term that is left out of the fit, since the others determine it."""
        return next(reversed(self.weights))


class Eventless(Settings):
    """One transition's levels without events. Their people are those who break a relation."""

    relations: tuple[Relation, ...] = ()
    variables: tuple[str, ...] = ()


class Design(Covariates):
    """How a stratum's variables become the terms of each transition.

    A text column gives a term for each of its `levels` but the first, which is the reference. An
    interaction has a term for each product of its factors' terms.
    """

    levels: dict[str, tuple[str, ...]]
    # The least and the greatest value of each other column, beyond which a prediction extrapolates.
    ranges: dict[str, tuple[float, float]]
    onset: OnsetTerms | None = None
    # Those that the model and the strata use, with all that they come from.
    variables: dict[str, Recipe] = Field(default_factory=dict)
    time: Literal["age", "study"] = "age"
    eventless: dict[str, Eventless] = Field(default_factory=dict)  # by transition

    @classmethod
    def of(
        cls,
        people: pl.DataFrame,
        model: Covariates,
        variables: dict[str, Recipe],
        time: Literal["age", "study"],
    ) -> Self:
        levels, ranges = {}, {}
        for name in model.inputs():
            values, recipe = values_of(people, name).drop_nulls(), variables.get(name, Recipe())
            if values.dtype == pl.String:
                found = categories(values, recipe)
                levels[name] = tuple(sorted(found, key=lambda level: level != recipe.reference))
            elif len(values):
                ranges[name] = (values.to_numpy().min(), values.to_numpy().max())
        return cls(
            covariates=model.covariates,
            interactions=model.interactions,
            levels=levels,
            ranges=ranges,
            variables=variables,
            time=time,
        )

    def for_model(self, transitions: Sequence[str], onset: OnsetTerms | None) -> Self:
        covariates = {t: self.covariates[t] for t in transitions}
        return self.model_copy(update={"covariates": covariates, "onset": onset})

    def terms(self, transition: str) -> list[str]:
        """Return the terms that are fitted, which are the columns of `matrix`."""
        redundant = {relation.redundant for relation in self._relations(transition)}
        terms = [term for term in self.asked_terms(transition) if term not in redundant]
        return terms + (self.onset.names() if self.onset else [])

    def asked_terms(self, transition: str) -> list[str]:
        """Return every term of the user's covariates, whether or not it can be estimated."""
        return [term for name in self.covariates[transition] for term in self.terms_of(name)]

    def inestimable(self, transition: str) -> set[str]:
        """Return the terms that have no estimate, because they or their reference lack events."""
        return {term for relation in self._relations(transition) for term in relation.weights}

    def lacks_events(self, people: pl.DataFrame, transition: str) -> NDArray[np.bool_]:
        """Return which people are in a level that had no events in this transition."""
        found = np.zeros(len(people), dtype=bool)
        if relations := self._relations(transition):
            terms = self._products(self._columns_by_variable(people, transition), transition)
            for relation in relations:
                total = sum(weight * terms[term] for term, weight in relation.weights.items())
                found |= ~np.isclose(total, relation.total, atol=1e-6)
        return found

    def terms_of(self, covariate: str) -> list[str]:
        return list(map(":".join, product(*map(self._own_terms, self.factors(covariate)))))

    def width(self, covariate: str) -> int:
        return prod(len(self._own_terms(name)) for name in self.factors(covariate))

    def columns(self, people: pl.DataFrame, name: str) -> list[Floats]:
        """Return the values of one variable's terms, NaN where it is empty."""
        values = values_of(people, name)
        if name not in self.levels:
            numbers = values.cast(pl.Float64).to_numpy()
            return self.variables[name].terms(numbers) if name in self.variables else [numbers]
        unknown = values.filter(~values.is_in(self.levels[name]))
        if len(unknown):
            raise InputError(
                f"Column {name!r}: {unknown[0]!r} is not among the categories of the fit, "
                f"which are {', '.join(self.levels[name])}."
            )
        return [(values == level).cast(pl.Float64).to_numpy() for level in self._contrasts(name)]

    def crossed(self, columns: Mapping[str, list], transition: str) -> list:
        """Return the values of a transition's fitted terms, from those of each of its variables."""
        products = self._products(columns, transition)
        for relation in self._relations(transition):
            del products[relation.redundant]
        return list(products.values())

    def matrix(self, people: pl.DataFrame, transition: str) -> Floats:
        """Return a row for each person and a column for each of the transition's `terms`."""
        columns = self.crossed(self._columns_by_variable(people, transition), transition)
        if self.onset:
            columns += self.onset.columns(people["onset_age"].to_numpy())
        return np.column_stack(columns) if columns else np.empty((len(people), 0))

    def _relations(self, transition: str) -> tuple[Relation, ...]:
        return self.eventless.get(transition, Eventless()).relations

    def _columns_by_variable(self, people: pl.DataFrame, transition: str) -> dict[str, list]:
        return {name: self.columns(people, name) for name in self.inputs([transition])}

    def _products(self, columns: Mapping[str, list], transition: str) -> dict[str, Floats]:
        values = (
            reduce(mul, factors)
            for name in self.covariates[transition]
            for factors in product(*(columns[factor] for factor in self.factors(name)))
        )
        return dict(zip(self.asked_terms(transition), values, strict=True))

    def _own_terms(self, name: str) -> list[str]:
        if name in self.levels:
            return [f"{name}={level}" for level in self._contrasts(name)]
        knots = len(self.variables[name].knots) if name in self.variables else 0
        return [f"{name}[{k}]" for k in range(1, knots)] or [name]

    def _contrasts(self, column: str) -> tuple[str, ...]:
        # A variable with one level keeps a term, so that the fit refuses it and does not ignore it.
        return self.levels[column][1:] or self.levels[column]


def values_of(people: pl.DataFrame, name: str) -> pl.Series:
    return people[ENTRY_AGE if name == "entry_age" and ENTRY_AGE in people.columns else name]


def categories(values: pl.Series, recipe: Recipe | None = None) -> list:
    """Return the levels, in order, of a column of text or of two numbers. Any other has none."""
    distinct = values.drop_nulls().unique().sort()
    if recipe and recipe.order:
        return sorted(distinct, key=recipe.order.index)
    return distinct.to_list() if not values.dtype.is_numeric() or len(distinct) == 2 else []
