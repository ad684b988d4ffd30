"""Cox's partial likelihood, and the sums over risk sets that its derivatives take."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from frailbank.models.hazards import Floats
from frailbank.models.risk_sets import RiskSets

# Sums over risk sets subtract those who have yet to enter, and keep their digits only while
# relative risks stay within exp(25) of the events' average.
MAX_PREDICTOR = 25.0
_BLOCK_CELLS = 1 << 16


class Risks(NamedTuple):
    weighted: Floats
    at_risk: Floats
    log_likelihood: float


class PartialLikelihood:
    """Works on `z` in blocks, so a large matrix is neither copied nor widened to float64."""

    def __init__(self, risk_sets: RiskSets, z: np.ndarray, weights: Floats) -> None:
        self.risk_sets, self.z, self.weights = risk_sets, z, weights
        self.deaths = risk_sets.event_weights(weights)
        events = risk_sets.events
        self.centre = weights[events] @ z[events].astype(float) / self.deaths.sum()
        self._counted = (risk_sets.first < risk_sets.stop) & (weights > 0)
        self._events = events[weights[events] > 0]
        self._observed = self.deaths > 0

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Centred covariates, one row a covariate, which is the fast layout when they are few."""
        rows = max(_BLOCK_CELLS // max(self.z.shape[1], 1), 1)
        order = "C" if self.z.shape[1] < 16 else "F"
        for start in range(0, len(self.z), rows):
            block = slice(start, start + rows)
            yield block, np.subtract(self.z[block].T, self.centre[:, None], order=order)  # type: ignore[call-overload]

    def risks(self, coefficients: Floats) -> Risks | None:
        """None where the relative risks are too extreme to be summed."""
        predictor = np.zeros(len(self.z))
        if coefficients.any():
            for block, z in self._blocks():
                predictor[block] = coefficients @ z
            predictor *= self._counted
        if not max(predictor.max(), -predictor[self._events].min()) < MAX_PREDICTOR:
            return None
        weighted = self.weights * np.exp(predictor)
        at_risk = np.where(self._observed, self.risk_sets.at_risk(weighted), 1.0)
        if not at_risk.min() > 0:
            return None
        # Centred on the events, their predictors sum to zero.
        return Risks(weighted, at_risk, -float(self.deaths @ np.log(at_risk)))

    def means(self, risks: Risks) -> Floats:
        """The centred covariates' mean over each risk set."""
        sums = self.risk_sets.at_risk_times(risks.weighted, self.z, self.centre)
        return sums / risks.at_risk[:, None]

    def second_moment(self, risks: Risks, by_age: Floats | float = 1.0) -> Floats:
        """The risk sets' mean of z z', summed over the events with a non-negative factor by age."""
        jumps = by_age * self.deaths / risks.at_risk
        root = np.sqrt(self.risk_sets.expected_events(risks.weighted, jumps))
        moment = np.zeros((self.z.shape[1],) * 2)
        for block, z in self._blocks():
            z *= root[block]
            moment += z @ z.T
        return moment
