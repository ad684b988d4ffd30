"""Which of a field's values are codes, such as "do not know" or "less than one", and not amounts.

A code's label says what it is. Where the labels are not at hand, the tables in which FUNPACK
classifies the Showcase's codings do.
"""

import re
from dataclasses import dataclass, field

from frailbank.records import showcase
from frailbank.records.catalogue import DATED_RECORDS
from frailbank.records.showcase import Field

_NO_ANSWER = re.compile(
    r"(?i)do not (know|remember)|prefer(red)? not to|not known|(date|time) uncertain"
    r"|(test|trail) not completed|abandoned|invalid timing|next button not|location could not"
)
_NONE = re.compile(r"(?i)none( of|$)")
_LESS_THAN_ONE = re.compile(r"(?i)less than (an?|one|once|1)\b")
_NO_WALKING = "Unable to walk"
# "Do not know" and "prefer not to answer" on the touchscreen and online.
USUAL_NON_ANSWERS = frozenset({-1, -3, -121, -818})
_DIET_DO_NOT_KNOW, _NONE_OF_THE_ABOVE, _NOT_APPLICABLE = 222, -7, -313
# The diet questionnaire's numbers of servings, where 555 is a half and 600 is six or more.
_SERVINGS = (*range(100001, 100008), 100016, 100017)
# The interview's lists of cancers, illnesses, medicines and operations.
_INTERVIEW_LISTS = range(20001, 20005)


@dataclass(frozen=True)
class SpecialCodes:
    non_answers: frozenset[float] = frozenset()  # always missing
    # Answers that are not amounts, with what each is worth as a number. None is missing.
    values: dict[float, float | None] = field(default_factory=dict)
    none: frozenset[float] = frozenset()  # "none of the above", in a multiple choice
    is_complete: bool = True  # false if the coding may have other such codes


def special_codes(field: Field) -> SpecialCodes:
    if not field.coding or field.is_text or field.kind in ("date", "time"):
        return SpecialCodes(is_complete=field.kind != "unknown")
    return _from_labels(field) if field.labels else _from_funpack(field, field.coding)


def is_blank_for_none(field: Field) -> bool:
    """Return whether the field is a list that is left empty for people with nothing to report.

    A touchscreen question has a code for that, so there an empty cell means "not asked".
    """
    is_record = field.number in DATED_RECORDS and field.kind in ("category", "choices")
    return is_record or bool(field.system) or field.number in _INTERVIEW_LISTS


def _from_labels(field: Field) -> SpecialCodes:
    labels = {float(code): text for code, text in field.labels.items() if _is_number(code)}
    non_answers = frozenset(code for code, text in labels.items() if _NO_ANSWER.match(text))
    values = _servings(field.coding)
    if field.kind == "number":
        # A positive code may only label the end of a scale.
        listed = _numbers(showcase.funpack_missing().get(field.coding or 0, ()))
        codes = {code for code in labels if code < 0 or code in listed} - non_answers
        values = {code: _worth(labels[code]) for code in sorted(codes)}
    is_choice = field.kind == "choices"
    none = frozenset(code for code, text in labels.items() if is_choice and _NONE.match(text))
    return SpecialCodes(non_answers, values, none)


def _from_funpack(field: Field, coding: int) -> SpecialCodes:
    missing = _numbers(showcase.funpack_missing().get(coding, ()))
    recoded = {float(code): new for code, new in showcase.funpack_recoded().get(coding, {}).items()}
    if field.kind == "number":
        # The coding of a number lists nothing but its special codes.
        codes = missing | recoded.keys()
        is_complete = len(codes) >= showcase.coding_size(coding)
        non_answers = missing - recoded.keys() - {_NOT_APPLICABLE}
        if not is_complete:
            non_answers |= USUAL_NON_ANSWERS - codes
        values = {c: 0.5 if recoded.get(c) == "0.5" else None for c in sorted(codes - non_answers)}
        return SpecialCodes(non_answers, values, is_complete=is_complete)
    none = frozenset([_NONE_OF_THE_ABOVE] if field.kind == "choices" else [])
    if not missing and not recoded:
        return SpecialCodes(USUAL_NON_ANSWERS, none=none, is_complete=False)
    non_answers = missing & {*USUAL_NON_ANSWERS, _DIET_DO_NOT_KNOW}
    # FUNPACK also drops some true answers. They stay categories, and those off the scale are
    # missing only as numbers.
    off_scale = sorted(code for code in missing - non_answers - none if not 0 <= code < 99)
    return SpecialCodes(non_answers, dict.fromkeys(off_scale) | _servings(coding), none)


def _servings(coding: int | None) -> dict[float, float | None]:
    recoded = showcase.funpack_recoded()[coding] if coding and coding in _SERVINGS else {}
    return {float(code): float(new) for code, new in recoded.items() if code != new}


def _worth(label: str) -> float | None:
    if _LESS_THAN_ONE.match(label):
        return 0.5
    return 0 if label == _NO_WALKING else None


def _numbers(codes: tuple[str, ...]) -> frozenset[float]:
    return frozenset(float(code) for code in codes if _is_number(code))


def _is_number(code: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(\.\d+)?", code))
