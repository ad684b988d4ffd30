"""Fit the paper's frailty model: walk over theta, refine each solution, keep the best."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from frailbank.errors import FitError
from frailbank.models.cox import CoxFit, fit_transitions
from frailbank.models.equations import Equations
from frailbank.models.estimate import Estimate
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.hazards import Floats
from frailbank.models.histories import MEANINGS, Histories
from frailbank.models.laws import Law
from frailbank.models.life_table import LifeTable
from frailbank.models.linearisation import Linearisation
from frailbank.models.solver import NoSolution, Point, nearest_solution
from frailbank.models.variance import sandwich, without_error_near_zero
from frailbank.models.walk import shows_the_best, solutions_along, walk_over_theta

# How far a linear predictor may move before the walk passes over the healthy again.
_WALK_REACH = 5e-3
# These give its baselines about six digits.
_WALK_NODES = 4
_OVERFITTING, _ROOMY = 0.25, 0.3
# Sums over risk sets subtract those who have yet to enter, and keep their digits only while
# relative risks stay within exp(25) of the events' average.
_MAX_PREDICTOR = 25


@dataclass(frozen=True)
class FrailtyFit:
    """`profile` and `solutions` have rows of theta, its score and the log-likelihood.

    Theta was searched from 0 to `searched`. Unless the fit is `conclusive`, a better solution may
    lie beyond that. `collinear` names each transition's nearly collinear terms. `covariance` is of
    all the coefficients and then theta.
    """

    estimate: Estimate
    covariance: Floats | None
    log_likelihood: float
    iterations: int
    max_score: float
    profile: Floats
    solutions: Floats
    p_theta_zero: float
    conclusive: bool
    collinear: dict[str, tuple[str, ...]]

    @property
    def searched(self) -> float:
        return float(self.profile[-1, 0])


def fit_frailty(
    histories: Histories,
    z: Mapping[str, Floats],
    weights: Floats,
    law: Law,
    life_table: LifeTable | None = None,
    terms: Mapping[str, Sequence[str]] | None = None,
    incidence_table: LifeTable | None = None,
) -> FrailtyFit:
    """`z[t]` has a row for each of `histories.rows(t)`. Weights are positive."""
    cox = fit_without_frailty(histories, z, weights, terms)
    data = FrailtyData(histories, z, weights, law, life_table, incidence_table)
    start = data.parameters(Estimate({t: fit.estimate for t, fit in cox.items()}))
    score = Equations(data, weights)
    slopes = data.slopes(weights, start)
    spared, close = score.sparing(slopes, _WALK_REACH, _WALK_NODES), score.sparing(slopes)
    try:
        walk = walk_over_theta(spared, _start(spared, start, cox))
        solutions = solutions_along(close, walk)
        if not solutions:
            raise FitError(
                f"theta has no finite estimate: its score is still positive at "
                f"{walk[-1].at.theta:.3g}, where the search ends; there may be too few deaths "
                "after onset, or the other frailty law may suit the data better"
            )
        top = int(np.argmax([point.at.log_likelihood for point in solutions]))
        if (best := solutions[top]).at.theta:
            exact = Point(score(best.at.parameters), best.jacobian)
            best = solutions[top] = nearest_solution(score, exact, 0, 2 * best.at.theta)
    except NoSolution:
        raise FitError(
            "the frailty model did not converge; there may be too few events for its covariates"
        ) from None
    free = best.at.score if best.at.theta else best.at.score[:-1]
    estimate, gain = best.at.estimate(data), best.at.log_likelihood - walk[0].at.log_likelihood
    return FrailtyFit(
        estimate=estimate,
        covariance=analytic_covariance(data, estimate),
        log_likelihood=best.at.log_likelihood,
        iterations=spared.evaluations + close.evaluations + score.evaluations,
        max_score=float(np.abs(free).max(initial=0)),
        profile=_rows(walk),
        solutions=_rows(solutions),
        p_theta_zero=_p_theta_zero(data, gain) if best.at.theta and gain > 0 else 1.0,
        conclusive=shows_the_best(walk, best),
        collinear={t: fit.collinear for t, fit in cox.items() if fit.collinear},
    )


def fit_without_frailty(
    histories: Histories,
    z: Mapping[str, Floats],
    weights: Floats,
    terms: Mapping[str, Sequence[str]] | None,
) -> dict[str, CoxFit]:
    """Return the three Cox models that are the fit at theta = 0, and check the data for frailty."""
    fits = fit_transitions(histories, z, weights, terms)
    for t, fit in fits.items():
        entry, exit, _ = histories.intervals(t)
        predictor = (z[t] @ fit.coefficients)[entry < exit] - fit.centre @ fit.coefficients
        if predictor.max(initial=0) > _MAX_PREDICTOR:
            raise FitError(
                f"in transition {t} ({MEANINGS[t]}), relative risks vary too widely for a frailty "
                "model; look for a value that is far out of range"
            )
    return fits


def analytic_covariance(data: FrailtyData, estimate: Estimate) -> Floats | None:
    """Return the covariance of the coefficients and theta, unless the equations are singular."""
    linear = Linearisation(data, data.weights, data.parameters(estimate))
    whitened = sandwich(linear, data.weights, theta_is_free=estimate.theta > 0)
    if whitened is None:
        return None
    covariance = data.to_coefficients @ whitened @ data.to_coefficients.T
    return without_error_near_zero(covariance, estimate.theta)


def _p_theta_zero(data: FrailtyData, gain: float) -> float:
    """Return the p-value from the likelihood ratio's root, taken as a normal deviate.

    Coefficients that were fitted to a case's own death act on it as a frailty would, which raises
    the root in proportion to terms / sqrt(deaths). The constants were set by simulation.
    """
    crowding = len(data.of_cases["23"]) / math.sqrt(len(data.cases.dying))
    root = math.sqrt(2 * gain) - _OVERFITTING * max(crowding - _ROOMY, 0)
    return math.erfc(root / math.sqrt(2)) / 2


def _start(score: Equations, parameters: Floats, cox: Mapping[str, CoxFit]) -> Point:
    """The point at theta = 0, where the Cox models give all of the Jacobian but theta's part."""
    data, at = score.data, score(parameters)
    information = block_diag(*(cox[t].information for t in data.parts), 0)
    jacobian = -data.to_coefficients.T @ information @ data.to_coefficients
    moved = score(np.append(at.parameters[:-1], 1e-4))
    if not moved.finite:
        raise NoSolution
    jacobian[-1] = jacobian[:, -1] = (moved.score - at.score) / moved.theta
    return Point(at, jacobian)


def _rows(points: list[Point]) -> Floats:
    return np.array([[p.at.theta, p.theta_score(), p.at.log_likelihood] for p in points])
