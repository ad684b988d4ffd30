"""The cohort table: one row a person, with the ages of entry, onset and exit."""

import re
from collections.abc import Collection
from pathlib import Path

import polars as pl

from frailbank.audit import FLOW, Audit
from frailbank.errors import InputError
from frailbank.files.blocks import warn_of_cut_line
from frailbank.files.cells import FLAGS, Cells
from frailbank.files.tables import Table, read_table

COLUMNS = ("id", "entry_age", "onset_age", "exit_age", "died")
SEXES = {
    **dict.fromkeys(["female", "f", "woman", "women"], "female"),
    **dict.fromkeys(["male", "m", "man", "men"], "male"),
}

_LIKE_A_NUMBER = r"^[-+\x{2212}]?[.,]?\d[\d.,\s]*([eE][-+]?\d+)?$"
_DOTTED_DATE = r"^(\d\d?\.\d\d?\.\d{2,4}|\d{4}\.\d\d?\.\d\d?)$"
# What R and pandas call the row names of an earlier save, or an index that was reset.
_ROW_NUMBERS = re.compile(r"X(\.\d+)?|V1|index|level_0")
# R writes 2000000 as 2e+06, and a spreadsheet may write 2,000,000.
_DISGUISED_ID = r"^\d([.,]\d+)?[eE]\+\d+$|^\d(,\d{3}){2}$"
_ENOUGH_ROWS = 20


def read_cohort(path: Path, audit: Audit, used: Collection[str] | None = None) -> pl.DataFrame:
    table = read_table(path, expect=COLUMNS)
    if table.ends_mid_line:
        warn_of_cut_line(table.path, audit)
    return cohort_of(table, audit, used)


def cohort_of(
    table: Table, audit: Audit, used: Collection[str] | None, categories: Collection[str] = ()
) -> pl.DataFrame:
    """Check a cohort table. Further columns become numbers where they can, and else stay text.

    With `used` given, other further columns are not looked at, and may hold anything.
    """
    if not len(table):
        raise InputError(f"{table.path}: there are no rows below the header.")
    if used is not None and all(name in table for name in used):
        unread = set(table.columns).difference(map(table.find, used))
    else:
        unread = {name for name in table.columns if _is_row_number(table, name)}
        for name in sorted(unread):
            audit.warn(f"The column {name!r} only numbers the rows, and is left out.")
    standard = [_ids(table), *_ages(table), table.flags("died", required=True)]
    unread.update(filter(None, map(table.find, COLUMNS)))
    further = [read_covariate(table, n, n in categories) for n in table.columns if n not in unread]
    audit.count(FLOW, "in the cohort table", len(table))
    return pl.DataFrame([*standard, *further])


def remove_withdrawn(cohort: pl.DataFrame, withdrawn: pl.Series, audit: Audit) -> pl.DataFrame:
    """The cohort without those who have withdrawn, who are counted if there is a list."""
    if withdrawn.is_empty():
        return cohort
    eids = cohort["id"].cast(pl.Int64, strict=False)
    if not eids.count():
        audit.warn("No id in the cohort table is an eid, so the withdrawal list removes nobody.")
    gone = eids.is_in(withdrawn.implode()).fill_null(False)
    audit.count(FLOW, "withdrawn", int(gone.sum()))
    return cohort.filter(~gone)


def read_covariate(table: Table, name: str, is_category: bool = False) -> pl.Series:
    """Float64 where a column holds numbers or yes and no, unless it is known to be a category."""
    cells = table.cells(name)
    if table.find(name) == table.find("sex"):
        return _sex(cells).alias("sex")
    return cells.text.str.normalize("NFC") if is_category else _covariate(cells)


def _is_row_number(table: Table, name: str) -> bool:
    if not _ROW_NUMBERS.fullmatch(name):
        return False
    numbers = table.frame[name].cast(pl.Int64, strict=False)
    return not numbers.has_nulls() and numbers.n_unique() == len(table) and numbers.is_sorted()


def _ids(table: Table) -> pl.Series:
    cells = table.cells("id", required=True)
    ids = cells.plain()
    disguised = ids.str.contains(_DISGUISED_ID)
    if disguised.any():
        numbers = cells.having(ids.set(~disguised, None)).identifiers()
        ids = numbers.cast(pl.String).fill_null(ids)
    repeated = ~ids.is_first_distinct()
    if repeated.any():
        first = table.rows[ids.index_of(ids.filter(repeated)[0]) or 0]
        table.refuse("id", repeated, f"is also in row {first}. Give each person one row.")
    table.refuse(
        "id", ids.str.contains(r"(?i)^(grand )?(totals?|sum)$"), "is no person. Remove the row."
    )
    return ids


def _ages(table: Table) -> list[pl.Series]:
    entry = table.numbers("entry_age", required=True)
    onset = table.numbers("onset_age")
    exit_ = table.numbers("exit_age", required=True)
    table.refuse("entry_age", entry < 0, "is negative. Correct it.")
    table.refuse("onset_age", onset < 0, "is negative. Leave it empty if there was no diagnosis.")
    table.refuse("exit_age", exit_ < entry, "is less than entry_age. Correct one of them.")
    table.refuse(
        "onset_age",
        onset > exit_,
        "is greater than exit_age. Leave it empty if there was no diagnosis during follow-up.",
    )
    _refuse_filled_onsets(table, onset, exit_)
    return [entry, onset, exit_]


def _refuse_filled_onsets(table: Table, onset: pl.Series, exit_: pl.Series) -> None:
    """Other programs want a time for everyone, which here would make everyone a case."""
    if onset.has_nulls() or len(onset) < _ENOUGH_ROWS:
        return
    for filled, filler in [(onset == exit_, "the exit_age"), (onset == 0, "zero")]:
        if 2 * filled.sum() > len(onset):
            problem = f"is {filler}, as in most rows. Leave it empty if there was no diagnosis."
            table.refuse("onset_age", filled, problem)


def _sex(cells: Cells) -> pl.Series:
    # Numbers are kept as they are, since 1 is male in some studies and female in others.
    spelt = cells.text.str.to_lowercase().replace_strict(SEXES, default=None)
    if spelt.count() == 0:
        return _covariate(cells)
    return spelt.zip_with(spelt.is_not_null(), cells.text)


def _covariate(cells: Cells) -> pl.Series:
    text = cells.text
    if text.cast(pl.Float64, strict=False).null_count() == text.null_count():
        return cells.numbers()
    if cells.plain().str.to_lowercase().is_in(list(FLAGS)).all() and not _is_a_letter(text):
        return cells.flags().cast(pl.Float64)
    # One mistyped number must not turn a measurement into thousands of categories.
    if (
        2 * (text.str.contains(_LIKE_A_NUMBER) & ~text.str.contains(_DOTTED_DATE)).sum()
        >= text.count()
    ):
        return cells.numbers(
            "is not a number, as most of this column is. Correct it, leave it empty if it is "
            "missing or, if these are categories, begin each with a letter."
        )
    cells.refuse(text.str.contains(r"^#[A-Z/0]+[!?]$"), "is a spreadsheet error. Correct it.")
    return text.str.normalize("NFC")


def _is_a_letter(text: pl.Series) -> bool:
    """T and F, or Y and N, mean yes and no only as a pair: T and N could be tumour and normal."""
    letters = {value.lower() for value in text.drop_nulls().unique() if len(value) == 1}
    return bool(letters & {"t", "f"} and letters & {"y", "n"})
