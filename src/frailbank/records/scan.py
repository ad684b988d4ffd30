"""One pass over an export, keeping only the wanted cells that have a value.

Codes, labels and dates repeat, so a cell is held as an index into the distinct texts, and each
text is decoded once.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import polars as pl

from frailbank import limits
from frailbank.errors import InputError
from frailbank.files.blocks import Block, read_blocks
from frailbank.files.cells import MISSING, Cells, has_decimal_commas
from frailbank.files.header import Header
from frailbank.files.packing import is_part
from frailbank.progress import progress

Key = TypeVar("Key")
Arrays = tuple[np.ndarray, ...]

_CELL = {"row": np.uint32, "column": np.uint16, "item": np.uint16, "text": np.uint32}
# Lists as JSON, Python, numpy and R print them. Labels hold commas, so those never split alone.
_LIKE_A_LIST = r"\||^\[|^[a-z]+\("
_BRACKETED = r"(?s)^(?:\[(.*)\]|c\((.*)\)|(?:character|integer|numeric)\(0\))$"
_ITEM = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^\s,]+"""


@dataclass(frozen=True)
class Found:
    """The cells of a group of columns, in the order of the file."""

    # row; column (within the group); item (within the cell's list); text (index into `distinct`)
    cells: pl.DataFrame
    distinct: Cells
    locate: Callable[[int, int], str]  # a row and a column, as a message names them

    def holding(self, values: pl.Series) -> pl.DataFrame:
        """The cells, with the `value` of each in place of its text."""
        return self.cells.drop("text").with_columns(value=values.gather(self.cells["text"]))


@dataclass(frozen=True)
class Scan(Generic[Key]):
    header: Header
    ids: pl.Series  # for each row
    lines: pl.Series  # for each row, its number in the file
    groups: dict[Key, Found]
    ends_mid_line: bool

    def where(self, row: int) -> str:
        return f"{self.header.path}, row {self.lines[row]}"


def scan(
    header: Header, eid: int, groups: Mapping[Key, Sequence[int]], lists: Collection[Key] = ()
) -> Scan[Key]:
    """Read the eids and groups of columns. In the groups of `lists`, a cell may hold several."""
    places = [eid, *(place for group in groups.values() for place in group)]
    edges = np.cumsum([1, *map(len, groups.values())])
    # Polars keeps the numbering of a type's texts only while some series has that type.
    categories = pl.Categories.random()
    numbering = pl.Series(dtype=pl.Categorical(categories))
    # These grow in place, where a list of arrays would have to be copied into one.
    stores = {key: [bytearray() for _ in _CELL] for key in groups}
    ids, lines, rows = [], [], 0
    for block in progress(read_blocks(header, places), f"Reading {header.path.name}"):
        first, *others = _split_by_column(block.cells, edges)
        ids.append(_eids(header, eid, block, first))
        lines.append(block.lines)
        numbered = _numbered(block, others, [key in lists for key in groups], numbering.dtype)
        for key, (row, column, item, text) in zip(groups, numbered, strict=True):
            if item.max(initial=0) >= limits.LIST_ITEMS.most:
                line = block.lines[int(row[item.argmax()])]
                raise limits.LIST_ITEMS.error(f"{header.path}, row {line}")
            parts = row + rows, column, item, text
            for store, part, kind in zip(stores[key], parts, _CELL.values(), strict=True):
                store += part.astype(kind, copy=False).data
        rows += len(block.lines)
    if not rows and not is_part(header.path):
        raise InputError(f"{header.path}: there are no rows below the header. Export it again.")
    numbers, every = pl.concat(lines, rechunk=True), categories.to_series()
    found = {key: _found(header, groups[key], stores.pop(key), numbers, every) for key in groups}
    return Scan(header, pl.concat(ids, rechunk=True), numbers, found, block.ends_mid_line)


def _split_by_column(cells: pl.DataFrame, edges: np.ndarray) -> list[Arrays]:
    """Row, column and text of the cells before the first edge, then between each and the next."""
    row, column, text = (values.to_numpy() for values in cells)
    group = np.searchsorted(edges, np.arange(edges[-1]), side="right").astype(np.uint16)[column]
    order = np.argsort(group, kind="stable")
    chosen = np.split(order, np.bincount(group, minlength=len(edges)).cumsum()[:-1])
    return [
        (row.take(some), column.take(some) - np.uint32(start), text.take(some))
        for some, start in zip(chosen, [0, *edges], strict=False)
    ]


def _eids(header: Header, eid: int, block: Block, cells: Arrays) -> pl.Series:
    text = Block(block.lines, block.texts, pl.DataFrame(list(cells))).dense(["id"])["id"]
    return Cells(text, lambda row: header.where(block.lines[row], eid)).required().identifiers()


def _numbered(
    block: Block, groups: Sequence[Arrays], listed: Sequence[bool], texts: pl.DataType
) -> Iterator[Arrays]:
    """Row, column, item and text of each group's cells, with texts numbered across the blocks."""
    is_list = block.texts.str.contains(_LIKE_A_LIST).to_numpy()
    split = [may and is_list[text].any() for (*_, text), may in zip(groups, listed, strict=True)]
    # Eids and whole lists never repeat, and would only fill the memory.
    kept = np.zeros(len(block.texts), bool)
    for (*_, text), splits in zip(groups, split, strict=True):
        kept[text[:0] if splits else text] = True
    numbers = np.zeros(len(kept), np.uint32)
    numbers[kept] = block.texts.filter(kept).cast(texts).to_physical().to_numpy()
    for (row, column, text), splits in zip(groups, split, strict=True):
        if splits:
            cells = pl.DataFrame({"row": row, "column": column, "text": block.texts.gather(text)})
            items = _items(cells).select("row", "column", "item", pl.col("text").cast(texts))
            yield tuple(values.to_physical().to_numpy() for values in items)
        else:
            yield row, column, np.zeros(len(row), np.uint16), numbers.take(text)


def _items(cells: pl.DataFrame) -> pl.DataFrame:
    """A row for each item of each cell. An empty item keeps its place, since dates go by place."""
    text = pl.col("text")
    items, trimmed = text.str.split("|"), text.str.strip_chars()
    if cells["text"].str.contains(_BRACKETED).any():
        listed = text.str.replace(_BRACKETED, "${1}${2}").str.extract_all(_ITEM)
        items = pl.when(text.str.contains(_BRACKETED)).then(listed).otherwise(items)
        trimmed = text.str.strip_chars("\"' ").str.replace_all("\\", "", literal=True)
    return (
        cells.with_columns(items)
        .with_columns(item=pl.int_ranges(text.list.len(), dtype=pl.UInt32))
        .explode("text", "item", empty_as_null=False)
        .with_columns(trimmed)
        .filter(~text.is_in([*MISSING, "None"]))
    )


def _found(
    header: Header,
    places: Sequence[int],
    stores: list[bytearray],
    lines: pl.Series,
    texts: pl.Series,
) -> Found:
    rows, columns, items, numbers = map(np.frombuffer, stores, _CELL.values())
    used = np.zeros(len(texts), bool)
    used[numbers] = True
    numbers[:] = (used.cumsum() - 1).astype(np.uint32)[numbers]
    cells = pl.DataFrame({"row": rows, "column": columns, "item": items, "text": numbers})

    def locate(row: int, column: int) -> str:
        return header.where(lines[row], places[column])

    def locate_first(at: int) -> str:
        return locate(*cells.filter(text=at).row(0)[:2])

    text = texts.filter(used)
    commas = has_decimal_commas(header.separator, [text])
    return Found(cells, Cells(text, locate_first, commas), locate)
