"""One pass over an export, keeping only the wanted cells that have a value.

Codes, labels and dates repeat, so a cell is held as an index into the distinct texts, and each
text is decoded once.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import polars as pl

from frailbank.errors import InputError
from frailbank.files.blocks import MISSING, Block, read_blocks
from frailbank.files.cells import Cells, has_decimal_commas
from frailbank.files.header import Header
from frailbank.progress import progress

Key = TypeVar("Key")

# Lists as JSON, Python, numpy and R print them. Labels hold commas, so those never split alone.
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
    """Read the eids and groups of columns. Cells of the groups in `lists` may hold several items."""
    places = [eid, *(place for group in groups.values() for place in group)]
    edges = np.cumsum([1, *map(len, groups.values())])
    texts = pl.Categorical(pl.Categories.random())
    parts: dict[Key, list[pl.DataFrame]] = {key: [] for key in groups}
    ids, lines, rows = [], [], 0
    for block in progress(read_blocks(header, places), f"Reading {header.path.name}"):
        first, *others = _split_by_column(block.cells, edges)
        ids.append(_eids(header, eid, block, first))
        lines.append(block.lines)
        for key, cells, start in zip(groups, others, edges, strict=False):
            cells = _items(cells) if key in lists else cells.with_columns(item=0)
            parts[key].append(
                cells.select(
                    pl.col("row") + rows,
                    (pl.col("column") - int(start)).cast(pl.UInt16),
                    pl.col("item").cast(pl.UInt16),
                    pl.col("text").cast(texts),
                )
            )
        rows += len(block.lines)
    if not rows:
        raise InputError(f"{header.path}: there are no rows below the header. Export it again.")
    numbers = pl.concat(lines, rechunk=True)
    found = {key: _found(header, groups[key], pl.concat(parts.pop(key)), numbers) for key in groups}
    return Scan(header, pl.concat(ids, rechunk=True), numbers, found, block.ends_mid_line)


def _split_by_column(cells: pl.DataFrame, edges: np.ndarray) -> list[pl.DataFrame]:
    """The cells before the first edge, then those between each edge and the next."""
    group_of = np.searchsorted(edges, np.arange(edges[-1]), side="right").astype(np.uint16)
    group = group_of[cells["column"].to_numpy()]
    ordered = cells[np.argsort(group, kind="stable").astype(np.uint32)]
    sizes = np.bincount(group, minlength=len(edges))
    return [
        ordered.slice(end - size, size) for end, size in zip(sizes.cumsum(), sizes, strict=True)
    ]


def _eids(header: Header, eid: int, block: Block, cells: pl.DataFrame) -> pl.Series:
    text = Block(block.lines, cells).dense(["id"])["id"]
    eids = Cells(text, lambda row: header.where(block.lines[row], eid)).required()
    # A spreadsheet shows 1000011 as 1.00E+06, and saves what it shows. R's 1e+06 is exact.
    eids.refuse(text.str.contains("E+", literal=True), "is a rounded eid. Use the original export.")
    return eids.integers()


def _items(cells: pl.DataFrame) -> pl.DataFrame:
    """A row for each item of each cell. An empty item keeps its place, since dates go by place."""
    text = pl.col("text")
    if not cells["text"].str.contains(r"\||^\[|^[a-z]+\(").any():
        return cells.with_columns(item=0)
    items, trimmed = text.str.split("|"), text.str.strip_chars()
    if cells["text"].str.contains(_BRACKETED).any():
        listed = text.str.replace(_BRACKETED, "${1}${2}").str.extract_all(_ITEM)
        items = pl.when(text.str.contains(_BRACKETED)).then(listed).otherwise(items)
        trimmed = text.str.strip_chars("\"' ").str.replace_all("\\", "", literal=True)
    return (
        cells.with_columns(items)
        .with_columns(item=pl.int_ranges(text.list.len(), dtype=pl.UInt16))
        .explode("text", "item", empty_as_null=False)
        .with_columns(trimmed)
        .filter(~text.is_in([*MISSING, "None"]))
    )


def _found(header: Header, places: Sequence[int], cells: pl.DataFrame, lines: pl.Series) -> Found:
    codes = cells["text"].to_physical()
    firsts = codes.arg_unique()
    examples = cells[firsts]
    index = np.zeros(codes.to_numpy().max(initial=0) + 1, np.uint32)
    index[codes.gather(firsts).to_numpy()] = np.arange(len(firsts))
    text = examples["text"].cast(pl.String)

    def locate(row: int, column: int) -> str:
        return header.where(lines[row], places[column])

    commas = has_decimal_commas(header.separator, [text])
    distinct = Cells(text, lambda at: locate(examples["row"][at], examples["column"][at]), commas)
    return Found(cells.with_columns(text=index[codes.to_numpy()]), distinct, locate)
