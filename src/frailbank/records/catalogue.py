"""The UK Biobank fields that ingest reads, and the meanings of their codes."""

import csv
from functools import cache
from typing import NamedTuple

from frailbank.bundle import bundled


class Field(NamedTuple):
    number: int
    table: str  # the tidy table that it goes into
    # date; age (in decimal years); icd10; icd9; number (whose coding names a few special values);
    # category (one code of its coding); choices (several); code (of a coding that still grows);
    # other (numbers or codes, as the file shows)
    kind: str
    coding: int | None = None
    instances: int = 1  # how many to export, or 0 if the platform's names have none
    arrays: int = 0  # likewise
    title: str = ""

    @property
    def holds_lists(self) -> bool:
        """Whether one cell may hold what other exports spread over array positions."""
        return self.kind in ("choices", "code", "icd10", "icd9", "other")

    @property
    def at_recruitment_only(self) -> bool:
        # The dates of later visits bound what was self-reported at them.
        return self.table in ("participants", "answers") and self.number != 53


@cache
def _rows(name: str) -> list[dict[str, str]]:
    lines = bundled(f"resources/ukb_{name}.tsv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader((line for line in lines if line[0] != "#"), delimiter="\t"))


def _field(row: dict[str, str]) -> Field:
    coding = int(row["coding"]) if row["coding"] else None
    widths = int(row["instances"]), int(row["arrays"])
    return Field(int(row["field"]), row["table"], row["kind"], coding, *widths, row["title"])


FIELDS = {field.number: field for field in map(_field, _rows("fields"))}
RISK_FACTOR_FIELDS = frozenset(f.number for f in FIELDS.values() if f.table == "answers")

# The other assessment centres are in England.
COUNTRY_OF_CENTRE = {
    **dict.fromkeys([11004, 11005], "scotland"),
    **dict.fromkeys([11003, 11022, 11023], "wales"),
}


def field_of(number: int) -> Field:
    """A field outside the catalogue is taken for a risk factor that was asked at each visit."""
    return FIELDS.get(number) or Field(number, "answers", "other")


@cache
def labels(coding: int | None) -> dict[int, str]:
    """The label of each code in a coding."""
    rows = _rows("codings")
    return {int(row["code"]): row["label"] for row in rows if row["coding"] == str(coding)}
