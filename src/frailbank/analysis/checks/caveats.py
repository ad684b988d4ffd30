"""Decide which warnings a fit calls for. Their wording is in `frailbank.caveats`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from frailbank.analysis.fitting.fitted import THETA, Fit
from frailbank.analysis.inference.covariance import standard_errors
from frailbank.analysis.inference.intervals import profile_interval
from frailbank.analysis.sample.strata import Stratum
from frailbank.caveats import checks, fitting
from frailbank.caveats.kinds import Caveat
from frailbank.models.histories import MEANINGS
from frailbank.models.laws import LAWS
from frailbank.models.registry import BANDED, MAIN

EVENTS_A_TERM = 10
# With fewer, the extreme replicates are the ends of a 95% interval, and it is too short.
FEWEST_REPLICATES = 39
# A profile is flat if this much of the range of Kendall's tau lies within the 95% likelihood ratio.
_FLAT_SHARE = 0.25
# A risk set is thin if one event in it raises a cumulative hazard by this much.
_LARGE_JUMP = 0.2
_MISFIT = 0.001


def about_fits(stratum: Stratum, fits: list[Fit]) -> Iterator[Caveat | str]:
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
        where = {"stratum": stratum.name, "transition": MEANINGS[t]}
        if len(risk_sets.events) < EVENTS_A_TERM * max(len(stratum.design.terms(t)), 1):
            yield fitting.FEW_EVENTS(limit=EVENTS_A_TERM, **where)
        elif _thin_at_first(stratum, t):
            yield fitting.THIN_RISK_SET(**where)


def _about_fit(fit: Fit) -> Iterator[Caveat | str]:
    stratum = fit.spec.stratum
    if not fit.estimate or not fit.diagnostics:
        kind = fitting.FAILED if fit.model.has_frailty else fitting.COMPARISON_FAILED
        yield kind(cause=fit.failure, **fit.key)
        return
    if not fit.diagnostics.conclusive:
        yield f"{fit.label} is {fit.status}."
    # The other Cox models add terms of their own, which the user cannot leave out.
    if fit.model.is_whole:
        for terms in (fit.diagnostics.collinear or {}).values():
            yield from (fitting.COLLINEAR(variable=term) for term in terms)
    for t, part in fit.estimate.transitions.items():
        if np.isnan(part.baseline_at_zero(np.zeros(1))).any():
            yield fitting.BASELINE_TOO_FAR(stratum=stratum, transition=MEANINGS[t])
    yield from _about_errors(fit)
    if fit.model.has_frailty and not fit.model.subsample:
        yield from _about_theta(fit)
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


def _about_theta(fit: Fit) -> Iterator[str]:
    assert fit.diagnostics
    assert fit.spec.law
    law, (low, high) = LAWS[fit.spec.law], profile_interval(fit)
    if law.kendall_tau(high) - law.kendall_tau(low) > _FLAT_SHARE * law.kendall_tau(np.inf):
        yield (
            f"{fit.label}: the profile in theta is flat, from about {low:.2g} to {high:.2g}, so "
            "the data say little about it. Quote its interval, not its standard error."
        )
    if fit.intervals == "analytic" and np.isnan(standard_errors(fit, "analytic")[THETA]):
        yield (
            f"{fit.label}: theta lies too near 0 to have an analytic standard error. Its interval "
            "is from its profile."
        )
    if fit.intervals and high == fit.diagnostics.searched:
        yield f"{fit.label}: theta's interval may reach past {high:.3g}, where the search ends."
    if len(fit.diagnostics.solutions) > 1:
        roots = ", ".join(f"{row[0]:.3g}" for row in fit.diagnostics.solutions)
        yield f"{fit.label} has several solutions (theta = {roots}); the likeliest is reported."
    theta, score, log_likelihood = fit.diagnostics.profile[-1]
    if score > 0 and log_likelihood > fit.diagnostics.log_likelihood:
        yield (
            f"{fit.label}: the likelihood is higher at theta = {theta:.3g}, where the search "
            "ends, than at the estimate. A larger theta may fit better."
        )
    if at_limit := fit.replicates_at_limit:
        yield (
            f"{fit.label}: in {at_limit} of {len(fit.replicates)} bootstrap replicates theta "
            f"reached its limit of {law.max_theta:g}, so its interval may reach higher."
        )


def _thin_at_first(stratum: Stratum, transition: str) -> bool:
    risk_sets = stratum.histories.risk_sets[transition]
    at_risk = risk_sets.at_risk(np.ones(len(risk_sets.first)))
    return bool(at_risk[: len(at_risk) // 2].min(initial=np.inf) * _LARGE_JUMP <= 1)
