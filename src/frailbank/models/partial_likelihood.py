"""Cox's partial likelihood, and the sums over risk sets that its derivatives take."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from frailbank.models.hazards import Floats
from frailbank.models.risk_sets import RiskSets, TreeSums

# Beyond this distance from the events' average, products of relative risks could overflow.
MAX_PREDICTOR = 300.0
# A running total keeps enough digits for a risk set that holds this share of everyone's risk.
_SMALLEST_SHARE = 1e-7
_BLOCK_CELLS = 1 << 15


class Risks(NamedTuple):
    """Each person's weighted relative risk, and their sum over each risk set as `sums` took it."""

    weighted: Floats
    at_risk: Floats
    log_likelihood: float
    sums: RiskSets | TreeSums


class PartialLikelihood:
    """The likelihood with Breslow's ties. `z` is never copied whole, nor widened to float64."""

    def __init__(self, risk_sets: RiskSets, z: np.ndarray, weights: Floats) -> None:
        self.risk_sets, self.z, self.weights = risk_sets, z, weights
        self.deaths = risk_sets.event_weights(weights)
        events = risk_sets.events
        self.centre = weights[events] @ z[events].astype(float) / self.deaths.sum()
        self._ignored = np.flatnonzero((risk_sets.first == risk_sets.stop) | (weights == 0))
        self._events = events[weights[events] > 0]
        self._observed = self.deaths > 0

    def risks(self, coefficients: Floats) -> Risks | None:
        """Return the risks at these coefficients, or None if floats cannot hold them."""
        predictor = self._predictor(coefficients)
        predictor[self._ignored] = 0
        if not max(predictor.max(), -predictor[self._events].min()) < MAX_PREDICTOR:
            return None
        weighted = np.exp(predictor, out=predictor)
        weighted *= self.weights
        return self.summed(weighted)

    def summed(self, weighted: Floats) -> Risks:
        """Return the risks, given each person's weight times exp((z - centre) @ coefficients)."""
        sums: RiskSets | TreeSums = self.risk_sets
        at_risk = sums.at_risk(weighted)
        if at_risk[self._observed].min() < _SMALLEST_SHARE * weighted.sum():
            sums = self._tree_sums
            at_risk = sums.at_risk(weighted)
        at_risk = np.where(self._observed, at_risk, 1.0)
        # The events' predictors are centred, so they add nothing to the log-likelihood.
        return Risks(weighted, at_risk, -float(self.deaths @ np.log(at_risk)), sums)

    def expected_events(self, risks: Risks, by_age: Floats | float = 1.0) -> Floats:
        """Return each person's expected events, times a factor for each event age."""
        return risks.sums.expected_events(risks.weighted, by_age * self.deaths / risks.at_risk)

    def score(self, risks: Risks) -> Floats:
        """Return the gradient, at a fraction of the cost of the information."""
        expected = self.expected_events(risks)
        if self.z.dtype == np.float64:
            return expected.sum() * self.centre - expected @ self.z
        return -np.sum([z @ expected[block] for block, z in self._blocks()], axis=0)

    def means(self, risks: Risks) -> Floats:
        """Return the mean of the centred covariates over each risk set."""
        sums = risks.sums.at_risk_times(risks.weighted, self.z, self.centre)
        return sums / risks.at_risk[:, None]

    def second_moment(self, risks: Risks, by_age: Floats | float = 1.0) -> Floats:
        """Return the risk sets' mean of z z', summed over events with a factor (>= 0) by age."""
        root = np.sqrt(self.expected_events(risks, by_age))
        moment = np.zeros((self.z.shape[1],) * 2)
        for block, z in self._blocks():
            z *= root[block]
            moment += z @ z.T
        return moment

    @cached_property
    def _tree_sums(self) -> TreeSums:
        return TreeSums(self.risk_sets)

    def _predictor(self, coefficients: Floats) -> Floats:
        if not coefficients.any():
            return np.zeros(len(self.z))
        if self.z.dtype != np.float64:
            return np.concatenate([coefficients @ z for _, z in self._blocks()])
        predictor = self.z @ coefficients
        predictor -= self.centre @ coefficients
        return predictor

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield the centred covariates of a few people at a time, with a row for each covariate."""
        rows = max(_BLOCK_CELLS // max(self.z.shape[1], 1), 1)
        order = "C" if self.z.shape[1] < 16 else "K"
        for start in range(0, len(self.z), rows):
            block = slice(start, start + rows)
            yield block, np.subtract(self.z[block].T, self.centre[:, None], order=order)  # type: ignore[call-overload]
