"""Find which values to impute, and which people can supply them.

A variable that is derived from others is never imputed itself. Its sources are, and it is then
derived again. An imputed value is a copy of another person's recorded one, so it keeps its type.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from frailbank import limits
from frailbank.analysis.sample.terms import further
from frailbank.covariates.recipes import Recipe, Recipes, derive, kind_of, raw_name, raw_of
from frailbank.covariates.variables import in_order
from frailbank.files.header import name_key
from frailbank.models.hazards import Integers

Flags = NDArray[np.bool_]
# For each source variable, the row whose raw value each person takes.
Choices = Mapping[str, Integers]


@dataclass(frozen=True)
class Variables:
    """Some people's variables, each of which is a source or is derived from sources."""

    # The cohort table as it was recorded, with the raw values and with every variable.
    table: pl.DataFrame
    recipes: Recipes

    @classmethod
    def of(cls, table: pl.DataFrame, recipes: Recipes, used: Sequence[str]) -> Self:
        """Take `used` and all that they come from. `table` has every variable of `recipes`."""
        own = dict(recipes)
        inputs = [other for name in in_order(own, used) for other in own[name].inputs]
        for name in further(list(dict.fromkeys([*used, *inputs]))):
            if name not in own:
                own[name] = Recipe()
                table = table.with_columns(table[name].alias(raw_name(name)))
        for name in in_order(own, used):
            # A list or a date cannot be predicted, so what is made from it is a source itself.
            if any(_cannot_be_imputed(table[other], own.get(other)) for other in own[name].inputs):
                table = table.with_columns(raw_of(table, name, own).alias(raw_name(name)))
                own[name] = own[name].model_copy(update={"sql": None, "of": None})
        return cls(table, {name: own[name] for name in in_order(own, used)})

    def sources_of(self, *names: str) -> list[str]:
        """Return the source variables that these come from. A source comes from itself."""
        return [name for name in in_order(self.recipes, names) if not self.recipes[name].inputs]

    def only_source(self, name: str) -> str | None:
        """Return the source of a variable, if it is made from that and from nothing else."""
        sources = self.sources_of(name)
        return sources[0] if len(sources) == 1 and not self._other_inputs([name]) else None

    def filled(
        self, names: Collection[str], choices: Choices, rows: Integers | slice = slice(None)
    ) -> pl.DataFrame:
        """Return these variables for some rows, derived again from the chosen raw values."""
        columns = [self.table[name][rows] for name in self._other_inputs(names)]
        for name in self.sources_of(*names):
            raw = self.table[raw_name(name)]
            columns.append(raw[choices[name][rows]] if name in choices else raw[rows])
        table = derive(pl.DataFrame(columns), self.recipes, names)
        return pl.DataFrame(_in_known_levels(table[name], self.recipes[name]) for name in names)

    def _other_inputs(self, names: Collection[str]) -> list[str]:
        """Return the columns behind these that are no variables: the id and the follow-up."""
        behind = in_order(self.recipes, names)
        return sorted({one for name in behind for one in self.recipes[name].inputs} - {*behind})


@dataclass(frozen=True)
class Target:
    """One field or column to impute. Several variables may read it, such as BMI and its bands."""

    # The variable whose values are predicted.
    name: str
    # For each variable that reads it, who lacks a value.
    gaps: dict[str, Flags]
    recipients: Integers
    donors: Integers
    # Those who are neither, since it does not apply to them.
    bystanders: Integers
    # Each donor's category, numbered from the commonest. It is None for a number.
    categories: Integers | None

    @property
    def share_missing(self) -> float:
        return len(self.recipients) / (len(self.recipients) + len(self.donors))


def origins_of(recipes: Recipes, *names: str) -> frozenset[object]:
    """Return what identifies each field or column that these variables come from."""
    behind = {name: recipes[name] for name in in_order(recipes, names)}
    return frozenset(
        (recipe.field, recipe.instance, recipe.array)
        if recipe.field
        else name_key(recipe.column or name)
        for name, recipe in behind.items()
        if not recipe.inputs
    )


def find_targets(
    variables: Variables, used: Sequence[str], needed: Collection[str]
) -> list[Target]:
    """Return what must be imputed for `used`, starting with what has the fewest gaps.

    `needed` are those of `used` without which a person cannot be analysed.
    """
    by_origin: dict[object, dict[str, Flags]] = {}
    for name, gaps in _gaps(variables, used).items():
        if gaps.any():
            by_origin.setdefault(origins_of(variables.recipes, name), {})[name] = gaps
    targets = [_target(variables, gaps, needed) for gaps in by_origin.values()]
    return sorted(targets, key=lambda target: (len(target.recipients), target.name))


def _gaps(variables: Variables, used: Sequence[str]) -> dict[str, Flags]:
    """Return, for each source, whose value is unknown and could change one of `used`.

    So pack-years are no gap in a never-smoker, if an expression already gives that person 0.
    """
    unknown = {name: _is_unknown(variables, name) for name in variables.sources_of(*used)}
    gaps = {name: np.zeros_like(flags) for name, flags in unknown.items()}
    in_doubt = {name: variables.table[name].is_null().to_numpy() for name in used}
    sources = {name: variables.sources_of(name) for name in used}
    while True:
        before = sum(map(np.count_nonzero, gaps.values()))
        for name, own in sources.items():
            doubted = _any([in_doubt[name], *(gaps[source] for source in own)])
            for source in own:
                gaps[source] |= doubted & unknown[source]
        if sum(map(np.count_nonzero, gaps.values())) == before:
            return gaps


def _is_unknown(variables: Variables, source: str) -> Flags:
    """Return who has no value because nothing was recorded, or because they gave no answer.

    An answer such as "still taking HRT", or one that no level lists, is missing by design.
    """
    table, recipe = variables.table, variables.recipes[source]
    is_unknown = table[source].is_null()
    if is_unknown.any():
        kept = recipe.model_dump(include={"unanswered", "recode", "coded", "is_coding_known"})
        answers = Recipe(**kept, special=dict.fromkeys(recipe.special, 0))
        is_unknown &= answers.value(table[raw_name(source)]).is_null()
        # What only cases have, such as a tumour's stage, does not apply to anyone else.
        is_case = table["onset_age"].is_not_null()
        if (is_case | table[source].is_null()).all():
            is_unknown &= is_case
    return is_unknown.to_numpy()


def _target(variables: Variables, gaps: dict[str, Flags], needed: Collection[str]) -> Target:
    table, is_recipient = variables.table, _any(gaps.values())
    numbers = [name for name in gaps if _is_number(table, name, variables.recipes[name])]
    name = (numbers or sorted(gaps, key=lambda one: table[one].null_count()))[0]
    # A donor's value must not leave the recipient without a variable that the models need.
    required = [one for one in needed if variables.only_source(one) in gaps]
    can_give = table.select(pl.all_horizontal(pl.col(*{name, *required}).is_not_null()))
    is_donor = can_give.to_series().to_numpy() & ~is_recipient
    recipients, donors = np.flatnonzero(is_recipient), np.flatnonzero(is_donor)
    categories = None
    if not numbers:
        ranks = table.select(*gaps)[donors].select(pl.struct(pl.all()).rank("dense") - 1)
        codes = ranks.to_series().to_numpy()
        categories = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))[codes]
    return Target(
        name, gaps, recipients, donors, np.flatnonzero(~is_donor & ~is_recipient), categories
    )


def _is_number(table: pl.DataFrame, source: str, recipe: Recipe) -> bool:
    """Return whether a source is an amount with more than two values, and not a set of codes."""
    if not (table[source].dtype.is_numeric() or recipe.cuts or recipe.quantiles):
        return False
    distinct = recipe.numbers(table[raw_name(source)]).drop_nulls().n_unique()
    return distinct > (limits.CATEGORIES.most if _holds_codes(recipe) else 2)


def _holds_codes(recipe: Recipe | None) -> bool:
    return bool(recipe and recipe.coded in ("category", "choices"))


def _cannot_be_imputed(values: pl.Series, recipe: Recipe | None) -> bool:
    if not values.has_nulls():
        return False
    kind = kind_of(values.dtype)
    if kind == "text" or (kind == "number" and _holds_codes(recipe)):
        return values.drop_nulls().n_unique() > limits.CATEGORIES.most
    return kind == "other"


def _in_known_levels(values: pl.Series, recipe: Recipe) -> pl.Series:
    """Empty any level that nobody was seen to have, since the models have no term for it."""
    return values.set(~values.is_in(recipe.order), None) if recipe.order else values


def _any(flags: Iterable[Flags]) -> Flags:
    return np.logical_or.reduce(list(flags))
