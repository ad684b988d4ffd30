"""Every table of an analysis, from its sample and its fits."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.analysis import observed
from frailbank.analysis.checks import calibration, effects
from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.grids import round_grid
from frailbank.analysis.inference import estimates
from frailbank.analysis.inference.covariance import covariance_table
from frailbank.analysis.inference.intervals import stack
from frailbank.analysis.pipeline import Results
from frailbank.analysis.prediction.typical_people import RiskTables
from frailbank.analysis.sample import describe
from frailbank.analysis.sample.strata import Stratum
from frailbank.analysis.settings import SummarySettings
from frailbank.audit import Audit
from frailbank.caveats.checks import HAZARDS_PAST_FOLLOW_UP
from frailbank.covariates import definitions
from frailbank.models.hazards import Floats
from frailbank.models.histories import TRANSITIONS
from frailbank.models.registry import BANDED, MAIN, MODELS
from frailbank.models.since_onset.survival import survival_after_onset

# A drawn curve ends while this many events are still to come, so that its last steps are no one's.
_EVENTS_PAST_A_CURVE = 5
Tables = dict[str, pl.DataFrame]


def summarise(results: Results, settings: SummarySettings, threads: int = 1) -> Aggregates:
    """Return every table of an analysis. Its audit is that of `results`, with the tables' notes."""
    sample, audit, parts = results.sample, Audit(), []
    audit.extend(results.audit)
    describe.declare_sums(audit)
    calibration.declare_sums(audit)
    observed.declare_sums(audit)
    first, last = sample.people.select(pl.min("entry_age"), pl.max("exit_age")).row(0)
    ages = np.array(settings.ages) if settings.ages else round_grid(first, last, at_least=20)
    fine = round_grid(first, last, at_least=32)

    def tabulate(stratum: Stratum) -> tuple[list[Tables], Audit]:
        own, notes = [fit for fit in results.fits if fit.spec.stratum == stratum.name], Audit()
        return [
            results.checks[stratum.name].tables(),
            _estimates(stratum, own, ages, fine, are_chosen=bool(settings.ages)),
            _predictions(stratum, [fit for fit in own if fit.estimate], settings, notes),
            observed.observed(stratum),
        ], notes

    with ThreadPoolExecutor(threads) as pool:
        for tables, notes in pool.map(tabulate, sample.strata()):
            parts += tables
            audit.extend(notes)
    parts.append({"definitions": definitions.of_variables(sample.selection.variables)})
    spans = [span for fit in results.fits for span in fit.spec.spans.values()]
    if settings.ages and not all(span.covers(np.inf, ages[-1]) for span in spans):
        audit.warn(HAZARDS_PAST_FOLLOW_UP())
    aggregates = Aggregates.merge(
        Aggregates({name: table for name, table in tables.items() if not table.is_empty()})
        for tables in parts
    )
    return Aggregates({name: _by_batch(table) for name, table in aggregates.tables.items()}, audit)


def _by_batch(table: pl.DataFrame) -> pl.DataFrame:
    """Sort the models by batch, so that rows which users' scripts rely on come first."""
    batches = {name: model.batch for name, model in MODELS.items()}
    for column in {"model", "source"}.intersection(table.columns):
        return table.sort(pl.col(column).replace_strict(batches, default=0), maintain_order=True)
    return table


def _estimates(
    stratum: Stratum, fits: list[Fit], ages: Floats, fine: Floats, are_chosen: bool
) -> Tables:
    drawn = {t: fine[fine <= _end_of_curve(stratum, t)] for t in TRANSITIONS}
    everywhere = dict.fromkeys(TRANSITIONS, ages)
    return {
        "events": describe.events(stratum),
        "characteristics": describe.characteristics(stratum),
        "overall_characteristics": describe.overall_characteristics(stratum),
        "coefficients": stack(map(estimates.coefficients, fits)),
        "baseline_hazards": _hazards(stratum, fits, everywhere, guard_ends=not are_chosen),
        "hazard_curves": _hazards(stratum, fits, drawn, guard_ends=True),
        "landmark_hazards": _from_landmark(stratum, fits, np.union1d(ages, drawn["23"])),
        "covariance": stack(covariance_table(fit) for fit in fits if fit.estimate),
        "fits": stack(map(estimates.diagnostics, fits)),
        "theta_profile": stack(map(estimates.theta_profile, fits)),
        "since_onset_curve": _over_time_since_onset(stratum, fits),
    }


def _over_time_since_onset(stratum: Stratum, fits: list[Fit]) -> pl.DataFrame:
    """Return the hazard ratio over time since onset, as far as there are deaths to show it."""
    deaths = np.sort(survival_after_onset(stratum.histories).death_times)
    if len(deaths) < _EVENTS_PAST_A_CURVE:
        return pl.DataFrame()
    last = min(deaths[-_EVENTS_PAST_A_CURVE], np.quantile(deaths, 0.98))
    return stack(estimates.since_onset_curve(fit, round_grid(0, last, at_least=60)) for fit in fits)


def _hazards(
    stratum: Stratum, fits: list[Fit], ages: dict[str, Floats], guard_ends: bool
) -> pl.DataFrame:
    """Return the baseline hazards, with the number of events that each point rests on.

    With `guard_ends`, a point with few events before or after it is masked, since the first and
    last steps of a curve would reveal the ages at which those events occurred.
    """
    hazards = stack(estimates.baseline_hazards(fit, ages) for fit in fits)
    if hazards.is_empty():
        return hazards
    age, events = hazards["age"].to_numpy(), np.zeros(len(hazards), int)
    windows: list = [(-np.inf, age), (age, np.inf)] if guard_ends else []
    for t in ages:
        events = np.where(hazards["transition"] == t, stratum.fewest_events([t], *windows), events)
    return hazards.with_columns(events=events)


def _from_landmark(stratum: Stratum, fits: list[Fit], ages: Floats) -> pl.DataFrame:
    ages = ages[ages <= _end_of_curve(stratum, "23")]
    hazards = stack(estimates.landmark_hazard(fit, ages) for fit in fits)
    if hazards.is_empty():
        return hazards
    landmark, age = hazards["landmark"].to_numpy(), hazards["age"].to_numpy()
    return hazards.with_columns(
        events=stratum.fewest_events(["23"], (landmark, age), (age, np.inf))
    )


def _end_of_curve(stratum: Stratum, transition: str) -> float:
    ages = stratum.event_ages(transition)
    return ages[-_EVENTS_PAST_A_CURVE] if len(ages) >= _EVENTS_PAST_A_CURVE else -np.inf


def _predictions(
    stratum: Stratum, fits: list[Fit], settings: SummarySettings, audit: Audit
) -> Tables:
    models = {fit.spec.model: fit for fit in fits if not fit.model.subsample}
    if not models:
        return {}
    tables = {}
    if MAIN.name in models:
        both = [models[model.name] for model in (MAIN, BANDED) if model.name in models]
        risks = [RiskTables(stratum, fit, settings) for fit in both]
        # The risk of onset does not depend on what follows it, so bands leave it as it is.
        tables["absolute_risk"] = risks[0].absolute_risk(audit)
        tables["case_survival"] = stack(own.case_survival() for own in risks)
        tables["state_probabilities"] = stack(own.state_probabilities() for own in risks)
    tables["concordance"] = stack(effects.concordances(stratum, fit) for fit in models.values())
    return tables
