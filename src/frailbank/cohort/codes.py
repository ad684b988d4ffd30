"""Parse the entries of a code list, and match the codes of records against it.

An ICD or OPCS code stands for itself and its subdivisions: I21 covers I21.0 to I21.9, while C18.7
does not cover a bare C18. `I21 only` has no subdivisions. A Read code stands for itself alone,
unless it ends in a star. Parsed codes have no dot, apart from those that pad a Read code.
"""

import re
from collections.abc import Callable, Iterable
from itertools import groupby
from string import digits
from typing import Any

from frailbank.cohort.systems import System

MISSING = "missing"
ONLY = " only"
READ_LENGTH = 5
_DASH = re.compile(r"\s*[-\N{EN DASH}]\s*")
# Dots pad a Read code at its end. CTV3 also has old four-character codes, with a dot in front.
_READ_CODE = re.compile(r"\.?[A-Za-z0-9]+\.*")
# What may follow the five characters: two that name one of the code's terms, such as 00 or 1A,
# and the .0 or .1 of a code of digits that some program has taken for a number.
_READ_SUFFIX = re.compile(r"|\d[A-Za-z0-9]|[A-Za-z]\d")
_READ_AS_NUMBER = re.compile(r"(\d{5}|\d{7})\.0|(\d{4}\.)\d")
_MOST_PROBLEMS = 5


def parse_codes(entries: Any, system: System) -> tuple[str, ...]:
    """Return the sorted codes that `entries` stand for, with ranges written out."""
    codes: set[str] = set()
    problems = []
    for entry in as_list(entries):
        try:
            codes.update(_expand(entry, system))
        except ValueError as error:
            problems.append(str(error))
    if problems:
        raise ValueError("; ".join(problems[:_MOST_PROBLEMS]))
    return tuple(sorted(codes))


def without_covered(codes: Iterable[str]) -> tuple[str, ...]:
    """Return the parsed codes without those that a shorter one covers."""
    codes = tuple(codes)
    prefixes = {code.removesuffix("*") for code in codes}
    return tuple(
        code
        for code in codes
        if not any(code[:n] in prefixes for n in range(len(code.removesuffix("*"))))
    )


def matcher(codes: Iterable[str], system: System) -> Callable[[str], bool]:
    """Return a function that says whether the code of a record is matched by these parsed codes."""
    codes = tuple(codes)
    if system.form == "exact":
        return set(codes).__contains__
    prefixes = tuple(code.removesuffix("*") for code in codes if not code.endswith(ONLY))
    alone = {code.removesuffix(ONLY) for code in codes if code.endswith(ONLY)}
    # Hospitals pad a three-character code with an X.
    return lambda code: code.startswith(prefixes) or code.removesuffix("X") in alone


def categories(codes: Iterable[str], system: System) -> tuple[str, ...]:
    """Return the prefixes that these codes share with related codes, if the system has such."""
    if system.form == "exact" or not system.has_prefixes:
        return ()
    length = 3 if system.form == "tree" else 4
    return tuple({code.rstrip(".*")[:length] for code in codes})


def parse_numbers(entries: Any, width: int) -> tuple[str, ...]:
    """Return morphology codes of `width` digits as merged ranges, with `missing` if listed."""
    texts = [str(entry).strip().lower() for entry in as_list(entries)]
    for text in texts:
        ends = _DASH.split(text)
        well_formed = len(ends) <= 2 and all(re.fullmatch(f"[0-9]{{{width}}}", e) for e in ends)
        if text != MISSING and not (well_formed and ends[0] <= ends[-1]):
            raise ValueError(
                f"{text!r} is not a {width}-digit code, a rising range of two, or {MISSING!r}"
            )
    ranges = []
    for _, pairs in groupby(enumerate(numbers_in(texts)), key=lambda pair: pair[1] - pair[0]):
        run = [f"{number:0{width}}" for _, number in pairs]
        ranges.append(run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}")
    return (*ranges, MISSING) if MISSING in texts else tuple(ranges)


def numbers_in(ranges: Iterable[str]) -> list[int]:
    spans = [_DASH.split(text) for text in ranges if text != MISSING]
    return sorted({n for ends in spans for n in range(int(ends[0]), int(ends[-1]) + 1)})


def as_list(entries: Any) -> list[Any]:
    """Return a list, also for a key that is left empty or is given a single item."""
    if entries is None:
        return []
    return list(entries) if isinstance(entries, list | tuple | set | frozenset) else [entries]


def _expand(entry: Any, system: System) -> list[str]:
    if isinstance(entry, float):
        raise ValueError(
            f"{entry!r} was read as a number, which loses any zeros at its ends; "
            "put the code in quotes"
        )
    if system.form == "read":
        return [_read_code(entry, system)]
    if isinstance(entry, str) and entry.strip().lower().endswith(ONLY):
        return [code + ONLY for code in _expand(entry.strip()[: -len(ONLY)], system)]
    # A dagger marks the cause in a pair of codes.
    text = str(entry).strip().upper().removesuffix("\N{DAGGER}")
    stem = text.removesuffix("*").removesuffix(".") if text.endswith("*") else None
    if stem and re.fullmatch(system.stem, stem, re.ASCII):
        return [stem + digit for digit in digits]
    ends = [stem] if stem else _DASH.split(text)
    if len(ends) > 2 or not all(re.fullmatch(system.code, end, re.ASCII) for end in ends):
        raise ValueError(
            f"{entry!r} is not an {system.name} code; write each entry like {system.examples}"
        )
    first, last = (end.replace(".", "").removesuffix("X") for end in (ends[0], ends[-1]))
    return [first] if first == last else _between(first, last, entry)


def _read_code(entry: Any, system: System) -> str:
    text = str(entry).strip() if isinstance(entry, str | int) else ""
    code = text.removesuffix("*")
    if number := _READ_AS_NUMBER.fullmatch(code):
        code = number[1] or number[2]
    code, suffix = code[:READ_LENGTH], code[READ_LENGTH:]
    if not (_READ_CODE.fullmatch(code) and _READ_SUFFIX.fullmatch(suffix)):
        raise ValueError(
            f"{entry!r} is not a {system.name} code; write each entry like C10F., C10F.00 or C10F*"
        )
    if text.endswith("*") and len(stem := code.rstrip(".")) < READ_LENGTH:
        return f"{stem}*"
    return code.ljust(READ_LENGTH, ".")


def _between(first: str, last: str, entry: Any) -> list[str]:
    if (
        len(first) != len(last)
        or first[0].isalpha() != last[0].isalpha()
        or "X" in first[1:] + last[1:]
    ):
        raise ValueError(f"the ends of the range {entry!r} differ in form; split it in two")
    if first > last:
        raise ValueError(f"the range {entry!r} runs backwards; put the lower code first")
    # The first character, a letter or a digit, counts on by its place in the alphabet.
    width = len(first) - 1
    start, stop = (ord(code[0]) * 10**width + int(code[1:]) for code in (first, last))
    return [f"{chr(n // 10**width)}{n % 10**width:0{width}}" for n in range(start, stop + 1)]
