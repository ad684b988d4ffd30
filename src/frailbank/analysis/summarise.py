"""Every table of an analysis, from its sample and its fits."""

import numpy as np
import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.analysis.checks import calibration, caveats, effects
from frailbank.analysis.checks.calibration import OnsetCheck, SurvivalCheck
from frailbank.analysis.fitting.fitted import Fit, in_order
from frailbank.analysis.grids import round_grid
from frailbank.analysis.inference import estimates
from frailbank.analysis.inference.intervals import stack
from frailbank.analysis.prediction.typical_people import RiskTables
from frailbank.analysis.sample import describe
from frailbank.analysis.sample.strata import Sample, Stratum
from frailbank.analysis.settings import RISK_YEARS, SummarySettings
from frailbank.audit import Audit
from frailbank.models.hazards import Floats
from frailbank.models.histories import TRANSITIONS
from frailbank.models.registry import MAIN, MODELS, REFERENCE

# A drawn curve ends while this many events are still to come, so that its last steps are no one's.
_EVENTS_PAST_A_CURVE = 5
Tables = dict[str, pl.DataFrame]


def summarise(sample: Sample, fits: list[Fit], settings: SummarySettings) -> Aggregates:
    """`sample` is the whole one, even where some fits are to a subsample of it."""
    audit, parts = Audit(), []
    describe.declare_sums(audit)
    calibration.declare_sums(audit)
    first, last = sample.people.select(pl.min("entry_age"), pl.max("exit_age")).row(0)
    ages = np.array(settings.ages) if settings.ages else round_grid(first, last, at_least=20)
    for stratum in sample.strata():
        own = [fit for fit in in_order(fits) if fit.of.stratum == stratum.name]
        caveats.warn_of_fits(stratum, own, audit)
        fine = round_grid(first, last, at_least=32)
        parts.append(_estimates(stratum, own, ages, fine, are_chosen=bool(settings.ages)))
        parts.append(_predictions(stratum, [f for f in own if f.estimate], settings, audit))
    spans = [span for fit in fits for span in fit.of.spans.values()]
    if settings.ages and not all(span.covers(np.inf, ages[-1]) for span in spans):
        audit.warn("Baseline hazards are left empty at ages past the end of follow-up.")
    aggregates = Aggregates.merge(
        Aggregates({name: table for name, table in tables.items() if not table.is_empty()})
        for tables in parts
    )
    return Aggregates({name: _by_batch(table) for name, table in aggregates.tables.items()}, audit)


def _by_batch(table: pl.DataFrame) -> pl.DataFrame:
    if "model" not in table.columns:
        return table
    batches = {name: model.batch for name, model in MODELS.items()}
    return table.sort(pl.col("model").replace_strict(batches), maintain_order=True)


def _estimates(
    stratum: Stratum, fits: list[Fit], ages: Floats, fine: Floats, are_chosen: bool
) -> Tables:
    drawn = {t: fine[fine <= _end_of_curve(stratum, t)] for t in TRANSITIONS}
    everywhere = dict.fromkeys(TRANSITIONS, ages)
    return {
        "events": describe.events(stratum),
        "characteristics": describe.characteristics(stratum),
        "coefficients": stack(map(estimates.coefficients, fits)),
        "baseline_hazards": _hazards(stratum, fits, everywhere, guard_ends=not are_chosen),
        "hazard_curves": _hazards(stratum, fits, drawn, guard_ends=True),
        "fits": stack(map(estimates.course, fits)),
        "theta_profile": stack(map(estimates.theta_profile, fits)),
    }


def _hazards(
    stratum: Stratum, fits: list[Fit], ages: dict[str, Floats], guard_ends: bool
) -> pl.DataFrame:
    """A curve's first and last steps would show the ages of the few events that make them."""
    hazards = stack(estimates.baseline_hazards(fit, ages) for fit in fits)
    if hazards.is_empty():
        return hazards
    age, events = hazards["age"].to_numpy(), np.zeros(len(hazards), int)
    windows: list = [(-np.inf, age), (age, np.inf)] if guard_ends else []
    for t in ages:
        events = np.where(hazards["transition"] == t, stratum.fewest_events([t], *windows), events)
    return hazards.with_columns(events=events)


def _end_of_curve(stratum: Stratum, transition: str) -> float:
    ages = stratum.event_ages(transition)
    return ages[-_EVENTS_PAST_A_CURVE] if len(ages) >= _EVENTS_PAST_A_CURVE else -np.inf


def _predictions(
    stratum: Stratum, fits: list[Fit], settings: SummarySettings, audit: Audit
) -> Tables:
    models = {fit.of.model: fit for fit in fits if not fit.model.subsample}
    if not models:
        return {}
    tables, years = {}, settings.risk_years or RISK_YEARS
    if MAIN.name in models:
        risks = RiskTables(stratum, models[MAIN.name], settings)
        tables["absolute_risk"] = risks.absolute_risk(audit)
        tables["case_survival"] = risks.case_survival()
        tables["state_probabilities"] = risks.state_probabilities()

    # The two agree on onset all but exactly, so one check serves.
    whole = [models[model] for model in (MAIN.name, REFERENCE.name) if model in models][:1]
    onset = [OnsetCheck(stratum, fit, years) for fit in whole]
    survival = SurvivalCheck(stratum, list(models.values()), years)
    tables["calibration"] = stack(check.table() for check in onset)
    tables["survival_check"] = survival.table()
    tests = tables["calibration_tests"] = stack([*(c.test() for c in onset), survival.tests()])
    tables["concordance"] = stack(effects.concordances(stratum, fit) for fit in models.values())
    warnings = [*caveats.about_checks(tests)]
    if REFERENCE.name in models:
        tests, tables["effect_by_age"] = effects.proportional_hazards(
            stratum, models[REFERENCE.name]
        )
        tables["proportional_hazards"] = tests
        warnings += caveats.about_proportionality(tests)
    for text in warnings:
        audit.warn(text)
    return tables
