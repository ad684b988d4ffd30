"""Standard errors without a bootstrap, from each person's influence on the estimate."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from frailbank.models.hazards import Floats

# Within so many standard errors of 0, theta's estimate piles up on that bound and is not normal.
NEAR_ZERO = 2.0


class Linear(Protocol):
    """The derivatives of a model's score at its estimate. Its last parameter stands for theta."""

    def jacobian(self) -> Floats: ...

    def by_weights(self) -> Iterator[tuple[slice, Floats]]: ...


def sandwich(linear: Linear, weights: Floats, theta_is_free: bool) -> Floats | None:
    """Return the parameters' covariance, or None if the equations are singular.

    Weights other than 1 are those of one subsample of fixed size, drawn from the cohort.
    """
    jacobian = linear.jacobian()
    free, response = len(jacobian) - (not theta_is_free), np.zeros_like(jacobian)
    try:
        response[:free, :free] = np.linalg.inv(jacobian[:free, :free])
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(response).all():
        return None
    # The weighted bootstrap tends to the first sum. It lets the subsample's total weight vary,
    # which sampling does not, and the second takes that out.
    middle, drift = np.zeros_like(response), np.zeros(len(response))
    excess = weights * (weights - 1)
    for people, by_weight in linear.by_weights():
        if excess[people].any():
            drift += excess[people] @ by_weight
            by_weight *= weights[people, None]
        middle += by_weight.T @ by_weight
    if excess.sum() > 0:
        middle -= np.outer(drift, drift) / excess.sum()
    return response @ middle @ response.T


def without_error_near_zero(covariance: Floats, theta: float) -> Floats:
    """Return the covariance, with NaN in theta's row and column if it has no standard error."""
    if not 0 < NEAR_ZERO**2 * covariance[-1, -1] < theta**2:
        covariance[-1] = covariance[:, -1] = np.nan
    return covariance
