"""Cox's partial likelihood, and the sums over risk sets that its derivatives take."""

from collections.abc import Iterator
from functools import cached_property
from math import factorial
from typing import NamedTuple

import numpy as np

from frailbank.models.compiling import compiled
from frailbank.models.hazards import Floats, Integers
from frailbank.models.risk_sets import RiskSets, TreeSums

# Beyond this distance from the events' average, products of relative risks could overflow.
MAX_PREDICTOR = 300.0
# A running total keeps enough digits for a risk set that holds this share of everyone's risk.
_SMALLEST_SHARE = 1e-7
_BLOCK_CELLS = 1 << 16
# Up to this many covariates, our own loop multiplies them faster than BLAS does.
_FEW_COVARIATES = 40
_TILE_ROWS, _CACHED_ROWS = 256, 8192
_EXP_SERIES = tuple(1 / factorial(power) for power in range(13, -1, -1))


class Risks(NamedTuple):
    """Each person's weighted relative risk, and their sum over each risk set as `sums` took it."""

    weighted: Floats
    at_risk: Floats
    log_likelihood: float
    sums: RiskSets | TreeSums


class PartialLikelihood:
    """The likelihood with Breslow's ties. `z` is never copied whole, nor widened to float64.

    `at_events` is `z[risk_sets.events]`, if the caller has that at hand.
    """

    def __init__(
        self, risk_sets: RiskSets, z: np.ndarray, weights: Floats, at_events: Floats | None = None
    ) -> None:
        self.risk_sets, self.z, self.weights = risk_sets, z, weights
        self.deaths = risk_sets.event_weights(weights)
        self._events = risk_sets.events[weights[risk_sets.events] > 0]
        if at_events is None:
            self.centre = weights[self._events] @ rows_of(z, self._events) / self.deaths.sum()
        else:
            self.centre = weights[risk_sets.events] @ at_events / self.deaths.sum()
        self._counted = (risk_sets.first < risk_sets.stop) & (weights > 0)
        self._observed = self.deaths > 0

    def risks(self, coefficients: Floats) -> Risks | None:
        """Return the risks at these coefficients, or None if floats cannot hold them."""
        predictor = self._predictor(coefficients)
        if -predictor[self._events].min() > MAX_PREDICTOR:
            return None
        too_large = _exponentiate(predictor, self.weights, self._counted)
        return None if too_large else self.summed(predictor)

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

    def slopes_along(self, risks: Risks, direction: Floats) -> tuple[Floats, Floats]:
        """Return the score, and the information times `direction`."""
        centred = self._predictor(direction)
        means = risks.sums.at_risk(risks.weighted * centred) / risks.at_risk
        expected = self.expected_events(risks)
        centred *= expected
        centred -= self.expected_events(risks, means)
        score, product = np.zeros((2, len(direction)))
        _dot_twice(self.z.T, self.centre, expected, centred, score, product)
        return -score, product

    def means(self, risks: Risks) -> Floats:
        """Return the mean of the centred covariates over each risk set."""
        sums = risks.sums.at_risk_times(risks.weighted, self.z, self.centre)
        return sums / risks.at_risk[:, None]

    def second_moment(self, risks: Risks, by_age: Floats | float = 1.0) -> Floats:
        """Return the risk sets' mean of z z', summed over events with a factor (>= 0) by age."""
        expected, width = self.expected_events(risks, by_age), self.z.shape[1]
        if width <= _FEW_COVARIATES:
            even = width + width % 2
            moment, tile = np.zeros((even, even)), np.zeros((even + 1, _TILE_ROWS))
            _add_products(self.z.T, self.centre, expected, tile, moment)
            return (np.tril(moment) + np.tril(moment, -1).T)[:width, :width]
        moment = np.zeros((width, width))
        for block, z in self._blocks():
            z *= np.sqrt(expected[block])
            moment += z @ z.T
        return moment

    @cached_property
    def _tree_sums(self) -> TreeSums:
        return TreeSums(self.risk_sets)

    def _predictor(self, coefficients: Floats) -> Floats:
        if not coefficients.any():
            return np.zeros(len(self.z))
        if not coefficients[:-1].any():
            return coefficients[-1] * (self.z[:, -1] - self.centre[-1])
        if self.z.dtype != np.float64:
            return np.concatenate([coefficients @ z for _, z in self._blocks()])
        predictor = self.z @ coefficients
        predictor -= self.centre @ coefficients
        return predictor

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield the centred covariates of a few people at a time, with a row for each covariate."""
        rows = max(_BLOCK_CELLS // max(self.z.shape[1], 1), 1)
        for start in range(0, len(self.z), rows):
            block = slice(start, start + rows)
            yield block, (self.z[block] - self.centre).T


def rows_of(z: np.ndarray, rows: Integers) -> Floats:
    """Return `z[rows]` as floats, by the way that is quick for its layout."""
    taken = z.T.take(rows, axis=1).T if np.isfortran(z) else z.take(rows, axis=0)
    return taken.astype(float, copy=False)


@compiled
def _exponentiate(predictor: Floats, weights: Floats, counted: np.ndarray) -> int:
    """Replace each predictor by weight * exp(predictor), and count those that are too large.

    exp(x) is taken as exp(x / 1024) squared ten times. That keeps 13 digits and, unlike the C
    library's function, compiles to vector instructions, which makes it five times as fast.
    """
    too_large = 0
    for i in range(len(predictor)):
        x = predictor[i] if counted[i] else 0.0
        too_large += not x < MAX_PREDICTOR
        x = max(x, -2 * MAX_PREDICTOR) / 1024
        power = 0.0
        for coefficient in _EXP_SERIES:
            power = power * x + coefficient
        for _ in range(10):
            power *= power
        predictor[i] = weights[i] * power
    return too_large


@compiled
def _dot_twice(
    columns: np.ndarray,
    centre: Floats,
    one: Floats,
    other: Floats,
    by_one: Floats,
    by_other: Floats,
) -> None:
    """Add the centred columns' products with two vectors, a part of which stays in the cache."""
    for start in range(0, len(one), _CACHED_ROWS):
        first, second = one[start : start + _CACHED_ROWS], other[start : start + _CACHED_ROWS]
        for j in range(len(columns)):
            column, mean, a, b = columns[j, start : start + _CACHED_ROWS], centre[j], 0.0, 0.0
            for i in range(len(first)):
                a += (column[i] - mean) * first[i]
                b += (column[i] - mean) * second[i]
            by_one[j] += a
            by_other[j] += b


@compiled
def _add_products(
    columns: np.ndarray, centre: Floats, expected: Floats, tile: Floats, moment: Floats
) -> None:
    """Add the lower triangle of z' diag(expected) z, for the centred z, to `moment`.

    `tile` holds a few people's values at a time, so that they stay in the processor's cache.
    """
    root = tile[-1]
    for start in range(0, len(expected), _TILE_ROWS):
        own = expected[start : start + _TILE_ROWS]
        size = len(own)
        for i in range(size):
            root[i] = np.sqrt(own[i])
        for j in range(len(columns)):
            column, mean, row = columns[j, start : start + size], centre[j], tile[j]
            for i in range(size):
                row[i] = (column[i] - mean) * root[i]
        for j in range(0, len(moment), 2):
            for k in range(0, j + 1, 2):
                a = b = c = d = 0.0
                for i in range(size):
                    a += tile[j, i] * tile[k, i]
                    b += tile[j, i] * tile[k + 1, i]
                    c += tile[j + 1, i] * tile[k, i]
                    d += tile[j + 1, i] * tile[k + 1, i]
                moment[j, k] += a
                moment[j, k + 1] += b
                moment[j + 1, k] += c
                moment[j + 1, k + 1] += d
