"""From what a cell says, as a code or as a label, to the value that it stands for."""

from collections.abc import Mapping
from datetime import date
from typing import TypeVar

import polars as pl

from frailbank.files.cells import Cells
from frailbank.files.dates import read_dates
from frailbank.records.catalogue import CANCERS, DEATHS
from frailbank.records.showcase import Field, small_codings

Key = TypeVar("Key")

# UK Biobank's stand-ins for a date before birth or in its year. They are no dates, but they do say
# that a record is older than any other, so all are held as one date before everyone's birth.
AT_BIRTH = date(1902, 2, 2)
EARLY_DATES = [date(1901, 1, 1), AT_BIRTH, date(1903, 3, 3), date(1904, 4, 4)]
# Its stand-ins for a date that is unknown, or in the future.
UNKNOWN_DATES = [date(1900, 1, 1), date(1909, 9, 9), date(2037, 7, 7)]

# These mean the same in most questions, so they serve where a field's own labels are not known.
_COMMON_LABELS = {
    "-1": "Do not know",
    "-3": "Prefer not to answer",
    "-7": "None of the above",
    "-10": "Less than one",
}
_RANGES = {34: (1900, 2100), 40011: (8000, 9999)}
_WHOLE = {*_RANGES, 40012}
_CODES = {
    "icd10": ("ICD-10", r"^[A-Z][0-9]{2}[0-9X]{0,2}$"),
    "icd9": ("ICD-9", r"^([0-9]{3,5}|V[0-9]{2,4}|E[0-9]{3,5}|BLOCK)$"),
    "opcs4": ("OPCS-4", r"^[A-Z][0-9]{2,4}$"),
    "opcs3": ("OPCS-3", r"^([0-9]{3,4}|1)$"),
}
_SEVERAL_CODES = r"^([A-Z]?[0-9][0-9.X]+[,; ]+)+[A-Z]?[0-9]{2}[0-9.X]*$"
_SEVERAL_LABELS = r"[,;] ?([A-Z][0-9]{2}(\.[0-9X]+)?|E?[0-9]{4,5}|V[0-9]{3}|[0-9]{3}\.[0-9]) [A-Z]"
_TIME_OF_DAY = r"[ T:]([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?[.0-9]* ?([AP]M)?"
_AS_CODES = (
    "Correct it or, if the file holds labels, export the codes (coding_option RAW) or give the "
    "Showcase's codings as a dictionary."
)


def decode(field: Field, cells: Cells) -> pl.Series:
    """The values of any field but a date."""
    if field.system:
        # No cancer has a code that begins with a zero.
        return clinical_codes(field.system, cells, field.number != CANCERS["icd9"])
    labels = field.labels or (_COMMON_LABELS if field.coding or field.kind == "unknown" else {})
    coded = cells.having(_without_labels(cells.text, labels))
    if field.is_text:
        return coded.text
    unknown = f"is not a value of field {field.number}. {_AS_CODES}"
    values = coded.numbers(unknown)
    if field.kind not in ("category", "choices") and field.number not in _WHOLE:
        # Four decimals are a twentieth of a day. Beyond them lies the noise of single precision.
        return values.round(4) if field.number in (CANCERS["age"], DEATHS["age"]) else values
    if field.coding in small_codings():
        cells.refuse(~values.is_in([float(code) for code in labels]), unknown)
    low, high = _RANGES.get(field.number, (-(2**31), 2**31 - 1))
    cells.refuse(~values.is_between(low, high) | (values != values.round()), unknown)
    return values.cast(pl.Int32)


def decode_dates(columns: Mapping[Key, Cells], day_first: bool = False) -> dict[Key, pl.Series]:
    """All the dates of one file, with `AT_BIRTH` or null for each placeholder."""
    decoded = {}
    texts = [cells.having(_without_date_labels(cells.text)) for cells in columns.values()]
    for (key, cells), dates in zip(columns.items(), read_dates(texts, day_first), strict=True):
        cells.refuse(~dates.dt.year().is_between(1900, 2099), "is not a possible date. Correct it.")
        decoded[key] = without_placeholders(dates)
    return decoded


def with_coded_dates(field: Field, cells: Cells) -> Cells:
    """Any date in a field's coding is a placeholder, and so is its label."""
    known = set(map(str, EARLY_DATES))
    stand_ins = {
        text: code if code in known else str(UNKNOWN_DATES[0])
        for code, label in field.labels.items()
        for text in (code, label)
    }
    return cells.having(cells.text.replace(stand_ins)) if stand_ins else cells


def without_placeholders(dates: pl.Series) -> pl.Series:
    dates = dates.set(dates.is_in(UNKNOWN_DATES).fill_null(False), None)
    return dates.replace(EARLY_DATES, [AT_BIRTH] * len(EARLY_DATES))


def real(dates: pl.Expr) -> pl.Expr:
    """Null for every placeholder, where a date is not that of a record of disease."""
    return pl.when(dates.cast(pl.Date) != AT_BIRTH).then(dates)


def with_times(dates: pl.Series, cells: Cells) -> pl.Series:
    """The time of day is the clock's, as it is written."""
    parts = cells.text.str.extract_groups(_TIME_OF_DAY).struct.unnest()
    hours, minutes, seconds = (pl.nth(at).cast(pl.Int32).fill_null(0) for at in range(3))
    half = pl.nth(3)
    hours = pl.when(half.is_null()).then(hours).otherwise(hours % 12 + 12 * (half == "PM"))
    # A spreadsheet writes it as a fraction of the day.
    fraction = cells.text.str.replace(",", ".").str.extract(r"^[0-9]{5}(\.[0-9]+)$")
    seconds += (fraction.cast(pl.Float64).fill_null(0) * 86_400).round().cast(pl.Int32)
    since = pl.duration(hours=hours, minutes=minutes, seconds=seconds)
    return dates.cast(pl.Datetime("us")) + parts.select(since).to_series()


def clinical_codes(system: str, cells: Cells, may_begin_with_zero: bool = True) -> pl.Series:
    """C187 from C187, C18.7 or C18.7 Sigmoid colon; 1533 also from a spreadsheet's 1533.0."""
    name, pattern = _CODES[system]
    words = _first_word(cells)
    as_numbers = words.str.contains(r"^[0-9]{4,}[.,]0$").any()
    if as_numbers:
        words = cells.having(words).plain()
    if may_begin_with_zero and system in ("icd9", "opcs3"):
        # 0410 is not 410. ICD-9 codes all have four characters here, so three are too few.
        short = r"^[0-9]{1,3}$" if as_numbers and system == "icd9" else r"^[0-9]{1,2}(\.0)?$"
        cells.refuse(
            words.str.contains(short) & ((words != "1") | (system == "icd9")),
            f"is an {name} code that has lost its leading zeros, so others may read as the wrong "
            "code. Use the original export, or save the column as text.",
        )
    codes = words.str.replace(".", "", literal=True)
    if system == "icd9":
        codes = codes.str.replace(r"^\w+-\w+$", "BLOCK")
    cells.refuse(~codes.str.contains(pattern), f"is not an {name} code. Correct it.")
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
        (words.str.contains(_SEVERAL_CODES) & ~words.str.contains(r"^[0-9]+,0$"))
        | cells.text.str.contains(_SEVERAL_LABELS),
        "holds several codes, so codes and dates do not pair. Join them with |, as Table Exporter "
        "does.",
    )
    return words.str.replace(r"(?s)\s.*", "")


def _without_labels(text: pl.Series, labels: Mapping[str, str]) -> pl.Series:
    # Some labels are numbers, so a column of nothing but numbers is taken for codes.
    if not labels or text.cast(pl.Float64, strict=False).null_count() == text.null_count():
        return text
    # Of two codes that share a label, the lower is taken.
    ordered = sorted(labels.items(), key=lambda pair: (len(pair[0]), pair[0]), reverse=True)
    codes = {" ".join(label.lower().split()): code for code, label in ordered}
    if labels.get("1") == "Yes":
        codes |= {"true": "1", "false": "0"}
    spelt = text.str.to_lowercase().str.replace_all(r"\s+", " ")
    spelt = spelt.str.replace_all("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    return spelt.replace_strict(codes, default=text)


def _without_date_labels(text: pl.Series) -> pl.Series:
    """An export with labels spells placeholders out: "Code has event date matching ... birth"."""
    early = r"(?i)^code has event date .*birth.*"
    unknown = r"(?i)^(code has no event date|code has event date in the future|date is unknown).*"
    return text.str.replace(early, str(AT_BIRTH)).str.replace(unknown, str(UNKNOWN_DATES[0]))
