"""Maximise a log-likelihood by the BFGS method, with bounds on its last parameter.

SciPy's optimisers stop on the size of the gradient and start afresh each time. This one stops on
the gain in log-likelihood that is left, and hands on the curvature that it has learned, so a fit
that starts near another takes only a few evaluations.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from frailbank.models.hazards import Floats

# A gain in log-likelihood this small moves no parameter by a thousandth of its standard error.
TOLERANCE = 1e-7
_MAX_ITERATIONS, _MAX_HALVINGS = 200, 20
# Parameters are log hazards or log hazard ratios, so no step needs to be longer than this.
_LONGEST_STEP = 1.0

# From the parameters to the log-likelihood and its gradient.
LogLikelihood = Callable[[Floats], tuple[float, Floats]]


class NoMaximum(Exception):
    """The search overflowed or did not converge."""


class Maximum(NamedTuple):
    """`information` approximates minus the Hessian."""

    parameters: Floats
    log_likelihood: float
    gradient: Floats
    information: Floats


def maximise(
    function: LogLikelihood,
    start: Floats,
    information: Floats,
    bounds: tuple[float, float] = (-np.inf, np.inf),
    tolerance: float = TOLERANCE,
) -> Maximum:
    """Climb from `start`. The last parameter stays within `bounds`, which may be equal."""
    here = Maximum(start, *function(start), information)
    if not _is_finite(here.log_likelihood, here.gradient):
        raise NoMaximum
    for _ in range(_MAX_ITERATIONS):
        step = _newton_step(here, bounds)
        if here.gradient @ step - step @ here.information @ step / 2 < tolerance:
            return here
        here = _climb(function, here, step, bounds)
    raise NoMaximum


def outer_product(scores: Floats, weights: Floats) -> Floats:
    """Return a first guess of the information, from scores with a column for each person."""
    information = (scores * weights) @ scores.T
    # Without this, a parameter that the data say nothing about would make it singular.
    return information + 1e-3 * np.eye(len(information))


def _newton_step(here: Maximum, bounds: tuple[float, float]) -> Floats:
    """Return the step to the top of the quadratic approximation, within the bounds."""
    information, gradient = here.information, here.gradient
    try:
        step = np.asarray(np.linalg.solve(information, gradient), dtype=float)
        if len(step) and not bounds[0] < here.parameters[-1] + step[-1] < bounds[1]:
            step[-1] = np.clip(here.parameters[-1] + step[-1], *bounds) - here.parameters[-1]
            left = gradient[:-1] - information[:-1, -1] * step[-1]
            step[:-1] = np.linalg.solve(information[:-1, :-1], left)
    except np.linalg.LinAlgError:
        raise NoMaximum from None
    return step


def _climb(
    function: LogLikelihood, here: Maximum, step: Floats, bounds: tuple[float, float]
) -> Maximum:
    """Take the step, halved until it gains, and update the information by what it showed."""
    step = step / max(1, np.abs(step).max() / _LONGEST_STEP)
    for _ in range(_MAX_HALVINGS):
        parameters = here.parameters + step
        # Rounding must not leave the parameter just beside its bound.
        for bound in bounds:
            if abs(parameters[-1] - bound) < 1e-12:
                parameters[-1] = bound
        value, gradient = function(parameters)
        if _is_finite(value, gradient) and value > here.log_likelihood:
            information, change = here.information, here.gradient - gradient
            expected = information @ step
            # Powell's damping keeps the information positive where the surface is not concave.
            curvature, assumed = change @ step, expected @ step
            if curvature < 0.2 * assumed:
                share = 0.8 * assumed / (assumed - curvature)
                change = share * change + (1 - share) * expected
            information = (
                information
                + np.outer(change, change) / (change @ step)
                - np.outer(expected, expected) / assumed
            )
            return Maximum(parameters, value, gradient, information)
        step = step / 2
    raise NoMaximum


def _is_finite(value: float, gradient: Floats) -> bool:
    return bool(np.isfinite(value) and np.isfinite(gradient).all())
