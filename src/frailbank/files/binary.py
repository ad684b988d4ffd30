"""Tables that are not text: workbooks, Parquet and Stata files."""

import logging
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from frailbank import limits
from frailbank.errors import InputError
from frailbank.files.cells import MISSING
from frailbank.files.packing import is_zipped_workbook, require_modest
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


def parquet_size(path: Path) -> tuple[int, int]:
    """The rows, and the bytes before compression."""
    with _parquet(path) as file:
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        return file.metadata.num_rows, sum(group.total_byte_size for group in groups)


def is_parquet_category(path: Path, column: int) -> bool:
    """As an R factor or a pandas category is saved."""
    import pyarrow

    with _parquet(path) as file:
        return bool(pyarrow.types.is_dictionary(file.schema_arrow.types[column]))


def stata_labels(path: Path, column: int) -> pl.Series | None:
    """Each row's value label, null where its value has none. None if the column has no labels."""
    from pandas import read_stata

    name = column_names(path, "stata")[column]
    with _stata(path) as reader:
        if not reader.value_labels():
            return None
    try:
        values = read_stata(path, columns=[name])[name]
    except ValueError:
        raise InputError(
            f"{path}, column {name!r}: two of its values have one label. Give each its own."
        ) from None
    if values.dtype != "category":
        return None
    labels = [label.strip() if isinstance(label, str) else None for label in values]
    return pl.Series(name, labels, pl.String)


def sheet_names(path: Path) -> list[str]:
    with _workbook(path) as book:
        return list(book.sheet_names)


def sheet_grid(path: Path, sheet: str, rows: int | None = None) -> list[list[str]]:
    """A sheet's cells as text, from its first row."""
    frame, failed = _load_sheet(path, sheet, skip_rows=0, n_rows=rows, dtypes="string")
    limits.SMALL_ROWS.check(frame.height, path)
    grid = [[(cell or "").strip() for cell in row] for row in frame.iter_rows()]
    for error in failed:
        row, column = error.offset_position
        grid[row][column] = "#N/A" if _only_missing(error.detail) else "#ERROR!"
    return grid


def sheet_rows(path: Path, sheet: str, below: int, columns: Sequence[int]) -> pl.DataFrame:
    """Some columns of the rows below a header. Those of numbers alone keep every digit."""
    frame, failed = _load_sheet(path, sheet, skip_rows=below, schema_sample_rows=None)
    for error in failed:
        row, column = error.position
        if column in columns and not _only_missing(error.detail):
            raise InputError(
                f"{path}, row {row + 1}, column {column + 1}: the cell cannot be read "
                f"({error.detail}). Correct it, or leave it empty."
            )
    return frame.select(pl.nth(columns)) if frame.height else pl.DataFrame()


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


def _load_sheet(path: Path, sheet: str, **options: Any) -> tuple[pl.DataFrame, list[Any]]:
    """The cells, and the failed formulas, which would otherwise pass for missing values."""
    with _workbook(path) as book:
        if sheet not in book.sheet_names:
            raise InputError(f"{path}: no sheet {sheet!r}; there are {book.sheet_names}.")
        batch, errors = book.load_sheet(sheet, header_row=None, **options).to_arrow_with_errors()
    return pl.DataFrame(batch), errors.errors if errors else []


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

    if is_zipped_workbook(path):
        with zipfile.ZipFile(path) as archive:
            require_modest(archive)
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
