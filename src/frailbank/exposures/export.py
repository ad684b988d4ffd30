"""Write the eligible people, with their gaps, as one table for R or Stata."""

import re
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from frailbank.analysis.sample.design import categories
from frailbank.analysis.sample.people import CompleteCases, People
from frailbank.analysis.sample.terms import HISTORY, further
from frailbank.covariates import definitions
from frailbank.covariates.recipes import Recipe, Recipes
from frailbank.errors import InputError
from frailbank.exposures.people import histories_of
from frailbank.files.atomic import atomic_path
from frailbank.models.histories import MEANINGS

_LABELS = {
    "id": "Participant",
    "entry_age": "Age at entry, as recorded",
    "onset_age": "Age at onset, as recorded",
    "exit_age": "Age at death or censoring, as recorded",
    "died": "Died",
    "complete_case": "Has every value that the models need",
} | {
    f"{part}_{transition}": f"{words} {meaning}"
    for transition, meaning in MEANINGS.items()
    for part, words in (
        ("start", "Start of the time at risk of"),
        ("stop", "End of the time at risk of"),
        ("event", "Whether that time ended in"),
    )
}
# Stata's limits.
_LONGEST_NAME, _LONGEST_LABEL, _MOST_LEVELS = 32, 80, 32_000
_RESERVED_IN_STATA = re.compile(
    "_(all|b|coef|cons|n|N|pi|pred|rc|se|skip|weight)|str([0-9]+|L)|aggregate|array|boolean|break|"
    "byte|case|catch|class|colvector|complex|const|continue|default|delegate|delete|do|double|else|"
    "eltypedef|end|enum|explicit|export|external|float|for|friend|function|global|goto|if|in|"
    "inline|int|local|long|NULL|pragma|protected|quad|rowvector|short|typedef|typename|using|"
    "virtual|with"
)


class Export(NamedTuple):
    table: pl.DataFrame
    recipes: Recipes

    def label(self, name: str) -> str:
        recipe = self.recipes.get(name, Recipe())
        return _LABELS.get(name) or recipe.label or name

    def levels(self, name: str) -> list[str]:
        """Return a variable's levels in order. A number has none."""
        is_text = name != "id" and self.table[name].dtype == pl.String
        return categories(self.table[name], self.recipes.get(name)) if is_text else []


def export(people: People, complete: CompleteCases, transitions: tuple[str, ...]) -> Export:
    """Return everyone eligible. Quantile groups are cut as they are for the `complete` cases."""
    table, recipes = people.with_scales_of(complete.recipes)
    added = [table["id"].is_in(complete.table["id"].implode()).alias("complete_case")]
    histories = histories_of(people.follow_up)
    for transition in transitions:
        columns = np.full((3, len(table)), np.nan)
        columns[:, histories.rows(transition)] = histories.intervals(transition)
        columns[:, ~(columns[0] < columns[1])] = np.nan
        for part, values in zip(("start", "stop", "event"), columns, strict=True):
            column = pl.Series(f"{part}_{transition}", values, nan_to_null=True)
            added.append(column.cast(pl.Int8) if part == "event" else column)
    if clashes := [column.name for column in added if column.name in table.columns]:
        raise InputError(f"export: it adds a column {clashes[0]!r}; rename that variable.")
    table = table.select("id", *HISTORY, *added, *further(table.columns))
    lists = [_as_text(column) for column in table if column.dtype == pl.List]
    return Export(table.with_columns(lists).cast({pl.Boolean: pl.Int8}), recipes)


def write_csv(found: Export, path: Path, codebook: Path) -> None:
    """Write the table, and a codebook with a row for each level, or for each other column."""
    defined = dict(definitions.of_variables(found.recipes)["name", "definition"].rows())
    rows = []
    for name in found.table.columns:
        recipe, levels = found.recipes.get(name, Recipe()), found.levels(name)
        reference = recipe.reference if recipe.reference in levels else next(iter(levels), None)
        per = recipe.scale[1] if recipe.scale else recipe.per
        about = (recipe.unit, per, defined.get(name))
        rows += [(name, found.label(name), level, reference, *about) for level in levels or [None]]  # type: ignore[list-item]
    names = ("variable", "label", "level", "reference", "unit", "per", "definition")
    schema = dict.fromkeys(names, pl.String) | {"per": pl.Float64}
    for table, to in ((found.table, path), (pl.DataFrame(rows, schema, orient="row"), codebook)):
        with atomic_path(to) as partial, partial.open("wb") as file:
            table.write_csv(file)


def write_dta(found: Export, path: Path) -> None:
    """Write the table for Stata 14 or later. Levels are numbered from 1, in order, and labelled."""
    names = _stata_names(found.table.columns)
    levels = {name: found.levels(name) for name in names}
    levels = {name: own for name, own in levels.items() if 0 < len(own) <= _MOST_LEVELS}
    table = found.table.with_columns(
        pl.col(name).cast(pl.Enum(own)).to_physical().cast(pl.Int32) + 1
        for name, own in levels.items()
    )
    dates = {names[c.name]: "td" if c.dtype == pl.Date else "tc" for c in table if _is_date(c)}
    table = table.with_columns(pl.col(pl.String).fill_null(""), pl.col(pl.Date).cast(pl.Datetime))
    # Stata has no whole numbers of 64 bits, and pandas warns if it must convert them.
    frame = table.cast({pl.Int64: pl.Float64, pl.Null: pl.Float64}).rename(names).to_pandas()
    with atomic_path(path) as partial, partial.open("wb") as file:
        frame.to_stata(
            file,
            version=118,
            write_index=False,
            convert_dates=dates,  # type: ignore[arg-type]
            variable_labels={names[name]: found.label(name)[:_LONGEST_LABEL] for name in names},
            value_labels={names[name]: dict(enumerate(own, 1)) for name, own in levels.items()},
            # Fixed, so that the same data give the same file.
            time_stamp=datetime(2000, 1, 1),
        )


def _is_date(column: pl.Series) -> bool:
    return column.dtype in (pl.Date, pl.Datetime)


def _as_text(lists: pl.Series) -> pl.Series:
    """Return each person's values joined by |, as the Research Analysis Platform writes them."""
    joined = lists.list.eval(pl.element().cast(pl.String).str.strip_suffix(".0")).list.join("|")
    return joined.replace("", None)


def _stata_names(columns: list[str]) -> dict[str, str]:
    """Return a distinct name that Stata accepts for each column, which is its own if it can be."""
    names: dict[str, str] = {}
    for column in columns:
        name = re.sub(r"\W", "_", column, flags=re.ASCII)
        if name[0].isdigit() or _RESERVED_IN_STATA.fullmatch(name):
            name = f"v_{name}"
        name, number = name[:_LONGEST_NAME], 1
        while name in names.values() or (name != column and name in columns):
            name, number = f"{name[: _LONGEST_NAME - 5]}_{number}", number + 1
        names[column] = name
    return names
