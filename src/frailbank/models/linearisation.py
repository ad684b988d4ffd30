"""The derivatives of the paper's score by its parameters and by each person's weight.

Both include the response of the three baselines. They are taken backwards, from the score to the
people, so that one pass serves all the covariates and everyone. Only the three directions that
every case shares (its hazard in health, its linear predictor and theta) are taken by differences.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array

from frailbank.models.back_sweep import back_sweep
from frailbank.models.equations import after_onset
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.hazards import Floats, cumulate
from frailbank.models.health_response import HealthResponse
from frailbank.models.illness import CaseLikelihoods, case_likelihoods
from frailbank.models.sweep import Cases, recorded_sweep

_STEP = 1e-6


class Linearisation:
    def __init__(self, data: FrailtyData, weights: Floats, parameters: Floats) -> None:
        self._data, self._parameters, self._width = data, parameters, len(parameters)
        self._weights = weights[data.cases.people]
        self.health = HealthResponse(data, weights, parameters)
        self._healthy_hazard = self.health.at_onset["12"] + self.health.at_onset["13"]
        self._through_cases()

    def jacobian(self) -> Floats:
        """Return a row for each part of the score, and a column for each parameter."""
        data, jacobian = self._data, np.zeros((self._width, self._width))
        for t, slopes in self.health.slopes.items():
            part = data.parts[t]
            jacobian[:, part] = self._by_hazard(t).T @ self.health.by_gamma(t)
            jacobian[part, part] -= slopes.information
        jacobian[:, data.parts["23"]] = (data.of_cases["23"] @ self._by_predictor).T
        moved = np.append(self._parameters[:-1], self._parameters[-1] + _STEP)
        there = after_onset(data, self._weights, moved, self._healthy_hazard)[1]
        jacobian[:, -1] = (self._score(there) - self._score(self._likelihoods)) / _STEP
        return jacobian

    def by_weights(self) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of people, with the score's derivatives by each one's weight."""
        by_hazard = {t: self._by_hazard(t) for t in self.health.slopes}
        return self.health.score_by_weights(by_hazard, self._by_weight)

    def _by_hazard(self, transition: str) -> Floats:
        """Return the score's derivatives by each case's hazard of one way out of health."""
        data, found = self._data, self._by_healthy.copy()
        # The hazard is also a factor in the score of its own coefficients.
        by_healthy = self._weights * self._likelihoods.by_healthy_hazard
        found[:, data.parts[transition]] += (data.of_cases[transition] * by_healthy).T
        return found

    def _directions(self) -> list[tuple[slice, Floats]]:
        """Return the score's parts, each a sum over cases of one derivative times these columns."""
        data = self._data
        healthy = np.vstack([data.of_cases[t] * own for t, own in self.health.at_onset.items()])
        return [
            (slice(0, len(healthy)), healthy.T),
            (data.parts["23"], data.of_cases["23"].T),
            (slice(-1, None), np.ones((len(self._weights), 1))),
        ]

    def _score(self, likelihoods: CaseLikelihoods) -> Floats:
        """Return the part of the score that depends on theta."""
        score = np.zeros(self._width)
        for (part, columns), first in zip(self._parts, _derivatives(likelihoods), strict=True):
            score[part] = (self._weights * first) @ columns
        return score

    def _through_cases(self) -> None:
        """Find the derivatives by each case's hazard in health, linear predictor and weight."""
        data, weights = self._data, self._weights
        slots, law, theta = data.cases, data.law, float(self._parameters[-1])
        healthy = law.healthy_exposure(self._healthy_hazard, theta)
        cases = Cases(data.relative_risks("23", self._parameters), weights, healthy.value, theta)
        jumps, stays = recorded_sweep(slots, law, slots.deaths(weights), cases)
        self._parts, cumulative = self._directions(), cumulate(jumps)

        def likelihoods(step: Floats) -> CaseLikelihoods:
            moved = law.healthy_exposure(self._healthy_hazard + step[0], theta + step[2])
            risks = cases.risks * np.exp(step[1])
            return case_likelihoods(slots, law, cumulative, moved, risks, theta + step[2])

        here = self._likelihoods = likelihoods(np.zeros(3))
        by_baseline, seconds = np.zeros((len(cumulative), self._width)), []
        places = slots.slots.ravel(), np.arange(len(weights) + 1) * slots.slots.shape[1]
        for (part, columns), step in zip(self._parts, _STEP * np.eye(3), strict=True):
            there = likelihoods(step)
            by_point = (there.by_baseline - here.by_baseline) * weights[:, None] / _STEP
            by_slot = csc_array((by_point.ravel(), *places), (len(cumulative), len(weights)))
            by_baseline[:, part] = by_slot @ columns
            changes = np.subtract(_derivatives(there)[:2], _derivatives(here)[:2])
            seconds.append(changes * weights / _STEP)

        by_case = back_sweep(slots, law, cases, jumps, stays, by_baseline)
        self._by_weight, self._by_healthy, self._by_predictor = by_case
        self._by_healthy *= healthy.by_hazard[:, None]
        for (part, columns), first, second in zip(
            self._parts, _derivatives(here), seconds, strict=True
        ):
            self._by_weight[:, part] += columns * first[:, None]
            self._by_healthy[:, part] += columns * second[0][:, None]
            self._by_predictor[:, part] += columns * second[1][:, None]


def _derivatives(of: CaseLikelihoods) -> list[Floats]:
    return [of.by_healthy_hazard, of.by_predictor, of.by_theta]
