"""Pick the wanted cells out of delimited bytes, and check the width of every row.

Exports have thousands of columns, and most are unwanted or empty. Libraries either build every
cell or leave the skipped ones unchecked. Here unwanted cells are only counted, eight bytes at a
time, empty ones give no output, and a text that was seen lately is not stored again.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

# Why picking stopped.
DONE, OPEN_QUOTE, STRAY_QUOTE, RAGGED = range(4)

_SMALL_FILE = 1 << 16
# The ways of reading a row, each tried where the one before has failed. Skipping takes every quote
# for the edge of a cell, and knows no line breaks inside one. Spark and R write a quote as \".
# Tab-separated tables may not quote at all, so that a quote in free text is only a character.
_SKIPPING, _CELL_BY_CELL, _WITH_BACKSLASHES, _UNQUOTED = range(4)
_NO_QUOTING = -1
_TAB, _NEWLINE, _SPACE, _QUOTE, _BACKSLASH, _POINT, _N, _A = b'\t\n "\\.NA'
_TICK = ord("`")  # A table that was copied from Markdown ends with a line of these.
_ONES = np.uint64(0x0101010101010101)
_SIX_BYTES = np.uint64((1 << 48) - 1)
_TWO_QUOTES, _NA = (np.uint64(int.from_bytes(cell, "little")) for cell in (b'""', b"NA"))
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LOW_BITS = np.uint64(0x7F7F7F7F7F7F7F7F)


class Picked(NamedTuple):
    """Room for the output, which `pick_cells` fills from the start."""

    lines: NDArray[np.uint32]  # for each row, its line in the file
    rows: NDArray[np.uint32]  # for each cell, its row, as an index into `lines`
    columns: NDArray[np.uint32]  # for each cell, its place among the wanted columns
    texts: NDArray[np.uint32]  # for each cell, its text, as an index into `offsets`
    offsets: NDArray[np.int64]  # for each text, where it starts in `store`; then the end
    store: Bytes
    recent: NDArray[np.uint32]  # by hash, the last text that had it; the length is a power of two
    counts: NDArray[np.int64]  # of rows, cells and texts so far


def picker(file_bytes: int) -> Callable[..., tuple[int, int, int, int]]:
    """`pick_cells`, compiled unless the file is so small that loading numba would take longer."""
    return np.errstate(over="ignore")(pick_cells) if file_bytes < _SMALL_FILE else _compiled()


@cache
def _compiled() -> Callable[..., tuple[int, int, int, int]]:
    from numba import njit
    from numba.extending import register_jitable

    steps = (_skip, _skip_empty, _cell, _copy)
    for helper in (*steps, _matches, _escapes, _is_missing, _is_blank, _same):
        register_jitable(forceinline=True, _nrt=False)(helper)
    register_jitable(_nrt=False)(_starts_two_rows)
    return njit(cache=True, nogil=True, _nrt=False)(pick_cells)


def _matches(word: np.uint64, byte: int) -> np.uint64:
    """1 in each of the word's eight bytes that equals `byte`, and 0 in the others."""
    difference = word ^ (_ONES * np.uint64(byte))
    return (~(((difference & _LOW_BITS) + _LOW_BITS) | difference) >> np.uint64(7)) & _ONES


def _skip(
    data: Bytes, words: NDArray[np.uint64], at: int, cells: int, separator: int
) -> tuple[int, int, bool]:
    """Pass `cells` separators or reach the line's end: (where, how many, whether inside quotes)."""
    passed, quoted = 0, np.uint64(0)
    while True:
        word = words[np.uint64(at)]
        # Multiplying by _ONES gives each byte the sum of those up to it.
        inside = (_matches(word, _QUOTE) + quoted) * _ONES & _ONES
        found = int(np.int64((_matches(word, separator) & ~inside) * _ONES >> np.uint64(56)))
        if passed + found >= cells or _matches(word, _NEWLINE):
            break
        at, passed, quoted = at + 8, passed + found, inside >> np.uint64(56)
    while passed < cells and data[np.uint64(at)] != _NEWLINE:
        byte = data[np.uint64(at)]
        quoted ^= np.uint64(byte == _QUOTE)
        passed += (byte == separator) & (quoted == 0)
        at += 1
    return at, passed, bool(quoted)


def _skip_empty(words: NDArray[np.uint64], at: int, separator: int) -> tuple[int, int]:
    """Pass most of a run of empty cells, as each tool spells them: (where, how many)."""
    start, mark = at, np.uint64(separator)
    while words[np.uint64(at)] == _ONES * mark:
        at += 8
    passed = at - start
    for empty in (_TWO_QUOTES, _NA):
        pair = (empty | mark << np.uint64(16)) * np.uint64(1 << 24 | 1)
        while words[np.uint64(at)] & _SIX_BYTES == pair:
            at, passed = at + 6, passed + 2
    return at, passed


def _escapes(data: Bytes, at: int, escape: int) -> bool:
    """Whether a byte within quotes only marks the next as text."""
    return data[np.uint64(at)] == escape and data[np.uint64(at + 1)] in (_QUOTE, escape)


def _cell(
    data: Bytes, size: int, at: int, separator: int, escape: int
) -> tuple[int, int, int, int, int]:
    """One cell: (start and stop of its text, where it ends, line breaks in it, status)."""
    while data[np.uint64(at)] == _SPACE and separator != _SPACE:
        at += 1
    start, breaks = at, 0
    if data[np.uint64(at)] != _QUOTE or escape == _NO_QUOTING:
        while data[np.uint64(at)] != separator and data[np.uint64(at)] != _NEWLINE:
            at += 1
        return start, at, at, breaks, DONE
    at += 1
    while at < size and (data[np.uint64(at)] != _QUOTE or _escapes(data, at, escape)):
        breaks += data[np.uint64(at)] == _NEWLINE
        at += 2 if _escapes(data, at, escape) else 1
    if at >= size:
        return start, at, at, breaks, OPEN_QUOTE
    stop, at = at, at + 1
    while data[np.uint64(at)] != separator and data[np.uint64(at)] != _NEWLINE:
        if data[np.uint64(at)] > _SPACE:
            return start, stop, at, breaks, STRAY_QUOTE
        at += 1
    return start + 1, stop, at, breaks, DONE


def _starts_two_rows(data: Bytes, size: int, at: int, separator: int, width: int) -> bool:
    """Return whether the line at `at` and the next that is not empty are each as wide as a row.

    If a quoted cell joins two such lines, its quote is a stray one that would swallow rows. That
    cannot be so in a file that quotes every cell.
    """
    if data[at] == _QUOTE:
        return False
    lines, cells, start = 0, 1, at
    while at < size:
        cells += data[at] == separator
        if data[at] == _NEWLINE:
            if at - start > 1:
                if lines == 1 or cells != width:
                    return cells == width and width > 1
                lines += 1
            cells, start = 1, at + 1
        at += 1
    return False


def _is_missing(data: Bytes, start: int, stop: int) -> bool:
    """The spellings that fill whole exports. Rarer ones are left to the caller."""
    if stop - start == 1:
        return data[start] == _POINT
    return stop == start or (stop - start == 2 and data[start] == _N and data[start + 1] == _A)


def _is_blank(data: Bytes, start: int, stop: int, separator: int) -> bool:
    while start < stop and (data[start] <= _SPACE or data[start] in (separator, _QUOTE, _TICK)):
        start += 1
    return start == stop


def _copy(
    data: Bytes, start: int, stop: int, escape: int, store: Bytes, end: int
) -> tuple[int, np.uint64]:
    """Append a cell to `store`, without its escapes if it was quoted: (new end, hash)."""
    quoted, digest = data[np.uint64(stop)] == _QUOTE, np.uint64(0)
    while start < stop:
        if quoted and _escapes(data, start, escape):
            start += 1
        byte = data[np.uint64(start)]
        store[np.uint64(end)], digest = byte, digest * np.uint64(257) + np.uint64(byte)
        start, end = start + 1, end + 1
    return end, (digest * _GOLDEN) >> np.uint64(40)


def _same(store: Bytes, offsets: NDArray[np.int64], one: int, other: int) -> bool:
    at, stop, there = offsets[one], offsets[one + 1], offsets[other]
    if stop - at != offsets[other + 1] - there:
        return False
    while at < stop and store[np.uint64(at)] == store[np.uint64(there)]:
        at, there = at + 1, there + 1
    return at == stop


def pick_cells(
    data: Bytes,
    words: NDArray[np.uint64],
    size: int,
    separator: int,
    plan: NDArray[np.int64],
    out: Picked,
    line: int,
) -> tuple[int, int, int, int]:
    """Append the rows of `data[:size]`, which ends a line, to those in `out`.

    `words` has the eight bytes from each byte on. `plan` has an entry for each column: its place
    among the wanted ones, or minus the number of columns to skip from there. Returns the status,
    the bytes used, the next line, and the width of the row at which it stopped.
    """
    width = len(plan)
    lines, cell_rows, cell_columns, cell_texts, offsets, store, recent, counts = out
    used, way, verdict = 0, _SKIPPING, (DONE, 0)
    while used < size:
        at, column, breaks, status = used, 0, 0, DONE
        escape = _BACKSLASH if way == _WITH_BACKSLASHES else _QUOTE
        row, cells, texts = counts[0], counts[1], counts[2]
        while status == DONE:
            at, passed = _skip_empty(words, at, separator)
            column += passed
            step = plan[column] if column < width else -1
            if step < -1 and way == _SKIPPING:
                at, passed, quoted = _skip(data, words, at, -step, separator)
                column += passed
                if passed == -step:
                    continue
                column, status = column + 1, STRAY_QUOTE if quoted else DONE
                break
            quoting = _NO_QUOTING if way == _UNQUOTED and step < 0 else escape
            start, stop, at, inner_breaks, status = _cell(data, size, at, separator, quoting)
            if status == DONE and step >= 0 and not _is_missing(data, start, stop):
                offsets[texts + 1], digest = _copy(data, start, stop, escape, store, offsets[texts])
                slot = digest & np.uint64(len(recent) - 1)
                if recent[slot] >= texts or not _same(store, offsets, recent[slot], texts):
                    recent[slot], texts = texts, texts + 1
                cell_rows[cells], cell_columns[cells], cell_texts[cells] = row, step, recent[slot]
                cells += 1
            column, breaks = column + 1, breaks + inner_breaks
            if status != DONE or data[np.uint64(at)] == _NEWLINE:
                break
            at += 1
        if breaks and _starts_two_rows(data, size, used, separator, width):
            status = STRAY_QUOTE
        if status != DONE or not _is_blank(data, used, at, separator):
            if status != DONE or column != width:
                if way < _WITH_BACKSLASHES or (way < _UNQUOTED and verdict[0] == STRAY_QUOTE):
                    verdict = status if status != DONE else RAGGED, column
                may_be_unquoted = separator == _TAB and verdict[0] == STRAY_QUOTE
                if way == (_UNQUOTED if may_be_unquoted else _WITH_BACKSLASHES):
                    return verdict[0], used, line, verdict[1]
                way += 1
                continue
            lines[row], counts[0], counts[1], counts[2] = line, row + 1, cells, texts
        used, line, way = at + 1, line + breaks + 1, _SKIPPING
    return DONE, used, line, width
