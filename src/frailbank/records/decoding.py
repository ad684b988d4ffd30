"""From what a cell says, as a code or as a label, to the value that it stands for."""

from collections.abc import Mapping
from datetime import date
from typing import TypeVar

import polars as pl

from frailbank.files.cells import Cells
from frailbank.files.dates import read_dates
from frailbank.records.catalogue import Field, labels

Key = TypeVar("Key")

# UK Biobank's stand-ins for a date that is unknown, before birth, about birth or in the future.
PLACEHOLDER_DATES = [
    date(1900, 1, 1),
    date(1901, 1, 1),
    date(1902, 2, 2),
    date(1903, 3, 3),
    date(1904, 4, 4),
    date(1909, 9, 9),
    date(2037, 7, 7),
]

# These mean the same in whichever question they answer.
_COMMON_LABELS = {
    -1: "Do not know",
    -3: "Prefer not to answer",
    -7: "None of the above",
    -10: "Less than one",
}
_RANGES = {34: (1900, 2100), 40011: (8000, 9999)}
_ICD10 = r"^[A-Z][0-9]{2}[0-9X]{0,2}$"
_ICD9 = r"^([0-9]{3,5}|V[0-9]{2,4}|E[0-9]{3,5}|BLOCK)$"
_AS_CODES = "Correct it or, if the file holds labels, export the codes (coding_option RAW)."


def decode(field: Field, cells: Cells) -> pl.Series:
    """The values of any field but a date."""
    if field.kind == "icd10":
        return icd10_codes(cells)
    if field.kind == "icd9":
        return icd9_codes(cells, may_begin_with_zero=field.table == "hospital")
    known = _COMMON_LABELS if field.kind == "other" else labels(field.coding)
    coded = cells.having(_without_labels(cells.text, known))
    unknown = f"is not a value of field {field.number}. {_AS_CODES}"
    values = coded.numbers(unknown)
    if field.kind in ("category", "choices"):
        cells.refuse(~values.is_in([float(code) for code in known]), unknown)
    elif field.kind == "code" or field.number in _RANGES:
        low, high = _RANGES.get(field.number, (-1, 99_999))
        cells.refuse(~values.is_between(low, high) | (values != values.round()), unknown)
    else:
        # Four decimals are a twentieth of a day. Beyond them lies the noise of single precision.
        return values.round(4) if field.kind == "age" else values
    return values.cast(pl.Int32)


def decode_dates(columns: Mapping[Key, Cells], day_first: bool = False) -> dict[Key, pl.Series]:
    """All the dates of one file, with null for each placeholder."""
    decoded = {}
    for (key, cells), dates in zip(
        columns.items(), read_dates(list(columns.values()), day_first), strict=True
    ):
        cells.refuse(~dates.dt.year().is_between(1900, 2099), "is not a possible date. Correct it.")
        decoded[key] = dates.set(dates.is_in(PLACEHOLDER_DATES), None)
    return decoded


def icd10_codes(cells: Cells) -> pl.Series:
    """C187, from C187, C18.7 or C18.7 Sigmoid colon."""
    codes = _first_word(cells).str.replace(".", "", literal=True)
    cells.refuse(~codes.str.contains(_ICD10), "is not an ICD-10 code. Correct it.")
    return codes


def icd9_codes(cells: Cells, may_begin_with_zero: bool) -> pl.Series:
    """1533, from 1533, 153.3, 1533 Sigmoid colon, or the 1533.0 of a program that saw a number."""
    words = _first_word(cells)
    as_numbers = words.str.contains(r"^[0-9]{4,}[.,]0$").any()
    if as_numbers:
        words = cells.having(words).plain()
    if may_begin_with_zero:
        # All of UK Biobank's codes have four characters or more, and 0410 is not 410.
        cells.refuse(
            words.str.contains(r"^[0-9]{1,3}$" if as_numbers else r"^[0-9]{1,2}(\.0)?$"),
            "is an ICD-9 code that has lost its leading zeros, so others may read as the wrong "
            "disease. Use the original export, or save the column as text.",
        )
    codes = words.str.replace(".", "", literal=True).str.replace(r"^\w+-\w+$", "BLOCK")
    cells.refuse(~codes.str.contains(_ICD9), "is not an ICD-9 code. Correct it.")
    return codes


def is_primary(cells: Cells) -> pl.Series:
    """The `level` of a diagnosis or a cause of death."""
    meanings = {
        **dict.fromkeys(["1", "primary", "main", "underlying"], True),
        **dict.fromkeys(["2", "3", "secondary", "contributory", "external"], False),
    }
    first_words = cells.having(cells.plain().str.replace(r"[ /].*", ""))
    return first_words.choice(meanings, "is not a level: 1 for primary, 2 or 3 for the others.")


def _first_word(cells: Cells) -> pl.Series:
    words = cells.text.str.to_uppercase()
    # The rest of a label is passed over, and must not hide further codes.
    cells.refuse(
        words.str.contains(r"^([A-Z]?[0-9][0-9.X]+[,; ]+)+[A-Z]?[0-9]{2}[0-9.X]*$")
        & ~words.str.contains(r"^[0-9]+,0$"),
        "holds several codes. Join them with |, as Table Exporter does.",
    )
    return words.str.replace(r"(?s)\s.*", "")


def _without_labels(text: pl.Series, known: Mapping[int, str]) -> pl.Series:
    # Of two codes that share a label, the lower is taken.
    codes = {label.lower(): str(code) for code, label in sorted(known.items(), reverse=True)}
    if known.get(1) == "Yes":
        codes |= {"true": "1", "false": "0"}
    if not codes:
        return text
    spelt = text.str.to_lowercase().str.replace_all(r"\s+", " ")
    spelt = spelt.str.replace_all("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    return spelt.replace_strict(codes, default=text)
