"""Random expressions against plain Python, one person at a time.

Each is drawn as its text together with a function that computes it. The text has only the
brackets that precedence needs, so the grammar is tested too.
"""

import math
import operator
import random
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import polars as pl
import pytest

from frailbank.covariates.recipes import evaluate

OR, AND, NOT, TEST, SUM, PRODUCT, ATOM = range(7)
NUMBERS, LEVELS = [-3, -1, 0, 0.5, 1, 2, 4], ["low", "mid", "high"]
DAYS = [date(2010, 1, 1) + timedelta(days) for days in (0, 1, 59, 400)]
COLUMNS = {"x": NUMBERS, "y": NUMBERS, "flag": [True, False], "level": LEVELS}
COLUMNS |= {"visit": DAYS, "scan": DAYS, "codes": [[], [1], [2, 4]]}
SIGNS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le}
SIGNS |= {">": operator.gt, ">=": operator.ge}
ARITHMETIC = {"+": (operator.add, SUM), "-": (operator.sub, SUM), "*": (operator.mul, PRODUCT)}
ARITHMETIC |= {"/": (operator.truediv, PRODUCT), "%": (math.fmod, PRODUCT)}
FUNCTIONS = {"ABS": abs, "SQRT": math.sqrt, "LN": math.log, "FLOOR": math.floor}


class Drawn(NamedTuple):
    text: str
    value: object  # a function of one person
    precedence: int = ATOM

    def within(self, precedence):
        return self.text if self.precedence >= precedence else f"({self.text})"


def strictly(function, *parts):
    """Missing if any part is, or if the result is not a finite number."""

    def value(person):
        given = [part.value(person) for part in parts]
        try:
            return None if None in given else function(*given)
        except (ValueError, ZeroDivisionError):
            return None

    return value


def every(truths):
    return False if False in truths else None if None in truths else True


def some(truths):
    return True if True in truths else None if None in truths else False


def column(name):
    return Drawn(name, operator.itemgetter(name))


def constant(value):
    text = f"'{value}'" if isinstance(value, str | date) else str(value)
    return Drawn(text, lambda person: value)


def number(rng, depth):
    kind = rng.choice(
        ["sum", "sum", "function", "case", "coalesce", "days", "flag"] if depth else [""]
    )
    if not kind:
        return rng.choice([column("x"), column("y"), constant(rng.choice(NUMBERS))])
    a, b = number(rng, depth - 1), number(rng, rng.randrange(depth))
    if kind == "sum":
        sign, (function, rank) = rng.choice(list(ARITHMETIC.items()))
        return Drawn(
            f"{a.within(rank)} {sign} {b.within(rank + 1)}", strictly(function, a, b), rank
        )
    if kind == "function":
        name, function = rng.choice(list(FUNCTIONS.items()))
        return Drawn(f"{name}({a.text})", strictly(function, a))
    if kind == "coalesce":
        return Drawn(
            f"COALESCE({a.text}, {b.text})",
            lambda p: b.value(p) if a.value(p) is None else a.value(p),
        )
    if kind == "days":
        days = strictly(lambda late, early: (late - early).days, column("scan"), column("visit"))
        return Drawn("scan - visit", days, SUM)
    test = condition(rng, depth - 1)
    if kind == "flag":
        return Drawn(
            f"{test.within(ATOM)} * {a.within(ATOM)}", strictly(operator.mul, test, a), PRODUCT
        )
    return Drawn(
        f"CASE WHEN {test.text} THEN {a.text} ELSE {b.text} END",
        lambda p: a.value(p) if test.value(p) else b.value(p),
    )


def condition(rng, depth):
    if not depth:
        sign, day, level = rng.choice(list(SIGNS)), rng.choice(DAYS), rng.choice(LEVELS)
        dated = strictly(SIGNS[sign], column("visit"), constant(day))
        return rng.choice(
            [
                column("flag"),
                Drawn(f"visit {sign} '{day}'", dated, TEST),
                Drawn(f"level <> '{level}'", strictly(lambda v: v != level, column("level")), TEST),
                Drawn("ARRAY_CONTAINS(codes, 2)", strictly(lambda v: 2 in v, column("codes"))),
            ]
        )
    kind = rng.choice(["compare", "chain", "in", "between", "null", "not", "logic", "logic"])
    if kind in ("not", "logic"):
        a, b = condition(rng, depth - 1), condition(rng, rng.randrange(depth))
        if kind == "not":
            return Drawn(f"NOT {a.within(NOT)}", strictly(operator.not_, a), NOT)
        word, join, rank = rng.choice([("AND", every, AND), ("OR", some, OR)])
        text = f"{a.within(rank)} {word} {b.within(rank)}"
        return Drawn(text, lambda p: join([a.value(p), b.value(p)]), rank)
    parts = a, b, c = [number(rng, rng.randrange(depth)) for _ in range(3)]
    first, second, third = (part.within(SUM) for part in parts)
    if kind == "null":
        return Drawn(f"{first} IS NULL", lambda p: a.value(p) is None, TEST)
    if kind == "compare":
        sign = rng.choice(list(SIGNS))
        return Drawn(f"{first} {sign} {second}", strictly(SIGNS[sign], a, b), TEST)
    if kind == "in":
        text, join = f"{first} IN ({second}, {third})", some
        links = [strictly(operator.eq, a, b), strictly(operator.eq, a, c)]
    elif kind == "between":
        text, join = f"{first} BETWEEN {second} AND {third}", every
        links = [strictly(operator.ge, a, b), strictly(operator.le, a, c)]
    else:
        signs = rng.choices(rng.choice([["<", "<="], [">", ">="]]), k=2)
        text, join = f"{first} {signs[0]} {second} {signs[1]} {third}", every
        links = [strictly(SIGNS[s], *pair) for s, pair in zip(signs, pairwise(parts), strict=True)]
    return Drawn(text, lambda p: join([link(p) for link in links]), TEST)


@pytest.mark.parametrize("seed", range(4))
def test_random_expressions_agree_with_plain_python(seed):
    rng = random.Random(seed)
    rows = [
        {name: rng.choice([*given, None]) for name, given in COLUMNS.items()} for _ in range(40)
    ]
    people = pl.DataFrame(rows, schema_overrides={"x": pl.Float64, "y": pl.Float64})
    for _ in range(75):
        drawn = rng.choice([number, condition])(rng, 3)
        expected = [drawn.value(person) for person in rows]
        assert evaluate(drawn.text, people, {}).to_list() == pytest.approx(expected), drawn.text
