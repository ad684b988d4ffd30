"""The E-score's terms, translated into ordinary variables and then into its model's columns."""

from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from frailbank.audit import FLOW, Audit, counted
from frailbank.covariates.doubts import doubts_of_codes
from frailbank.covariates.recipes import derive, raw_name
from frailbank.covariates.settings import EScoreSettings, Sex, Term
from frailbank.covariates.sources import recipe_for
from frailbank.covariates.variables import Variable
from frailbank.errors import InputError, with_error_context
from frailbank.records.dictionary import SHIPPED, Dictionary
from frailbank.records.special_codes import special_codes

SECTION = "risk factors"
# Before a risk factor's name, in the baseline table.
PREFIX = "e_score: "
# The two variables that every term becomes: its value, and whether a person gave no answer.
VALUE, LACKING = "value", "lacking"
_REFERENCE = "(reference)"
_USUALLY_UNKNOWN = (-3, -1)


class RiskFactors(NamedTuple):
    terms: pl.DataFrame  # a column for each coefficient
    excluded: pl.Series  # why a person cannot be scored, if they cannot
    described: pl.DataFrame  # a column for each risk factor, as the baseline table shows it


def as_variables(term: Term, dictionary: Dictionary = SHIPPED) -> dict[str, Variable]:
    """Return the variables that define a term: `VALUE`, `LACKING` and the answers behind them.

    `VALUE` is a number, 1 or 0 for a term with codes, or the position of a level counted from 1,
    with 0 for the reference.
    """
    variables: dict[str, Variable] = {}
    applies = _is_of(term.sex)

    def answer(field: int, **keys: object) -> str:
        variable = Variable.model_validate(
            {"field": field, "instance": term.instance, "array": term.array, **keys}
        )
        name = next((name for name, other in variables.items() if other == variable), None)
        name = name or f"answer{len(variables) + 1}"
        variables[name] = variable
        return name

    def coded(field: int, codes: Collection[float]) -> str:
        return answer(field, levels={"given": list(codes)}, missing="blank")

    def gave(codes: Collection[float], fields: Collection[int] = term.fields) -> str:
        tests = [f"({coded(field, codes)} = 'given') IS TRUE" for field in fields if codes]
        return f"({' OR '.join(tests) or 'false'})"

    if term.is_numeric:
        (field,) = term.fields
        unknown = dict.fromkeys(_unknown(term, field, dictionary))
        number = answer(field, recode=unknown | term.recode, combine=term.combine)
        value, lacking = f"CASE WHEN {applies} THEN {number} END", f"{applies} AND {VALUE} IS NULL"
    else:
        # A term without levels is like one level, and a person takes the last level that fits.
        levels = [(level.codes, level.sex) for level in term.levels] or [(term.codes, None)]
        branches = [
            f"WHEN {applies} AND {_is_of(sex)} AND {gave(codes) if codes else 'true'} THEN {at}"
            for at, (codes, sex) in enumerate(levels, 1)
        ]
        value, lacking = f"CASE {' '.join(reversed(branches))} ELSE 0 END", "false"
        if term.fields:
            unknowns = {field: _unknown(term, field, dictionary) for field in term.fields}
            asked = " OR ".join(_is_of(sex) for codes, sex in levels if codes) or "true"
            blank = " AND ".join(
                f"({coded(field, codes or _USUALLY_UNKNOWN)} = 'blank') IS TRUE"
                for field, codes in unknowns.items()
            )
            unsure = " OR ".join(gave(codes, [field]) for field, codes in unknowns.items())
            settled = " OR ".join(gave(codes) for codes, _ in levels)
            lacking = f"{applies} AND ({asked}) AND ({blank} OR {unsure}) AND NOT ({settled})"
    return variables | {VALUE: Variable(sql=value), LACKING: Variable(sql=lacking)}


def _is_of(sex: Sex | None) -> str:
    return f"(sex = '{sex}') IS TRUE" if sex else "true"


def _unknown(term: Term, number: int, dictionary: Dictionary) -> Collection[float]:
    """Return the codes that are no answer: the term's own, or else those of the field's coding."""
    if term.unknown is not None:
        return term.unknown
    field = dictionary[number]
    return _USUALLY_UNKNOWN if field.kind == "unknown" else sorted(special_codes(field).non_answers)


def risk_factors(
    people: pl.DataFrame, settings: EScoreSettings, audit: Audit, dictionary: Dictionary = SHIPPED
) -> RiskFactors:
    """Return the E-score's columns. `people` has sex, and a column for each of the terms' slots."""
    columns, described = [], []
    reasons = [pl.repeat(None, len(people), dtype=pl.String)]
    for term in settings.terms:
        with with_error_context(f"The E-score's term {term.name}"):
            value, lacking = _derive_term(people, term, dictionary, audit)
        if term.is_numeric:
            item, fate = f"{term.name} missing", "takes the mean"
            excludes = settings.missing_number == "exclude"
            # What is still missing is so by design: the term is of the other sex.
            columns.append(value.set(lacking, value.mean() or 0).fill_null(0).alias(term.name))
        else:
            item, fate = f"{term.name} unanswered", "counts as no"
            excludes = settings.unanswered == "exclude"
            columns += [(value == at).alias(name) for at, name in enumerate(term.columns, 1)]
        counted_as = f"{item}: {'excluded' if excludes else fate}"
        if term.fields:
            audit.count(SECTION, counted_as, int(lacking.sum()))
            described.append(_described(term, value).alias(PREFIX + term.name))
        if excludes:
            reasons.append(pl.when(lacking).then(pl.lit(item)))
            audit.seek(FLOW, item)
            audit.seek(SECTION, counted_as)
            audit.relate([counted(SECTION, counted_as)], [counted(FLOW, item)])
    excluded = pl.select(excluded=pl.coalesce(reasons)).to_series()
    return RiskFactors(pl.DataFrame(columns).cast(pl.Float64), excluded, pl.DataFrame(described))


def _derive_term(
    people: pl.DataFrame, term: Term, dictionary: Dictionary, audit: Audit
) -> tuple[pl.Series, pl.Series]:
    variables = as_variables(term, dictionary)
    recipes = {name: recipe_for(name, one, dictionary) for name, one in variables.items()}
    answers = {name: one for name, one in recipes.items() if one.field}
    raw = [people[one.slot.name].alias(raw_name(name)) for name, one in answers.items()]
    found = derive(pl.DataFrame([people["sex"], *raw]), recipes, answers)
    if term.is_numeric:
        ((name, recipe),) = answers.items()
        if not found[name].dtype.is_numeric():
            held = "several values a person" if found[name].dtype == pl.List else "no numbers"
            raise InputError(
                f"it reads field {recipe.field} as a number, but that field holds {held}. Give the "
                "term codes, levels, an array position or `combine: mean`."
            )
        renamed = found.rename({raw_name(name): raw_name(term.name)})
        audit.warn(*doubts_of_codes(renamed, {term.name: recipe}))
    found = derive(found, {name: recipes[name] for name in (VALUE, LACKING)}, [VALUE, LACKING])
    return found[VALUE], found[LACKING]


def _described(term: Term, value: pl.Series) -> pl.Series:
    if term.is_numeric:
        return value
    if not term.levels:
        return value.cast(pl.Int8)
    names = [_REFERENCE, *(level.name for level in term.levels)]
    return pl.Series(names, dtype=pl.Enum(list(dict.fromkeys(names)))).gather(value.cast(pl.UInt32))
