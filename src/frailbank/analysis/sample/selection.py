"""Choose a model's complete cases among the eligible people, and divide them into strata."""

from typing import Literal

import polars as pl
from pydantic import Field

from frailbank import limits
from frailbank.analysis.sample.design import Design
from frailbank.analysis.sample.mortality import (
    INCIDENCE_TABLE,
    LIFE_TABLE,
    Cells,
    life_table_cells,
)
from frailbank.analysis.sample.people import CompleteCases, People
from frailbank.analysis.sample.terms import (
    ENTRY_AGE,
    HISTORY,
    STRATUM,
    WEIGHT,
    Covariates,
    find_covariates,
    further,
)
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.caveats.sample import REFERENCE_ABSENT
from frailbank.covariates.doubts import doubts_of_values
from frailbank.covariates.recipes import Recipe, kind_of
from frailbank.covariates.values import texts
from frailbank.covariates.variables import in_order
from frailbank.errors import InputError
from frailbank.records.columns import refuse_sampling_weights

# Sums of squares overflow beyond this.
MAX_VALUE = 1e100


class Selection(Covariates):
    """A model's terms, strata and variables, as they came out for one cohort."""

    strata: str | None
    life_tables: dict[str, Cells]
    incidence_tables: dict[str, Cells]
    variables: dict[str, Recipe] = Field(default_factory=dict)
    time: Literal["age", "study"] = "age"
    subsampled: bool = False

    def design(self, people: pl.DataFrame) -> Design:
        """Return the design for one stratum's people."""
        used = in_order(self.variables, [*self.inputs(), self.strata or ""])
        return Design.of(people, self, {name: self.variables[name] for name in used}, self.time)


def model_terms(
    people: People, settings: ModelSettings, audit: Audit
) -> tuple[Covariates, str | None]:
    """Return the covariates that the settings name, and the variable that defines the strata."""
    columns = people.sources.columns
    model, strata = find_covariates(columns, people.recipes, settings, audit)
    if settings.columns is None:
        refuse_sampling_weights(people.sources, [n for n in further(columns) if n != strata])
    return model, strata


def complete_cases(
    people: People, model: Covariates, strata: str | None, audit: Audit
) -> CompleteCases:
    """Return the people who have every value that this model needs."""
    after_onset = set(model.inputs()).difference(model.inputs(("12", "13")))
    return people.complete_cases([*model.inputs(), *filter(None, [strata])], audit, after_onset)


def select_people(
    people: People,
    model: Covariates,
    strata: str | None,
    audit: Audit,
    life_table: pl.DataFrame | None = None,
    incidence_table: pl.DataFrame | None = None,
) -> tuple[pl.DataFrame, Selection]:
    """Return a model's complete cases, sorted by stratum, and how its terms are made."""
    settings = people.settings
    if settings.time == "study" and (life_table is not None or incidence_table is not None):
        raise InputError("Time on study starts at entry, so it takes no table of earlier rates.")
    table, recipes = complete_cases(people, model, strata, audit)
    table = as_model_inputs(table)
    table = table.with_columns(stratum_names(table, strata))
    limits.CATEGORIES.check(table[STRATUM].n_unique(), f"Column {strata!r}")
    check_values(table, model.inputs())
    audit.warn(*doubts_of_values(table, recipes, model.inputs()))

    parts = {
        name: part for (name,), part in sorted(table.partition_by(STRATUM, as_dict=True).items())
    }

    def cells_by_stratum(rates: pl.DataFrame | None, kind: str) -> dict[str, Cells]:
        if rates is None:
            return {}
        return {
            name: life_table_cells(rates, part, settings.first_age, audit, kind)
            for name, part in parts.items()
        }

    selection = Selection(
        **dict(model),
        strata=strata,
        life_tables=cells_by_stratum(life_table, LIFE_TABLE),
        incidence_tables=cells_by_stratum(incidence_table, INCIDENCE_TABLE),
        variables=dict(recipes),
        time=settings.time,
    )
    for name, part in parts.items():
        _check_design(selection.design(part), name, audit)
    # Sorted, so that the order of the input's rows changes no random draw. It is five times faster
    # to sort each stratum apart, and by one column first.
    order = list(dict.fromkeys([*HISTORY, *model.inputs(), "id"]))
    kept = dict.fromkeys([STRATUM, *order, *_described_columns(table, selection)])
    table = pl.concat(part.select(*kept).sort(order[0]).sort(order) for part in parts.values())
    return table.with_columns(pl.lit(1.0).alias(WEIGHT)), selection


def as_model_inputs(table: pl.DataFrame) -> pl.DataFrame:
    """Return the table with its true-or-false variables as 1 and 0."""
    return table.with_columns(pl.col(pl.Boolean).exclude("died").cast(pl.Float64))


def stratum_names(people: pl.DataFrame, column: str | None) -> pl.Series:
    """Return each person's stratum, which is "all" if there are no strata."""
    names = pl.repeat("all", len(people), eager=True) if column is None else texts(people[column])
    return names.alias(STRATUM)


def check_values(table: pl.DataFrame, names: list[str]) -> None:
    """Refuse a variable with too many categories, or with values too large to square."""
    for name in names:
        if table[name].dtype == pl.String:
            limits.CATEGORIES.check(table[name].drop_nulls().n_unique(), f"Column {name!r}")
        if table[name].dtype.is_float() and (table[name].abs() > MAX_VALUE).any():
            raise InputError(f"Column {name!r} has values too large to work with. Rescale it.")


def _described_columns(table: pl.DataFrame, selection: Selection) -> list[str]:
    """Return the columns that the baseline table describes, whether or not the model uses them."""
    variables = [*selection.variables, "sex"] if selection.variables else []
    kept = [
        name
        for name in variables
        if name in further(table.columns) and kind_of(table.schema[name]) != "other"
    ]
    if selection.time == "study" or "entry_age" in selection.inputs():
        kept.append(ENTRY_AGE)
    return kept


def _check_design(design: Design, stratum: str, audit: Audit) -> None:
    for t, names in design.covariates.items():
        limits.TERMS.check(sum(map(design.width, names)), f"z{t}")
    for name, levels in design.levels.items():
        recipe = design.variables.get(name)
        wanted = recipe and (recipe.reference or next(iter(recipe.declared), None))
        if wanted and levels[0] != wanted:
            figure = f"{levels[0]} in place of {wanted}"
            audit.warn(REFERENCE_ABSENT(variable=name, stratum=stratum, figure=figure))
