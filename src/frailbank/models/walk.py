"""The walk over theta, which finds every solution of the frailty model's equations."""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from frailbank.models.equations import Equations
from frailbank.models.solver import NoSolution, Point, nearest_solution, settle_gamma, solve_gamma

GRID_POINTS = 31
# The walk needs only the sign of theta's score, and a profile good enough to draw. Its tolerance is
# so much for each unit that the log-likelihood has fallen, within these bounds.
_TOLERANCE_PER_FALL, _BOUNDS = 1e-4, (5e-3, 5e-2)
# Theta's interval is read from the profile's top, so that is then solved more closely.
_TOP, _TOP_TOLERANCE = 4, 1e-4
_RUNAWAY_GROWTH = 5
# Where the walk can go no further, a log-likelihood this far below the best is taken to stay there.
_CLEAR_FALL = 10
# Past both of these the walk stops. A dip between two peaks grows with the deaths, but is far less.
_HOPELESS_FALL, _HOPELESS_FALL_PER_DEATH = 500, 0.05


def walk_over_theta(score: Equations, start: Point) -> list[Point]:
    """Solve for gamma along the grid, for as long as there is a solution."""
    points, limit = [start], score.data.law.max_theta
    hopeless = max(_HOPELESS_FALL, _HOPELESS_FALL_PER_DEATH * score.deaths.sum())
    # Even steps in the gamma law's Kendall's tau, along which the solution changes smoothly.
    grid = np.linspace(0, limit / (limit + 2), GRID_POINTS)
    for tau in grid[1:]:
        theta = round(2 * tau / (1 - tau), 3)
        tolerance = float(np.clip(_TOLERANCE_PER_FALL * _fall(points), *_BOUNDS))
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
    top = max(point.at.log_likelihood for point in points) - _TOP
    for k, point in enumerate(points):
        if point.at.log_likelihood > top:
            with suppress(NoSolution):
                points[k] = settle_gamma(score, point, _TOP_TOLERANCE)
    return points


def _fall(walk: list[Point]) -> float:
    return max(point.at.log_likelihood for point in walk) - walk[-1].at.log_likelihood


def _has_run_away(walk: list[Point]) -> bool:
    """Whether the baseline after onset has blown up in a thin risk set, and the likelihood sunk.

    Each huge jump forces a larger one next. Further on the equations have roots that mean nothing.
    """
    first, last = (point.at.baselines["23"].jumps.max() for point in (walk[0], walk[-1]))
    return last > max(1, _RUNAWAY_GROWTH * first) and _fall(walk) > _CLEAR_FALL


def solutions_along(score: Equations, walk: list[Point]) -> list[Point]:
    """Zero if theta's score is negative there, and each place where it turns negative."""
    found = [walk[0]] if walk[0].theta_score() <= 0 else []
    for below, above in pairwise(walk):
        if below.theta_score() > 0 >= above.theta_score():
            # The walk's looser tolerance can misplace a root that lies almost on a grid point.
            slack = 0.1 * (above.at.theta - below.at.theta)
            limits = max(below.at.theta - slack, 0), above.at.theta + slack
            share = below.theta_score() / (below.theta_score() - above.theta_score())
            ends = [end.at.parameters + np.append(end.gamma_step(), 0) for end in (below, above)]
            at = score(ends[0] + share * (ends[1] - ends[0]))
            start = Point(at, above.corrected(below.at).jacobian)
            found.append(nearest_solution(score, start, *limits))
    return found


def shows_the_best(walk: list[Point], best: Point) -> bool:
    """Whether the walk went far enough to rule out a better solution beyond its end."""
    fall = best.at.log_likelihood - walk[-1].at.log_likelihood
    falling = walk[-1].theta_score() < 0
    if len(walk) == GRID_POINTS:
        return falling or fall > 0
    return fall > _CLEAR_FALL and (falling or _has_run_away(walk))
