"""Definitions that run, but may not mean what their author meant."""

from collections.abc import Collection, Iterator, Mapping

import polars as pl

from frailbank.covariates.recipes import Recipes
from frailbank.covariates.sql import Sql
from frailbank.covariates.variables import Variable, as_text, in_order
from frailbank.records.dictionary import Dictionary


def doubts_of_settings(
    variables: Mapping[str, Variable], conditions: Mapping[str, str], dictionary: Dictionary
) -> Iterator[str]:
    readers = {
        name: Sql(text).names for name, text in conditions.items() if "null" not in text.lower()
    }
    readers |= {name: v.inputs for name, v in variables.items() if v.sql or v.cuts or v.levels}
    for reader, names in readers.items():
        for name in (name for name in names if name in variables and variables[name].standardize):
            yield f"{reader!r} reads {name} in its own units: only the model has it standardized."
    for name, variable in variables.items():
        if variable.before_entry and "primary_care" in variable.before_entry.sources:
            yield f"{name} is false in those with no GP records, unless another source finds them."
        if variable.field and (field := dictionary[variable.field]).kind in ("category", "choices"):
            known = {*field.labels, *map(str.casefold, field.labels.values())}
            listed = {code for codes in variable.levels.values() for code in codes}
            listed -= {variable.missing, *variable.recode.values()}
            odd = [code for code in map(as_text, listed) if not {code, code.casefold()} & known]
            if field.labels and odd:
                yield f"The levels of {name} list {min(odd)}, which is no code of {field}."


def doubts_of_values(
    people: pl.DataFrame, recipes: Recipes, in_model: Collection[str]
) -> Iterator[str]:
    """Codes that enter the model as if they were measurements."""
    used = in_order(recipes, in_model)
    mended = {other for name in used for other in recipes[name].inputs if recipes[name].sql}
    for name in used:
        recipe, values = recipes[name], people[name]
        if not recipe.coded or not values.dtype.is_float():
            continue
        if recipe.coded == "category" and name in in_model and values.drop_nulls().n_unique() > 2:
            yield (
                f"{name} holds the codes of categories, and enters the model as one number. "
                "If that is not meant, give it levels, or `categorical: true`."
            )
        if recipe.coded == "number" and name not in mended and (values < 0).any():
            yield (
                f"{name} has a negative code, such as -10 for 'less than one', that is taken for "
                "a number. Give the code a value, as in `recode: {-10: 0.5}`."
            )
