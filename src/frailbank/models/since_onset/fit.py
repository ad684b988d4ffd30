"""Fit the frailty model with time since onset, test it, and refit it for the bootstrap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from frailbank.errors import FitError
from frailbank.models.estimate import Estimate
from frailbank.models.frailty import FrailtyFit, fit_without_frailty
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.hazards import Baseline, Floats
from frailbank.models.health import Transition
from frailbank.models.histories import Histories
from frailbank.models.laws import Law
from frailbank.models.life_table import LifeTable
from frailbank.models.maximise import Maximum, NoMaximum, maximise
from frailbank.models.since_onset.curves import banded_time_curve
from frailbank.models.since_onset.likelihood import Likelihood, theta_bounds, theta_of
from frailbank.models.since_onset.profile import profile_theta, with_interval_ends
from frailbank.models.since_onset.rival import Rival, background_mortality
from frailbank.models.since_onset.survival import without_deaths_on_day_of_onset
from frailbank.models.since_onset.theta_zero import p_theta_zero
from frailbank.models.since_onset.two_stages import Linearisation, TwoStages
from frailbank.models.variance import sandwich, without_error_near_zero

# A replicate may leave this gain in log-likelihood, which is a hundredth of a standard error.
_REPLICATE_TOLERANCE = 5e-5


@dataclass(frozen=True)
class SinceOnsetFit(FrailtyFit):
    """`chi2` and `df` test that time since onset does not matter.

    `aic_lead` is the rival's AIC less this model's. `curve_se` has the standard error of the log
    hazard ratio in each step. Each is None if what it needs could not be found.
    """

    chi2: float | None
    df: int
    aic_lead: float | None
    curve_se: Floats | None


def fit_since_onset(
    histories: Histories,
    z: Mapping[str, Floats],
    weights: Floats,
    law: Law,
    bands: Sequence[float],
    smooth: bool,
    life_table: LifeTable | None = None,
    incidence_table: LifeTable | None = None,
    terms: Mapping[str, Sequence[str]] | None = None,
) -> SinceOnsetFit:
    """Fit the model in its two stages, test theta = 0 and time since onset, and fit the rival.

    `z[t]` has a row for each of `histories.rows(t)`. `TwoStages` explains `bands` and `smooth`.
    """
    histories = without_deaths_on_day_of_onset(histories)
    cox = fit_without_frailty(histories, z, weights, terms)
    data = FrailtyData(histories, z, weights, law, life_table, incidence_table)
    stages = TwoStages(data, bands, smooth)
    of_cox = data.parameters(Estimate({t: fit.estimate for t, fit in cox.items()}))
    first, gamma = of_cox[: stages.second.start], of_cox[data.parts["23"]]
    baselines = {
        t: leaving(first[data.parts[t]]).baseline
        for t, leaving in data.leaving_health(weights).items()
    }
    likelihood = stages.likelihood(weights, baselines, first)
    try:
        profile = with_interval_ends(likelihood, profile_theta(likelihood, likelihood.start(gamma)))
    except NoMaximum:
        raise FitError(
            "the likelihood has no maximum; there may be too few deaths after onset for its terms"
        ) from None
    top = profile.top
    parameters = np.append(first, top.parameters)
    estimate = stages.estimate(likelihood, baselines, parameters)
    is_free = 0 < estimate.theta < law.max_theta
    covariance, curve_se = _errors(stages, likelihood, parameters, estimate.theta, is_free)
    return SinceOnsetFit(
        estimate=estimate,
        covariance=covariance,
        log_likelihood=top.log_likelihood,
        iterations=likelihood.evaluations,
        max_score=float(np.abs(top.gradient if is_free else top.gradient[:-1]).max()),
        profile=_rows(profile.points, law),
        solutions=_rows(profile.peaks, law),
        p_theta_zero=p_theta_zero(likelihood, profile),
        conclusive=profile.conclusive,
        collinear={t: fit.collinear for t, fit in cox.items() if fit.collinear},
        chi2=_chi2_of_time(likelihood, gamma, top),
        df=stages.time.basis.shape[1],
        aic_lead=_aic_lead(stages, likelihood, first, top),
        curve_se=curve_se,
    )


class SinceOnsetRefitter:
    """Climbs from `estimate` to the nearest maximum under new weights, or returns None."""

    def __init__(self, data: FrailtyData, estimate: Estimate) -> None:
        after = estimate.transitions["23"]
        self._stages = stages = TwoStages(data, after.since_onset, after.curve is not None)
        self._start = stages.parameters(estimate)
        self._slopes = data.slopes(data.weights, self._start)
        baselines = {t: slopes.baseline for t, slopes in self._slopes.items()}
        likelihood = stages.likelihood(data.weights, baselines, self._start)
        self._information = likelihood.outer_product(self._start[stages.second])

    def __call__(self, weights: Floats) -> Estimate | None:
        stages, parameters, baselines = self._stages, self._start.copy(), {}
        try:
            for t, leaving in stages.data.leaving_health(weights).items():
                parameters[stages.data.parts[t]], baselines[t] = self._first_stage(t, leaving)
            likelihood = stages.likelihood(weights, baselines, parameters)
            start, bounds = parameters[stages.second], theta_bounds(likelihood.law)
            top = maximise(likelihood, start, self._information, bounds, _REPLICATE_TOLERANCE)
        except NoMaximum:
            return None
        parameters[stages.second] = top.parameters
        return stages.estimate(likelihood, baselines, parameters)

    def _first_stage(self, transition: str, exact: Transition) -> tuple[Floats, Baseline]:
        slopes = self._slopes[transition]
        leaving = slopes.sparing(exact)

        def log_likelihood(gamma: Floats) -> tuple[float, Floats]:
            with np.errstate(all="ignore"):
                found = leaving(gamma)
            return found.log_likelihood, found.score

        start = self._start[self._stages.data.parts[transition]]
        top = maximise(log_likelihood, start, slopes.information, tolerance=_REPLICATE_TOLERANCE)
        return top.parameters, leaving(top.parameters).baseline


def _errors(
    stages: TwoStages, likelihood: Likelihood, parameters: Floats, theta: float, is_free: bool
) -> tuple[Floats | None, Floats | None]:
    """Return the covariance of the coefficients and theta, and the curve's standard errors."""
    whitened = sandwich(Linearisation(stages, parameters), stages.data.weights, is_free)
    if whitened is None:
        return None, None
    change, basis = stages.to_coefficients(likelihood, parameters), stages.time.basis
    of_curve = whitened[stages.second, stages.second][likelihood.time_part, likelihood.time_part]
    curve_se = np.sqrt(np.maximum(np.sum(basis @ of_curve * basis, axis=1), 0))
    return without_error_near_zero(change @ whitened @ change.T, theta), curve_se


def _chi2_of_time(likelihood: Likelihood, gamma: Floats, top: Maximum) -> float | None:
    """Return the likelihood ratio against the same model without time since onset."""
    without = replace(likelihood, time=banded_time_curve(()))
    try:
        height = profile_theta(without, without.start(gamma)).top.log_likelihood
    except NoMaximum:
        return None
    return 2 * max(top.log_likelihood - height, 0.0)


def _aic_lead(
    stages: TwoStages, likelihood: Likelihood, first: Floats, top: Maximum
) -> float | None:
    data, survival = stages.data, stages.survival
    risks = np.exp(first[data.parts["13"]] @ data.whitened["13"])
    intervals = data.histories.intervals("13")
    try:
        last_age = max(intervals[1].max(), survival.exit.max())
        background = background_mortality(intervals, risks, data.weights, last_age)
        own_risks = risks[data.cases.people]
        rival = Rival(
            survival, likelihood.z, stages.time, background, own_risks, likelihood.weights
        )
        height = rival.fit().log_likelihood
    except NoMaximum:
        return None
    return 2 * (top.log_likelihood - likelihood.size) - 2 * (height - rival.size)


def _rows(points: list[Maximum], law: Law) -> Floats:
    """Return rows of theta, its score and the log-likelihood."""
    rows = []
    for point in points:
        theta = theta_of(point.parameters, law)
        rows.append([theta, point.gradient[-1] / (1 + theta), point.log_likelihood])
    return np.array(rows)
