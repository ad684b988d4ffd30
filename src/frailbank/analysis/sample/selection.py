"""Choose who in a cohort table is analysed, and on which variables."""

from typing import Literal

import polars as pl
from pydantic import Field

from frailbank import limits
from frailbank.analysis.sample.design import Design
from frailbank.analysis.sample.exclusions import complete, on_study, with_follow_up
from frailbank.analysis.sample.mortality import INCIDENCE_TABLE, Cells, life_table_cells
from frailbank.analysis.sample.terms import (
    ENTRY_AGE,
    HISTORY,
    STRATUM,
    Covariates,
    find_covariates,
    further,
)
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.caveats.sample import REFERENCE_ABSENT
from frailbank.covariates.doubts import doubts_of_values
from frailbank.covariates.recipes import Recipe, Recipes, derive, kind_of, learn, quantiles_behind
from frailbank.covariates.values import texts
from frailbank.covariates.variables import in_order
from frailbank.errors import InputError
from frailbank.records.columns import refuse_sampling_weights

# Sums of squares overflow beyond this.
MAX_VALUE = 1e100


class Selection(Covariates):
    """The model's settings, as they came out for one cohort."""

    strata: str | None
    life_tables: dict[str, Cells]
    incidence_tables: dict[str, Cells]
    variables: dict[str, Recipe] = Field(default_factory=dict)
    time: Literal["age", "study"] = "age"
    subsampled: bool = False

    def design(self, people: pl.DataFrame) -> Design:
        used = in_order(self.variables, [*self.inputs(), self.strata or ""])
        return Design.of(people, self, {name: self.variables[name] for name in used}, self.time)


def select_people(
    cohort: pl.DataFrame,
    settings: ModelSettings,
    life_table: pl.DataFrame | None,
    audit: Audit,
    incidence_table: pl.DataFrame | None = None,
    recipes: Recipes | None = None,
) -> tuple[pl.DataFrame, Selection]:
    """With `recipes`, the cohort is as `with_sources` gives it."""
    if settings.time == "study" and (life_table is not None or incidence_table is not None):
        raise InputError("Time on study starts at entry, so it takes no table of earlier rates.")
    cohort, model, strata, recipes = analysable(cohort, settings, recipes or {}, audit)
    columns = model.inputs()
    cohort = cohort.with_columns(pl.col(pl.Boolean).exclude("died").cast(pl.Float64))
    cohort = cohort.with_columns(stratum_names(cohort, strata))
    limits.CATEGORIES.check(cohort[STRATUM].n_unique(), f"Column {strata!r}")
    for name in columns:
        if cohort[name].dtype == pl.String:
            limits.CATEGORIES.check(cohort[name].drop_nulls().n_unique(), f"Column {name!r}")
        if cohort[name].dtype.is_float() and (cohort[name].abs() > MAX_VALUE).any():
            raise InputError(f"Column {name!r} has values too large to work with. Rescale it.")
    for doubt in doubts_of_values(cohort, recipes, columns):
        audit.warn(doubt)
    if settings.time == "study":
        cohort = on_study(cohort, settings.lag)

    by_stratum = dict(sorted(cohort.partition_by(STRATUM, as_dict=True).items()))
    life_tables, incidence_tables = {}, {}
    for (name,), part in by_stratum.items():
        below = part, settings.first_age, audit
        if life_table is not None:
            life_tables[name] = life_table_cells(life_table, *below)
        if incidence_table is not None:
            incidence_tables[name] = life_table_cells(incidence_table, *below, INCIDENCE_TABLE)
    selection = Selection(
        **dict(model),
        strata=strata,
        life_tables=life_tables,
        incidence_tables=incidence_tables,
        variables=dict(recipes),
        time=settings.time,
    )
    for (name,), part in by_stratum.items():
        _check_design(selection.design(part), name, audit)
    # In an order of their own, so that the order of the rows changes no random draw. It is five
    # times faster to sort each stratum apart, and by one column first.
    order = list(dict.fromkeys([*HISTORY, *columns, "id"]))
    kept = dict.fromkeys([STRATUM, *order, *_also_kept(cohort, selection)])
    people = pl.concat(
        part.select(*kept).sort(order[0]).sort(order) for part in by_stratum.values()
    )
    return people, selection


def analysable(
    cohort: pl.DataFrame, settings: ModelSettings, recipes: Recipes, audit: Audit
) -> tuple[pl.DataFrame, Covariates, str | None, Recipes]:
    """Those with follow-up and every value, with their variables, and what these taught."""
    model, strata = find_covariates(cohort.columns, recipes, settings, audit)
    if None in (settings.z12, settings.z13, settings.z23):
        refuse_sampling_weights(cohort, [n for n in further(cohort.columns) if n != strata])
    needed = [*model.inputs(), *filter(None, [strata])]
    at_entry = {*model.inputs(("12", "13")), strata or ""}
    cohort = cohort.with_columns(
        pl.col("died").cast(pl.Boolean), pl.col(pl.Float64).fill_nan(None)
    ).with_row_index("(row)")
    # What comes from quantile groups must wait for them, and they for those analysed.
    early = [name for name in needed if quantiles_behind(recipes, name) in ([], [name])]
    followed = derive(cohort.with_columns(pl.col("entry_age").alias(ENTRY_AGE)), recipes, early)
    followed = complete(with_follow_up(followed, settings, audit), early, at_entry, audit)
    learned_from = 0
    while recipes and len(followed) != learned_from:
        people, recipes = learn(cohort[followed["(row)"]], recipes)
        followed = followed.with_columns(people[name] for name in recipes)
        followed, learned_from = complete(followed, needed, at_entry, audit), len(people)
    require_single_values(followed, needed)
    return followed, model, strata, recipes


def require_single_values(cohort: pl.DataFrame, names: list[str]) -> None:
    for name in names:
        if kind_of(cohort.schema[name]) == "other":
            raise InputError(
                f"variables.{name}: it holds dates, or several values a person, so it cannot "
                "enter the model. Give it array, combine or levels, or derive another by sql."
            )


def stratum_names(people: pl.DataFrame, column: str | None) -> pl.Series:
    names = pl.repeat("all", len(people), eager=True) if column is None else texts(people[column])
    return names.alias(STRATUM)


def _also_kept(cohort: pl.DataFrame, selection: Selection) -> list[str]:
    """What is not in the model, but is described."""
    variables = [*selection.variables, *(["sex"] if selection.variables else [])]
    kept = [
        name
        for name in variables
        if name in further(cohort.columns) and kind_of(cohort.schema[name]) != "other"
    ]
    has_age = selection.time == "study" or "entry_age" in selection.inputs()
    return kept + [ENTRY_AGE] * has_age


def _check_design(design: Design, stratum: str, audit: Audit) -> None:
    for t, names in design.covariates.items():
        limits.TERMS.check(sum(map(design.width, names)), f"z{t}")
    for name, levels in design.levels.items():
        recipe = design.variables.get(name)
        wanted = recipe and (recipe.reference or next(iter(recipe.declared), None))
        if wanted and levels[0] != wanted:
            figure = f"{levels[0]} in place of {wanted}"
            audit.warn(REFERENCE_ABSENT(variable=name, stratum=stratum, figure=figure))
