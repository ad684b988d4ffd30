"""The chapters of ICD-10, and its codes that apply to one sex."""

from bisect import bisect_right
from typing import Literal

from frailbank.cohort.codes import parse_codes
from frailbank.cohort.systems import SYSTEMS

Sex = Literal["female", "male"]

# By the first code of each.
_CHAPTERS = {
    "A00": "Infections",
    "C00": "Neoplasms",
    "D50": "Blood",
    "E00": "Endocrine",
    "F00": "Mental",
    "G00": "Nervous",
    "H00": "Eye",
    "H60": "Ear",
    "I00": "Circulatory",
    "J00": "Respiratory",
    "K00": "Digestive",
    "L00": "Skin",
    "M00": "Musculoskeletal",
    "N00": "Genitourinary",
    "O00": "Pregnancy",
    "P00": "Perinatal",
    "Q00": "Congenital",
    "R00": "Symptoms",
    "S00": "Injuries",
    "U00": "Special codes",
    "V00": "External causes",
    "Z00": "Health services",
}
# Diseases of the reproductive organs, and pregnancy. Both sexes can have those of the breast.
_OF_ONE_SEX: dict[Sex, str] = {
    "female": "A34 C51-C58 D06 D07.0-D07.3 D25-D28 D39 E28 F53 N70-N98 "
    "O00-O99 Q50-Q52 R87 Z32-Z37 Z39",
    "male": "C60-C63 D07.4-D07.6 D29 D40 E29 N40-N51 Q53-Q55 R86",
}
_PREFIXES = {sex: parse_codes(text.split(), SYSTEMS["icd10"]) for sex, text in _OF_ONE_SEX.items()}


def chapter_of(code: str) -> str:
    starts = list(_CHAPTERS)
    return _CHAPTERS[starts[max(bisect_right(starts, code) - 1, 0)]]


def sex_of(codes: list[str]) -> Sex | None:
    """Return the sex that all of these codes apply to, or None if there is no such sex."""
    for sex, prefixes in _PREFIXES.items():
        if codes and all(code.startswith(prefixes) for code in codes):
            return sex
    return None


def dotted(code: str) -> str:
    return f"{code[:3]}.{code[3:]}" if code[3:] else code
