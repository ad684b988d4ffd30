"""How each variable enters the exposure models of one stratum. It is learned once, from people."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import polars as pl

from frailbank import limits
from frailbank.analysis.grids import round_grid
from frailbank.analysis.sample.design import categories, values_of
from frailbank.analysis.sample.terms import ENTRY_AGE
from frailbank.covariates.recipes import Recipe, Recipes, raw_of
from frailbank.covariates.values import texts
from frailbank.errors import InputError
from frailbank.exposures.settings import ExposureSettings, factors, same_measurement
from frailbank.models.hazards import Floats, Integers

# Columns of a model, by the name of each term. Indicators stay boolean until they are fitted.
Terms = dict[str, np.ndarray]

_FLAG_LEVELS = ("no", "yes")


@dataclass(frozen=True)
class Coding:
    """A variable as a model takes it. `levels` are in reading order, and a number has none."""

    name: str
    recipe: Recipe
    levels: tuple[str, ...] = ()
    is_flag: bool = False

    @classmethod
    def of(cls, people: pl.DataFrame, name: str, recipe: Recipe, as_groups: bool = False) -> Self:
        """With `as_groups`, each distinct value of a number is a level too."""
        values = values_of(people, name).drop_nulls()
        if values.dtype == pl.String:
            return cls(name, recipe, tuple(categories(values, recipe)))
        if values.dtype == pl.Boolean or (recipe.reads == "flag" and not recipe.scale):
            return cls(name, recipe, _FLAG_LEVELS, is_flag=True)
        return cls(name, recipe, tuple(texts(values.unique().sort())) if as_groups else ())

    @property
    def reference(self) -> int:
        """The position of the reference level."""
        wanted = self.recipe.reference
        return self.levels.index(wanted) if wanted in self.levels else 0

    @property
    def compared(self) -> list[int]:
        """The positions of the levels that are compared with the reference."""
        return [k for k in range(len(self.levels)) if k != self.reference]

    @property
    def is_spline(self) -> bool:
        return bool(self.recipe.knots)

    def codes(self, people: pl.DataFrame) -> Integers:
        """Return the position of each person's level, or -1 if unknown. For a number it is 0."""
        if not self.levels:
            return np.zeros(len(people), dtype=np.int8)
        values = values_of(people, self.name)
        if not self.is_flag:
            values = texts(values).cast(pl.Enum(self.levels)).to_physical()
        return values.cast(pl.Int8).fill_null(-1).to_numpy()

    def terms(self, people: pl.DataFrame) -> Terms:
        if self.levels:
            codes = self.codes(people)
            return {f"{self.name}={self.levels[k]}": codes == k for k in self.compared}
        columns = self.recipe.terms(values_of(people, self.name).cast(pl.Float64).to_numpy())
        if not self.is_spline:
            return {self.name: columns[0]}
        return {f"{self.name}[{k}]": column for k, column in enumerate(columns, start=1)}


@dataclass(frozen=True)
class Curve:
    """The values at which a spline is tabulated, and the median that they are compared with."""

    values: Floats
    median: float

    @classmethod
    def of(cls, values: pl.Series) -> Self:
        low, median, high = np.quantile(values.drop_nulls().to_numpy(), [0.01, 0.5, 0.99])
        return cls(np.union1d(round_grid(low, high, at_least=40), median), float(median))


@dataclass(frozen=True)
class ExposureDesign:
    """All that is estimated from the people before any model is fitted.

    `variables` codes the exposures and covariates, and `groups` the variables that divide people.
    `trend_scores` has a score for each level of an exposure, which is NaN for "unknown".
    """

    settings: ExposureSettings
    recipes: Recipes
    variables: dict[str, Coding]
    groups: dict[str, Coding]
    trend_scores: dict[str, Floats] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    since_onset: tuple[float, ...] = ()

    @classmethod
    def of(
        cls,
        people: pl.DataFrame,
        settings: ExposureSettings,
        recipes: Recipes,
        since_onset: tuple[float, ...] = (),
    ) -> Self:
        """`since_onset` holds the ends of the bands that transition 23 is adjusted for."""
        named = [*settings.of, *settings.adjustments[settings.last_adjustment]]
        variables = {
            name: Coding.of(people, name, recipes.get(name, Recipe()))
            for covariate in named
            for name in factors(covariate, people.columns)
        }
        groups = {
            name: _groups(people, name, recipes.get(name, Recipe()), key)
            for key in ("baseline_by", "subgroups", "joint")
            for name in getattr(settings, key)
        }
        if settings.transitions != ("23",):
            _refuse_groups_of_cases(people, [*settings.subgroups, *settings.joint])
        exposures = [variables[name] for name in settings.of]
        scores = {x.name: _trend_scores(people, x, recipes) for x in exposures if x.levels}
        return cls(
            settings,
            recipes,
            variables,
            groups,
            {name: found for name, found in scores.items() if np.isfinite(found).sum() > 2},
            {x.name: Curve.of(values_of(people, x.name)) for x in exposures if x.is_spline},
            since_onset,
        )

    def covariates(self, adjustment: str, *studied: str) -> tuple[str, ...]:
        """Return an adjustment's covariates, without any form of the variables being studied."""
        return tuple(
            name
            for name in self.settings.adjustments[adjustment]
            if name not in self.settings.baseline_by
            and not any(
                same_measurement(factor, other, self.recipes)
                for factor in factors(name, self.variables)
                for other in studied
            )
        )

    def subgroups(self, exposure: str) -> Iterator[Coding]:
        """Yield the variables within whose levels an exposure's effect is estimated."""
        for name in self.settings.subgroups:
            if name != exposure and len(self.groups[name].levels) > 1:
                yield self.groups[name]

    def joint(self, exposure: str) -> Iterator[Coding]:
        """Yield the variables that an exposure is crossed with. A number is crossed with none."""
        for name in self.settings.joint if self.variables[exposure].levels else ():
            is_itself = same_measurement(name, exposure, self.recipes)
            if not is_itself and len(self.groups[name].levels) > 1:
                yield self.groups[name]


def not_groups(key: str, name: str) -> InputError:
    return InputError(
        f"exposures.{key}: {name!r} is a number, not a set of groups. Define a variable such as "
        f"{{of: {name}, quantiles: 3}} or {{of: {name}, cuts: [...]}}, or, if its values are "
        "codes, give it `categorical: true`."
    )


def _groups(people: pl.DataFrame, name: str, recipe: Recipe, key: str) -> Coding:
    values = values_of(people, name).drop_nulls()
    most = limits.CATEGORIES.most if key == "baseline_by" else 2
    if values.dtype.is_numeric() and values.n_unique() > most:
        raise not_groups(key, name)
    return Coding.of(people, name, recipe, as_groups=True)


def _refuse_groups_of_cases(people: pl.DataFrame, names: list[str]) -> None:
    """Refuse groups such as a tumour's stage, within which everyone falls ill."""
    for name in (name for name in names if people[name].has_nulls()):
        known = people["onset_age"].filter(people[name].is_not_null())
        if len(known) and not known.has_nulls():
            raise InputError(
                f"exposures: {name!r} has values for cases alone, so it can divide people only "
                "after onset. Study it in another analysis, with `transitions: [23]`."
            )


def _trend_scores(people: pl.DataFrame, exposure: Coding, recipes: Recipes) -> Floats:
    """Score bands and quantile groups by their medians, and other levels by 0, 1, 2."""
    recipe = exposure.recipe
    known = [k for k, level in enumerate(exposure.levels) if level != recipe.missing_level]
    scores = np.full(len(exposure.levels), np.nan)
    if recipe.cuts or recipe.quantiles:
        # Variables are made from the age at entry as recorded, before any lag or other time scale.
        if ENTRY_AGE in people.columns:
            people = people.with_columns(entry_age=ENTRY_AGE)
        numbers = recipe.numbers(raw_of(people, exposure.name, recipes)).to_numpy()
        codes = exposure.codes(people)
        scores[known] = [np.median(numbers[codes == k]) for k in known]
    else:
        declared = recipe.declared or [exposure.levels[k] for k in known]
        scores[known] = [declared.index(exposure.levels[k]) for k in known]
    return scores
