"""Read the library's arguments. Data frames are checked by the same code as files."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.files.tables import Table
from frailbank.models.hazards import Floats
from frailbank.records.cohort_table import cohort_of

Frame = pd.DataFrame | pl.DataFrame


def as_table(frame: Frame) -> Table:
    """Return a data frame as a table. Errors number its rows from 0, as `iloc` does."""
    if not isinstance(frame, pd.DataFrame | pl.DataFrame):
        raise InputError(f"Expected a pandas or polars DataFrame; found {type(frame).__name__}.")
    if len(set(frame.columns)) < len(frame.columns):
        raise InputError("The data frame has two columns of one name. Rename one.")
    text = pl.DataFrame([_text(frame[name]).alias(str(name)) for name in frame.columns])
    return Table(Path("The data frame"), text, pl.int_range(len(frame), eager=True))


def as_cohort(frame: Frame, used: Collection[str] | None, audit: Audit) -> pl.DataFrame:
    table = as_table(frame)
    # Declared categories stay so, even where their labels look like numbers.
    categories = [str(name) for name in frame.columns if _is_categorical(frame[name])]
    return cohort_of(table, audit, used, categories)


def as_ages(given: Any, name: str) -> Floats:
    try:
        ages = np.atleast_1d(np.asarray(given, dtype=float))
        if ages.ndim == 1 and len(ages) and np.all(np.isfinite(ages) & (ages >= 0)):
            return ages
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}: should be one or more numbers, none negative; found {given!r}")


def _is_categorical(column: Any) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype | pl.Categorical | pl.Enum)


def _text(column: Any) -> pl.Series:
    """Return a column as text, except that floats stay floats, which is faster."""
    if isinstance(column, pd.Series):
        plain = pd.api.types.is_numeric_dtype(column)
        column = pl.from_pandas(column if plain else column.astype(object).astype("string"))
    if column.dtype.is_nested() or column.dtype == pl.Object:
        column = pl.Series([str(value) for value in column], dtype=pl.String)
    if column.dtype.is_float():
        return column.cast(pl.Float64).fill_nan(None)
    return column.cast(pl.String).str.strip_chars().replace("", None)
