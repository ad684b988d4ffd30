"""The eligible people, with every variable and its gaps. They do not depend on a model's terms."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from frailbank.analysis.sample.follow_up import on_study, with_follow_up
from frailbank.analysis.sample.terms import ENTRY_AGE, HISTORY
from frailbank.analysis.settings import FollowUpSettings
from frailbank.audit import FLOW, Audit
from frailbank.covariates.doubts import doubts_of_codes, doubts_of_settings
from frailbank.covariates.recipes import Recipes, derive, kind_of, learn, quantiles_behind
from frailbank.covariates.sources import with_sources
from frailbank.covariates.variables import Variable, expanded
from frailbank.errors import InputError
from frailbank.records.dictionary import SHIPPED, Dictionary

_ROW = "(row)"


class CompleteCases(NamedTuple):
    """People with every value, and the levels, knots and scales that were estimated from them."""

    table: pl.DataFrame
    recipes: Recipes


@dataclass(frozen=True)
class People:
    """Everyone who is eligible and has follow-up. The two tables have the same rows."""

    # The cohort table as it was recorded, with the raw values that the variables are made from.
    sources: pl.DataFrame
    # Entry, onset and exit as they are modelled: after any lag, and on the chosen time scale.
    follow_up: pl.DataFrame
    recipes: Recipes
    settings: FollowUpSettings

    def with_scales_of(self, known: Recipes) -> tuple[pl.DataFrame, Recipes]:
        """Return everyone's variables and recipes, with the follow-up as it was recorded.

        Quantiles, knots and scales are the `known` ones, which are those of some complete cases.
        The levels are those that anyone has.
        """

        def taking(recipes: Recipes, *keys: str) -> Recipes:
            return {
                name: recipe.model_copy(update={key: getattr(known[name], key) for key in keys})
                for name, recipe in recipes.items()
            }

        table, recipes = learn(self.sources, taking(self.recipes, "edges"))
        return table, taking(recipes, "knots", "scale")

    def complete_cases(
        self, names: Sequence[str], audit: Audit, after_onset: Collection[str] = ()
    ) -> CompleteCases:
        """Return those who have a value for each of `names`, and count the others.

        A variable in `after_onset`, such as a tumour's stage, may be recorded for cases alone.
        """
        recipes = self.recipes
        # Quantiles are those of the people who are left, so a variable that is made from quantile
        # groups can exclude people only once the others have.
        first = [name for name in names if quantiles_behind(recipes, name) in ([], [name])]
        table = derive(self.sources, recipes, first).with_columns(self.follow_up)
        table = _exclude_missing(table.with_row_index(_ROW), first, after_onset, audit)
        learned_from = 0
        while recipes and len(table) != learned_from:
            derived, recipes = learn(self.sources[table[_ROW]], recipes)
            table = table.with_columns(derived[name] for name in recipes)
            table, learned_from = _exclude_missing(table, names, after_onset, audit), len(derived)
        require_single_values(table, names)
        return CompleteCases(table.drop(_ROW), recipes)


def eligible_people(
    cohort: pl.DataFrame,
    settings: FollowUpSettings,
    audit: Audit,
    variables: Mapping[str, Variable] | None = None,
    values: pl.DataFrame | None = None,
    dictionary: Dictionary = SHIPPED,
    conditions: Mapping[str, str] | None = None,
) -> People:
    """Return the people of `cohort` who have follow-up, and count the others.

    `values` holds the variables' raw values, where the cohort table does not. The cohort already
    meets `conditions`, which are only checked for likely mistakes.
    """
    variables = variables or {}
    audit.warn(*doubts_of_settings(expanded(variables), conditions or {}, dictionary))
    sources, recipes = with_sources(cohort, variables, values, dictionary)
    audit.warn(*doubts_of_codes(sources, recipes))
    sources = sources.with_columns(
        pl.col("died").cast(pl.Boolean), pl.col(pl.Float64).fill_nan(None)
    )
    follow_up = sources.select(*HISTORY, pl.col("entry_age").alias(ENTRY_AGE)).with_row_index(_ROW)
    follow_up = with_follow_up(follow_up, settings, audit)
    if follow_up.is_empty():
        raise _nobody_left(audit)
    if settings.time == "study":
        follow_up = on_study(follow_up, settings.lag)
    return People(sources[follow_up[_ROW]], follow_up.drop(_ROW), recipes, settings)


def require_single_values(table: pl.DataFrame, names: Iterable[str]) -> None:
    """Refuse any of these variables that is a date or a list."""
    for name in names:
        if kind_of(table.schema[name]) == "other":
            raise InputError(
                f"variables.{name}: it holds dates, or several values a person, so it cannot "
                "enter the model. Give it array, combine or levels, or derive another by sql."
            )


def _exclude_missing(
    table: pl.DataFrame, names: Iterable[str], after_onset: Collection[str], audit: Audit
) -> pl.DataFrame:
    """Exclude people with a missing value, but never in a way that depends on their outcome."""
    is_case = table["onset_age"].is_not_null()
    kept = pl.repeat(True, len(table), eager=True)
    for name in names:
        missing = table[name].is_null() & kept
        if not missing.any():
            continue
        if (missing == kept).all():
            raise InputError(f"Column {name!r} is empty. Fill it, or leave it out of the model.")
        only_cases_have_it = (missing | is_case | ~kept).all()
        if not only_cases_have_it:
            audit.count_missing(f"no value for {name}", name, int(missing.sum()))
            kept &= ~missing
        elif name not in after_onset:
            raise InputError(
                f"Column {name!r} has values for cases alone, so it can be a covariate of "
                "transition 23 only. List the covariates of 12 and 13 without it."
            )
        elif (missing & is_case).any():
            raise InputError(
                f"Column {name!r} has values for cases alone, and is empty for some of them. "
                "Leaving those out would understate onset: fill it in, say with a category "
                "'unknown'."
            )
    return table.filter(kept)


def _nobody_left(audit: Audit) -> InputError:
    counts = [f"{item}: {people}" for item, people in audit.counts.get(FLOW, {}).items()]
    return InputError(f"No one is left to analyse ({'; '.join(counts)}).")
