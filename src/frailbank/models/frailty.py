"""Fit the marginalized frailty model: walk over theta, refine each solution, keep the best."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from frailbank.errors import FitError
from frailbank.models.cox import fit_transitions
from frailbank.models.equations import Equations, FrailtyModel
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories
from frailbank.models.laws import Law
from frailbank.models.life_table import LifeTable
from frailbank.models.solver import (
    NoSolution,
    Point,
    differentiate,
    nearest_solution,
    solve_gamma,
)

GRID_POINTS = 31
# The walk needs only the sign of theta's score, and a profile good enough to draw.
_WALK_TOLERANCE = 1e-4
_RUNAWAY_GROWTH, _RUNAWAY_FALL = 5, 10


@dataclass(frozen=True)
class FrailtyFit:
    """`profile` and `solutions` have rows of theta, its score and the log-likelihood."""

    estimate: Estimate
    jacobian: Floats
    log_likelihood: float
    iterations: int
    max_score: float
    profile: Floats
    solutions: Floats

    @property
    def p_theta_zero(self) -> float:
        """The likelihood ratio, referred to an equal mixture of 0 and chi-squared on 1 degree."""
        gain = self.log_likelihood - self.profile[0, 2]
        return math.erfc(math.sqrt(gain)) / 2 if self.estimate.theta > 0 and gain > 0 else 1.0


def fit_frailty(
    histories: Histories,
    z: Mapping[str, Floats],
    weights: Floats,
    law: Law,
    life_table: LifeTable | None = None,
    terms: Mapping[str, Sequence[str]] | None = None,
) -> FrailtyFit:
    """`z[t]` has a row for each of `histories.rows(t)`. Weights are positive."""
    # At theta = 0 the model is three Cox models, whose checks of the data serve it too.
    cox = fit_transitions(histories, z, weights, terms)
    model = FrailtyModel(histories, z, weights, law, life_table)
    score = Equations(model, weights)
    start = model.parameters(Estimate({t: fit.estimate for t, fit in cox.items()}))
    try:
        walk = _walk(score, differentiate(score, score(start)))
        solutions = _solutions(score, walk)
        if not solutions:
            raise FitError(
                f"theta has no finite estimate: its score is still positive at "
                f"{walk[-1].at.theta:.3g}, where the search ends; there may be too few deaths "
                "after onset, or the other frailty law may suit the data better"
            )
        best = differentiate(score, max(solutions, key=lambda point: point.at.log_likelihood).at)
    except NoSolution:
        raise FitError(
            "the frailty model did not converge; there may be too few events for its covariates"
        ) from None
    free = best.at.score if best.at.theta else best.at.score[:-1]
    return FrailtyFit(
        estimate=model.estimate(best.at),
        jacobian=best.jacobian,
        log_likelihood=best.at.log_likelihood,
        iterations=score.evaluations,
        max_score=float(np.abs(free).max(initial=0)),
        profile=_rows(walk),
        solutions=_rows(solutions),
    )


def _walk(score: Equations, start: Point) -> list[Point]:
    """Solve for gamma along the grid, for as long as there is a solution."""
    points, limit = [start], score.model.law.max_theta
    # Even steps in the gamma law's Kendall's tau, along which the solution changes smoothly.
    grid = np.linspace(0, limit / (limit + 2), GRID_POINTS)
    for tau in grid[1:]:
        theta = round(2 * tau / (1 - tau), 3)
        guess = None
        if len(points) >= 3:
            recent = points[-4:]
            taus = grid[len(points) - len(recent) : len(points)] - tau
            path = [point.at.parameters[:-1] + point.gamma_step() for point in recent]
            guess = np.linalg.solve(np.vander(taus), np.array(path))[-1]
        try:
            points.append(solve_gamma(score, points[-1], theta, guess, _WALK_TOLERANCE))
        except NoSolution:
            break
        if _has_run_away(points):
            break
    return points


def _has_run_away(walk: list[Point]) -> bool:
    """Whether the baseline after onset has blown up in a thin risk set, and the likelihood sunk.

    Each huge jump forces a larger one next. Further on the equations have roots that mean nothing.
    """
    first, last = (point.at.baselines["23"].jumps.max() for point in (walk[0], walk[-1]))
    fall = max(point.at.log_likelihood for point in walk) - walk[-1].at.log_likelihood
    return last > max(1, _RUNAWAY_GROWTH * first) and fall > _RUNAWAY_FALL


def _solutions(score: Equations, walk: list[Point]) -> list[Point]:
    """Zero if theta's score is negative there, and each place where it turns negative."""
    found = [walk[0]] if walk[0].theta_score() <= 0 else []
    for below, above in pairwise(walk):
        if below.theta_score() > 0 >= above.theta_score():
            start = differentiate(score, below.at)
            # The walk's looser tolerance can misplace a root that lies almost on a grid point.
            slack = 0.1 * (above.at.theta - below.at.theta)
            limits = max(below.at.theta - slack, 0), above.at.theta + slack
            found.append(nearest_solution(score, start, *limits))
    return found


def _rows(points: list[Point]) -> Floats:
    return np.array([[p.at.theta, p.theta_score(), p.at.log_likelihood] for p in points])
