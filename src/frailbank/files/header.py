"""Find a table's header: below any title, with any separator, on any sheet."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from frailbank import limits
from frailbank.errors import InputError
from frailbank.files import binary
from frailbank.files.packing import parts_of
from frailbank.files.text import Format, decode, file_format, open_bytes

MAX_ROW_BYTES = limits.ROW_MB.most * limits.MB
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
    aligned: bool = False  # any run of spaces is one separator
    parts: tuple["Header", ...] = ()  # of a folder, whose rows are numbered through them all

    def where(self, row: int, place: int) -> str:
        """A cell, as a message names it."""
        return f"{self.path}, row {row}, column {self.names[place] or place + 1!r}"


def name_key(name: str) -> str:
    """A column's name without its case and punctuation: `Entry age` is `entry_age`."""
    return _NOT_A_WORD.sub("_", name.casefold()).strip("_")


def read_header(path: Path, lacking: Lacking, sheet: str | None = None) -> Header:
    """The first row that lacks nothing, reading no more of the file than it takes."""
    found = file_format(path)
    if found == "parts":
        return _folder_header(path, [read_header(part, lacking) for part in parts_of(path)])
    if found == "text":
        return _fit_to_rows(_choose(path, _text_candidates(path), lacking))
    if found == "workbook":
        return _workbook_header(path, lacking, sheet)
    return _choose(path, [Header(path, found, _clean(binary.column_names(path, found)))], lacking)


def _folder_header(path: Path, parts: list[Header]) -> Header:
    first = parts[0]
    for part in parts:
        if part.names != first.names:
            raise InputError(
                f"{part.path}: its columns are not those of {first.path.name}. Keep only the parts "
                "of one export in a folder."
            )
    return Header(path, "parts", first.names, separator=first.separator, parts=tuple(parts))


def _choose(path: Path, candidates: Iterable[Header], lacking: Lacking) -> Header:
    refused = []
    for header in candidates:
        limits.COLUMNS.check(len(header.names), f"{path}, row {header.row}")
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
                raise limits.ROW_MB.error(f"{path}, row {row}")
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
    """Allow for padding, and for writers whose rows all differ from the header by a cell."""
    names, separator = header.names, header.separator or ","
    sampled = islice(_lines(header.path), header.row, header.row + _SAMPLED_ROWS)
    lines = [line.decode("latin-1").replace('\\"', "") for _, line in sampled]
    split = (list(map(str.strip, _split(line, separator))) for line in lines)
    rows = list(filter(any, split))
    widths, named = {len(cells) for cells in rows}, tuple(filter(None, names))
    padded = separator == " " and not all(map(all, [names, *rows]))
    if padded and {len(line.split()) for line in lines if line.strip()} == {len(named)}:
        return replace(header, names=named, aligned=True)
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
