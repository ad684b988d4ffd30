"""The rows below a header, in blocks of bounded size, whatever the kind of file."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.files import binary
from frailbank.files.header import MAX_ROW_BYTES, Header, too_long
from frailbank.files.text import decode, open_bytes

if TYPE_CHECKING:
    from frailbank.files.tokens import Picked

# "None" is not here, since it is as often the name of a category.
MISSING = ["", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null"]

_READ_BYTES = 1 << 20
_BLOCK_CELLS = 1 << 20


@dataclass(frozen=True)
class Block:
    """Consecutive rows, holding only the cells that have a value."""

    lines: pl.Series  # for each row, its number in the file
    cells: pl.DataFrame  # row (an index into `lines`), column (among those asked for), text
    ends_mid_line: bool = False  # the file ends here, without a line end

    def dense(self, names: Sequence[str]) -> pl.DataFrame:
        """A column of text for each column asked for, with nulls for the missing cells."""
        places = np.full((len(names), len(self.lines)), self.cells.height, dtype=np.uint32)
        rows, columns = self.cells["row"].to_numpy(), self.cells["column"].to_numpy()
        places[columns, rows] = np.arange(self.cells.height)
        text = self.cells["text"].extend_constant(None, 1).rechunk()
        return pl.DataFrame(dict(zip(names, map(text.gather, places), strict=True)))


def read_blocks(header: Header, columns: Sequence[int]) -> Iterator[Block]:
    """Read the given columns, as at least one block. Blank rows are passed over."""
    if header.format == "text":
        return _text_blocks(header, columns)
    if header.format == "workbook":
        frames: Iterable[pl.DataFrame] = [
            binary.sheet_rows(header.path, header.sheet or "", header.row, columns)
        ]
    elif header.format == "parquet":
        frames = binary.parquet_batches(header.path, columns)
    else:
        frames = binary.stata_batches(header.path, columns)
    return _frame_blocks(header, frames)


def warn_of_cut_line(path: Path, audit: Audit) -> None:
    """A file that was cut within its last cell has no other mark, but typed files often end so."""
    audit.warn(
        f"{path.name} does not end with a line break. Check that it was not cut short; "
        "if it is whole, add one."
    )


def _present(cells: pl.DataFrame) -> pl.DataFrame:
    trimmed = cells.with_columns(pl.col("text").str.strip_chars())
    return trimmed.filter(~pl.col("text").is_in(MISSING))


def _frame_blocks(header: Header, frames: Iterable[pl.DataFrame]) -> Iterator[Block]:
    line = header.row + 1
    nothing = pl.DataFrame(schema={"row": pl.UInt32, "column": pl.UInt32, "text": pl.String})
    yield Block(pl.Series(dtype=pl.UInt32), nothing)
    for frame in frames:
        parts = [_column_cells(values, column, header) for column, values in enumerate(frame)]
        cells = _present(pl.concat([nothing, *parts], rechunk=True))
        lines = pl.int_range(line, line + frame.height, dtype=pl.UInt32, eager=True)
        if header.format == "workbook":
            lines = lines.gather(cells["row"].unique().sort())
            cells = cells.with_columns(pl.col("row").rank("dense") - 1)
        yield Block(lines, cells)
        line += frame.height


def _column_cells(values: pl.Series, column: int, header: Header) -> pl.DataFrame:
    rows, values = values.is_not_null().arg_true(), values.drop_nulls()
    try:
        if isinstance(values.dtype, pl.List):
            items = values.cast(pl.List(pl.String)).list.eval(pl.element().fill_null(""))
            values = items.list.join("|")
        text = values.cast(pl.String)
    except pl.exceptions.PolarsError:
        raise InputError(
            f"{header.path}, column {values.name!r}: values of type {values.dtype} cannot be read. "
            "Save them as text or numbers."
        ) from None
    place = np.full(len(rows), column, dtype=np.uint32)
    return pl.DataFrame({"row": rows, "column": place, "text": text})


def _text_blocks(header: Header, columns: Sequence[int]) -> Iterator[Block]:
    from frailbank.files import tokens  # compiled code, which a look at a header does not need

    plan, separator = _plan(len(header.names), columns), ord(header.separator or ",")
    # Memory that is never written costs nothing, so there is room for the worst case.
    buffer = bytearray(MAX_ROW_BYTES + _READ_BYTES + 8)
    data, out = np.frombuffer(buffer, np.uint8), _room(len(buffer))
    line, held, rows, cells, ended, ends_mid_line = header.row + 1, 0, 0, 0, False, False
    with open_bytes(header.path) as stream:
        _skip_lines(stream, header.row)
        while not ended:
            read = stream.readinto(memoryview(buffer)[held : held + _READ_BYTES])
            held, ended = held + read, not read
            if ended and held:
                ends_mid_line = bool(buffer[:held].strip())
                buffer[held], held = ord("\n"), held + 1
            size = buffer.rfind(b"\n", 0, held) + 1
            status, used, line, rows, cells, width = tokens.pick_cells(
                data, size, separator, plan, out, line, rows, cells
            )
            if status != tokens.DONE and (ended or status != tokens.OPEN_QUOTE):
                raise _damaged_row(header, line, width if status == tokens.RAGGED else None)
            buffer[: held - used], held = buffer[used:held], held - used
            if held > MAX_ROW_BYTES:
                raise too_long(header.path, line)
            if ended or max(rows, cells, out.offsets[cells] >> 4) >= _BLOCK_CELLS:
                yield Block(*_take(out, rows, cells, header), ends_mid_line)
                rows = cells = 0


def _skip_lines(stream: io.BufferedIOBase, lines: int) -> None:
    for _ in range(lines):
        stream.readline()


def _plan(width: int, columns: Sequence[int]) -> np.ndarray:
    """For each column, its place among `columns`, or minus the distance to the next of them."""
    stops = np.array([*sorted(columns), width])
    every = np.arange(width)
    plan = every - stops[np.searchsorted(stops, every)]
    plan[list(columns)] = np.arange(len(columns))
    return plan


def _room(buffered: int) -> "Picked":
    from frailbank.files.tokens import Picked

    most = _BLOCK_CELLS + buffered // 2 + 1
    lines, rows, columns = (np.empty(most, np.uint32) for _ in range(3))
    text = np.empty((_BLOCK_CELLS << 4) + buffered, np.uint8)
    return Picked(lines, rows, columns, np.zeros(most + 1, np.int64), text)


def _take(out: "Picked", rows: int, cells: int, header: Header) -> tuple[pl.Series, pl.DataFrame]:
    """Copy out what has been picked, so that the room can be used again."""
    import pyarrow as pa

    lines, row = out.lines[:rows].copy(), out.rows[:cells].copy()
    buffers = [out.offsets[: cells + 1], out.text[: out.offsets[cells]].copy()]
    raw = pl.Series(
        pa.Array.from_buffers(pa.large_binary(), cells, [None, *map(pa.py_buffer, buffers)])
    )
    try:
        text = raw.cast(pl.String)
    except pl.exceptions.PolarsError:
        firsts = raw.arg_unique()
        where = zip(raw.gather(firsts), lines[row[firsts]], strict=True)
        decoded = [decode(cell, header.path, int(line)) for cell, line in where]
        text = raw.replace_strict(raw.gather(firsts), decoded, return_dtype=pl.String)
    frame = pl.DataFrame({"row": row, "column": out.columns[:cells].copy(), "text": text})
    return pl.Series(lines), _present(frame)


def _damaged_row(header: Header, line: int, width: int | None) -> InputError:
    if width is None:
        problem = "a quote is left open or is out of place"
    else:
        problem = f"the row has {width:,} cells where the header has {len(header.names):,}"
    return InputError(
        f"{header.path}, row {line}: {problem}. If the file was cut short or damaged, copy or "
        "export it again; otherwise correct the row."
    )
