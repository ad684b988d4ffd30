"""Code lists as people type them, brought to one canonical form.

An ICD code stands for itself and its subdivisions: I21 covers I21.0 to I21.9, while C18.7 does
not cover a bare C18. So every entry comes down to prefixes of raw, undotted codes.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from string import digits
from typing import Any

MISSING = "missing"
_DASH = re.compile(r"\s*[-\N{EN DASH}]\s*")


@dataclass(frozen=True)
class CodingSystem:
    name: str
    code: str
    stem: str  # what may stand before a star, though it is shorter than any code
    examples: str


ICD10 = CodingSystem(
    "ICD-10", r"[A-Z]\d\d(\.?(\d{1,2}|X))?", r"[A-Z]\d", "C18.7, C187, C18.2-C18.9 or I21*"
)
ICD9 = CodingSystem(
    "ICD-9",
    r"(\d{3}|V\d\d)(\.?(\d{1,2}|X))?|E\d{3}(\.?\d)?",
    r"\d\d|V\d|E\d\d",
    "'153.3', 1533, 1530-1534 or 410*",
)


def parse_icd(entries: Any, system: CodingSystem) -> tuple[str, ...]:
    """The sorted prefixes that `entries` stand for, without those that another covers."""
    codes: set[str] = set()
    problems = []
    for entry in as_list(entries):
        try:
            codes.update(_expand(entry, system))
        except ValueError as error:
            problems.append(str(error))
    if problems:
        raise ValueError("; ".join(problems))
    return tuple(
        code for code in sorted(codes) if not any(code[:n] in codes for n in range(len(code)))
    )


def parse_numbers(entries: Any, width: int) -> tuple[str, ...]:
    """Morphology codes of `width` digits, ranges of them and `missing`, as merged ranges."""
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
    """A list may be left empty, or given as its only item."""
    if entries is None:
        return []
    return list(entries) if isinstance(entries, list | tuple | set | frozenset) else [entries]


def _expand(entry: Any, system: CodingSystem) -> list[str]:
    if isinstance(entry, float):
        raise ValueError(
            f"{entry!r} was read as a number, which loses any zeros at its ends; "
            "put the code in quotes"
        )
    text = str(entry).strip().upper()
    stem = text.removesuffix("*").removesuffix(".") if text.endswith("*") else None
    if stem and re.fullmatch(system.stem, stem, re.ASCII):
        return [stem + digit for digit in digits]
    ends = [stem] if stem else _DASH.split(text)
    if len(ends) > 2 or not all(re.fullmatch(system.code, end, re.ASCII) for end in ends):
        raise ValueError(
            f"{entry!r} is not an {system.name} code; write each entry like {system.examples}"
        )
    first, last = (end.replace(".", "").removesuffix("X") for end in (ends[0], ends[-1]))
    return _between(first, last, entry)


def _between(first: str, last: str, entry: Any) -> list[str]:
    if len(first) != len(last) or first[0].isalpha() != last[0].isalpha():
        raise ValueError(f"the ends of the range {entry!r} differ in form; split it in two")
    if first > last:
        raise ValueError(f"the range {entry!r} runs backwards; put the lower code first")
    # The first character, a letter or a digit, counts on by its place in the alphabet.
    width = len(first) - 1
    start, stop = (ord(code[0]) * 10**width + int(code[1:]) for code in (first, last))
    return [f"{chr(n // 10**width)}{n % 10**width:0{width}}" for n in range(start, stop + 1)]
