"""Answers given at recruitment, as the columns of the E-score's model."""

from collections.abc import Collection
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

import polars as pl

from frailbank.audit import FLOW, Audit, counted
from frailbank.covariates.recipes import blaming
from frailbank.covariates.settings import EScoreSettings, Sex, Term
from frailbank.covariates.values import cleaned, holds, is_empty, last_level
from frailbank.errors import InputError
from frailbank.records.dictionary import SHIPPED, Dictionary

SECTION = "risk factors"
# Before a risk factor's name, in the baseline table.
PREFIX = "e_score: "
_USUALLY_UNKNOWN = (-3, -1)


class RiskFactors(NamedTuple):
    terms: pl.DataFrame  # a column for each coefficient
    excluded: pl.Series  # why a person cannot be scored, if they cannot
    described: pl.DataFrame  # a column for each risk factor, as the baseline table shows it


def risk_factors(
    people: pl.DataFrame, settings: EScoreSettings, audit: Audit, dictionary: Dictionary = SHIPPED
) -> RiskFactors:
    """`people` has sex, and a column for each of the terms' slots."""
    columns, described = [], []
    reasons = [pl.repeat(None, len(people), dtype=pl.String)]
    for term in settings.terms:
        applies = _is_of(term.sex, people)
        with blaming(f"The E-score's term {term.name}"):
            if term.is_numeric:
                shown = _number(term, people, dictionary, audit).set(~applies, None)
                lacking, excludes = applies & shown.is_null(), settings.missing_number == "exclude"
                item, fate = f"{term.name} missing", "takes the mean"
                filled = shown.fill_null(shown.mean() or 0).set(~applies, 0)
                columns.append(filled.alias(term.name))
            else:
                lacking, excludes = _is_unanswered(term, people), settings.unanswered == "exclude"
                item, fate = f"{term.name} unanswered", "counts as no"
                shown, indicators = _indicators(term, people)
                columns += indicators
        counted_as = f"{item}: {'excluded' if excludes else fate}"
        if term.fields:
            audit.count(SECTION, counted_as, int(lacking.sum()))
            described.append(shown.alias(PREFIX + term.name))
        if excludes:
            reasons.append(pl.when(lacking).then(pl.lit(item)))
            audit.seek(FLOW, item)
            audit.seek(SECTION, counted_as)
            audit.relate([counted(SECTION, counted_as)], [counted(FLOW, item)])
    excluded = pl.select(excluded=pl.coalesce(reasons)).to_series()
    return RiskFactors(pl.DataFrame(columns).cast(pl.Float64), excluded, pl.DataFrame(described))


def _number(term: Term, people: pl.DataFrame, dictionary: Dictionary, audit: Audit) -> pl.Series:
    (slot,) = term.slots
    unknown = term.unknown
    if unknown is None:
        field = dictionary[slot.field]
        unknown = _USUALLY_UNKNOWN if field.kind == "unknown" else tuple(field.unanswered)
    number = cleaned(people[slot.name], unknown, term.recode, term.combine)
    if not number.dtype.is_numeric():
        held = "several values a person" if number.dtype == pl.List else "no numbers"
        raise InputError(
            f"it reads field {slot.field} as a number, but that field holds {held}. Give the term "
            "codes, levels, an array position or `combine: mean`."
        )
    # A measure that can be negative has many such values; special codes are few and whole.
    negative = number.filter(number < 0).unique().sort()
    if 0 < len(negative) <= 3 and (negative == negative.round()).all():
        audit.warn(
            f"The E-score's term {term.name} takes {', '.join(f'{n:g}' for n in negative)} in "
            f"field {slot.field} for a number. If that is a special code, list it under `unknown`, "
            "or give it a value under `recode`."
        )
    return number


def _indicators(term: Term, people: pl.DataFrame) -> tuple[pl.Series, list[pl.Series]]:
    def fits(codes: tuple[int, ...], sex: Sex | None) -> pl.Series:
        chosen = _is_of(term.sex, people) & _is_of(sex, people)
        return chosen & _gave(term, codes, people) if codes else chosen

    if not term.levels:
        return (yes := fits(term.codes, None).alias(term.name)).cast(pl.Int8), [yes]
    level = last_level({one.name: fits(one.codes, one.sex) for one in term.levels})
    names = [one.name for one in term.levels]
    indicators = [level.eq_missing(n).alias(c) for n, c in zip(names, term.columns, strict=True)]
    levels = pl.Enum(list(dict.fromkeys(["(reference)", *names])))
    return level.fill_null("(reference)").cast(levels), indicators


def _is_unanswered(term: Term, people: pl.DataFrame) -> pl.Series:
    """True for those to whom the question applies, and whose answers settle nothing."""
    if not term.fields:
        return ~_is_of(None, people)
    coded = [level for level in term.levels if level.codes]
    asked = reduce(or_, [_is_of(level.sex, people) for level in coded] or [_is_of(None, people)])
    telling = (*term.codes, *(code for level in coded for code in level.codes))
    blank = reduce(and_, (is_empty(people[slot.name]) for slot in term.slots))
    unsure = blank | _gave(term, _USUALLY_UNKNOWN if term.unknown is None else term.unknown, people)
    return _is_of(term.sex, people) & asked & unsure & ~_gave(term, telling, people)


def _gave(term: Term, codes: Collection[int], people: pl.DataFrame) -> pl.Series:
    """Whether any of the term's fields holds any of `codes`."""
    return reduce(or_, (holds(people[slot.name], codes) for slot in term.slots))


def _is_of(sex: Sex | None, people: pl.DataFrame) -> pl.Series:
    return people["sex"].eq_missing(sex) if sex else pl.repeat(True, len(people), eager=True)
