"""Prepare each stratum of the eligible people for imputation, and impute it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from frailbank.analysis.sample.people import People
from frailbank.analysis.sample.selection import as_model_inputs, stratum_names
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.covariates.recipes import Recipe, kind_of
from frailbank.errors import InputError
from frailbank.exposures.design import ExposureDesign
from frailbank.exposures.people import exposure_strata, histories_of, strata_variable
from frailbank.exposures.settings import ExposureSettings
from frailbank.imputation.chains import impute
from frailbank.imputation.gaps import Choices, Target, Variables, find_targets, origins_of
from frailbank.imputation.predictors import Predictors
from frailbank.models.hazards import Floats
from frailbank.models.sampling import generator

# With more missing than this, the imputations would say more of their own model than of the data.
MOST_MISSING = 0.9
# A value is taken not to apply to a level if this share of it lacks one, and not by chance.
_NEARLY_ALL, _BY_CHANCE = 0.99, 1e-6
# A number with no more values than this may be a code for a level.
_MOST_CODES = 10


@dataclass(frozen=True)
class EligibleStratum:
    """One stratum's eligible people, with their gaps."""

    name: str
    variables: Variables
    # As it is modelled: after any lag, and on the chosen time scale.
    follow_up: pl.DataFrame
    design: ExposureDesign
    # The variables that someone must have to be analysed. A subgroup is not among them.
    needed: list[str]

    @property
    def used(self) -> list[str]:
        return list(self.design.variables | self.design.groups)

    @cached_property
    def targets(self) -> list[Target]:
        return find_targets(self.variables, self.used, self.needed)

    @cached_property
    def predictors(self) -> Predictors:
        return Predictors(self.variables, self.targets, self.design, histories_of(self.follow_up))

    def impute(self, seed: int, number: int) -> tuple[pl.DataFrame, Floats]:
        """Return one imputed table and its trace. They depend on no other imputation."""
        rng = generator(seed, "imputation", self.name, number)
        choices, trace = impute(self.predictors, self.targets, self.design.settings.cycles, rng)
        return self.table(choices), trace

    def table(self, choices: Choices) -> pl.DataFrame:
        """Return the models' variables and the follow-up, with the chosen donors' values."""
        variables = self.variables
        changed = [name for name in self.used if choices.keys() & variables.sources_of(name)]
        table = variables.table.select(self.used).with_columns(self.follow_up)
        return table.with_columns(variables.filled(changed, choices)) if changed else table


def eligible_strata(
    people: People, settings: ExposureSettings, model: ModelSettings
) -> list[EligibleStratum]:
    """Return the eligible people of each stratum that has complete cases.

    Cuts, knots, scales and bands of time since onset are those of the complete cases. So a hazard
    ratio means the same in every imputation, and the same as it does without imputation.
    """
    complete = exposure_strata(people, settings, model, Audit())
    table, recipes = people.with_scales_of(complete[0].design.recipes)
    strata = stratum_names(as_model_inputs(table), strata_variable(people, model))
    found = []
    for name, complete_cases, _, known in complete:
        # By id, so that the order of the input's rows changes no draw.
        rows = table.with_row_index("(row)").filter(strata == name).sort("id")
        follow_up = people.follow_up[rows["(row)"]]
        design = ExposureDesign.of(rows, known.settings, recipes, known.since_onset)
        used = list(design.variables | design.groups)
        # After onset, a covariate may be one that only the cases have.
        fitted = dict.fromkeys([*design.variables, *design.settings.baseline_by])
        needed = [one for one in fitted if not complete_cases[one].has_nulls()]
        design = replace(design, curves=known.curves)
        stratum = EligibleStratum(
            name, Variables.of(rows, recipes, used), follow_up, design, needed
        )
        groupings = _groupings(stratum) if stratum.targets else {}
        for target in stratum.targets:
            _refuse_if_nearly_all_missing(target, name)
            _refuse_if_missing_by_design(target, stratum.variables, groupings)
        found.append(stratum)
    return found


def _refuse_if_nearly_all_missing(target: Target, stratum: str) -> None:
    if target.share_missing > MOST_MISSING:
        who = "the eligible people" if stratum == "all" else f"the stratum {stratum!r}"
        raise InputError(
            f"exposures.impute: {target.name!r} is missing for over {MOST_MISSING:.0%} of {who}, "
            "which is too much to impute. Leave it out, or keep those who have it with a condition "
            f"such as `{target.name} IS NOT NULL` under include. If an empty cell means none, give "
            "it `missing: 0`."
        )


def _groupings(stratum: EligibleStratum) -> dict[str, tuple[frozenset, str | None]]:
    """Return the variables that divide people, each with its origins and its `missing` level.

    `baseline_by` is left out, since a centre that took no measurement does not make it meaningless.
    """
    table, found = stratum.variables.table, {}
    recipes = {"sex": Recipe(), **stratum.design.recipes, **stratum.variables.recipes}
    for name, recipe in recipes.items():
        if name in table.columns and name not in stratum.design.settings.baseline_by:
            kind = kind_of(table[name].dtype)
            is_code = kind == "number" and table[name].n_unique() <= _MOST_CODES
            if is_code or kind in ("text", "flag"):
                found[name] = origins_of(recipes, name), recipe.missing_level
    return found


def _refuse_if_missing_by_design(
    target: Target, variables: Variables, groupings: dict[str, tuple[frozenset, str | None]]
) -> None:
    """Refuse a value that a whole level lacks, as never-smokers lack pack-years."""
    table, own = variables.table, origins_of(variables.recipes, target.name)
    for name, (origins, unanswered) in groupings.items():
        if origins & own:
            continue
        lacking, having = (
            dict(table[name].gather(rows).drop_nulls().value_counts(name="(count)").rows())
            for rows in (target.recipients, target.donors)
        )
        for level, count in lacking.items():
            elsewhere = (len(target.recipients) - count + 1) / (len(table) - count + 1)
            if (
                count >= _NEARLY_ALL * (count + having.get(level, 0))
                and count * np.log(elsewhere) < np.log(_BY_CHANCE)
                and level != unanswered
            ):
                raise InputError(
                    f"exposures.impute: {target.name!r} is missing for nearly everyone whose "
                    f"{name} is {level!r}, so it seems not to apply to them, and must not be "
                    f"imputed. State their value in a variable such as {{sql: CASE WHEN {name} = "
                    f"{level!r} THEN 0 ELSE {target.name} END}} and use that in its place, or "
                    "exclude them under include."
                )
