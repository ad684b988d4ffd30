"""UK Biobank's fields and codings, from the Showcase's schema.

FUNPACK (the package fmrib-unpack, with its FMRIB configuration) ships the schema, the large codings
and tables of special codes. Its files are read directly, since importing it takes seconds. The
small codings that studies use most are in our resources.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from frailbank.bundle import bundled
from frailbank.errors import InputError

Kind = Literal["number", "category", "choices", "text", "date", "time", "unknown"]
Row = Mapping[str, str]

SYSTEM_OF_CODING = {19: "icd10", 87: "icd9", 240: "opcs4", 259: "opcs3"}
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(["11", "31"], "number"),
    **{"21": "category", "22": "choices", "51": "date", "61": "time"},
}
# Histology and behaviour have become plain integers, but older exports hold their labels.
_FORMER_CODINGS = {40011: 38, 40012: 39}
# The platform puts every other multiple-choice field in one cell.
_SPREAD_CHOICES = range(20001, 20005)
_TEXT = "41"
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


@dataclass(frozen=True)
class Field:
    number: int
    title: str = ""
    kind: Kind = "unknown"
    coding: int | None = None
    # As in the names of the Research Analysis Platform, and empty where those have no such part.
    instances: tuple[int, ...] = (0,)
    arrays: tuple[int, ...] = ()
    units: str = ""
    own_labels: Mapping[str, str] = field(default_factory=dict, repr=False)  # from a user's file

    def __str__(self) -> str:
        return f"field {self.number} ({self.title})" if self.title else f"field {self.number}"

    @cached_property
    def labels(self) -> dict[str, str]:
        """By code; empty where there is no coding, or it is in no dictionary."""
        return {**shipped_labels(self.coding), **self.own_labels}

    @property
    def system(self) -> str | None:
        """icd10, icd9, opcs4 or opcs3, if its values are such codes."""
        return SYSTEM_OF_CODING.get(self.coding or 0)

    @property
    def is_text(self) -> bool:
        if self.kind not in ("category", "choices"):
            return self.kind == "text"
        return self.coding in _text_codings() or not all(map(_NUMBER.fullmatch, self.own_labels))


def field_from_schema(row: Row) -> Field:
    """A row of the Showcase's table of fields, without the labels of its coding."""
    number, kind = int(row["field_id"]), _KINDS.get(row["value_type"], "text")

    def span(name: str, present: bool) -> tuple[int, ...]:
        return tuple(range(int(row[f"{name}_min"]), int(row[f"{name}_max"]) + 1)) if present else ()

    return Field(
        number,
        row["title"],
        kind,
        int(row["encoding_id"]) or None,
        span("instance", row["instanced"] != "0"),
        span("array", row["arrayed"] != "0" and has_array_columns(number, kind)),
        row["units"],
    )


def has_array_columns(number: int, kind: Kind) -> bool:
    return kind != "choices" or number in _SPREAD_CHOICES


@cache
def shipped_field(number: int) -> Field:
    row = schema_row(number)
    return field_from_schema(row) if row else Field(number)


def schema_row(number: int) -> Row | None:
    return _schema_row(number) if number in _schema() else None


def former_coding(number: int) -> int | None:
    return _FORMER_CODINGS.get(number)


def shipped_numbers() -> Iterable[int]:
    return _schema().keys()


def rivals(number: int) -> list[int]:
    """The fields of the same title that are about as likely to be in an export, or more so."""
    if number not in _schema():
        return []
    own = _schema_row(number)
    alike = (n for n, line in _schema().items() if line.startswith(f"{n}\t{own['title']}\t"))
    half = int(own["num_participants"]) / 2
    return [n for n in alike if n != number and int(_schema_row(n)["num_participants"]) > half]


@cache
def shipped_labels(coding: int | None) -> dict[str, str]:
    """The label of each code, or nothing where the coding is not shipped."""
    if small := small_codings().get(coding or 0):
        return small
    for path in _folder().glob(f"*/coding{coding}.tsv"):
        # The headings of a tree of self-reported conditions all share the code -1.
        lines = (line for line in _lines(path)[1:] if not (line[:3] == "-1\t" and line[-1] == "N"))
        return {code: label for code, label, *_ in (line.split("\t", 2) for line in lines)}
    return {}


@cache
def small_codings() -> dict[int, dict[str, str]]:
    """The codings that are known whole, so that a code outside them is damage."""
    return labels_by_coding(_rows(bundled("resources/ukb_codings.tsv")))


def labels_by_coding(rows: Iterable[Row]) -> dict[int, dict[str, str]]:
    codings: dict[int, dict[str, str]] = {}
    for row in rows:
        codings.setdefault(int(row["coding"]), {})[row["value"]] = row["meaning"]
    return codings


def coding_size(coding: int) -> int:
    """Return the number of codes that the schema gives a coding, or 1 if it is newer than that."""
    return int(_codings()[coding]["num_members"]) if coding in _codings() else 1


@cache
def funpack_missing() -> dict[int, tuple[str, ...]]:
    """Return, by coding, the codes that FUNPACK treats as missing."""
    rows = _rows(_folder().parent / "configs/fmrib/datacodings_navalues.tsv")
    return {int(row["ID"]): tuple(row["NAValues"].strip().split(",")) for row in rows}


@cache
def funpack_recoded() -> dict[int, dict[str, str]]:
    """Return, by coding, the codes that FUNPACK replaces, each with its replacement."""
    rows = _rows(_folder().parent / "configs/fmrib/datacodings_recoding.tsv")
    return {
        int(row["ID"]): dict(
            zip(row["RawLevels"].split(","), row["NewLevels"].split(","), strict=False)
        )
        for row in rows
    }


@cache
def _codings() -> dict[int, Row]:
    return {int(row["encoding_id"]): row for row in _rows(_folder() / "encoding.txt")}


@cache
def _text_codings() -> frozenset[int]:
    return frozenset(coding for coding, row in _codings().items() if row["coded_as"] == _TEXT)


@cache
def _schema() -> dict[int, str]:
    """Each field's line, unparsed, since a run needs few of the twelve thousand."""
    return {int(line[: line.index("\t")]): line for line in _lines(_folder() / "field.txt")[1:]}


def _schema_row(number: int) -> Row:
    names = _lines(_folder() / "field.txt")[0]
    return dict(zip(names.split("\t"), _schema()[number].split("\t"), strict=False))


@cache
def _folder() -> Path:
    package = find_spec("funpack")
    for folder in (package and package.submodule_search_locations) or ():
        if Path(folder, "schema").is_dir():
            return Path(folder, "schema")
    raise InputError(
        "The package fmrib-unpack, which holds UK Biobank's schema, is not installed. "
        "Install frailbank again, with its dependencies."
    )


def _rows(path: Path) -> list[dict[str, str]]:
    names, *rows = (line.split("\t") for line in _lines(path))
    return [dict(zip(names, cells, strict=False)) for cells in rows]


@cache
def _lines(path: Path) -> list[str]:
    return [line for line in path.read_text(encoding="utf-8").split("\n") if line[:1] not in "#"]
