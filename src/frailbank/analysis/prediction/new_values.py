"""Compute new people's variables from their raw values, just as the fit computed its own."""

from collections.abc import Collection, Iterable, Iterator

import polars as pl

from frailbank.analysis.sample.design import Design
from frailbank.audit import Audit
from frailbank.covariates.recipes import Kind, Recipe, raw_name, raw_of
from frailbank.errors import InputError, with_error_context
from frailbank.files.cells import FLAGS
from frailbank.files.tables import Table
from frailbank.records.columns import read_covariate, spelling_key


class NewValues:
    """Reads the variables of a fit's design from a table of new people."""

    def __init__(self, people: Table, design: Design, audit: Audit) -> None:
        self._people, self._design, self._audit = people, design, audit

    def read(self, name: str, kind: Kind | None = None) -> pl.Series:
        """Return a variable. A derived one is computed from its inputs if the table has them."""
        recipe = self._design.variables.get(name)
        if recipe is None:
            return self._plain(name, kind, self._design.levels.get(name, ())).alias(name)
        if not self._has(name):
            others = f", or else {', '.join(recipe.inputs)}" if recipe.inputs else ""
            raise InputError(f"{self._people.path}: no column {name!r}. Give it{others}.")
        if not self._is_derivable(recipe):
            return self._own(name, recipe).alias(name)
        inputs = pl.DataFrame([self.read(other, kind) for other, kind in recipe.given.items()])
        inputs = inputs.with_columns(self._recorded(recipe.given))
        with with_error_context(name):
            return recipe.value(raw_of(inputs, name, self._design.variables)).alias(name)

    def read_strata(self, name: str, strata: Collection[str]) -> pl.Series:
        """Return the variable that defines the strata, as text unless they are all numbers."""
        are_numbers = not pl.Series(strata).cast(pl.Float64, strict=False).has_nulls()
        if are_numbers or name in self._design.variables:
            return self.read(name)
        return self._plain(name, "text", tuple(strata)).alias(name)

    def _recorded(self, names: Iterable[str]) -> Iterator[pl.Series]:
        """Yield the raw values of coded fields, since an expression may test for a code."""
        for name in names:
            recipe = self._design.variables.get(name)
            if recipe and recipe.coded and recipe.reads == "number" and not recipe.has_categories:
                yield self._plain(name, "number", ()).alias(raw_name(name))

    def _has(self, name: str) -> bool:
        recipe = self._design.variables.get(name, Recipe())
        is_given = self._people.find(name, recipe.column or name) and recipe.reads != "other"
        return bool(is_given) or self._is_derivable(recipe)

    def _is_derivable(self, recipe: Recipe) -> bool:
        is_plain = bool(recipe.given) and "other" not in recipe.given.values()
        return is_plain and all(map(self._has, recipe.given))

    def _own(self, name: str, recipe: Recipe) -> pl.Series:
        """Return a variable from its own column, whose cells hold level names or raw values."""
        column = self._people.find(name, recipe.column or name) or name
        levels = tuple(recipe.declared or recipe.order)
        if not levels:
            return recipe.value(self._plain(column, recipe.reads, ()))
        text = self._plain(column, "text", levels)
        is_named = text.is_in(levels).fill_null(False)
        if recipe.reads == "text":
            return text.zip_with(is_named, recipe.value(text))
        cells = self._people.cells(column)
        cells = cells.having(cells.text.set(is_named, None))
        problem = f"is neither a number nor one of {', '.join(levels)}. Correct it."
        # A cohort's column of yes and no was read as the numbers 1 and 0.
        are_flags = cells.text.drop_nulls().str.to_lowercase().is_in(list(FLAGS)).all()
        is_flag = are_flags or recipe.reads == "flag"
        raw = cells.flags().cast(pl.Float64) if is_flag else cells.numbers(problem)
        return text.zip_with(is_named, recipe.value(raw))

    def _plain(self, name: str, kind: Kind | None, levels: tuple[str, ...]) -> pl.Series:
        """Return a column with the type that it had in the fit, which a few rows cannot show."""
        if kind == "flag":
            return self._people.flags(name)
        values = read_covariate(self._people, name, self._audit, bool(levels) or kind == "text")
        if levels:
            meant = dict(zip(spelling_key(pl.Series(levels)), levels, strict=True))
            spelt = spelling_key(values).replace_strict(meant, default=values)
            return values.zip_with(values.is_in(levels).fill_null(True), spelt)
        return (
            self._people.numbers(name) if kind == "number" and values.dtype == pl.String else values
        )
