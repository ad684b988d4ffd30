"""The list of participants who have withdrawn their consent."""

import re
from pathlib import Path

import polars as pl

from frailbank.errors import InputError
from frailbank.files.cells import Cells
from frailbank.files.tables import read_grid

# A number in any spelling, or what a program writes where it has lost one.
_NO_TITLE = re.compile(r"(?i)[-+]?\d[\d.,'\s]*(e[-+]?\d+)?|#\S+|-?inf(inity)?|n/?a|nan|null")
_HEADING = re.compile(r"(?i)(?:.*[^a-z])?(?:e?id|eids|x|v1)")
_EID_DIGITS = 7


def read_withdrawals(path: Path | None) -> pl.Series:
    """The eids in a list of one a row, sorted. A title or a heading may stand above them."""
    if path is None:
        return pl.Series("id", [], pl.Int64)
    rows = [(row, cells) for row, cells in enumerate(read_grid(path), start=1) if any(cells)]
    eids = _eids(dict(_entries(rows, path)), path)
    if not eids:
        # An empty file is more often a failed download than a study that nobody has left.
        if not any(_HEADING.fullmatch(cell) for _, cells in rows for cell in cells):
            raise InputError(
                f"{path}: no eids were found. Copy the list again or, if nobody has withdrawn, "
                "leave the list out."
            )
    elif len(set(map(len, map(str, eids.values())))) > 1:
        _refuse_cut_eids(eids, path)
    return pl.Series("id", sorted(set(eids.values())), pl.Int64)


def _entries(rows: list[tuple[int, list[str]]], path: Path) -> list[tuple[int, str]]:
    """The cell of each row that should hold an eid."""
    for index, (_, cells) in enumerate(rows):
        headed = [column for column, cell in enumerate(cells) if _HEADING.fullmatch(cell)]
        if len(headed) == 1 and not _has_eid(cells):
            column = headed[0]
            return [(row, _below(column, cells, below)) for row, below in rows[index + 1 :]]
        if _has_eid(cells):
            return [(row, _only(below, path, row)) for row, below in rows[index:]]
    return []


def _has_eid(cells: list[str]) -> bool:
    """A title may hold a number, but a row that could be a mistyped eid is never taken for one."""
    return any(
        _NO_TITLE.fullmatch(cell) or re.search(r"(?<!\d)\d{7}(?!\d)", cell) for cell in cells
    )


def _below(column: int, heading: list[str], cells: list[str]) -> str:
    # R writes row names with no heading above them.
    shift = len(cells) == len(heading) + 1 and bool(cells[-1])
    return "".join(cells[column + shift : column + shift + 1])


def _only(cells: list[str], path: Path, row: int) -> str:
    filled = set(filter(None, cells))
    if len(filled) > 1:
        raise InputError(
            f"{path}, row {row}: found {cells[:4]} where one eid was expected. "
            "List one eid a row, or head their column `eid`."
        )
    return filled.pop()


def _eids(entries: dict[int, str], path: Path) -> dict[int, int]:
    rows, text = list(entries), pl.Series(list(entries.values()), dtype=pl.String)
    cells = Cells(text, lambda index: f"{path}, row {rows[index]}")
    cells.refuse(~text.str.contains(r"^\d"), "is not an eid. List one eid a row.")
    return dict(zip(rows, cells.identifiers(), strict=True))


def _refuse_cut_eids(eids: dict[int, int], path: Path) -> None:
    """Among eids of seven digits, a lone one of another length is damage and would match nobody."""
    odd = [(row, eid) for row, eid in eids.items() if len(str(eid)) != _EID_DIGITS]
    if len(odd) == 1:
        raise InputError(
            f"{path}, row {odd[0][0]}: {odd[0][1]} lacks the {_EID_DIGITS} digits of the other "
            "eids. Correct it or, if the file was cut short, copy it again."
        )
