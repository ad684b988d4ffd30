"""For `check`: run an analysis's variables, conditions and terms before any record is read."""

import polars as pl

from frailbank.analysis.checks.missing_values import warn_of_missing_values
from frailbank.analysis.sample.people import eligible_people, require_single_values
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.sample.terms import find_covariates
from frailbank.audit import Audit
from frailbank.cohort.needs import Needs
from frailbank.config.analyses import Analysis
from frailbank.config.inputs import Inputs
from frailbank.covariates.doubts import doubts_of_settings, doubts_of_timing
from frailbank.covariates.eligibility import condition, meeting
from frailbank.covariates.recipes import Recipe, Recipes, derive
from frailbank.covariates.risk_factors import risk_factors
from frailbank.covariates.sources import own_values, require_same_ids, with_sources
from frailbank.covariates.variables import expanded
from frailbank.errors import InputError
from frailbank.exposures.design import not_groups
from frailbank.exposures.notes import about_design
from frailbank.exposures.people import exposure_strata, with_names_found
from frailbank.exposures.settings import ExposureSettings, factors
from frailbank.findings import Findings
from frailbank.imputation.strata import eligible_strata
from frailbank.records.catalogue import Slot
from frailbank.records.dictionary import SHIPPED
from frailbank.records.exports import Exports
from frailbank.records.kinship import read_kinship
from frailbank.records.values import check_fields, column_type
from frailbank.records.withdrawals import read_withdrawals


def rehearse_cohort_table(
    cohort: pl.DataFrame,
    analysis: Analysis,
    inputs: Inputs,
    life_table: pl.DataFrame | None,
    incidence_table: pl.DataFrame | None,
    audit: Audit,
) -> None:
    """Select the sample as the run will, except that relatives are not removed."""
    values = pl.DataFrame([cohort["id"], *_own_values(cohort, cohort["id"], analysis, inputs)])
    people, recipes = with_sources(cohort, analysis.variables, values)
    if analysis.unrelated and inputs.kinship:
        require_same_ids(inputs.kinship, read_kinship(inputs.kinship, 0)[1], cohort["id"])
    # Each analysis has its own counts, and all share their warnings.
    own = Audit(caveats=audit.caveats)
    people = meeting(people, analysis.include, recipes, own)
    cohort = cohort.join(people, on="id", how="semi", maintain_order="left")
    if analysis.exposures:
        eligible = eligible_people(cohort, analysis.model, Audit(), analysis.variables, values)
        for stratum in exposure_strata(eligible, analysis.exposures, analysis.model, own):
            own.warn(*about_design(stratum.design, stratum.people))
        if analysis.imputations:
            eligible_strata(eligible, analysis.exposures, analysis.model)
    sample = select_sample(
        cohort,
        analysis.model,
        life_table,
        own,
        incidence_table,
        variables=analysis.variables,
        values=values,
        conditions=analysis.include,
    )
    warn_of_missing_values(own, analysed=len(sample.people))


def rehearse_records(
    analysis: Analysis, inputs: Inputs, exports: Exports | None, findings: Findings, where: str
) -> None:
    """Compute the variables, conditions and terms for one person who has no values.

    `exports` is None for a synthetic biobank, which has not been written yet.
    """
    dictionary = exports.dictionary if exports else SHIPPED
    variables, earlier = expanded(analysis.variables), len(findings.problems)
    findings.audit.warn(*doubts_of_settings(variables, analysis.include, dictionary))
    findings.audit.warn(*doubts_of_timing(analysis.measured, analysis.needs.entry))
    nobody = pl.DataFrame({"id": [0], "entry_age": [0.0], "sex": "female"})
    if analysis.e_score:
        for term in analysis.e_score.terms:
            with findings.collecting(f"{where}e_score: term {term.name}: "):
                answers = nobody.with_columns(_blank(slot, exports) for slot in term.slots)
                alone = analysis.e_score.model_copy(update={"terms": (term,)})
                risk_factors(answers, alone, Audit(), dictionary)
    values = [nobody["id"]]
    for name, variable in variables.items():
        with findings.collecting(f"{where}variables.{name}: "):
            if variable.field:
                values.append(_blank(variable.slot, exports).alias(name))
            elif variable.before_entry:
                values.append(pl.Series(name, [False]))
                needs = Needs((variable.before_entry,), None, False)
                if exports and (problems := needs.check(exports, inputs.tables)[0]):
                    raise InputError("\n".join(problems))
    if not all(path.exists() for path in inputs.tables) and analysis.columns:
        return
    with findings.collecting(where):
        values += _own_values(nobody, None, analysis, inputs)
    if len(values) <= len(analysis.sources) or len(findings.problems) > earlier:
        return
    with findings.collecting(where):
        scored = nobody.with_columns(**dict.fromkeys(analysis.scores, 0.5))
        people, recipes = with_sources(scored, analysis.variables, pl.DataFrame(values), dictionary)
        derived = derive(people, recipes, recipes)
        if analysis.exposures:
            _rehearse_exposures(derived, recipes, analysis, analysis.exposures)
        model, strata = find_covariates(people.columns, recipes, analysis.model, findings.audit)
        for name, text in analysis.include.items():
            with findings.collecting(where):
                condition(people, name, text, recipes)
        require_single_values(derived, [*model.inputs(), *filter(None, [strata])])
        if strata and _is_measured(strata, derived, recipes):
            raise InputError(f"model.strata: {strata} is a number; give it cuts or quantiles")


def _rehearse_exposures(
    derived: pl.DataFrame, recipes: Recipes, analysis: Analysis, given: ExposureSettings
) -> None:
    settings = with_names_found(given, derived.columns, recipes, analysis.model.strata)
    require_single_values(derived, [part for name in settings.names for part in factors(name)])
    for key in ("baseline_by", "subgroups", "joint"):
        for name in getattr(settings, key):
            if name in ("entry_age", *analysis.scores) or _is_measured(name, derived, recipes):
                raise not_groups(key, name)


def _is_measured(name: str, derived: pl.DataFrame, recipes: Recipes) -> bool:
    """Return whether a variable is sure to be a measurement, before any of its values are read."""
    recipe = recipes.get(name, Recipe())
    is_uncoded = recipe.field and not recipe.coded and derived[name].dtype.is_float()
    return bool(is_uncoded or recipe.spline or recipe.standardize or recipe.per)


def _blank(slot: Slot, exports: Exports | None) -> pl.Series:
    """Return one empty value, of the type that this field will have when it is read."""
    if exports is None and SHIPPED[slot.field].kind == "unknown":
        raise InputError(f"There is no field {slot.field} in the Showcase's schema.")
    if exports and slot.field in exports.faults:
        raise InputError(exports.faults[slot.field])
    known = check_fields(exports, [slot]) if exports else {}
    dtype = known.get(slot.name) or column_type(slot, SHIPPED[slot.field], [])
    return pl.Series(slot.name, [None], dtype)


def _own_values(
    cohort: pl.DataFrame, everyone: pl.Series | None, analysis: Analysis, inputs: Inputs
) -> list[pl.Series]:
    if not analysis.columns or not inputs.tables:
        return []
    listed = inputs.withdrawals if inputs.withdrawals and inputs.withdrawals.exists() else None
    withdrawn = read_withdrawals(listed)
    return own_values(inputs.tables, analysis.columns, cohort, everyone, withdrawn, Audit())
