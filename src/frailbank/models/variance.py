"""Standard errors without a bootstrap, from each person's influence on the estimate."""

from typing import NamedTuple

import numpy as np

from frailbank.models.equations import FrailtyModel
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats
from frailbank.models.linearisation import Linearisation

# Within so many standard errors of 0, theta's estimate piles up on that bound and is not normal.
NEAR_ZERO = 2.0


class Variance(NamedTuple):
    """`covariance` is of all the coefficients and then theta, which has none at or near 0."""

    covariance: Floats
    se: dict[str, Floats]
    theta_se: float | None


def analytic_variance(model: FrailtyModel, estimate: Estimate) -> Variance | None:
    """Weights other than 1 are those of one subsample of fixed size, drawn from the cohort.

    There is none where the equations are singular at the estimate.
    """
    linear, weights = Linearisation(model, model.weights, model.parameters(estimate)), model.weights
    response = response_to_score(model, linear.jacobian(), estimate.theta)
    if not np.isfinite(response).all():
        return None
    # The weighted bootstrap tends to the first sum. It lets the subsample's total weight vary,
    # which sampling does not, and the second takes that out.
    middle, drift, excess = (
        np.zeros_like(response),
        np.zeros(len(response)),
        weights * (weights - 1),
    )
    for people, by_weight in linear.by_weights():
        if excess[people].any():
            drift += excess[people] @ by_weight
            by_weight *= weights[people, None]
        middle += by_weight.T @ by_weight
    if excess.sum() > 0:
        middle -= np.outer(drift, drift) / excess.sum()
    covariance = response @ middle @ response.T
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    parts = model.parts | {"23": slice(model.parts["23"].start, -1)}
    theta_se = float(se[-1]) if estimate.theta > NEAR_ZERO * se[-1] else None
    if theta_se is None:
        covariance[-1] = covariance[:, -1] = np.nan
    return Variance(covariance, {t: se[part] for t, part in parts.items()}, theta_se)


def response_to_score(model: FrailtyModel, jacobian: Floats, theta: float) -> Floats:
    """From a change in the score to that in the coefficients and theta, which stays put at 0."""
    free, response = len(jacobian) - (theta == 0), np.zeros_like(jacobian)
    try:
        response[:free, :free] = -np.linalg.inv(jacobian[:free, :free])
    except np.linalg.LinAlgError:
        response[:] = np.nan
    return model.to_coefficients @ response
