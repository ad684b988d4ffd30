"""The coding systems in which a phenotype lists its codes, and the names that they go by."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal


@dataclass(frozen=True)
class System:
    name: str
    # tree: a code covers its subdivisions. read: five characters, case-sensitive, and a code
    # stands for itself unless it ends in a star. exact: a code stands for itself.
    form: Literal["tree", "read", "exact"]
    coding: int | None = None  # UK Biobank's number for it
    aliases: str = ""  # a pattern for its name in code lists, in lower case without punctuation
    code: str = ""
    stem: str = ""  # what may stand before a star, though it is shorter than any code
    examples: str = ""
    has_prefixes: bool = True  # whether related codes begin with the same characters
    retired: date | None = None  # so that an undated record is known to be older


SYSTEMS = {
    "icd10": System(
        "ICD-10",
        "tree",
        19,
        aliases="icd10(?:cm|who|uk)?|datacoding19",
        code=r"[A-Z]\d\d(\.?(\d{1,2}|X\d?))?",
        stem=r"[A-Z]\d",
        examples="C18.7, C187, C18.2-C18.9 or I21*",
    ),
    "icd9": System(
        "ICD-9",
        "tree",
        87,
        aliases="icd9(?:cm)?|datacoding87",
        code=r"(\d{3}|V\d\d|E\d{3})(\.?(\d{1,2}|X))?",
        stem=r"\d\d|V\d|E\d\d",
        examples="'153.3', 1533, 1530-1534 or 410*",
        retired=date(2001, 1, 1),
    ),
    "opcs4": System(
        "OPCS-4",
        "tree",
        240,
        aliases=r"opcs(?:4\d*)?|oper4|datacoding240",
        code=r"[A-Z]\d\d(\.?\d)?",
        stem=r"[A-Z]\d",
        examples="B27.4, B274, B27 or K40-K46",
    ),
    "opcs3": System(
        "OPCS-3",
        "tree",
        259,
        aliases="opcs3|oper3|datacoding259",
        code=r"\d{3}(\.?\d)?",
        stem=r"\d\d",
        examples="'382.1', 3821, '009' or 382-385",
        retired=date(2001, 1, 1),
    ),
    "read2": System("Read 2", "read", None, "read(?:v?2)?|ctv2"),
    "ctv3": System("CTV3", "read", None, "(?:read)?ctv3|readv?3", has_prefixes=False),
    "self_reported_cancer": System("cancer", "exact", 3, "datacoding3|f?20001"),
    "self_reported_illness": System("illness", "exact", 6, "datacoding6|f?20002"),
    "date_fields": System("field", "exact"),
    "date_columns": System("column", "exact"),
}

# Systems that published lists use and UK Biobank's records do not. The American procedure codes
# look like diagnoses, so they must be recognised.
_OTHER_SYSTEMS = re.compile(
    r"icd(?:9|10)(?:cm)?(?:proc|pcs|vol|sg|px)|icd(?:8|11|o)|snomed|sct|^med(?:id)?$|^prod|product"
    r"|bnf|dmd|^atc|oxmis|multilex|gemscript|icpc|^cpt|hcpcs|loinc|rxnorm|^ndc|^emis|^vision"
    r"|^ukbiobank$|nonstandard|^datacoding(?!(?:3|6|19|87|240|259)$)\d+$"
)
_FILLER = re.compile(r"codes?|version|diagnos[ie]s|^nhs")


def system_called(name: str) -> System | None:
    """Return the system that `name` stands for, such as Read 2 for "Read codes v2"."""
    plain = _plain(name)
    return next((s for s in SYSTEMS.values() if s.aliases and re.fullmatch(s.aliases, plain)), None)


def system_mentioned(name: str) -> System | None:
    """Return the system named by some words of `name`, such as ICD-10 for "diag_icd10_main"."""
    if is_other_system(name):
        return None
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)
    # The longest phrase comes first, so that "read 3" is not taken for "read".
    for length in range(len(words), 0, -1):
        for start in range(len(words) - length + 1):
            if system := system_called("".join(words[start : start + length])):
                return system
    return None


def is_other_system(name: str) -> bool:
    """Return whether `name` is a coding system that no source uses, such as SNOMED CT."""
    return bool(_OTHER_SYSTEMS.search(_plain(name)))


def _plain(name: str) -> str:
    return _FILLER.sub("", re.sub(r"[\W_]", "", name.lower()))
