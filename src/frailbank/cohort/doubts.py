"""Signs, in a definition alone, that it does not say what its author meant."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import Any

from frailbank.caveats import cohort as caveats
from frailbank.caveats.kinds import Caveat
from frailbank.cohort.codes import ONLY, matcher, without_covered
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.systems import SYSTEMS
from frailbank.records.showcase import shipped_labels

_FIRST_OCCURRENCES = range(130_000, 132_606)
_MOST_SHOWN = 10


def doubts(phenotype: Phenotype) -> list[Caveat]:
    """Return the warnings about a phenotype's code lists."""
    label, found = phenotype.label, []
    for key, system in SYSTEMS.items():
        if system.coding and (codes := phenotype.codes(key)):
            if unknown := _unknown([code.removesuffix(ONLY) for code in codes], system.coding):
                shown = _shown(unknown, key)
                found.append(
                    caveats.UNKNOWN_CODES(label=label, codes=shown, key=key, coding=system.coding)
                )
            if system.form == "tree":
                found += _doubts_of_subdivisions(phenotype, key, system.coding)
    if starred := [code for code in phenotype.codes("ctv3") if code.endswith("*")]:
        found.append(caveats.STAR_IN_CTV3(label=label, codes=_shown(starred, "ctv3")))
    if any(int(field) in _FIRST_OCCURRENCES for field in phenotype.codes("date_fields")):
        found.append(caveats.FIRST_OCCURRENCES(label=label))
    return found


def inherited_lists(base: Mapping[str, Any], changes: Mapping[str, Any]) -> list[str]:
    """Return a warning if `changes` replaces some of a definition's code lists but not all."""
    replaced = [key for key in SYSTEMS if base.get(key) and changes.get(key)]
    lists = (*SYSTEMS, "exclude_behaviour", "exclude_histology")
    kept = [key for key in lists if base.get(key) and key not in changes]
    if not replaced or SYSTEMS.keys().isdisjoint(kept):
        return []
    return [caveats.INHERITED_LISTS.format(replaced=", ".join(replaced), kept=", ".join(kept))]


def _doubts_of_subdivisions(phenotype: Phenotype, key: str, coding: int) -> Iterator[Caveat]:
    """Compare the subdivisions that are listed beside each code with those that exist.

    OpenCodelists excludes F32.3 by listing F32 and all its other subdivisions.
    """
    label, listed = phenotype.label, getattr(phenotype, key)
    unlisted, parents, childless = [], [], []
    for entry in listed:
        code = entry.removesuffix(ONLY)
        existing = _starting_with(code, _known_codes(coding))
        children = [one for one in _starting_with(code, listed) if one.removesuffix(ONLY) != code]
        if entry != code:
            if not children and set(existing) - {code} and entry in phenotype.codes(key):
                childless.append(code)
        elif children:
            is_listed = matcher(children, SYSTEMS[key])
            omitted = [
                one for one in existing if not is_listed(one) and not _starting_with(one, children)
            ]
            if omitted:
                unlisted += omitted
                parents.append(code)
    if unlisted:
        shown = _shown(without_covered(sorted(set(unlisted))), key)
        parent = _dotted(parents[0], key)
        yield caveats.UNLISTED_SUBDIVISIONS(label=label, codes=shown, key=key, parent=parent)
    if childless:
        yield caveats.NO_SUBDIVISIONS(label=label, codes=_shown(childless, key), key=key)


def _unknown(codes: Sequence[str], coding: int) -> list[str]:
    """Return the codes that match nothing in UK Biobank's coding."""

    def is_known(code: str) -> bool:
        return bool(_starting_with(code, _known_codes(coding)))

    # A range passes over the gaps in a coding. Once parsed, it is three or more codes in a row.
    runs = [[code for _, code in run] for _, run in groupby(enumerate(codes), key=_run_of)]
    doubted = [run for run in runs if len(run) < 3 or not any(map(is_known, run))]
    return [code for run in doubted for code in run if not is_known(code)]


def _run_of(numbered: tuple[int, str]) -> tuple[int, int] | str:
    """Return a key that consecutive codes share."""
    index, code = numbered
    if not code[1:].isdigit():
        return code
    return len(code), ord(code[0]) * 10 ** (len(code) - 1) + int(code[1:]) - index


@cache
def _known_codes(coding: int) -> list[str]:
    return sorted(shipped_labels(coding))


def _starting_with(prefix: str, sorted_codes: Sequence[str]) -> Sequence[str]:
    return sorted_codes[bisect_left(sorted_codes, prefix) : bisect_left(sorted_codes, prefix + "~")]


def _shown(codes: Sequence[str], key: str) -> str:
    text = ", ".join(_dotted(code, key) for code in codes[:_MOST_SHOWN])
    return f"{text} and others" if len(codes) > _MOST_SHOWN else text


def _dotted(code: str, key: str) -> str:
    length = 4 if key == "icd9" and code.startswith("E") else 3
    is_divided = SYSTEMS[key].form == "tree" and code[length:]
    return f"{code[:length]}.{code[length:]}" if is_divided else code
