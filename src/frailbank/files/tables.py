"""Read a table that someone typed or saved, whole."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from frailbank.errors import InputError
from frailbank.files import binary
from frailbank.files.blocks import read_blocks
from frailbank.files.cells import Cells, has_decimal_commas
from frailbank.files.header import Header, name_key, read_header
from frailbank.files.text import file_format, read_text

# What pandas, R and readr call an index or row names when they read them back and save them again.
_ROW_NAMES = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__|\.\.\.\d+")


@dataclass(frozen=True)
class Table:
    """A table's cells as trimmed text, null where missing.

    Methods find a column whatever its case and punctuation, and return nulls for missing cells
    unless these are `required`. Their errors name the file, the row, the column and the value.
    """

    path: Path
    frame: pl.DataFrame  # under the names as they were written
    rows: pl.Series  # for each row, its number in the file
    separator: str | None = None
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
            if name in self.columns:
                return name
            for column in self.columns:
                if name_key(column) == name_key(name):
                    return column
        return None

    def cells(self, name: str, required: bool = False) -> Cells:
        column = self.find(name)
        if column is None:
            raise InputError(f"{self.path}: no column {name!r}; there are {self.columns}.")
        cells = Cells(
            self.frame[column].alias(name),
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

    def refuse(self, name: str, wrong: pl.Series, problem: str) -> None:
        """Raise for the first row that is `wrong`. `problem` goes on from the cell's value."""
        self.cells(name).refuse(wrong, problem)

    def where(self, index: int) -> str:
        return f"{self.path}, row {self.rows[index]}"

    @cached_property
    def _decimal_comma(self) -> bool:
        return has_decimal_commas(self.separator, self.frame.get_columns())


def read_table(
    path: Path, expect: Sequence[str | Sequence[str]] = (), sheet: str | None = None
) -> Table:
    """Read CSV, TSV or other delimited text (plain or gzipped), a workbook, Parquet or Stata.

    The header is the first row with every name in `expect`, where a tuple stands for any one of
    its names. Row names and empty columns without a name are left out.
    """
    header = _header(Path(path), expect, sheet)
    places = range(len(header.names))
    blocks = list(read_blocks(header, places))
    frame = pl.concat(
        block.dense([str(place) for place in places]).with_columns(row=block.lines)
        for block in blocks
    ).rechunk()
    rows = frame.drop_in_place("row")
    for place, name in enumerate(header.names):
        if not name and any(header.names[:place]):
            _refuse_unnamed(header, frame.to_series(place), rows)
    named = {
        str(at): name for at, name in enumerate(header.names) if not _ROW_NAMES.fullmatch(name)
    }
    frame = frame.select(list(named)).rename(named)
    return Table(header.path, frame, rows, header.separator, blocks[-1].ends_mid_line)


def _header(
    path: Path, expect: Sequence[str | Sequence[str]] = (), sheet: str | None = None
) -> Header:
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
        table = read_table(path)
        return [table.columns, *map(list, table.frame.fill_null("").iter_rows())]
    text = read_text(path)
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


def _refuse_unnamed(header: Header, text: pl.Series, rows: pl.Series) -> None:
    cells = Cells(text, lambda at: f"{header.path}, row {rows[at]}, column {int(text.name) + 1}")
    cells.refuse(text.is_not_null(), "is in a column with no name. Name it, or remove it.")
