"""The rival without frailty: an excess hazard after onset, added to the background mortality.

    hazard after onset = m h013(t) e13 + exp(curve(t - V) + gamma'Z + beta V)

Cancer registries model survival in this way. Like frailty, it makes age and time since onset
interact, so data that follow it can look as if they had frailty.
"""

import numpy as np

from frailbank.models.hazards import Floats, PiecewiseHazard, cumulate
from frailbank.models.histories import Intervals
from frailbank.models.maximise import Maximum, maximise, outer_product
from frailbank.models.since_onset.curves import TimeCurve, age_curve
from frailbank.models.since_onset.survival import Survival

_BACKGROUND_KNOTS = 4
# Only the log-likelihood is wanted of these fits.
_TOLERANCE = 1e-4


def background_mortality(
    intervals: Intervals, risks: Floats, weights: Floats, last_age: float
) -> PiecewiseHazard:
    """Return a smooth baseline hazard of death without the disease, by Poisson regression."""
    entry, exit, died = intervals
    entry, died = np.minimum(entry, exit), died & (entry < exit)
    if not died.any():
        return PiecewiseHazard([0.0], [0.0])
    curve = age_curve(exit[died], entry[entry < exit].min(), last_age, _BACKGROUND_KNOTS)
    steps = len(curve.basis)

    def time_before(ages: Floats) -> Floats:
        """Return the time in each step that lies before these ages, times the relative risks."""
        step, size = curve.step_at(ages), weights * risks
        ending = np.bincount(step, size, steps).astype(float)
        within = np.bincount(step, size * (ages - curve.edges[step]), steps)
        return (size.sum() - cumulate(ending)[1:]) * curve.width + within

    exposure = np.maximum(time_before(exit) - time_before(entry), 0)
    deaths = np.bincount(curve.step_at(exit[died]), weights[died], steps).astype(float)

    def log_likelihood(values: Floats) -> tuple[float, Floats]:
        log_rates = curve.basis @ values
        expected = exposure * np.exp(log_rates)
        return float(deaths @ log_rates - expected.sum()), (deaths - expected) @ curve.basis

    start = np.full(curve.basis.shape[1], np.log(deaths.sum() / exposure.sum()))
    top = maximise(log_likelihood, start, outer_product(curve.basis.T, deaths))
    return PiecewiseHazard(curve.edges[:-1], np.exp(curve.basis @ top.parameters))


class Rival:
    """Its parameters are gamma, beta, the curve's level and shape, and m.

    `z` has a row for each covariate, and `risks` are the cases' relative risks in transition 13.
    """

    def __init__(
        self,
        survival: Survival,
        z: Floats,
        time: TimeCurve,
        background: PiecewiseHazard,
        risks: Floats,
        weights: Floats,
    ) -> None:
        onset = (survival.onset - survival.onset.mean()) / (survival.onset.std() or 1)
        self._z = np.vstack([z, onset, np.ones(len(onset))])
        self._basis, self._weights = time.basis, weights
        self._died = np.flatnonzero(survival.died)
        self._step_of_death = time.step_at(survival.death_times)
        joined, left = ((age - survival.onset)[:, None] for age in (survival.entry, survival.exit))
        # Each case's time at risk in each step of time since onset.
        self._at_risk = np.diff(np.clip([0, *time.ends, np.inf], joined, left), axis=1)
        self._rate_at_death = risks[self._died] * background.rate(survival.death_ages)
        by_exit, by_entry = map(background.cumulative, (survival.exit, survival.entry))
        self._background = risks * (by_exit - by_entry)
        self.size = len(self._z) + time.basis.shape[1] + 1

    def fit(self) -> Maximum:
        """Maximise the likelihood, starting with at most half the deaths in the background."""
        weights, start = self._weights, np.zeros(self.size)
        deaths, expected = weights[self._died].sum(), weights @ self._background
        start[len(self._z) - 1] = np.log(deaths / 2 / (weights @ self._at_risk).sum())
        start[-1] = min(1, deaths / 2 / expected) if expected else 0
        information = outer_product(self._by_case(start)[1], weights)
        return maximise(self, start, information, (0, np.inf), _TOLERANCE)

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            value, scores = self._by_case(parameters)
            return float(value @ self._weights), scores @ self._weights

    def _by_case(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return each case's log-likelihood, and its scores with a column for each case."""
        gamma, shape, m = parameters[: len(self._z)], parameters[len(self._z) : -1], parameters[-1]
        died, step = self._died, self._step_of_death
        risks, ratios = np.exp(gamma @ self._z), np.exp(self._basis @ shape)
        excess = risks * (self._at_risk @ ratios)
        excess_at_death = risks[died] * ratios[step]
        hazard = m * self._rate_at_death + excess_at_death
        share = excess_at_death / hazard

        value, by_predictor, by_m = -excess - m * self._background, -excess, -self._background
        by_shape = -risks * (self._at_risk @ (ratios[:, None] * self._basis)).T
        value[died] += np.log(hazard)
        by_predictor[died] += share
        by_shape[:, died] += share * self._basis[step].T
        by_m[died] += self._rate_at_death / hazard
        return value, np.vstack([self._z * by_predictor, by_shape, by_m])
