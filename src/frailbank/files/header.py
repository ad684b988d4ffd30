"""Find a table's header: below any title, with any separator, on any sheet."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from frailbank.errors import InputError
from frailbank.files import binary
from frailbank.files.text import Format, decode, file_format, open_bytes

# A whole UK Biobank basket has some 30,000 columns, and rows of well under 1 MB.
MAX_COLUMNS = 200_000
MAX_ROW_BYTES = 16 << 20
SEPARATORS = ",\t;| "

_MAX_TITLE_ROWS = 100
_MAX_TITLE_BYTES = 1 << 20
_SAMPLED_ROWS = 20
_NOT_A_WORD = re.compile(r"[\W_]+")

# Given the keys of a row's cells, the columns that it lacks to be the header.
Lacking = Callable[[Sequence[str]], Sequence[str]]


@dataclass(frozen=True)
class Header:
    """A table's columns, and all that is needed to read the rows below them."""

    path: Path
    format: Format
    names: tuple[str, ...]  # one for each cell of a row; empty for a column with no name
    row: int = 0  # counted from 1, as in an editor or a spreadsheet; 0 where rows are data alone
    separator: str | None = None
    sheet: str | None = None

    def where(self, row: int, place: int) -> str:
        """A cell, as a message names it."""
        return f"{self.path}, row {row}, column {self.names[place] or place + 1!r}"


def name_key(name: str) -> str:
    """A column's name without its case and punctuation: `Entry age` is `entry_age`."""
    return _NOT_A_WORD.sub("_", name.casefold()).strip("_")


def read_header(path: Path, lacking: Lacking, sheet: str | None = None) -> Header:
    """The first row that lacks nothing, reading no more of the file than it takes."""
    found = file_format(path)
    if found == "text":
        return _fit_to_rows(_choose(path, _text_candidates(path), lacking))
    if found == "workbook":
        return _workbook_header(path, lacking, sheet)
    return _choose(path, [Header(path, found, _clean(binary.column_names(path, found)))], lacking)


def too_long(path: Path, row: int) -> InputError:
    return InputError(
        f"{path}, row {row}: the row is longer than the limit of {MAX_ROW_BYTES >> 20} MB. "
        "Check that the file is a table, and that every quote in the row is closed."
    )


def _choose(path: Path, candidates: Iterable[Header], lacking: Lacking) -> Header:
    refused = []
    for header in candidates:
        if len(header.names) > MAX_COLUMNS:
            raise InputError(
                f"{path}, row {header.row}: {len(header.names):,} columns are more than the limit "
                f"of {MAX_COLUMNS:,}. Export only the columns that are needed."
            )
        if any(header.names):
            if not (absent := lacking([name_key(name) for name in header.names])):
                return header
            refused.append((absent, header.names))
    if not refused:
        raise InputError(f"{path}: the file is empty. Export or save it again.")
    absent, names = min(refused, key=lambda refusal: len(refusal[0]))
    shown = ", ".join(repr(name[:40]) for name in names[:12]) + (", ..." if names[12:] else "")
    raise InputError(
        f"{path}: found no column for {', '.join(absent)}. The row most like a header has {shown}. "
        "Add or rename the columns."
    )


def _clean(names: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(unicodedata.normalize("NFC", name or "").strip() for name in names)


def _workbook_header(path: Path, lacking: Lacking, sheet: str | None) -> Header:
    candidates = [
        Header(path, "workbook", _clean(cells), row, sheet=name)
        for name in ([sheet] if sheet else binary.sheet_names(path))
        for row, cells in enumerate(binary.sheet_grid(path, name, _MAX_TITLE_ROWS), start=1)
    ]
    header = _choose(path, candidates, lacking)
    for other in candidates:
        if other.sheet != header.sheet and other.names == header.names:
            raise InputError(
                f"{path}: the sheets {header.sheet!r} and {other.sheet!r} both hold such a table. "
                "Save the right one as a file of its own."
            )
    return header


def _lines(path: Path) -> Iterator[tuple[int, bytes]]:
    with open_bytes(path) as stream:
        for row, line in enumerate(iter(lambda: stream.readline(MAX_ROW_BYTES + 1), b""), start=1):
            if len(line) > MAX_ROW_BYTES:
                raise too_long(path, row)
            yield row, line.rstrip(b"\r\n")


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "))
    except csv.Error:
        return [line]


def _text_candidates(path: Path) -> Iterator[Header]:
    seen = 0
    for row, raw in islice(_lines(path), _MAX_TITLE_ROWS):
        line = decode(raw, path, row)
        # A space separates only as a last resort, since names have spaces in them.
        present = sorted(filter(line.count, SEPARATORS), key=lambda s: (s == " ", -line.count(s)))
        if not re.fullmatch(r'"?sep=."?', line):
            for separator in present if present != [" "] and present else [*present, ","]:
                yield Header(path, "text", _clean(_split(line, separator)), row, separator)
        if (seen := seen + len(raw)) > _MAX_TITLE_BYTES:
            return


def _fit_to_rows(header: Header) -> Header:
    """Allow for the one cell by which some writers make every row differ from the header."""
    names, separator = header.names, header.separator or ","
    sampled = islice(_lines(header.path), header.row, header.row + _SAMPLED_ROWS)
    lines = [line.decode("latin-1") for _, line in sampled]
    rows = [cells for line in lines if any(cells := _clean(_split(line, separator)))]
    widths = {len(cells) for cells in rows}
    if widths == {len(names) - 1} and not names[-1]:
        return replace(header, names=names[:-1])
    if widths != {len(names) + 1}:
        return header
    # R writes row names with no heading. Bare ones before a comma could be a decimal comma's doing.
    quoted = lines[0].startswith('"') and not lines[0].endswith(separator)
    firsts, lasts = [cells[0] for cells in rows], [cells[-1] for cells in rows]
    row_names = all(map(str.isdigit, firsts)) and any(lasts) and (quoted or separator != ",")
    if row_names or not any(firsts):
        return replace(header, names=("", *names))
    return header if any(lasts) else replace(header, names=(*names, ""))
