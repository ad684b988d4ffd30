"""Roots of the estimating equations, by Broyden's method. The last parameter is theta."""

import math
from dataclasses import dataclass

import numpy as np

from frailbank.models.equations import Equations, Evaluation
from frailbank.models.hazards import Floats
from frailbank.models.linearisation import Linearisation

# The step that is left untaken, in standard deviations of the predictors and in log(1 + theta).
TOLERANCE = 1e-6
_MAX_ITERATIONS = 30
# The longest strides allowed, on those scales. Theta's keeps a search from leaping over a root.
_MAX_GAMMA_STEP = 0.5
_MAX_THETA_STEP = 0.3
_STRIDE = 0.01


class NoSolution(Exception):
    """The search overflowed or did not settle."""


@dataclass(frozen=True)
class Point:
    """An evaluation, with the best guess of the score's Jacobian there."""

    at: Evaluation
    jacobian: Floats

    def _solve(self, right: Floats) -> Floats:
        try:
            return np.linalg.solve(self.jacobian[:-1, :-1], right).astype(float, copy=False)
        except np.linalg.LinAlgError:
            raise NoSolution from None

    def gamma_step(self) -> Floats:
        """Newton's step for gamma at this theta."""
        return -self._solve(self.at.score[:-1])

    def drift(self) -> Floats:
        """How fast the solution for gamma moves with theta."""
        return -self._solve(self.jacobian[:-1, -1])

    def theta_score(self) -> float:
        """The score of theta once gamma has taken its step."""
        return float(self.at.score[-1] + self.jacobian[-1, :-1] @ self.gamma_step())

    def theta_slope(self) -> float:
        return float(self.jacobian[-1, -1] + self.jacobian[-1, :-1] @ self.drift())

    def corrected(self, at: Evaluation) -> "Point":
        """The point `at`, with the Jacobian corrected by what the step there showed."""
        step = at.parameters - self.at.parameters
        if not step.any():
            return self
        surprise = at.score - self.at.score - self.jacobian @ step
        # A stride in theta is long, and its curvature would spoil the columns for gamma.
        blamed = np.append(0 * step[:-1], step[-1]) if abs(step[-1]) > _STRIDE else step
        return Point(at, self.jacobian + np.outer(surprise, blamed / (blamed @ step)))


def differentiate(score: Equations, at: Evaluation) -> Point:
    """The point with its exact Jacobian."""
    if not at.finite:
        raise NoSolution
    with np.errstate(all="ignore"):
        jacobian = Linearisation(score.data, score.weights, at.parameters).jacobian()
    if not np.isfinite(jacobian).all():
        raise NoSolution
    return Point(at, jacobian)


def _move(score: Equations, point: Point, parameters: Floats) -> Point:
    at = score(parameters)
    if not at.finite:
        raise NoSolution
    return point.corrected(at)


def _size(step: Floats) -> float:
    return math.hypot(*step)


def _shortened(step: Floats) -> Floats:
    return step / max(1, _size(step) / _MAX_GAMMA_STEP)


def solve_gamma(
    score: Equations,
    point: Point,
    theta: float,
    guess: Floats | None = None,
    tolerance: float = TOLERANCE,
) -> Point:
    """Solve for gamma at `theta`, from a `point` nearby."""
    if guess is None:
        guess = point.at.parameters[:-1] + _shortened(point.drift() * (theta - point.at.theta))
    return settle_gamma(score, _move(score, point, np.append(guess, theta)), tolerance)


def settle_gamma(score: Equations, point: Point, tolerance: float) -> Point:
    """Solve for gamma at the point's own theta."""
    last, stalls = np.inf, 0
    for _ in range(_MAX_ITERATIONS):
        step = point.gamma_step()
        if _size(step) < tolerance:
            return point
        if _size(step) > 0.7 * last:
            stalls += 1
            if stalls > 6:
                break
            # The exact Jacobian costs several steps, and one stall may have taught Broyden enough.
            if stalls % 2 == 0:
                point = differentiate(score, point.at)
                step = point.gamma_step()
        last = _size(step)
        point = _move(score, point, point.at.parameters + np.append(_shortened(step), 0))
    raise NoSolution


def nearest_solution(score: Equations, point: Point, low: float, high: float) -> Point:
    """Follow the sign of theta's score from `point` to a root, or else to `low` or `high`."""
    if not point.at.finite:
        raise NoSolution
    try:
        return _solve_jointly(score, point, low, high)
    except NoSolution:
        return solve_by_bracketing(score, point, low, high)


def _solve_jointly(score: Equations, point: Point, low: float, high: float) -> Point:
    """Move gamma and theta together, which takes a fraction of the evaluations when it works."""
    for _ in range(_MAX_ITERATIONS):
        theta, pull, slope = point.at.theta, point.theta_score(), point.theta_slope()
        # Where the slope is not negative, Newton's step would lead to a minimum.
        stride = -pull / slope / (1 + theta) if slope < 0 else np.copysign(np.inf, pull)
        stride = np.clip(stride, -_MAX_THETA_STEP, _MAX_THETA_STEP)
        target = min(max(theta + (1 + theta) * np.expm1(stride), low), high)
        step = point.gamma_step() + point.drift() * (target - theta)
        if max(_size(step), abs(target - theta) / (1 + theta)) < TOLERANCE:
            return point
        point = _move(score, point, np.append(point.at.parameters[:-1] + _shortened(step), target))
    raise NoSolution


def solve_by_bracketing(score: Equations, point: Point, low: float, high: float) -> Point:
    """The slow, sure way: solve for gamma at each theta tried, bracket a root and close in."""
    from scipy.optimize import brentq

    point = differentiate(score, point.at)

    def theta_score(theta: float) -> float:
        nonlocal point
        point = solve_gamma(score, point, theta, tolerance=TOLERANCE / 100)
        return point.theta_score()

    theta = point.at.theta
    direction = np.sign(theta_score(theta))
    while direction and theta != (high if direction > 0 else low):
        previous = theta
        theta = min(max((1 + theta) * np.exp(direction * _MAX_THETA_STEP / 3) - 1, low), high)
        if np.sign(theta_score(theta)) != direction:
            try:
                theta_score(brentq(theta_score, previous, theta, xtol=TOLERANCE / 10))
            except ValueError:
                raise NoSolution from None
            break
    return point
