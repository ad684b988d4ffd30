"""Fit the marginalized frailty model: walk over theta, refine each solution, keep the best."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from frailbank.errors import FitError
from frailbank.models.cox import CoxFit, fit_transitions
from frailbank.models.equations import Equations, FrailtyModel
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories
from frailbank.models.laws import Law
from frailbank.models.life_table import LifeTable
from frailbank.models.solver import NoSolution, Point, nearest_solution, settle_gamma, solve_gamma
from frailbank.models.variance import Variance, frailty_influence

GRID_POINTS = 31
# The walk needs only the sign of theta's score, and a profile good enough to draw. Its tolerance is
# the first for each unit that the log-likelihood has fallen, within the bounds that follow.
_WALK_TOLERANCE, _WALK_BOUNDS = 1e-4, (2e-3, 5e-2)
# Within this of the highest log-likelihood, the first tolerance holds alone.
_TOP = 4
_WALK_REACH = 5e-3
_RUNAWAY_GROWTH = 5
# A log-likelihood this far below the best one is taken not to come back.
CLEAR_FALL = 10
# Past both of these the walk stops. A dip between two peaks grows with the deaths, but is far less.
_HOPELESS_FALL, _HOPELESS_FALL_PER_DEATH = 500, 0.05


@dataclass(frozen=True)
class FrailtyFit:
    """`profile` and `solutions` have rows of theta, its score and the log-likelihood.

    Theta was searched from 0 to `searched`. Unless the fit is `conclusive`, a better solution may
    lie beyond that. `collinear` names each transition's nearly collinear terms.
    """

    estimate: Estimate
    variance: Variance | None
    log_likelihood: float
    iterations: int
    max_score: float
    profile: Floats
    solutions: Floats
    conclusive: bool
    collinear: dict[str, tuple[str, ...]]

    @property
    def searched(self) -> float:
        return float(self.profile[-1, 0])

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
    since_onset: Sequence[float] = (),
    incidence_table: LifeTable | None = None,
) -> FrailtyFit:
    """`z[t]` has a row for each of `histories.rows(t)`. Weights are positive.

    `since_onset` holds the rising ends of the bands of time since onset, if there are any.
    """
    # At theta = 0 the model is three Cox models, whose checks of the data serve it too.
    cox = fit_transitions(histories, z, weights, terms, since_onset=since_onset)
    model = FrailtyModel(histories, z, weights, law, life_table, since_onset, incidence_table)
    start = model.parameters(Estimate({t: fit.estimate for t, fit in cox.items()}))
    score = Equations(model, weights)
    spared = score.sparing(model.slopes(weights, start), _WALK_REACH)
    try:
        walk = _walk(spared, _start(spared, start, cox))
        solutions = _solutions(score, spared, walk)
        if not solutions:
            raise FitError(
                f"theta has no finite estimate: its score is still positive at "
                f"{walk[-1].at.theta:.3g}, where the search ends; there may be too few deaths "
                "after onset, or the other frailty law may suit the data better"
            )
        best = max(solutions, key=lambda point: point.at.log_likelihood)
    except NoSolution:
        raise FitError(
            "the frailty model did not converge; there may be too few events for its covariates"
        ) from None
    free = best.at.score if best.at.theta else best.at.score[:-1]
    estimate, last = model.estimate(best.at), walk[-1]
    fallen = last.at.log_likelihood < best.at.log_likelihood - CLEAR_FALL
    spent = fallen and (last.theta_score() < 0 or _has_run_away(walk))
    return FrailtyFit(
        estimate=estimate,
        variance=frailty_influence(model, estimate).variance(weights),
        log_likelihood=best.at.log_likelihood,
        iterations=spared.evaluations + score.evaluations,
        max_score=float(np.abs(free).max(initial=0)),
        profile=_rows(walk),
        solutions=_rows(solutions),
        conclusive=len(walk) == GRID_POINTS or spent,
        collinear={t: fit.collinear for t, fit in cox.items() if fit.collinear},
    )


def _start(score: Equations, parameters: Floats, cox: Mapping[str, CoxFit]) -> Point:
    """The point at theta = 0, where the Cox models give all of the Jacobian but theta's part."""
    model, at = score.model, score(parameters)
    information = block_diag(*(cox[t].information for t in model.parts), 0)
    jacobian = -model.to_coefficients.T @ information @ model.to_coefficients
    moved = score(np.append(at.parameters[:-1], 1e-4))
    if not moved.finite:
        raise NoSolution
    jacobian[-1] = jacobian[:, -1] = (moved.score - at.score) / moved.theta
    return Point(at, jacobian)


def _walk(score: Equations, start: Point) -> list[Point]:
    """Solve for gamma along the grid, for as long as there is a solution."""
    points, limit = [start], score.model.law.max_theta
    hopeless = max(_HOPELESS_FALL, _HOPELESS_FALL_PER_DEATH * score.deaths.sum())
    # Even steps in the gamma law's Kendall's tau, along which the solution changes smoothly.
    grid = np.linspace(0, limit / (limit + 2), GRID_POINTS)
    for tau in grid[1:]:
        theta = round(2 * tau / (1 - tau), 3)
        tolerance = float(np.clip(_WALK_TOLERANCE * _fall(points), *_WALK_BOUNDS))
        guess = None
        if len(points) >= 3:
            recent = points[-4:]
            taus = grid[len(points) - len(recent) : len(points)] - tau
            path = [point.at.parameters[:-1] + point.gamma_step() for point in recent]
            # A parabola by least squares, as a cubic through the four would magnify their errors.
            guess = np.linalg.lstsq(np.vander(taus, 3), np.array(path))[0][-1]
        try:
            points.append(solve_gamma(score, points[-1], theta, guess, tolerance))
        except NoSolution:
            break
        if _has_run_away(points) or (_fall(points) > hopeless and points[-1].theta_score() < 0):
            break
    # Theta's interval is read from the top of the profile.
    top = max(point.at.log_likelihood for point in points) - _TOP
    for k, point in enumerate(points):
        if point.at.log_likelihood > top:
            with suppress(NoSolution):
                points[k] = settle_gamma(score, point, _WALK_TOLERANCE)
    return points


def _fall(walk: list[Point]) -> float:
    return max(point.at.log_likelihood for point in walk) - walk[-1].at.log_likelihood


def _has_run_away(walk: list[Point]) -> bool:
    """Whether the baseline after onset has blown up in a thin risk set, and the likelihood sunk.

    Each huge jump forces a larger one next. Further on the equations have roots that mean nothing.
    """
    first, last = (point.at.baselines["23"].jumps.max() for point in (walk[0], walk[-1]))
    return last > max(1, _RUNAWAY_GROWTH * first) and _fall(walk) > CLEAR_FALL


def _solutions(score: Equations, spared: Equations, walk: list[Point]) -> list[Point]:
    """Zero if theta's score is negative there, and each place where it turns negative."""
    found = [walk[0]] if walk[0].theta_score() <= 0 else []
    for below, above in pairwise(walk):
        if below.theta_score() > 0 >= above.theta_score():
            # The walk's looser tolerance can misplace a root that lies almost on a grid point.
            slack = 0.1 * (above.at.theta - below.at.theta)
            limits = max(below.at.theta - slack, 0), above.at.theta + slack
            share = below.theta_score() / (below.theta_score() - above.theta_score())
            ends = [end.at.parameters + np.append(end.gamma_step(), 0) for end in (below, above)]
            point, start = above.corrected(below.at), ends[0] + share * (ends[1] - ends[0])
            for equations in (spared, score):
                point = nearest_solution(
                    equations, Point(equations(start), point.jacobian), *limits
                )
                start = point.at.parameters
            found.append(point)
    return found


def _rows(points: list[Point]) -> Floats:
    return np.array([[p.at.theta, p.theta_score(), p.at.log_likelihood] for p in points])
