"""The coding systems in which a phenotype lists its codes, by the key of each list."""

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
    aliases: str = ""  # what code lists call it, in lower case and without punctuation
    code: str = ""
    stem: str = ""  # what may stand before a star, though it is shorter than any code
    examples: str = ""
    retired: date | None = None  # so that an undated record is known to be older


SYSTEMS = {
    "icd10": System(
        "ICD-10",
        "tree",
        19,
        aliases="icd10|datacoding19$",
        code=r"[A-Z]\d\d(\.?(\d{1,2}|X\d?))?",
        stem=r"[A-Z]\d",
        examples="C18.7, C187, C18.2-C18.9 or I21*",
    ),
    "icd9": System(
        "ICD-9",
        "tree",
        87,
        aliases="icd9|datacoding87$",
        code=r"(\d{3}|V\d\d|E\d{3})(\.?(\d{1,2}|X))?",
        stem=r"\d\d|V\d|E\d\d",
        examples="'153.3', 1533, 1530-1534 or 410*",
        retired=date(2001, 1, 1),
    ),
    "opcs4": System(
        "OPCS-4",
        "tree",
        240,
        aliases="opcs(?!3)|oper4|datacoding240$",
        code=r"[A-Z]\d\d(\.?\d)?",
        stem=r"[A-Z]\d",
        examples="B27.4, B274, B27 or K40-K46",
    ),
    "opcs3": System(
        "OPCS-3",
        "tree",
        259,
        aliases="opcs3|oper3|datacoding259$",
        code=r"\d{3}(\.?\d)?",
        stem=r"\d\d",
        examples="'382.1', 3821, '009' or 382-385",
        retired=date(2001, 1, 1),
    ),
    "read2": System("Read 2", "read", None, "read(?!.*(3|ctv))"),
    "ctv3": System("CTV3", "read", None, "ctv3|read.*3"),
    "self_reported_cancer": System("cancer", "exact", 3, "datacoding3$|20001"),
    "self_reported_illness": System("illness", "exact", 6, "datacoding6$|20002"),
    "date_fields": System("field", "exact"),
    "date_columns": System("column", "exact"),
}
