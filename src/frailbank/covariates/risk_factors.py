"""Answers given at recruitment, as the columns of the E-score's model."""

import polars as pl

from frailbank.audit import FLOW, Audit, counted
from frailbank.cohort.tally import count
from frailbank.covariates.settings import EScoreSettings, Sex, Term
from frailbank.errors import InputError

SECTION = "risk factors"


def risk_factors(
    people: pl.DataFrame, settings: EScoreSettings, audit: Audit
) -> tuple[pl.DataFrame, pl.Series]:
    """A column for each coefficient, and the reason why a person cannot be scored, if any.

    `people` has sex and a column for each field, named by its number.
    """
    columns: list[pl.Expr] = []
    reasons: list[pl.Expr] = [pl.lit(None, pl.String)]
    for term in settings.terms:
        if term.is_numeric:
            number = _number(term, people, audit)
            lacking = _is_of(term.sex) & number.is_null()
            excludes = settings.missing_number == "exclude"
            item = f"{term.name} missing"
            fate = "excluded" if excludes else "takes the mean"
            filled = number.fill_null(number.filter(_is_of(term.sex)).mean()).fill_null(0)
            columns.append(pl.when(_is_of(term.sex)).then(filled).otherwise(0).alias(term.name))
        else:
            lacking = _is_unanswered(term, people.schema)
            excludes = settings.unanswered == "exclude"
            item = f"{term.name} unanswered"
            fate = "excluded" if excludes else "counts as no"
            columns += _indicators(term, people.schema)
        if term.fields:
            count(people, {f"{item}: {fate}": lacking}, audit, SECTION)
        if excludes:
            reasons.append(pl.when(lacking).then(pl.lit(item)))
            audit.relate([counted(SECTION, f"{item}: {fate}")], [counted(FLOW, item)])
    factors = people.select(column.cast(pl.Float64) for column in columns)
    return factors, people.with_columns(excluded=pl.coalesce(reasons))["excluded"]


def _number(term: Term, people: pl.DataFrame, audit: Audit) -> pl.Expr:
    (field,) = term.fields
    if not people.schema[str(field)].is_numeric():
        raise InputError(
            f"The E-score's term {term.name} reads field {field} as a number, but that field holds "
            "lists of answers. Give the term codes or levels."
        )
    given = pl.col(str(field)).cast(pl.Float64)
    number = pl.when(~given.is_in([float(code) for code in term.unknown])).then(given)
    # A measure that can be negative has many such values; special codes are few and whole.
    negative = people.select(number.filter(number < 0).unique().sort()).to_series()
    if 0 < len(negative) <= 3 and (negative == negative.round()).all():
        audit.warn(
            f"The E-score's term {term.name} takes {', '.join(f'{n:g}' for n in negative)} in "
            f"field {field} for a number. If that is a special code, list it under `unknown`."
        )
    return number


def _indicators(term: Term, schema: pl.Schema) -> list[pl.Expr]:
    def fits(codes: tuple[int, ...], sex: Sex | None) -> pl.Expr:
        chosen = _is_of(term.sex) & _is_of(sex)
        return chosen & _gave(term, codes, schema) if codes else chosen

    if not term.levels:
        return [fits(term.codes, None).alias(term.name)]
    level = pl.coalesce(
        pl.when(fits(level.codes, level.sex)).then(number)
        for number, level in reversed(list(enumerate(term.levels)))
    )
    return [level.eq_missing(number).alias(name) for number, name in enumerate(term.columns)]


def _is_unanswered(term: Term, schema: pl.Schema) -> pl.Expr:
    """True for those to whom the question applies, and whose answers settle nothing."""
    if not term.fields:
        return pl.lit(False)
    coded = [level for level in term.levels if level.codes]
    asked = pl.any_horizontal([_is_of(level.sex) for level in coded] or [True])
    telling = (*term.codes, *(code for level in coded for code in level.codes))
    blank = pl.all_horizontal(
        pl.col(name).list.len().fill_null(0) == 0
        if schema[name] == pl.List
        else pl.col(name).is_null()
        for name in map(str, term.fields)
    )
    unsure = blank | _gave(term, term.unknown, schema)
    return _is_of(term.sex) & asked & unsure & ~_gave(term, telling, schema)


def _gave(term: Term, codes: tuple[int, ...], schema: pl.Schema) -> pl.Expr:
    """Whether any of the term's fields holds any of `codes`."""
    matches = [
        pl.col(name).list.contains(code) if schema[name] == pl.List else pl.col(name) == code
        for name in map(str, term.fields)
        for code in codes
    ]
    return pl.any_horizontal(matches or [False]).fill_null(False)


def _is_of(sex: Sex | None) -> pl.Expr:
    return pl.col("sex").eq_missing(sex) if sex else pl.repeat(True, pl.len())
