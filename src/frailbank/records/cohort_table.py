"""The cohort table: one row a person, with the ages of entry, onset and exit."""

from pathlib import Path

import polars as pl

from frailbank.audit import FLOW, Audit
from frailbank.errors import InputError
from frailbank.files.cells import FLAGS, Cells
from frailbank.files.tables import Table, read_table

COLUMNS = ("id", "entry_age", "onset_age", "exit_age", "died")
SEXES = {
    **dict.fromkeys(["female", "f", "woman", "women"], "female"),
    **dict.fromkeys(["male", "m", "man", "men"], "male"),
}

_LIKE_A_NUMBER = r"^[-+\x{2212}]?[.,]?\d[\d.,\s]*([eE][-+]?\d+)?$"


def read_cohort(path: Path, audit: Audit) -> pl.DataFrame:
    """Read and check a cohort table. Further columns become numbers where they can, else text."""
    return cohort_of(read_table(path, expect=COLUMNS), audit)


def cohort_of(table: Table, audit: Audit) -> pl.DataFrame:
    if not len(table):
        raise InputError(f"{table.path}: there are no rows below the header.")
    standard = [_ids(table), *_ages(table), table.flags("died", required=True)]
    further = read_covariates(table, besides=COLUMNS)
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


def read_covariates(table: Table, besides: tuple[str, ...] = ()) -> list[pl.Series]:
    """The other columns: Float64 where they hold numbers or yes and no, and String otherwise."""
    taken, sex = {table.find(name) for name in besides}, table.find("sex")
    return [
        _sex(table.cells(name)).alias("sex") if name == sex else _covariate(table.cells(name))
        for name in table.columns
        if name not in taken
    ]


def _ids(table: Table) -> pl.Series:
    ids = table.cells("id", required=True).plain()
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
    return [entry, onset, exit_]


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
    if 2 * text.str.contains(_LIKE_A_NUMBER).sum() >= text.count():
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
