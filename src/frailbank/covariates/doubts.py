"""Warnings about definitions that run, but may not mean what their author meant."""

from collections.abc import Collection, Iterator, Mapping

import polars as pl

from frailbank.caveats import variables as caveats
from frailbank.caveats.kinds import Caveat
from frailbank.covariates.expressions.comparisons import has_level
from frailbank.covariates.expressions.syntax import parse
from frailbank.covariates.recipes import Recipe, Recipes, operand, raw_name
from frailbank.covariates.values import distinct_numbers
from frailbank.covariates.variables import Variable, as_text, in_order
from frailbank.errors import with_error_context
from frailbank.records.catalogue import Slot
from frailbank.records.dictionary import Dictionary
from frailbank.records.occasions import continues_after_entry, is_over_by, later_occasion


def doubts_of_settings(
    variables: Mapping[str, Variable], conditions: Mapping[str, str], dictionary: Dictionary
) -> Iterator[Caveat]:
    """Yield the warnings that the config alone gives grounds for."""
    texts = {**conditions, **{name: one.sql for name, one in variables.items() if one.sql}}
    readers = {name: parse(text).names_used_for_value for name, text in texts.items()}
    readers |= {name: [v.of] for name, v in variables.items() if v.of and (v.cuts or v.levels)}
    for reader, names in readers.items():
        for name in names:
            if name in variables and variables[name].standardize:
                yield caveats.RAW_UNITS(variable=repr(reader), name=name)
    for name, variable in variables.items():
        if variable.before_entry and "primary_care" in variable.before_entry.sources:
            yield caveats.NO_GP_RECORDS(variable=name)
        if variable.field and (field := dictionary[variable.field]).kind in ("category", "choices"):
            known = {*field.labels, *map(str.casefold, field.labels.values())}
            listed = {code for codes in variable.levels.values() for code in codes}
            listed -= {variable.missing, *variable.recode.values()}
            odd = [code for code in map(as_text, listed) if not {code, code.casefold()} & known]
            if field.labels and odd:
                yield caveats.UNKNOWN_CODE(name=name, code=min(odd), field=field)


def doubts_of_timing(measured: Mapping[str, Slot], entry: Slot | None) -> Iterator[Caveat]:
    """Yield a warning for each of these variables that is measured after entry.

    `entry` is the field that holds the date of entry, or None for recruitment.
    """
    for name, slot in measured.items():
        if continues_after_entry(slot.field):
            yield caveats.RECORDS_AFTER_ENTRY(variable=name)
        occasion = later_occasion(slot)
        if not occasion or is_over_by(occasion, entry):
            continue
        remedy = "its date as `entry_field`"
        if occasion.date:
            remedy = f"`entry_field: {occasion.date.field}`"
            if occasion.date.instance:
                remedy += f" and `entry_instance: {occasion.date.instance}`"
        yield caveats.IMMORTAL_TIME(variable=name, occasion=occasion.name, remedy=remedy)


def doubts_of_codes(people: pl.DataFrame, recipes: Recipes) -> Iterator[Caveat]:
    """Yield what became of each special code that occurs. Call it before anyone is excluded."""
    for name, recipe in recipes.items():
        if recipe.field and (recipe.special or not recipe.is_coding_known):
            found = set(distinct_numbers(people[raw_name(name)])) - recipe.recode.keys()
            yield from _doubts_of_codes(name, recipe, found)


def _doubts_of_codes(name: str, recipe: Recipe, found: set[float]) -> Iterator[Caveat]:
    for code in sorted(found & recipe.special.keys()):
        words = recipe.describe_code(code)
        if (value := recipe.special[code]) is None:
            yield caveats.CODE_IS_MISSING(variable=name, code=words)
        else:
            yield caveats.CODE_HAS_A_VALUE(variable=name, code=words, value=value)
    listed = {code for codes in recipe.levels.values() for code in codes}
    negative = {code for code in found if code < 0} - {*recipe.special, *recipe.none, *listed}
    if recipe.is_coding_known or not negative:
        return
    if recipe.coded == "number":
        yield caveats.CODING_NOT_KNOWN(variable=name, fate="they are taken as missing")
    elif recipe.coded:
        fate = "-1, -3, -121 and -818 are assumed to be no answer, and any others to be answers"
        yield caveats.CODING_NOT_KNOWN(variable=name, fate=fate)
    elif len(negative) <= 3 and all(code.is_integer() for code in negative):
        # A measurement that can be negative has many such values; codes are few and whole.
        yield caveats.CODING_NOT_KNOWN(variable=name, fate="they may be taken for measurements")


def doubts_of_values(
    people: pl.DataFrame, recipes: Recipes, in_model: Collection[str]
) -> Iterator[Caveat]:
    """Yield the warnings about the model's variables that their values give grounds for."""
    used = in_order(recipes, in_model)
    as_numbers = set(in_model)
    for name in used:
        recipe = recipes[name]
        if recipe.sql:
            as_numbers.update(parse(recipe.sql).names_in_arithmetic)
            yield from absent_levels(people, recipes, f"variables.{name}", recipe.sql)
        elif recipe.of and name in in_model and not recipe.has_categories and not recipe.recode:
            as_numbers.add(recipe.of)
    for name in used:
        recipe, values = recipes[name], people[name]
        # Servings are coded as categories, but have been given their values.
        is_code = recipe.coded in ("category", "choices") and not any(recipe.special.values())
        is_number = name in as_numbers and values.dtype.is_float()
        if is_code and is_number and values.drop_nulls().n_unique() > 2:
            yield caveats.CATEGORY_AS_NUMBER(variable=name)


def absent_levels(people: pl.DataFrame, recipes: Recipes, key: str, text: str) -> Iterator[Caveat]:
    """Yield a warning for each level that is tested for and that nobody has. Refuse a near miss."""
    tests = [(name, level) for name, level in parse(text).level_tests if name != "id"]
    with with_error_context(key):
        for name, level in tests:
            if name in people.columns and not has_level(operand(people, name, recipes), level):
                yield caveats.ABSENT_LEVEL(variable=key, name=name, level=level)
