"""Decide which warnings a fit calls for. Their wording is in `frailbank.caveats`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from frailbank.analysis.checks.theta import about_theta
from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.sample.strata import Stratum
from frailbank.caveats import checks, fitting
from frailbank.caveats.kinds import Caveat
from frailbank.models.histories import MEANINGS
from frailbank.models.registry import BANDED, MAIN

EVENTS_A_TERM = 10
# With fewer, the extreme replicates are the ends of a 95% interval, and it is too short.
FEWEST_REPLICATES = 39
# A risk set is thin if one event in it raises a cumulative hazard by this much.
_LARGE_JUMP = 0.2
_MISFIT = 0.001


def about_fits(stratum: Stratum, fits: list[Fit]) -> Iterator[Caveat]:
    """Yield the warnings about one stratum's data, and about each model that was fitted to it."""
    yield from _about_levels(stratum)
    yield from _about_events(stratum)
    for fit in fits:
        yield from _about_fit(fit)


def about_calibration(tests: pl.DataFrame) -> Iterator[Caveat]:
    """Yield a warning for each check that a frailty model fails."""
    what = {"onset": "the risk of onset", "survival": "survival after diagnosis"}
    for row in tests.iter_rows(named=True):
        if row["model"] in (MAIN.name, BANDED.name) and row["p_value"] < _MISFIT:
            yield checks.MISFIT(
                what=what[row["check"]], limit=_MISFIT, stratum=row["stratum"], model=row["model"]
            )


def about_proportionality(tests: pl.DataFrame) -> Iterator[Caveat]:
    """Yield a warning for each transition out of health whose hazards are not proportional."""
    for row in tests.iter_rows(named=True):
        # After onset the frailty model does not claim proportional hazards in the population.
        claimed = row["term"] == "GLOBAL" and row["transition"] != "23"
        if claimed and row["p_value"] is not None and row["p_value"] < _MISFIT:
            yield checks.NOT_PROPORTIONAL(
                limit=_MISFIT, stratum=row["stratum"], transition=MEANINGS[row["transition"]]
            )


def _about_levels(stratum: Stratum) -> Iterator[Caveat]:
    design = stratum.design
    for t, eventless in design.eventless.items():
        for name in eventless.variables:
            yield fitting.NOT_ESTIMABLE(variable=name, stratum=stratum.name, transition=MEANINGS[t])
    if design.eventless:
        for name, asked in stratum.selection.design(stratum.people).levels.items():
            if design.levels[name][0] != asked[0]:
                yield fitting.REFERENCE_WITHOUT_EVENTS(variable=name, stratum=stratum.name)


def _about_events(stratum: Stratum) -> Iterator[Caveat]:
    for t, risk_sets in stratum.histories.risk_sets.items():
        if not len(risk_sets.events) and t != "12" and stratum.recorded.ends_at_onset:
            continue  # Death is the outcome, and this transition does not exist.
        where = {"stratum": stratum.name, "transition": MEANINGS[t]}
        if len(risk_sets.events) < EVENTS_A_TERM * max(len(stratum.design.terms(t)), 1):
            yield fitting.FEW_EVENTS(limit=EVENTS_A_TERM, **where)
        elif _thin_at_first(stratum, t):
            yield fitting.THIN_RISK_SET(**where)


def _about_fit(fit: Fit) -> Iterator[Caveat]:
    stratum = fit.spec.stratum
    if not fit.estimate or not fit.diagnostics:
        kind = fitting.FAILED if fit.model.has_frailty else fitting.COMPARISON_FAILED
        yield kind(cause=fit.failure, **fit.key)
        return
    # The other Cox models add terms of their own, which the user cannot leave out.
    if fit.model.is_whole:
        for terms in (fit.diagnostics.collinear or {}).values():
            yield from (fitting.COLLINEAR(variable=term) for term in terms)
    for t, part in fit.estimate.transitions.items():
        if np.isnan(part.baseline_at_zero(np.zeros(1))).any():
            yield fitting.BASELINE_TOO_FAR(stratum=stratum, transition=MEANINGS[t])
    yield from _about_errors(fit)
    if fit.model.has_frailty and not (fit.model.subsample and fit.diagnostics.conclusive):
        yield from about_theta(fit)
    if fit.model.has_frailty and not fit.model.subsample:
        span = fit.spec.spans["12"]
        starts_late = fit.spec.design.time == "age" and span.first > 0.02 * span.last
        if fit.spec.life_table_scale is None and starts_late:
            yield fitting.NO_LIFE_TABLE()


def _about_errors(fit: Fit) -> Iterator[Caveat]:
    if failed := fit.failed_replicates:
        kind = fitting.SOME_REPLICATES_FAILED if fit.intervals else fitting.MOST_REPLICATES_FAILED
        yield kind(figure=f"{failed} of {len(fit.replicates)}", **fit.key)
    if not fit.replicates and not fit.intervals:
        yield fitting.NO_ANALYTIC_ERRORS(**fit.key)
    if 0 < len(fit.replicates) < FEWEST_REPLICATES:
        yield fitting.FEW_REPLICATES(replicates=len(fit.replicates))
    yield from (fitting.CROSS_FITTED(variable=score) for score in fit.widening)


def _thin_at_first(stratum: Stratum, transition: str) -> bool:
    risk_sets = stratum.histories.risk_sets[transition]
    at_risk = risk_sets.at_risk(np.ones(len(risk_sets.first)))
    return bool(at_risk[: len(at_risk) // 2].min(initial=np.inf) * _LARGE_JUMP <= 1)
