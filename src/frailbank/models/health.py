"""The two transitions out of health. The frailty cancels here, which leaves Breslow's estimator."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from frailbank.models.hazards import Baseline, Floats, PiecewiseHazard, cumulate
from frailbank.models.life_table import LifeTable
from frailbank.models.risk_sets import RiskSets

# People reach a population's table through their relative risks alone, which are put on a grid.
_GRID = 256
_BLOCK = 1 << 12
# How far a linear predictor may move, in standard deviation, before a search passes over the
# cohort again. The estimate's slopes differ from a replicate's by about as much as the
# coefficient's standard error, so the error is about this share of a standard error.
REACH = 3e-4


class Leaving(NamedTuple):
    """The baseline at some coefficients, with the score and log-likelihood of time in health."""

    baseline: Baseline
    score: Floats
    log_likelihood: float


Transition = Callable[[Floats], Leaving]


def breslow(
    risk_sets: RiskSets, z: Floats, weights: Floats, life_table: LifeTable | None
) -> Transition:
    """One way out of health, under one set of weights. `z` has a row for each covariate."""
    events = risk_sets.event_weights(weights)
    observed = z[:, risk_sets.events] @ weights[risk_sets.events]

    def leaving(gamma: Floats) -> Leaving:
        risks = gamma @ z
        np.exp(risks, out=risks)
        early = life_table.baseline(risks, weights) if life_table else None
        risks *= weights
        jumps = events / risk_sets.at_risk(risks)
        expected = z @ risk_sets.expected_events(risks, jumps)
        # Under Breslow's baseline, the events expected add up to those observed.
        log_likelihood = float(observed @ gamma + events @ (np.log(jumps) - 1))
        return Leaving(Baseline(risk_sets.ages, jumps, early), observed - expected, log_likelihood)

    return leaving


class Slopes:
    """How Breslow's estimator changes with its coefficients and with each person's weight."""

    def __init__(
        self,
        risk_sets: RiskSets,
        z: Floats,
        weights: Floats,
        table: LifeTable | None,
        gamma: Floats,
    ) -> None:
        self._risk_sets, self._z, predictor = risk_sets, z, gamma @ z
        self._risks = np.exp(predictor)
        weighted, events = weights * self._risks, risk_sets.event_weights(weights)
        self._at_risk = risk_sets.at_risk(weighted)
        jumps = events / self._at_risk
        sums = [risk_sets.at_risk(weighted * row) for row in z]
        self._means = (np.reshape(sums, (len(z), len(jumps))) / self._at_risk).T
        self._expected = risk_sets.expected_events(self._risks, jumps)
        self.information = -(self._means.T * events) @ self._means
        for start in range(0, len(weights), _BLOCK):
            block = slice(start, start + _BLOCK)
            scaled = z[:, block] * np.sqrt(weights[block] * self._expected[block])
            self.information += scaled @ scaled.T
        early = table.baseline(self._risks, weights) if table else None
        self.baseline = Baseline(risk_sets.ages, jumps, early)
        if table and early:
            grid = np.linspace(predictor.min() - 0.01, predictor.max() + 0.01, _GRID)
            self._on_grid = _interpolation(grid, predictor)
            slopes = table.slopes(early, np.exp(grid), weights @ self._on_grid)
            sums = [(weights * row) @ self._on_grid for row in z]
            self._early_by_weight = slopes[0]
            self._early_by_gamma = (np.reshape(sums, (len(z), _GRID)) @ slopes[1]).T

    def by_gamma(self, ages: Floats) -> Floats:
        """The cumulative baseline's derivatives, with a row for each of `ages`."""
        slopes = cumulate(-self.baseline.jumps[:, None] * self._means)[self._risk_sets.passed(ages)]
        if early := self.baseline.early:
            slopes += _interpolation(early.starts, ages) @ self._early_by_gamma
        return slopes

    def by_weights(
        self, ages: Floats, by_baseline: Floats, score: slice
    ) -> Callable[[slice], Floats]:
        """From a block of people to some figures' derivatives by their weights, a row for each.

        `by_baseline` has their derivatives by the cumulative baseline at `ages`, a row for each
        age. The figures in the columns `score` also contain this transition's own score.
        """
        risk_sets, jumps = self._risk_sets, self.baseline.jumps
        passing = _rows(risk_sets.passed(ages)[:, None], np.ones((len(ages), 1)), len(jumps) + 1)
        by_jump = np.cumsum((passing.T @ by_baseline)[:0:-1], axis=0)[::-1]
        by_event = by_jump / self._at_risk[:, None]
        by_event[:, score] -= self._means
        # Each person adds their event, and takes away their expected share of every event.
        had_event = np.zeros(len(self._risks))
        had_event[risk_sets.events] = 1
        risks = np.where(risk_sets.first < risk_sets.stop, self._risks, 0)
        sums = np.vstack([cumulate(jumps[:, None] * by_event), by_event])
        places = np.column_stack([risk_sets.first, risk_sets.stop, risk_sets.stop + len(jumps)])
        shares, residuals = np.column_stack([risks, -risks, had_event]), had_event - self._expected
        if early := self.baseline.early:
            by_edge = _interpolation(early.starts, ages).T @ by_baseline
            places = np.hstack([places, self._on_grid.indices.reshape(-1, 2) + len(sums)])
            shares = np.hstack([shares, self._on_grid.data.reshape(-1, 2)])
            sums = np.vstack([sums, self._early_by_weight @ by_edge])

        def of(people: slice) -> Floats:
            found = _rows(places[people], shares[people], len(sums)) @ sums
            found[:, score] += (self._z[:, people] * residuals[people]).T
            return found

        return of

    def sparing(self, transition: Transition, reach: float = REACH) -> Transition:
        """`transition`, but extrapolated from its last answer while within `reach` of that.

        These coefficients move little while theta is sought, so this spares a search most of its
        passes over the cohort. The estimate itself never uses it.
        """
        last: tuple[Floats, Leaving] | None = None

        def leaving(gamma: Floats) -> Leaving:
            nonlocal last
            if not last or not np.linalg.norm(gamma - last[0]) <= reach:
                last = gamma, transition(gamma)
            return self._shifted(last[1], gamma - last[0])

        return leaving

    def _shifted(self, known: Leaving, step: Floats) -> Leaving:
        jumps, early = known.baseline.jumps * (1 - self._means @ step), known.baseline.early
        if early:
            faster = np.diff(self._early_by_gamma @ step) / np.diff(early.starts)
            early = PiecewiseHazard(early.starts, early.rates + np.append(faster, 0))
        score = known.score - self.information @ step
        log_likelihood = float(known.log_likelihood + (known.score + score) @ step / 2)
        return Leaving(Baseline(known.baseline.ages, jumps, early), score, log_likelihood)


def _rows(places: np.ndarray, values: Floats, width: int) -> csr_array:
    """The sparse matrix with `values[i]` in the columns `places[i]` of row i."""
    starts = np.arange(len(places) + 1) * places.shape[1]
    return csr_array((values.ravel(), places.ravel(), starts), shape=(len(places), width))


def _interpolation(grid: Floats, points: Floats) -> csr_array:
    """The matrix that takes values on `grid` to `points`, in straight lines and level beyond it."""
    position = np.interp(points, grid, np.arange(len(grid)))
    below = np.minimum(position.astype(np.intp), len(grid) - 2)
    shares = np.column_stack([below + 1 - position, position - below])
    return _rows(np.column_stack([below, below + 1]), shares, len(grid))
