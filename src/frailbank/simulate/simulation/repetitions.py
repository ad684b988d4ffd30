"""Draw cohorts and analyse them by the code that users run. No fit is told the truth."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from frailbank.analysis.checks.since_onset import since_onset_test, verdict
from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.inference import estimates
from frailbank.analysis.inference.bootstrap import resample
from frailbank.analysis.inference.intervals import (
    percentile_interval,
    profile_interval,
    stack,
    table,
    thetas,
    with_interval,
)
from frailbank.analysis.sample.strata import Sample, draw_subsample, select_sample
from frailbank.analysis.settings import FrailtySettings, ModelSettings
from frailbank.audit import Audit
from frailbank.models.band_names import band_terms
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats, PiecewiseHazard
from frailbank.models.histories import TRANSITIONS
from frailbank.models.prediction import case_hazard
from frailbank.models.registry import MODELS
from frailbank.models.sampling import generator
from frailbank.progress import progress
from frailbank.simulate.scenarios import Scenario, biobank_men, paper_design
from frailbank.simulate.simulation.settings import REPLICATES, SEED, SETTINGS, Setting


def scenario_of(setting: Setting) -> Scenario:
    scenario = paper_design(setting.theta, setting.design == "delayed_entry")
    scenario = replace(
        biobank_men() if setting.design == "biobank_men" else scenario,
        theta=setting.theta,
        law=setting.law,
        since_onset={end: math.log(ratio) for end, ratio in setting.excess},
    )
    if setting.added:
        ends, ratios = np.array(setting.excess).T
        rates = scenario.hazards["23"].rates[-1] * np.append(ratios - 1, 0)
        excess = PiecewiseHazard(np.append(0, ends), rates)
        scenario = replace(scenario, added_excess=excess, since_onset={}, survival=None)
    scenario = replace(scenario, people=setting.people or scenario.people)
    return scenario.with_terms(setting.terms) if setting.terms else scenario


def draw_sample(scenario: Scenario, rng: np.random.Generator) -> Sample:
    return sample_of(scenario, scenario.draw_cohort(rng))


def sample_of(scenario: Scenario, cohort: pl.DataFrame) -> Sample:
    """The cohort under the scenario's own covariates and life table."""
    covariates = {f"z{t}": tuple(terms) for t, terms in scenario.coefficients.items()}
    model = ModelSettings.model_validate(covariates | {"min_entry_age": scenario.entry_ages[0]})
    mortality = None
    if cells := scenario.life_table():
        edges = cells.edges
        mortality = table(age=edges[:-1], width=np.diff(edges), hazard=cells.hazards, sex=None)
    return select_sample(cohort, model, mortality, Audit())


def repeat(name: str, repetitions: range, replicates: int = REPLICATES) -> pl.DataFrame:
    """A row for each repetition, model and figure that has a true value.

    Beside the coefficients, the terms are `H0`, `H0 from landmark` and `survival`.
    """
    setting = SETTINGS[name]
    scenario, parts = scenario_of(setting), []
    for number in progress(repetitions, name):
        rng = generator(SEED, "study", name, number)
        sample = draw_sample(scenario, rng)
        fits = _fits(sample, setting, replicates, seed=int(rng.integers(2**31)))
        for fit, before in zip(fits, [fits[0], *fits], strict=False):
            figures = _figures(fit, scenario).join(
                _fit_details(fit, before), how="cross", maintain_order="left"
            )
            parts.append(figures.with_columns(setting=pl.lit(name), repetition=number))
    return stack(parts)


def _fits(sample: Sample, setting: Setting, replicates: int, seed: int) -> list[Fit]:
    fits, people = [], sample
    for model in map(MODELS.__getitem__, setting.models):
        # Any model after the subsample's is fitted to that too, so that the two can be compared.
        if model.subsample:
            people = draw_subsample(sample, setting.subsample, seed)
        numbers = range(replicates if model.name in setting.resampled else 0)
        for law in setting.fitted if model.has_frailty else setting.fitted[:1]:
            own = fit_models(people, [model], FrailtySettings(law=law), setting.since_onset)
            fits += resample(people, own, numbers, seed)
    return fits


def _fit_details(fit: Fit, before: Fit) -> pl.DataFrame:
    """Theta's interval joins its percentiles and its profile. This keeps each, to cover alone."""
    ends = [np.nan] * 4
    if fit.spec.law and fit.diagnostics:
        ends = [*percentile_interval(thetas(fit)), *profile_interval(fit)]
    names = [f"theta_{kind}_{end}" for kind in ("percentile", "profile") for end in ("low", "high")]
    test = since_onset_test(before, [fit])
    return table(
        law=fit.spec.law,
        replicates=len(fit.replicates),
        failed_replicates=fit.failed_replicates,
        verdict=pl.Series([verdict(fit)], dtype=pl.String),
        p_bands=test["p_value"].item() if len(test) else np.nan,
        **dict(zip(names, ends, strict=True)),
    )


def _figures(fit: Fit, scenario: Scenario) -> pl.DataFrame:
    truth, ages = scenario.truth(), np.array(scenario.ages, dtype=float)
    no_transition = pl.Series([None], dtype=pl.String)
    known = [table(transition=no_transition, term="theta", age=np.nan, truth=float(truth.theta))]
    # With an added excess, no other figure after onset has a true value in these models.
    for t, part in () if scenario.added_excess else truth.transitions.items():
        terms = [*scenario.coefficients[t], *band_terms(part.since_onset)]
        # A band's effect is against the last band, so it is true only with the true bands.
        size = len(terms) if fit.spec.since_onset == part.since_onset else len(part.gamma)
        known.append(table(transition=t, term=terms[:size], truth=part.coefficients[:size]))
    keys = ["transition", "term"]
    parts = [
        estimates.coefficients(fit).join(
            stack(known), on=keys, nulls_equal=True, maintain_order="left"
        )
    ]
    if fit.spec.since_onset == truth.since_onset and not scenario.added_excess:
        hazards = estimates.baseline_hazards(fit, dict.fromkeys(TRANSITIONS, ages))
        true = np.concatenate([part.baseline(ages) for part in truth.transitions.values()])
        parts.append(hazards.with_columns(term=pl.lit("H0"), truth=true))
        if len(since := estimates.landmark_hazard(fit, ages)):
            true = truth.transitions["23"].baseline(since["age"].to_numpy())
            parts.append(
                since.with_columns(term=pl.lit("H0 from landmark"), truth=true - true[0])[1:]
            )
        parts[1:] = [part.rename({"cumulative_hazard": "estimate"}) for part in parts[1:]]
    if fit.estimate and scenario.survival:
        parts.append(_survival(fit, truth, *scenario.survival))
    return stack(parts).drop("stratum")


def _survival(fit: Fit, truth: Estimate, onset: float, end: float) -> pl.DataFrame:
    """Of someone whose covariates are all at their middle."""

    def survival(found: Estimate) -> Floats:
        risks = {t: part.relative_risk(np.array(0.5)) for t, part in found.transitions.items()}
        return np.exp(-case_hazard(found, risks, onset, end))

    figures = dict(
        zip(("estimate", "ci_low", "ci_high"), with_interval(fit, survival), strict=True)
    )
    return table(
        **fit.key,
        transition="23",
        term="survival",
        age=float(end),
        **figures,
        truth=float(survival(truth)),
        status=fit.status,
    )
