"""Compute a parsed expression for everyone, checking the types at each node of its tree.

The types do not depend on the values, so `check` finds a mistake by evaluating one empty row.
"""

import operator
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from inspect import signature
from typing import Any

import polars as pl
from lark import Token, Tree

from frailbank.covariates.expressions.comparisons import compare, require_possible_level
from frailbank.covariates.expressions.functions import FUNCTIONS, alternatives, cast, remainder
from frailbank.covariates.expressions.operands import Operand, finite
from frailbank.covariates.expressions.syntax import Expression, name_of, text_of
from frailbank.errors import InputError

_ARITHMETIC = {
    **{"+": operator.add, "-": operator.sub},
    **{"*": operator.mul, "/": operator.truediv, "%": remainder},
}
_SYNONYMS = {"==": "=", "!=": "<>"}
_MICROSECONDS_A_DAY = 86_400_000_000


def compute(expression: Expression, variables: Mapping[str, Operand], size: int) -> pl.Series:
    """Return the expression's value for each of `size` people."""
    for name, level in expression.level_tests:
        require_possible_level(variables[name], level)
    try:
        return _Evaluator(expression, variables, size).visit(expression.tree).values
    except RecursionError:
        raise InputError("it is nested too deeply. Split it into several variables.") from None
    except pl.exceptions.PolarsError as error:
        raise InputError(f"cannot be computed: {str(error).splitlines()[0]}") from None


class _Evaluator:
    """Has a method for each rule of the grammar, whose arguments are that node's children."""

    def __init__(self, expression: Expression, variables: Mapping[str, Operand], size: int) -> None:
        self._expression, self._variables, self._size = expression, variables, size

    def visit(self, node: Tree) -> Any:
        if node.data == "variable":
            variable = self._variables[name_of(node)]
            return variable.having(finite(variable.values))
        children = [self.visit(c) if isinstance(c, Tree) else c for c in node.children]
        if node.data == "when":
            return children
        result = getattr(self, node.data)(*children)
        result = result if isinstance(result, Operand) else Operand(finite(result))
        return replace(result, source=self._expression.source(node))

    def literal(self, token: Token) -> Operand:
        if token.type == "UNQUOTED_DATE":
            raise InputError(f"{token} would be a subtraction. Write a date in quotes: '{token}'.")
        if token.type == "TEXT":
            return self._constant(text_of(token))
        if token.type == "NUMBER":
            if float(token) and float(token) % (_MICROSECONDS_A_DAY / 1000) == 0:
                raise InputError(
                    f"{token} looks like a day or a year in fractions of a second, but a "
                    "difference of dates is in days. Divide it by 365.25 for years."
                )
            return self._constant(
                int(token) if token.isdigit() and len(token) < 19 else float(token)
            )
        return self._constant({"TRUE": True, "FALSE": False, "NULL": None}[token.type])

    def typed_literal(self, word: Token, text: Token) -> Operand:
        if word.lower() != "date":
            raise InputError(f"an operator such as = is missing between {word} and {text}.")
        literal = self.literal(text)
        return literal.having(literal.dates())

    def signed(self, sign: Token, operand: Operand) -> Operand | pl.Series:
        factor = -1 if sign == "-" else 1
        if operand.type == "number" and operand.constant is not None:
            return self._constant(factor * operand.constant)
        return operand.numbers() * factor

    def sum(self, result: Operand, *rest: Any) -> Operand:
        for sign, operand in zip(rest[::2], rest[1::2], strict=True):
            if sign in "+-" and "date" in (result.type, operand.type):
                values = self._date_arithmetic(result, sign, operand)
            else:
                values = _ARITHMETIC[sign](result.numbers(), operand.numbers())
            result = Operand(finite(values), f"{result.source} {sign} {operand.source}")
        return result

    product = sum

    def joined(self, *parts: Operand) -> pl.Series:
        return reduce(operator.add, (cast(part, "text") for part in parts))

    def comparison(self, *children: Any) -> pl.Series:
        """A chain such as `18.5 <= bmi < 25` holds if each of its links does."""
        operands, signs = children[::2], [_SYNONYMS.get(sign, str(sign)) for sign in children[1::2]]
        if len(signs) == 2 and signs[1] in ("=", "<>") and operands[2].type == "flag":
            # As in `x > 1 = true`, which compares the first comparison's result.
            first = Operand(compare(operands[0], signs[0], operands[1]))
            return compare(first, signs[1], operands[2])
        if len(signs) > 1 and not any(
            set(signs) <= way for way in ({"<", "<="}, {">", ">="}, {"="})
        ):
            raise InputError(
                "a chain of comparisons must run one way, as in 18.5 <= bmi < 25. Join the "
                "comparisons with AND or OR."
            )
        return reduce(operator.and_, map(compare, operands, signs, operands[1:]))

    def between(
        self, value: Operand, negated: Token | None, low: Operand, high: Operand
    ) -> pl.Series:
        return _unless(negated, compare(value, ">=", low) & compare(value, "<=", high))

    def in_list(self, value: Operand, negated: Token | None, *options: Operand) -> pl.Series:
        matches = (compare(value, "=", option) for option in options)
        return _unless(negated, reduce(operator.or_, matches))

    def is_test(self, value: Operand, negated: Token | None, what: Token) -> pl.Series:
        if what.type != "NULL":
            return _unless(negated, value.flags().eq_missing(what.type == "TRUE"))
        if value.type == "list":
            return _unless(negated, value.values.list.len().fill_null(0) == 0)
        return _unless(negated, value.values.is_null())

    def like(
        self, text: Operand, negated: Token | None, word: Token, pattern: Operand
    ) -> pl.Series:
        escaped = pattern.texts().str.escape_regex()
        wildcards = escaped.str.replace_many({"%": ".*", "_": "."})
        regex = ("(?is)^" if word.type == "ILIKE" else "(?s)^") + wildcards + "$"
        return _unless(
            negated, pl.select(pl.lit(text.texts()).str.contains(pl.lit(regex))).to_series()
        )

    def negation(self, condition: Operand) -> pl.Series:
        return ~condition.flags()

    def both(self, *conditions: Operand) -> pl.Series:
        return reduce(operator.and_, (condition.flags() for condition in conditions))

    def either(self, *conditions: Operand) -> pl.Series:
        return reduce(operator.or_, (condition.flags() for condition in conditions))

    def case(self, subject: Operand | None, *rest: Any) -> pl.Series:
        *branches, otherwise = rest
        results = [result for _, result in branches]
        *choices, values = alternatives(*results, otherwise or self._constant(None))
        for (test, _), choice in reversed(list(zip(branches, choices, strict=True))):
            holds = compare(subject, "=", test) if subject else test.flags()
            values = choice.zip_with(holds.fill_null(False), values)
        return values

    def cast(self, word: Token, value: Operand, type_name: Token) -> pl.Series:
        if word.lower() != "cast":
            raise InputError(f"AS belongs in CAST(x AS {type_name}), not in {word}.")
        return cast(value, type_name.lower())

    def call(self, word: Token, *arguments: Operand) -> pl.Series:
        name = word.lower()
        if name not in FUNCTIONS:
            raise InputError(
                f"there is no function {word}; there are {', '.join(sorted(FUNCTIONS))}"
            )
        try:
            signature(FUNCTIONS[name]).bind(*arguments)
        except TypeError:
            takes = ", ".join(signature(FUNCTIONS[name]).parameters)
            raise InputError(
                f"{word} has the wrong number of arguments: {word}({takes})."
            ) from None
        return FUNCTIONS[name](*arguments)

    def _constant(self, value: Any) -> Operand:
        dtype = pl.Int64 if type(value) is int else None
        return Operand(
            finite(pl.repeat(value, self._size, dtype=dtype, eager=True)), constant=value
        )

    def _date_arithmetic(self, left: Operand, sign: str, right: Operand) -> pl.Series:
        """Dates differ by a number of days, and a number of days may be added to a date."""
        if sign == "-" and right.type in ("date", "text"):
            later, earlier = (one.dates().cast(pl.Datetime("us")) for one in (left, right))
            return (later - earlier).dt.total_microseconds() / _MICROSECONDS_A_DAY
        day, days = (left, right) if left.type == "date" else (right, left)
        shift = days.numbers() * (_MICROSECONDS_A_DAY if sign == "+" else -_MICROSECONDS_A_DAY)
        duration = shift.round().cast(pl.Int64, strict=False).cast(pl.Duration("us"))
        return day.values.cast(pl.Datetime("us")) + duration


def _unless(negated: Token | None, holds: pl.Series) -> pl.Series:
    return ~holds if negated else holds
