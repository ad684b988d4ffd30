"""Tables that are not text: workbooks, Parquet and Stata files."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from frailbank.errors import InputError
from frailbank.files.cells import MISSING
from frailbank.files.text import Format

_BATCH_ROWS = 32_768
_BATCH_CELLS = 4_000_000


def column_names(path: Path, found: Format) -> list[str]:
    """The columns of a Parquet or Stata file."""
    if found == "parquet":
        with _parquet(path) as file:
            return list(file.schema_arrow.names)
    with _stata(path) as reader:
        return list(reader.variable_labels())


def sheet_names(path: Path) -> list[str]:
    with _workbook(path) as book:
        return list(book.sheet_names)


def sheet_grid(path: Path, sheet: str, rows: int | None = None) -> list[list[str]]:
    """A sheet's cells as text, from its first row."""
    frame = _load_sheet(path, sheet, skip_rows=0, n_rows=rows, dtypes="string")
    return [[(cell or "").strip() for cell in row] for row in frame.iter_rows()]


def sheet_rows(path: Path, sheet: str, below: int, columns: Sequence[int]) -> pl.DataFrame:
    """Some columns of the rows below a header. Those of numbers alone keep every digit."""
    return _load_sheet(path, sheet, columns, skip_rows=below, schema_sample_rows=None)


def parquet_batches(path: Path, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
    with _parquet(path) as file:
        names = file.schema_arrow.names
        wanted = [names[column] for column in columns]
        for batch in file.iter_batches(_BATCH_ROWS, columns=wanted, use_threads=False):
            yield pl.DataFrame(batch)


def stata_batches(path: Path, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
    names = column_names(path, "stata")
    wanted = [names[column] for column in columns]
    with _stata(path, columns=wanted, chunksize=_BATCH_CELLS // len(names)) as reader:
        for batch in reader:
            yield pl.from_pandas(batch)


def _load_sheet(
    path: Path, sheet: str, columns: Sequence[int] | None = None, **options: Any
) -> pl.DataFrame:
    with _workbook(path) as book:
        if sheet not in book.sheet_names:
            raise InputError(f"{path}: no sheet {sheet!r}; there are {book.sheet_names}.")
        batch, errors = book.load_sheet(sheet, header_row=None, **options).to_arrow_with_errors()
    frame = pl.DataFrame(batch)
    if columns is None:
        return frame
    # A failed formula comes back as an empty cell, which would pass for a missing value.
    for error in errors.errors if errors else []:
        row, column = error.position
        if column in columns and not _only_missing(error.detail):
            raise InputError(
                f"{path}, row {row + 1}, column {column + 1}: the cell cannot be read "
                f"({error.detail}). Correct it, or leave it empty."
            )
    return frame.select(pl.nth(columns)) if frame.height else pl.DataFrame()


def _only_missing(detail: str) -> bool:
    """NA among numbers, as text or as the spreadsheet's own #N/A, is reported as a failure too."""
    return "Error(NA)" in detail or any(f'String("{text}")' in detail for text in MISSING)


@contextmanager
def _damage(path: Path, kind: str, *errors: type[BaseException]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except errors as error:
        reason = (str(error).splitlines() or [""])[0]
        raise InputError(
            f"{path}: cannot be read as {kind}, so may be cut short or damaged ({reason}). "
            "Copy it again, or save it as CSV."
        ) from None


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import fastexcel

    # It would warn of every empty column.
    logging.getLogger("fastexcel").setLevel(logging.ERROR)
    with _damage(path, "a workbook", fastexcel.FastExcelError):
        yield fastexcel.read_excel(path.read_bytes())


@contextmanager
def _parquet(path: Path) -> Iterator[Any]:
    import pyarrow
    import pyarrow.parquet

    with _damage(path, "Parquet", pyarrow.ArrowException, OSError), path.open("rb") as file:
        yield pyarrow.parquet.ParquetFile(file, pre_buffer=False)


@contextmanager
def _stata(path: Path, **options: Any) -> Iterator[Any]:
    import struct

    from pandas.io.stata import StataReader

    with (
        _damage(path, "a Stata file", ValueError, struct.error, OSError),
        StataReader(path, convert_categoricals=False, **options) as reader,
    ):
        yield reader
