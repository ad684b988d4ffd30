"""Draw cohorts and analyse them by the code that users run. No fit is told the truth."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.inference import estimates
from frailbank.analysis.inference.bootstrap import resample
from frailbank.analysis.inference.intervals import percentile_interval, stack, table
from frailbank.analysis.sample.strata import Sample, draw_subsample, select_sample
from frailbank.analysis.settings import FrailtySettings, ModelSettings
from frailbank.audit import Audit
from frailbank.models.histories import TRANSITIONS
from frailbank.models.registry import REFERENCE, main_model
from frailbank.models.sampling import generator
from frailbank.progress import progress
from frailbank.simulate.scenarios import Scenario, biobank_men, paper_design
from frailbank.simulate.simulation.settings import REPLICATES, SEED, SETTINGS, Setting


def scenario_of(setting: Setting) -> Scenario:
    if setting.design == "biobank_men":
        return replace(biobank_men(), theta=setting.theta, law=setting.law)
    return paper_design(setting.theta, setting.design == "delayed_entry", setting.law)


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
    """A row for each repetition, model and figure. Baseline hazards have the term `H0`."""
    setting = SETTINGS[name]
    scenario, truth = scenario_of(setting), _truth(scenario_of(setting))
    parts = []
    for number in progress(repetitions, name):
        rng = generator(SEED, "study", name, number)
        sample = draw_sample(scenario, rng)
        for fit in _fits(sample, setting, replicates, seed=int(rng.integers(2**31))):
            figures = _figures(fit, scenario).join(
                truth, on=["transition", "term", "age"], nulls_equal=True, maintain_order="left"
            )
            parts.append(figures.with_columns(setting=pl.lit(name), repetition=number))
    return stack(parts)


def _fits(sample: Sample, setting: Setting, replicates: int, seed: int) -> Iterator[Fit]:
    # The settings beyond the paper's are about the frailty model, and need no bands for Cox.
    is_the_papers = setting.design != "biobank_men" and len(setting.fitted) == 1
    cox = fit_models(sample, [REFERENCE])
    yield from resample(sample, cox, range(replicates if is_the_papers else 0), seed)
    samples = [sample]
    if setting.subsample:
        samples.append(draw_subsample(sample, setting.subsample, seed))
    for people in samples:
        for law in setting.fitted:
            fits = fit_models(
                people, [main_model(people.selection.subsampled)], FrailtySettings(law=law)
            )
            yield from resample(people, fits, range(replicates), seed)


def _figures(fit: Fit, scenario: Scenario) -> pl.DataFrame:
    ages = np.array(scenario.ages, dtype=float)
    hazards = estimates.baseline_hazards(fit, dict.fromkeys(TRANSITIONS, ages))
    hazards = hazards.rename({"cumulative_hazard": "estimate"}).with_columns(term=pl.lit("H0"))
    figures = stack([estimates.coefficients(fit), hazards]).drop("stratum")
    course = estimates.course(fit).select("law", "replicates", "failed_replicates")
    # Theta's interval is wider than its percentiles, and this shows what they alone would cover.
    low, high = percentile_interval(fit.thetas[1:]) if fit.of.law else (np.nan, np.nan)
    course = course.hstack(table(theta_percentile_low=low, theta_percentile_high=high))
    return figures.join(course, how="cross", maintain_order="left")


def _truth(scenario: Scenario) -> pl.DataFrame:
    ages = np.array(scenario.ages, dtype=float)
    parts = [table(transition=None, term="theta", truth=float(scenario.theta))]
    for t, terms in scenario.coefficients.items():
        parts.append(
            table(transition=t, term=list(terms), truth=np.array([*terms.values()], float))
        )
        hazard = scenario.hazards[t].cumulative(ages)
        parts.append(table(transition=t, term="H0", age=ages, truth=hazard))
    return stack(parts)
