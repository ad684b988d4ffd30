"""Compare two operands, and catch the comparisons that cannot mean what they say."""

import operator
import re
from collections.abc import Callable, Collection
from itertools import takewhile, zip_longest

import polars as pl

from frailbank.covariates.expressions.operands import ISO_DATE, Operand, of_one_type
from frailbank.covariates.values import elements
from frailbank.errors import InputError

_OPERATORS: dict[str, Callable[[pl.Series, pl.Series], pl.Series]] = {
    **{"=": operator.eq, "<>": operator.ne},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_YEAR_LAST = r"^\d\d?([-/. ]\d\d?[-/. ]|[-/. ]?[A-Za-z]{3,9}[-/. ]?)\d{2,4}$"
_SHORTEST_WORD = 5
_MOST_LEVELS_SHOWN = 20


def compare(left: Operand, sign: str, right: Operand) -> pl.Series:
    if left.constant is not None and right.constant is None:
        left, sign, right = right, _MIRRORED.get(sign, sign), left
    if "null" in (left.type, right.type):
        raise InputError("a comparison with NULL is never true. Write IS NULL or IS NOT NULL.")
    if left.type == right.type == "list":
        raise left.refuse("Lists cannot be compared; use ARRAY_CONTAINS.")
    if left.type == right.type == "number" and right.constant is not None:
        left = left.having(with_codes(left, _codes_asked_for(left, sign, right.constant)))
    if left.source == "id" and right.constant is not None:
        # Ids are text in a cohort table and numbers in the records. Either spelling is meant.
        is_text = sign not in _MIRRORED and left.type == "text"
        left, right = (_as_id(one, is_text) for one in (left, right))
    if sign in _MIRRORED and left.type == right.type == "text":
        left, right = _in_order(left, right)
    if left.type == "date" and right.constant is not None and right.type in ("text", "date"):
        right = right.having(right.dates())
        if right.values.dtype == pl.Date:
            # A time is on that date all day, so `worn <= '2015-06-01'` includes its afternoon.
            left = left.having(left.values.cast(pl.Date))
    return _OPERATORS[sign](*of_one_type([left, right]))


def with_codes(variable: Operand, codes: Collection[float]) -> pl.Series:
    """Return a variable's values, with these codes of its field left as they were recorded."""
    if variable.raw is None or not codes:
        return variable.values
    raw = variable.raw.cast(pl.Float64)
    return raw.zip_with(raw.is_in([float(c) for c in codes]).fill_null(False), variable.values)


def _codes_asked_for(variable: Operand, sign: str, number: float) -> list[float]:
    """Return the special codes that a test such as `x = -10` or `x < 0` is meant to find."""
    if sign not in _MIRRORED:
        return [number] if number in (*variable.special_codes, *variable.non_answers) else []
    is_about_codes = number < 0 or (number == 0 and sign in ("<", ">="))
    return list(variable.special_codes) if is_about_codes else []


def _as_id(operand: Operand, is_text: bool) -> Operand:
    return operand.having(operand.values.cast(pl.String if is_text else pl.Float64, strict=False))


def _in_order(left: Operand, right: Operand) -> tuple[Operand, Operand]:
    """Return two texts as what they should be ordered by, where that is not the alphabet."""
    if left.is_ordered:
        if right.constant is None and right.levels != left.levels:
            raise left.refuse(f"It cannot be ordered against {right.source}, whose levels differ.")
        if right.constant is not None:
            require_possible_level(left, right.constant)
        ranks = {level: rank for rank, level in enumerate(left.levels)}
        ranks.pop(left.unordered_level or "", None)
        left, right = (
            one.having(one.values.replace_strict(ranks, default=None, return_dtype=pl.Int32))
            for one in (left, right)
        )
    elif _are_dates_out_of_order(left, right):
        left, right = (one.having(one.dates()) for one in (left, right))
    elif left.labels and right.constant not in left.labels:
        raise left.refuse("Its levels have no order. Use IN, or list them in order under `levels`.")
    return left, right


def _are_dates_out_of_order(left: Operand, right: Operand) -> bool:
    """Return whether two texts are dates that the alphabet would not put in order."""
    both = pl.concat([left.values.unique(), right.values.unique()])
    is_date = re.match(ISO_DATE, right.constant or "") or both.str.contains(_YEAR_LAST).any()
    return bool(is_date) and not both.str.contains(r"^\d{4}-\d\d-\d\d").all()


def require_possible_level(variable: Operand, level: str) -> None:
    """Refuse a level that the variable's settings or its field's labels show to be a mistake."""
    if variable.levels and level not in variable.levels:
        shown = ", ".join(variable.levels[:_MOST_LEVELS_SHOWN])
        raise InputError(f"{variable.source} has no level {level!r}; it has {shown}")
    if level not in variable.labels.values():
        meant = variable.labels.get(level)
        _refuse_slip(variable, level, meant or _nearest(level, variable.labels.values()))


def has_level(variable: Operand, level: str) -> bool:
    """Return whether the level is known or anyone has it. A near miss is refused."""
    if level in variable.levels or level in variable.labels.values():
        return True
    values = elements(variable.values)
    if values.dtype != pl.String or (values == level).any():
        return True
    _refuse_slip(variable, level, _nearest(level, values.drop_nulls().unique().sort().to_list()))
    return False


def _refuse_slip(variable: Operand, level: str, meant: str | None) -> None:
    if meant:
        raise InputError(f"{variable.source} has no level {level!r}; did you mean {meant!r}?")


def _nearest(level: str, known: Collection[str]) -> str | None:
    """Return the known level that differs only in case, punctuation or one mistyped letter."""
    words = _words(level)
    for other in known:
        if "".join(_words(other)) == "".join(words):
            return other
    for other in known:
        differing = [(a, b) for a, b in zip_longest(words, _words(other), fillvalue="") if a != b]
        if len(differing) == 1 and _is_typo(*differing[0]):
            return other
    return None


def _words(text: str) -> list[str]:
    # A hyphen before a digit is a minus sign or a range, and so has a meaning.
    return re.split(r"[\s_]+|-(?=[^\W\d])", re.sub(r"[.']", "", text.casefold()).strip())


def _is_typo(one: str, other: str) -> bool:
    """Return whether one letter was changed, added, dropped or swapped with the next.

    In a code or a short word, such as C50 or III, one letter makes another meaning.
    """
    if not (one + other).isalpha() or max(len(one), len(other)) < _SHORTEST_WORD:
        return False
    same = len(list(takewhile(bool, map(operator.eq, one, other))))
    one, other = one[same:], other[same:]
    is_swapped = one[:2] == other[1::-1] and one[2:] == other[2:]
    return is_swapped or one[1:] in (other, other[1:]) or one == other[1:]
