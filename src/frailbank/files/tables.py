"""Read a table that someone typed or saved, whole."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import polars as pl

from frailbank import limits
from frailbank.errors import InputError
from frailbank.files import binary
from frailbank.files.blocks import read_blocks
from frailbank.files.cells import Cells, has_decimal_commas
from frailbank.files.header import Header, name_key, read_header
from frailbank.files.text import file_format, open_bytes, read_text

# What pandas, R and readr call an index or row names when they read them back and save them again.
_ROW_NAMES = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__|\.\.\.\d+")

# The names that a header must have, where a tuple stands for any one of its names.
Expected = Sequence[str | Sequence[str]]


@dataclass(frozen=True)
class Table:
    """A table's cells as trimmed text, null where missing.

    Methods find a column whatever its case and punctuation, and return nulls for missing cells
    unless these are `required`. Their errors name the file, the row, the column and the value.
    """

    path: Path
    frame: pl.DataFrame  # under the names as they were written
    rows: pl.Series  # for each row, its number in the file
    header: Header | None = None  # where the table is as a file holds it
    ends_mid_line: bool = False

    def __len__(self) -> int:
        return self.frame.height

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None

    @property
    def columns(self) -> list[str]:
        return self.frame.columns

    def find(self, *names: str) -> str | None:
        """The column, as it was written, for the first of `names` that the table has."""
        for name in names:
            if column := self._spellings.get(name) or self._spellings.get(name_key(name)):
                return column
        return None

    def filter(self, kept: pl.Series) -> Self:
        return replace(self, frame=self.frame.filter(kept), rows=self.rows.filter(kept))

    def cells(self, name: str, required: bool = False) -> Cells:
        column = self.find(name)
        if column is None:
            raise InputError(f"{self.path}: no column {name!r}; there are {self.columns}.")
        cells = Cells(
            self.frame[column].cast(pl.String).alias(name),
            lambda index: f"{self.where(index)}, column {column!r}",
            self._decimal_comma,
        )
        return cells.required() if required else cells

    def text(self, name: str, required: bool = False) -> pl.Series:
        return self.cells(name, required).text

    def numbers(self, name: str, required: bool = False) -> pl.Series:
        return self.cells(name, required).numbers()

    def flags(self, name: str, required: bool = False) -> pl.Series:
        return self.cells(name, required).flags()

    def floats(self, name: str) -> pl.Series | None:
        """The column, if it came from a data frame as finite numbers and needs no parsing."""
        values = self.frame.get_column(self.find(name) or name, default=pl.Series())
        return values.alias(name) if values.dtype.is_float() and values.is_finite().all() else None

    def labels(self, name: str) -> pl.Series | None:
        """Each row's category, if the file declares the column to hold categories."""
        if self.header is None or self.header.format not in ("stata", "parquet"):
            return None
        place = self.header.names.index(self.find(name) or name)
        if self.header.format == "parquet":
            return self.text(name) if binary.is_parquet_category(self.path, place) else None
        labels = binary.stata_labels(self.path, place)
        return None if labels is None else labels.gather(self.rows - 1).alias(name)

    def refuse(self, name: str, wrong: pl.Series, problem: str) -> None:
        """Raise for the first row that is `wrong`. `problem` goes on from the cell's value."""
        self.cells(name).refuse(wrong, problem)

    def where(self, index: int) -> str:
        return f"{self.path}, row {self.rows[index]}"

    @cached_property
    def _spellings(self) -> dict[str, str]:
        keys = {name_key(column): column for column in reversed(self.columns)}
        return keys | {column: column for column in self.columns}

    @cached_property
    def _decimal_comma(self) -> bool:
        separator = self.header.separator if self.header else None
        return has_decimal_commas(separator, self.frame.get_columns())


def read_table(
    path: Path,
    expect: Expected = (),
    sheet: str | None = None,
    wanted: Callable[[str], bool] | None = None,
    most_rows: limits.Limit = limits.TABLE_ROWS,
) -> Table:
    """Read delimited text, a workbook, Parquet, Stata, or a folder of parts.

    The header is the first row with every name in `expect`. Row names, empty columns without a
    name, and columns whose names are not `wanted` are left out.
    """
    header = table_header(Path(path), expect, sheet)
    named = set(column_names(header))
    places = [
        at
        for at, name in enumerate(header.names)
        if (name in named and (not wanted or wanted(name))) or (not name and any(header.names[:at]))
    ]
    _require_room(header, len(places))
    frames, count = [], 0
    for block in read_blocks(header, places or [0]):
        most_rows.check(count := count + len(block.lines), path)
        frames.append(block.dense(list(map(str, places or [0]))).with_columns(row=block.lines))
    frame = pl.concat(frames).rechunk()
    rows = frame.drop_in_place("row")
    for place in places:
        if not header.names[place]:
            _refuse_unnamed(header, frame[str(place)], rows)
    names = {str(at): header.names[at] for at in places if header.names[at]}
    frame = frame.select(list(names)).rename(names)
    return Table(header.path, frame, rows, header, block.ends_mid_line)


def column_names(header: Header) -> list[str]:
    """The columns that `read_table` would give."""
    return [name for name in header.names if not _ROW_NAMES.fullmatch(name)]


def table_header(path: Path, expect: Expected = (), sheet: str | None = None) -> Header:
    choices = [[names] if isinstance(names, str) else names for names in expect]

    def lacking(keys: Sequence[str]) -> list[str]:
        return [" or ".join(one) for one in choices if set(map(name_key, one)).isdisjoint(keys)]

    header = read_header(path, lacking, sheet)
    expected = {name_key(name) for one in choices for name in one}
    seen = set()
    for name in filter(None, header.names):
        identity = name_key(name) if name_key(name) in expected else name.casefold()
        if identity in seen:
            raise InputError(f"{path}: the column {name!r} appears twice. Remove or rename one.")
        seen.add(identity)
    return header


def read_grid(path: Path, sheet: str | None = None) -> list[list[str]]:
    """Every row of a small text file or a sheet (by default the first), as trimmed text.

    Row n of the file is at index n - 1. Empty cells are "", and short rows are not padded.
    """
    path = Path(path)
    found = file_format(path)
    if found == "workbook":
        return binary.sheet_grid(path, sheet or binary.sheet_names(path)[0])
    if found != "text":
        table = read_table(path, most_rows=limits.SMALL_ROWS)
        return [table.columns, *map(list, table.frame.fill_null("").iter_rows())]
    # A table that was copied from Markdown lies between lines of backticks.
    text = re.sub(r"(?m)^```\w*$", "", read_text(path))
    limits.SMALL_ROWS.check(text.count("\n"), path)
    lines = re.sub(r'"[^"]*"', "", text).splitlines()
    # Commas come last in a tie, since they may be decimal marks.
    separator = max("\t;,", key=lambda mark: sum(mark in line for line in lines))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [[cell.strip() for cell in row] for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}. Correct the row.") from None


def sheet_names(path: Path) -> list[str]:
    """The sheets of a workbook; other files have none."""
    return binary.sheet_names(path) if file_format(path) == "workbook" else []


def _require_room(header: Header, columns: int) -> None:
    """Measure the table before any of it is held, since a small file may unpack to any size."""
    rows = size = 0
    for more_rows, more_bytes in _pieces(header):
        rows, size = rows + more_rows, size + more_bytes
        limits.TABLE_ROWS.check(rows, header.path)
        limits.TABLE_CELLS.check(rows * columns, header.path)
        limits.TABLE_MB.check(size / limits.MB * columns / len(header.names), header.path)


def _pieces(header: Header) -> Iterator[tuple[int, int]]:
    """The rows and the bytes of one piece of a table after another."""
    for part in header.parts or [header]:
        if part.format == "text":
            with open_bytes(part.path) as stream:
                yield -part.row, 0
                while piece := stream.read(limits.MB):
                    yield piece.count(b"\n"), len(piece)
        elif part.format == "parquet":
            yield binary.parquet_size(part.path)
        else:
            yield 0, part.path.stat().st_size


def _refuse_unnamed(header: Header, text: pl.Series, rows: pl.Series) -> None:
    cells = Cells(text, lambda at: f"{header.path}, row {rows[at]}, column {int(text.name) + 1}")
    cells.refuse(text.is_not_null(), "is in a column with no name. Name it, or remove it.")
