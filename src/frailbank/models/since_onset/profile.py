"""The profile likelihood of theta: its maximum, and the ends of its 95% interval."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from frailbank.models.hazards import Floats
from frailbank.models.maximise import Maximum, NoMaximum, maximise
from frailbank.models.since_onset.likelihood import Likelihood, theta_bounds

# Even steps in log(1 + theta), from 0 to the law's limit.
GRID_POINTS = 16
# Half of the 95th percentile of chi-squared with one degree of freedom.
_FALL_95 = 1.920729410347062
# The walk ends once the log-likelihood has fallen by both of these and is still falling.
_CLEAR_FALL, _CLEAR_FALL_PER_DEATH = 10, 0.002
# The gain that may be left at a point of the walk. Those near the top are then solved closely.
_ROUGH, _ROUGH_PER_DEATH, _CLOSE = 0.02, 1e-4, 1e-4
# An end of the interval is sought this many times, to within this of the fall's square root.
_END_PASSES, _NEAR_END, _AT_END = 3, 0.05, 1e-3


class Profile(NamedTuple):
    """`points` are in order of theta, and `peaks` are the local maxima, of which `top` is one.

    Unless it is `conclusive`, the likelihood may be higher beyond the last point.
    """

    points: list[Maximum]
    peaks: list[Maximum]
    top: Maximum
    conclusive: bool

    @property
    def chi2_theta_zero(self) -> float:
        """Twice the gain in log-likelihood from theta = 0 to the top."""
        if not self.top.parameters[-1]:
            return 0.0
        return 2 * max(self.top.log_likelihood - self.points[0].log_likelihood, 0.0)


def profile_theta(likelihood: Likelihood, start: Floats) -> Profile:
    """Maximise the likelihood along a grid of theta, and then over theta too near each peak.

    `start` has theta = 0. Raises `NoMaximum` if there is no fit even there.
    """
    limit = theta_bounds(likelihood.law)[1]
    rough = _ROUGH + _ROUGH_PER_DEATH * int(likelihood.survival.died.sum())
    points, has_fallen = _walk(likelihood, start, rough)
    near_top = _highest(points).log_likelihood - 2 * (_FALL_95 + rough)
    for k, point in enumerate(points):
        if point.log_likelihood > near_top:
            points[k] = _at_own_theta(likelihood, point.parameters, point.information, _CLOSE)
    peaks = []
    for start_of_peak, bounds in _peaks_along(points):
        information = likelihood.outer_product(start_of_peak)
        peaks.append(maximise(likelihood, start_of_peak, information, bounds))
    if not peaks:
        raise NoMaximum
    top = _highest(peaks)
    reached_limit = points[-1].parameters[-1] == limit
    return Profile(points, peaks, top, has_fallen or (reached_limit and top.parameters[-1] < limit))


def with_interval_ends(likelihood: Likelihood, profile: Profile) -> Profile:
    """Add points near each end of the 95% interval, until interpolation finds it closely."""
    top, points = profile.top, list(profile.points)
    for _ in range(_END_PASSES):
        known = sorted([*points, *profile.peaks], key=_last)
        falls = np.array([max(top.log_likelihood - point.log_likelihood, 0) for point in known])
        # On this scale a parabola is straight.
        room = np.sqrt(_FALL_95) - np.sqrt(falls)
        for k in np.flatnonzero(np.diff(np.sign(room))):
            if np.abs(room[k : k + 2]).min() > _NEAR_END:
                share = room[k] / (room[k] - room[k + 1])
                guess = (1 - share) * known[k].parameters + share * known[k + 1].parameters
                with suppress(NoMaximum):
                    points.append(_at_own_theta(likelihood, guess, top.information, _AT_END))
    return profile._replace(points=sorted(points, key=_last))


def _walk(likelihood: Likelihood, start: Floats, tolerance: float) -> tuple[list[Maximum], bool]:
    """Return the fits along the grid, and whether the log-likelihood fell clearly by the last."""
    deaths = int(likelihood.survival.died.sum())
    clear_fall = max(_CLEAR_FALL, _CLEAR_FALL_PER_DEATH * deaths)
    # The outer product is a poor guess of the information far from the top, so it is taken twice.
    near = _at_own_theta(likelihood, start, likelihood.outer_product(start), 100 * tolerance)
    information = likelihood.outer_product(near.parameters)
    points = [_at_own_theta(likelihood, near.parameters, information, tolerance)]
    for value in np.linspace(*theta_bounds(likelihood.law), GRID_POINTS)[1:]:
        guess = np.append(_extrapolated(points, value)[:-1], value)
        try:
            points.append(_at_own_theta(likelihood, guess, points[-1].information, tolerance))
        except NoMaximum:
            break
        fall = _highest(points).log_likelihood - points[-1].log_likelihood
        if fall > clear_fall and points[-1].log_likelihood < points[-2].log_likelihood:
            return points, True
    return points, _highest(points).log_likelihood - points[-1].log_likelihood > _CLEAR_FALL


def _extrapolated(points: list[Maximum], value: float) -> Floats:
    """Guess the parameters at the next point of the grid."""
    last = points[-1]
    if len(points) > 1:
        return 2 * last.parameters - points[-2].parameters
    drift = -np.linalg.solve(last.information[:-1, :-1], last.information[:-1, -1])
    return last.parameters + np.append(drift, 1) * value


def _peaks_along(points: list[Maximum]) -> list[tuple[Floats, tuple[float, float]]]:
    """Return each point that is higher than its neighbours, with the bounds that they set."""
    heights = [-np.inf, *(point.log_likelihood for point in points), -np.inf]
    places = [0.0, *map(_last, points), _last(points[-1])]
    lowest = max(heights) - _CLEAR_FALL
    return [
        (point.parameters, (places[k], places[k + 2]))
        for k, point in enumerate(points)
        if heights[k] < point.log_likelihood >= max(heights[k + 2], lowest)
    ]


def _at_own_theta(
    likelihood: Likelihood, start: Floats, information: Floats, tolerance: float
) -> Maximum:
    return maximise(likelihood, start, information, (start[-1], start[-1]), tolerance)


def _highest(points: list[Maximum]) -> Maximum:
    return max(points, key=lambda point: point.log_likelihood)


def _last(point: Maximum) -> float:
    return float(point.parameters[-1])
