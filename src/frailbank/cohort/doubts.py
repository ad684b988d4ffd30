"""Signs, in a definition alone, that it does not say what its author meant."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from frailbank.cohort.definition import Phenotype
from frailbank.cohort.systems import SYSTEMS
from frailbank.records.showcase import shipped_labels

_FIRST_OCCURRENCES = range(130_000, 132_606)
_SHOWN = 10


def doubts(phenotype: Phenotype) -> list[str]:
    found = []
    for key, system in SYSTEMS.items():
        codes = phenotype.codes(key)
        if codes and system.coding and (absent := _absent(codes, system.coding)):
            spelt = [_dotted(code, key) for code in absent[:_SHOWN]]
            shown = ", ".join(spelt) + (" and others" if absent[_SHOWN:] else "")
            found.append(
                f"The definition of {phenotype.label} lists {shown} under {key}, which is not in "
                f"UK Biobank's coding {system.coding} and so matches nothing. A list from another "
                "country may need shorter codes."
            )
    if any(int(field) in _FIRST_OCCURRENCES for field in phenotype.codes("date_fields")):
        found.append(
            f"The definition of {phenotype.label} uses first occurrences. They draw on GP records, "
            "which under half of UK Biobank has and which end early, so cases are found unevenly."
        )
    return found


def inherited_lists(base: Mapping[str, Any], changes: Mapping[str, Any]) -> list[str]:
    """New codes under one key of a definition leave another disease's codes under the others."""
    changed = [key for key in SYSTEMS if base.get(key) and changes.get(key)]
    lists = (*SYSTEMS, "exclude_behaviour", "exclude_histology")
    kept = [key for key in lists if base.get(key) and key not in changes]
    if not changed or SYSTEMS.keys().isdisjoint(kept):
        return []
    return [
        f"The phenotype replaces {', '.join(changed)} but still inherits {', '.join(kept)}. "
        "If those are of another disease, replace each too, or write [] for it."
    ]


def _dotted(code: str, key: str) -> str:
    length = 4 if key == "icd9" and code.startswith("E") else 3
    is_divided = SYSTEMS[key].form == "tree" and code[length:]
    return f"{code[:length]}.{code[length:]}" if is_divided else code


def _absent(codes: Sequence[str], coding: int) -> list[str]:
    known = sorted(shipped_labels(coding))

    def is_known(code: str) -> bool:
        at = bisect_left(known, code)
        return at < len(known) and known[at].startswith(code)

    # A range passes over the gaps in a coding, and looks like three or more codes in a row.
    runs = [[code for _, code in run] for _, run in groupby(enumerate(codes), key=_run_of)]
    doubted = [run for run in runs if len(run) < 3 or not any(map(is_known, run))]
    return [code for run in doubted for code in run if not is_known(code)]


def _run_of(numbered: tuple[int, str]) -> tuple[int, int] | str:
    index, code = numbered
    if not code[1:].isdigit():
        return code
    return len(code), ord(code[0]) * 10 ** (len(code) - 1) + int(code[1:]) - index
