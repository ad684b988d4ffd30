"""The ages and deaths of a cohort table, and how the habits of other programs spoil them."""

import numpy as np
import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.records import NOT_YEARS
from frailbank.files.cells import FLAGS
from frailbank.files.tables import Table
from frailbank.limits import LONGEST_LIFE

AGES = ("entry_age", "onset_age", "exit_age")

_DIED = FLAGS | {"dead": 1, "died": 1, "death": 1, "deceased": 1, "alive": 0, "censored": 0}
_DATE = (
    r"^(\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d\d|\d\d?[-/ ]?[A-Za-z]{3,9}[-/ ]?\d\d"
    r"|[A-Za-z]{3,9}\.? \d\d?,? \d{4}|(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\.0)?$)"
)
_WITH_UNIT = r"(?i)^-?[\d.,]+ ?(d|days?|weeks?|months?|y|yrs?|years?|secs)\b|^P\d+D"
_IN_YEARS = "Give the age in years as a plain number: the days since birth, divided by 365.25."
# Relative differences that arithmetic leaves, in double precision and in Stata's single.
_ROUNDING, _SINGLE_ROUNDING = 1e-13, 2e-7
ENOUGH_ROWS = 20


def read_histories(table: Table, audit: Audit) -> list[pl.Series]:
    """entry_age, onset_age, exit_age and died."""
    entry, onset, exit_ = (_ages(table, name) for name in AGES)
    died = _died(table)
    table.cells("entry_age").required("Give the age at entry, or 0 if time starts there.")
    table.cells("exit_age").required(
        "Give the age at death or, for the living, the age at censoring, when follow-up ended."
    )
    table.refuse("entry_age", entry < 0, "is negative. Correct it.")
    table.refuse("onset_age", onset < 0, "is negative. Leave it empty if there was no diagnosis.")
    entry, onset, exit_ = _with_ties(entry, onset, exit_)
    _refuse_durations(table, entry, onset, exit_)
    _refuse_filled_onsets(table, entry, onset, exit_)
    table.refuse("exit_age", exit_ < entry, "is less than entry_age. Correct one of them.")
    table.refuse(
        "onset_age",
        (onset > exit_) & (died == 1),
        "is greater than exit_age, the age at death. Correct one of them; a diagnosis that was "
        "made at death, or recorded after it, takes the age at death.",
    )
    table.refuse(
        "onset_age",
        onset > exit_,
        "is greater than exit_age. Correct one of them or, if follow-up had ended before the "
        "diagnosis, leave it empty.",
    )
    if (exit_ > LONGEST_LIFE).any():
        audit.warn(NOT_YEARS())
    return [entry, onset, exit_, died]


def _ages(table: Table, name: str) -> pl.Series:
    cells = table.cells(name)
    values = cells.text.cast(pl.Float64, strict=False)
    if values.count() < cells.text.count() or (values > 1e7).any():
        dates = cells.text.str.contains(_DATE)
        # Among other large numbers, one that could be a date is chance.
        if 2 * dates.sum() > cells.text.count() or (dates & values.is_null()).any():
            cells.refuse(dates, f"looks like a date. {_IN_YEARS}")
        cells.refuse(cells.text.str.contains(_WITH_UNIT), f"has a unit. {_IN_YEARS}")
    return cells.numbers()


def _died(table: Table) -> pl.Series:
    cells = table.cells("died").required("Write 1 for those who died, and 0 for the others.")
    labels = table.labels("died")
    if labels is not None and labels.str.to_lowercase().is_in(list(_DIED)).fill_null(False).all():
        cells = cells.having(labels)
    fix = "Write 1 for a death, with or without the disease, and 0 for anyone else."
    if cells.plain().is_in(["1", "2"]).all():
        fix = "The column holds 1 and 2, as R's Surv allows: if 2 is a death, subtract 1 from it."
    return cells.choice(_DIED, f"is neither 1 nor 0. {fix}").cast(pl.Int8)


def _with_ties(entry: pl.Series, onset: pl.Series, exit_: pl.Series) -> list[pl.Series]:
    """Ages that differ only by rounding are one age, as in R's survival."""
    ages = np.unique(pl.concat([entry, onset.drop_nulls(), exit_]).to_numpy())
    firsts = ages[np.diff(ages, prepend=-np.inf) > _ROUNDING * np.abs(ages)]
    if len(firsts) < len(ages):
        entry, onset, exit_ = (
            pl.Series(firsts).gather(
                (pl.Series(firsts).search_sorted(column, "right") - 1).set(column.is_null(), None)
            )
            for column in (entry, onset, exit_)
        )

    def tied(one: pl.Series, other: pl.Series) -> pl.Series:
        near = (one - other).abs() <= _SINGLE_ROUNDING * other
        return other.zip_with(near.fill_null(False), one)

    exit_ = tied(exit_, entry)
    return list(map(pl.Series.alias, [entry, tied(tied(onset, entry), exit_), exit_], AGES))


def _refuse_durations(table: Table, entry: pl.Series, onset: pl.Series, exit_: pl.Series) -> None:
    problem = "looks like a duration since entry, as does the rest of its column. Add entry_age."
    if len(entry) >= ENOUGH_ROWS and 2 * (exit_ < entry).sum() > len(entry):
        table.refuse("exit_age", exit_ < entry, problem)
    within = (onset > 0) & (onset < entry) & (onset <= 1.01 * (exit_ - entry))
    if within.sum() >= max(ENOUGH_ROWS, 0.9 * int((onset > 0).sum())):
        table.refuse("onset_age", within, problem)


def _refuse_filled_onsets(
    table: Table, entry: pl.Series, onset: pl.Series, exit_: pl.Series
) -> None:
    """Other programs want a time for everyone, which here would make everyone a case."""
    if onset.has_nulls() or len(onset) < ENOUGH_ROWS:
        return
    fillers = {
        "the exit_age": onset == exit_,
        "zero": onset == 0,
        "the entry_age": onset == entry,
        "the same in many rows": onset == onset.mode().max(),
    }
    filler, filled = max(fillers.items(), key=lambda pair: pair[1].sum())
    if filled.sum() > max(2, len(onset) / 20):
        table.refuse(
            "onset_age",
            filled,
            f"is {filler}, and no onset_age is empty, so everyone would be a case. Leave it empty "
            "for those with no diagnosis.",
        )
