"""The model's two stages, and the derivatives that its standard errors need.

Stage 1 is a Cox model for each way out of health, and gives each case's cumulative hazard H1 at
onset. Stage 2 maximises the cases' likelihood after onset, given H1. All the parameters together
are the whitened gamma12 and gamma13, and then those of `Likelihood`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from frailbank.models.estimate import Estimate, Steps
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.hazards import Baseline, Floats, PiecewiseHazard
from frailbank.models.health_response import HealthResponse
from frailbank.models.since_onset import curves
from frailbank.models.since_onset.likelihood import STEP, Likelihood, theta_of
from frailbank.models.since_onset.survival import survival_after_onset


class TwoStages:
    """The hazard ratio over time since onset is `smooth`, or else has a step for each band.

    Either way the estimate's last coefficients compare each of the `bands` with the last.
    """

    def __init__(self, data: FrailtyData, bands: Sequence[float], smooth: bool) -> None:
        self.data, self.bands, self.smooth = data, tuple(map(float, bands)), smooth
        self.survival = survival = survival_after_onset(data.histories).take(data.cases.order)
        # Nothing can be said of the hazard before the first death, so it is 0 there.
        first = survival.death_ages.min()
        first -= 1e-9 * (survival.exit.max() - survival.onset.min())
        self.age = curves.age_curve(survival.death_ages, first, survival.exit.max())
        self.time = (
            curves.smooth_time_curve(survival, bands) if smooth else curves.banded_time_curve(bands)
        )
        self._shares = curves.shares_of_bands(survival, self.time.ends, bands)
        self.second = slice(data.parts["23"].start, None)

    def likelihood(
        self, weights: Floats, baselines: Mapping[str, Baseline], parameters: Floats
    ) -> Likelihood:
        """Return stage 2's likelihood, from stage 1's baselines and parameters."""
        data = self.data
        onset, death = (data.hazard_at_onset(t, baselines[t], parameters) for t in ("12", "13"))
        given = self.survival, data.of_cases["23"], data.law, self.age, self.time
        return Likelihood(*given, onset + death, weights[data.cases.people])

    def estimate(
        self, likelihood: Likelihood, baselines: Mapping[str, Baseline], parameters: Floats
    ) -> Estimate:
        data, own, no_jumps = self.data, parameters[self.second], np.empty(0)
        rates = PiecewiseHazard(self.age.edges[:-1], likelihood.rates(own))
        baselines = {**baselines, "23": Baseline(no_jumps, no_jumps, rates)}
        transitions = {
            t: data.transition(t, parameters[part], baselines[t]) for t, part in data.parts.items()
        }
        log_ratios = likelihood.log_ratios(own)
        means = np.log(self._shares @ np.exp(log_ratios))
        transitions["23"] = replace(
            transitions["23"],
            coefficients=np.append(transitions["23"].coefficients, means[:-1] - means[-1]),
            since_onset=self.bands,
            curve=Steps(self.time.ends, log_ratios) if self.smooth else None,
        )
        return Estimate(transitions, theta_of(own, data.law), data.law.name)

    def parameters(self, estimate: Estimate) -> Floats:
        """Return the parameters that give this estimate."""
        after = estimate.transitions["23"]
        assert after.baseline.early
        age = np.linalg.lstsq(self.age.basis, np.log(after.baseline.early.rates))[0]
        time = np.linalg.lstsq(self.time.basis, after.steps.log_ratios)[0]
        gammas = self.data.parameters(estimate)[:-1]
        return np.concatenate([gammas, age, time, [np.log1p(estimate.theta)]])

    def to_coefficients(self, likelihood: Likelihood, parameters: Floats) -> Floats:
        """Return the derivatives of the estimate's coefficients and theta by the parameters."""
        own = parameters[self.second]
        shares = self._shares * np.exp(likelihood.log_ratios(own))
        means = shares / shares.sum(axis=1, keepdims=True) @ self.time.basis
        return block_diag(
            self.data.to_coefficients[:-1, :-1],
            np.zeros((0, self.age.basis.shape[1])),
            means[:-1] - means[-1],
            np.exp(own[-1]),
        )


class Linearisation:
    """The derivatives of both stages' scores, by the parameters and by each person's weight."""

    def __init__(self, stages: TwoStages, parameters: Floats) -> None:
        data, self._second = stages.data, stages.second
        self._parts, self._own = data.parts, parameters[stages.second]
        self.health = HealthResponse(data, data.weights, parameters)
        baselines = {t: slopes.baseline for t, slopes in self.health.slopes.items()}
        self._likelihood = likelihood = stages.likelihood(data.weights, baselines, parameters)
        self._scores = likelihood.scores(self._own)
        moved = replace(likelihood, healthy_hazard=likelihood.healthy_hazard + STEP)
        change = (moved.scores(self._own) - self._scores) / STEP
        self._by_hazard = self._padded(change * likelihood.weights)

    def jacobian(self) -> Floats:
        jacobian = np.zeros((self._by_hazard.shape[1],) * 2)
        for t, slopes in self.health.slopes.items():
            jacobian[:, self._parts[t]] = self._by_hazard.T @ self.health.by_gamma(t)
            jacobian[self._parts[t], self._parts[t]] = -slopes.information
        jacobian[self._second, self._second] = -self._likelihood.information(self._own)
        return jacobian

    def by_weights(self) -> Iterator[tuple[slice, Floats]]:
        by_hazard = dict.fromkeys(self.health.slopes, self._by_hazard)
        return self.health.score_by_weights(by_hazard, self._padded(self._scores))

    def _padded(self, of_stage_2: Floats) -> Floats:
        """Return a row for each case, with zeros in the columns of stage 1."""
        return np.pad(of_stage_2.T, ((0, 0), (self._second.start, 0)))
