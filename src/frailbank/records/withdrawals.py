"""The list of participants who have withdrawn their consent."""

import re
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.records import WITHDRAWALS_NOT_EIDS
from frailbank.errors import InputError
from frailbank.files.cells import Cells
from frailbank.files.tables import read_grid, sheet_names

Rows = list[tuple[int, list[str]]]

# A number in any spelling, or what a program writes where it has lost one.
_NO_TITLE = re.compile(
    r"(?i)[-+]?\d[\d.,'\s]*(e[-+]?\d+)?|#+|#\S+[!?]|#n/a|-?inf(inity)?|n/?a|nan|null"
)
_HEADING = re.compile(r"(?i)(?:.*[^a-z])?(?:[ei]?id|eids|x|v1)")
_EID_DIGITS = 7
_MISTYPED = re.compile(r"\W*(?=(\D?\d){5})\w{6,8}\W*")
# An eid anywhere in a text, also as 1,000,011 or 1.000011E+06.
_LIKE_AN_EID = re.compile(r"(?<!\d)(\d{7}|\d([,.' ]\d{3}){2}|\d([.,]\d+)?[eE]\+?0*6)(?!\d)")


def read_withdrawals(*paths: Path | None) -> pl.Series:
    """The eids on any of the lists, sorted."""
    eids = {eid for path in paths if path for eid in _read_list(path)}
    return pl.Series("id", sorted(eids), pl.Int64)


def _read_list(path: Path) -> list[int]:
    """One eid a row, on every sheet. A title or a heading may stand above them."""
    eids: dict[str, int] = {}
    is_headed = False
    for sheet in sheet_names(path) or [""]:
        grid = enumerate(read_grid(path, sheet), start=1)
        rows = [(row, cells) for row, cells in grid if any(cells)]
        eids |= _listed(rows, f"{path}, sheet {sheet!r}" if sheet else str(path))
        is_headed |= any(_HEADING.fullmatch(cell) for _, cells in rows for cell in cells)
    # An empty file is more often a failed download than a study that nobody has left.
    if not eids and not is_headed:
        raise InputError(
            f"{path}: no eids were found. Copy the list again or, if nobody has withdrawn, "
            "leave the list out."
        )
    _refuse_cut_eids(eids)
    return list(eids.values())


def has_withdrawn(ids: pl.Series, withdrawn: pl.Series) -> pl.Series:
    """Which of some ids, as text, are on the list or hold an eid that is, as UKB1000011 does."""
    numbers = ids.cast(pl.Int64, strict=False)
    gone = numbers.is_in(withdrawn.implode()).fill_null(False)
    if numbers.count() < ids.count():
        eids = withdrawn.filter(withdrawn >= 10 ** (_EID_DIGITS - 1))
        held = pl.element().cast(pl.Int64, strict=False).is_in(eids.to_list())
        gone |= ids.str.extract_all("[0-9]+").list.eval(held).list.any().fill_null(False)
    return gone


def warn_of_other_ids(columns: Iterable[pl.Series], withdrawn: pl.Series, audit: Audit) -> None:
    """For a list that has removed nobody. That is usual, but not if its ids are of another kind."""
    if len(withdrawn) and are_eids(withdrawn) != any(map(are_eids, columns)):
        audit.warn(WITHDRAWALS_NOT_EIDS())


def are_eids(ids: pl.Series) -> bool:
    """Whether most ids are numbers of UK Biobank's length."""
    eids = ids.cast(pl.String).str.contains(rf"(^|\D)\d{{{_EID_DIGITS}}}(\D|$)")
    return 2 * eids.sum() > len(ids)


def _listed(rows: Rows, source: str) -> dict[str, int]:
    """The eid of each row, under the row's name."""
    entries = {f"{source}, row {row}": cell for row, cell in _entries(rows, source)}
    places, text = list(entries), pl.Series(list(entries.values()), dtype=pl.String)
    cells = Cells(text, places.__getitem__)
    cells.refuse(~text.str.contains(r"^\d"), "is not an eid. List one eid a row.")
    return dict(zip(places, cells.identifiers(), strict=True))


def _entries(rows: Rows, source: str) -> list[tuple[int, str]]:
    """The cell of each row that should hold an eid."""
    for index, (_, cells) in enumerate(rows):
        if _has_eid(cells):
            return [(row, _only(below, f"{source}, row {row}")) for row, below in rows[index:]]
        headed = [column for column, cell in enumerate(cells) if _HEADING.fullmatch(cell)]
        if len(headed) == 1:
            return [
                (row, _below(headed[0], cells, below, f"{source}, row {row}"))
                for row, below in rows[index + 1 :]
            ]
    return []


def _has_eid(cells: list[str]) -> bool:
    """A title may hold a number, but a row that could be a mistyped eid is never taken for one."""
    return any(
        _NO_TITLE.fullmatch(cell) or _LIKE_AN_EID.search(cell) or _MISTYPED.fullmatch(cell)
        for cell in cells
    )


def _below(column: int, heading: list[str], cells: list[str], where: str) -> str:
    # R writes row names with no heading above them.
    column += len(cells) == len(heading) + 1 and bool(cells[-1])
    entry, others = "".join(cells[column : column + 1]), cells[:column] + cells[column + 1 :]
    # Another column may hold eids too, as may a note whose open quote has swallowed rows.
    strays = [cell for cell in others if cell != entry and _LIKE_AN_EID.search(cell)]
    if strays or any(cells[len(heading) + 1 :]):
        raise InputError(
            f"{where}: found {(strays or cells)[0][:40]!r} in a row that may hold more than one "
            "eid. List one eid a row, with no other number of seven digits beside it."
        )
    return entry


def _only(cells: list[str], where: str) -> str:
    filled = set(filter(None, cells))
    if len(filled) > 1:
        raise InputError(
            f"{where}: found {cells[:4]} where one eid was expected. "
            "List one eid a row, or head their column `eid`."
        )
    return filled.pop()


def _refuse_cut_eids(eids: dict[str, int]) -> None:
    """Among eids of seven digits, a few of another length are damage and would match nobody."""
    odd = [(where, eid) for where, eid in eids.items() if len(str(eid)) != _EID_DIGITS]
    if odd and 2 * len(odd) <= len(eids):
        raise InputError(
            f"{odd[0][0]}: {odd[0][1]} lacks the {_EID_DIGITS} digits of the other "
            "eids. Correct it or, if the file was cut short, copy it again."
        )
