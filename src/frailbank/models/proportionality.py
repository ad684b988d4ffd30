"""Whether a Cox model's effects hold at every age, by Grambsch and Therneau's score test."""

from typing import NamedTuple

import numpy as np

from frailbank.models.hazards import Floats
from frailbank.models.nonparametric import kaplan_meier
from frailbank.models.partial_likelihood import PartialLikelihood
from frailbank.models.risk_sets import RiskSets


class Band(NamedTuple):
    """The scaled Schoenfeld residuals' average over neighbouring events."""

    age: float
    events: int
    effect: Floats
    se: Floats


class Proportionality:
    """The Schoenfeld residuals of an unweighted Cox fit."""

    def __init__(self, risk_sets: RiskSets, z: Floats, coefficients: Floats) -> None:
        # On the scale of standard deviations, where the information is safe to invert.
        self._scale = z.std(axis=0)
        self._coefficients, self._risk_sets = coefficients, risk_sets
        self._likelihood = PartialLikelihood(risk_sets, z / self._scale, np.ones(len(z)))
        risks = self._likelihood.risks(coefficients * self._scale)
        assert risks, "the fit summed these same risks"
        self._risks, self._means = risks, self._likelihood.means(risks)
        centred = self._likelihood.z[risk_sets.events] - self._likelihood.centre
        self._residuals = centred - self._means[risk_sets.event_slots]
        self._covariance = np.linalg.inv(self._information(np.ones(len(risk_sets.ages))))

    def _information(self, by_age: Floats) -> Floats:
        moment = self._likelihood.second_moment(self._risks, by_age)
        return moment - (self._means.T * (by_age * self._likelihood.deaths)) @ self._means

    def test(self) -> Floats:
        """Chi-squared for each term and then for all, as from R's cox.zph with its defaults.

        It is NaN where the events are too few to show a trend.
        """
        time = 1 - kaplan_meier(self._risk_sets)[0][:-1]
        score = time[self._risk_sets.event_slots] @ self._residuals
        cross, own = self._information(time), self._information(time**2)
        variance = own - cross @ self._covariance @ cross
        if np.linalg.eigvalsh(variance)[0] <= 1e-9 * np.abs(own).max():
            return np.full(len(score) + 1, np.nan)
        return np.append(score**2 / np.diag(variance), score @ np.linalg.solve(variance, score))

    def bands(self, count: int) -> list[Band]:
        """The effects in `count` bands of age, which hold equal numbers of events."""
        slots = self._risk_sets.event_slots
        bands = []
        for events in np.array_split(np.argsort(slots, kind="stable"), count):
            covariance = self._covariance * len(slots) / len(events)
            shift = covariance @ self._residuals[events].sum(axis=0)
            age = float(self._risk_sets.ages[slots[events]].mean())
            se = np.sqrt(np.diag(covariance)) / self._scale
            bands.append(Band(age, len(events), self._coefficients + shift / self._scale, se))
        return bands
