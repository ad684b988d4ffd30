"""The rows below a header, in blocks of bounded size, whatever the kind of file."""

import io
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from frailbank import limits
from frailbank.audit import Audit
from frailbank.caveats.records import NO_FINAL_LINE_BREAK
from frailbank.errors import InputError
from frailbank.files import binary, tokens
from frailbank.files.cells import MISSING
from frailbank.files.header import MAX_ROW_BYTES, Header
from frailbank.files.text import decode, open_bytes, squeezed, unpacked_size

_READ_BYTES = 1 << 20
_BLOCK_CELLS = 1 << 20
_RECENT_TEXTS = 1 << 18


@dataclass(frozen=True)
class Block:
    """Consecutive rows, holding only the cells that have a value."""

    lines: pl.Series  # for each row, its number in the file
    texts: pl.Series  # trimmed; many cells share one
    # For each cell: row (an index into `lines`), column (among those read), text (into `texts`)
    cells: pl.DataFrame
    ends_mid_line: bool = False  # the file ends here, without a line end

    def dense(self, names: Sequence[str]) -> pl.DataFrame:
        """A column of text for each column asked for, with nulls for the missing cells."""
        places = np.full((len(names), len(self.lines)), len(self.texts), dtype=np.uint32)
        rows, columns, texts = (values.to_numpy() for values in self.cells)
        places[columns, rows] = texts
        text, height = self.texts.extend_constant(None, 1).gather(places.ravel()), len(self.lines)
        return pl.DataFrame(
            {name: text.slice(at * height, height) for at, name in enumerate(names)}
        )


def read_blocks(header: Header, columns: Sequence[int]) -> Iterator[Block]:
    """Read the given columns, as at least one block. Blank rows are passed over."""
    if header.format == "parts":
        return _part_blocks(header, columns)
    if header.format == "text":
        return _one_ahead(_text_blocks(header, columns))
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
    """Warn of a missing last line break, the only sign that a file was cut in its last cell."""
    audit.warn(NO_FINAL_LINE_BREAK(file=path.name))


def _block(lines: pl.Series, texts: pl.Series, cells: pl.DataFrame) -> Block:
    texts = texts.str.strip_chars()
    present = ~texts.is_in(MISSING)
    return Block(
        lines, texts, cells if present.all() else cells.filter(present.gather(cells["text"]))
    )


def _one_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Read the next block on another core, while the caller works on this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, blocks, None)
        while block := coming.result():
            coming = pool.submit(next, blocks, None)
            yield block


def _part_blocks(header: Header, columns: Sequence[int]) -> Iterator[Block]:
    rows = 0
    for part in header.parts:
        for block in read_blocks(part, columns):
            first, rows = rows + 1, rows + len(block.lines)
            yield replace(block, lines=pl.int_range(first, rows + 1, dtype=pl.UInt32, eager=True))


def _frame_blocks(header: Header, frames: Iterable[pl.DataFrame]) -> Iterator[Block]:
    line = header.row + 1
    for frame in chain([pl.DataFrame()], frames):
        lines = pl.int_range(line, line + frame.height, dtype=pl.UInt32, eager=True)
        block = _block(lines, *_frame_cells(frame, header))
        if header.format == "workbook":
            filled = lines.gather(block.cells["row"].unique().sort())
            cells = block.cells.with_columns(pl.col("row").rank("dense") - 1)
            block = Block(filled, block.texts, cells)
        yield block
        line += frame.height


def _frame_cells(frame: pl.DataFrame, header: Header) -> tuple[pl.Series, pl.DataFrame]:
    nothing = pl.DataFrame(schema={"row": pl.UInt32, "column": pl.UInt32, "text": pl.String})
    parts = [
        _column_cells(values, column, header)
        for column, values in enumerate(frame)
        if values.count()
    ]
    cells = pl.concat([nothing, *parts], rechunk=True)
    encoded = cells["text"].to_arrow().cast("large_string").dictionary_encode()
    indices = pl.Series(encoded.indices).cast(pl.UInt32)
    return pl.Series(encoded.dictionary), cells.with_columns(text=indices)


def _column_cells(values: pl.Series, column: int, header: Header) -> pl.DataFrame:
    rows, values = values.is_not_null().arg_true(), values.drop_nulls()
    try:
        if isinstance(values.dtype, pl.List):
            items = values.cast(pl.List(pl.String)).list.eval(pl.element().fill_null(""))
            values = items.list.join("|")
        text = values.cast(pl.String)
        if values.dtype.is_float():
            # A spreadsheet holds the code 153 as a float, and 153.0 is another code.
            text = text.str.strip_suffix(".0")
    except pl.exceptions.PolarsError:
        raise InputError(
            f"{header.path}, column {values.name!r}: values of type {values.dtype} cannot be read. "
            "Save them as text or numbers."
        ) from None
    place = np.full(len(rows), column, dtype=np.uint32)
    return pl.DataFrame({"row": rows, "column": place, "text": text})


def _text_blocks(header: Header, columns: Sequence[int]) -> Iterator[Block]:
    plan, separator = _plan(len(header.names), columns), ord(header.separator or ",")
    # Memory that is never written costs nothing, so there is room for the worst case.
    buffer = bytearray(MAX_ROW_BYTES + _READ_BYTES + 16)
    data, out = np.frombuffer(buffer, np.uint8), _room(len(buffer))
    words = np.ndarray(len(buffer) - 7, np.uint64, buffer, strides=(1,))
    pick = tokens.picker(unpacked_size(header.path))
    line, held, ended, ends_mid_line = header.row + 1, 0, False, False
    with open_bytes(header.path) as file:
        stream = squeezed(file) if header.aligned else file
        _skip_lines(stream, header.row)
        while not ended:
            read = stream.readinto(memoryview(buffer)[held : held + _READ_BYTES])
            held, ended = held + read, not read
            if ended and held:
                ends_mid_line = bool(buffer[:held].strip())
                buffer[held], held = ord("\n"), held + 1
            size = buffer.rfind(b"\n", 0, held) + 1
            status, used, line, width = pick(data, words, size, separator, plan, out, line)
            if status != tokens.DONE and (ended or status != tokens.OPEN_QUOTE):
                raise _damaged_row(header, line, width if status == tokens.RAGGED else None)
            buffer[: held - used], held = buffer[used:held], held - used
            if held > MAX_ROW_BYTES:
                raise limits.ROW_MB.error(f"{header.path}, row {line}")
            if ended or max(*out.counts, out.offsets[out.counts[2]] >> 4) >= _BLOCK_CELLS:
                yield replace(_take(out, header), ends_mid_line=ends_mid_line)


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


def _room(buffered: int) -> tokens.Picked:
    most = _BLOCK_CELLS + buffered // 2 + 1
    lines, rows, columns, texts = (np.empty(most, np.uint32) for _ in range(4))
    offsets, store = (
        np.zeros(most + 1, np.int64),
        np.empty((_BLOCK_CELLS << 4) + buffered, np.uint8),
    )
    recent, counts = np.zeros(_RECENT_TEXTS, np.uint32), np.zeros(3, np.int64)
    return tokens.Picked(lines, rows, columns, texts, offsets, store, recent, counts)


def _take(out: tokens.Picked, header: Header) -> Block:
    """Copy out what has been picked, and free the room for more."""
    import pyarrow as pa

    rows, cells, texts = map(int, out.counts)
    out.counts[:] = 0
    lines = pl.Series(out.lines[:rows].copy())
    columns = {"row": out.rows, "column": out.columns, "text": out.texts}
    frame = pl.DataFrame({name: values[:cells].copy() for name, values in columns.items()})
    buffers = [out.offsets[: texts + 1], out.store[: out.offsets[texts]].copy()]
    raw = pl.Series(
        pa.Array.from_buffers(pa.large_binary(), texts, [None, *map(pa.py_buffer, buffers)])
    )
    try:
        return _block(lines, raw.cast(pl.String), frame)
    except pl.exceptions.PolarsError:
        # Texts are numbered in the order of their first cells.
        firsts = lines.gather(frame["row"].gather(frame["text"].arg_unique()))
        decoded = [decode(text, header.path, line) for text, line in zip(raw, firsts, strict=True)]
        return _block(lines, pl.Series(decoded), frame)


def _damaged_row(header: Header, line: int, width: int | None) -> InputError:
    if width is None:
        problem = "a quote is left open or is out of place"
    else:
        problem = f"the header has {len(header.names):,} cells, and this row has {width:,}"
    return InputError(
        f"{header.path}, row {line}: {problem}. If the file was cut short or damaged, copy or "
        "export it again; otherwise correct the row."
    )
