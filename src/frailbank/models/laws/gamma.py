"""The gamma law: phi(s) = (1 + theta s) ^ (-1 / theta)."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from frailbank.models.hazards import Floats
from frailbank.models.laws.law import HealthyExposure, Law, Values

# For theta below this the closed forms cancel, and four terms of their series serve.
_SERIES_BELOW = 1e-5


class Gamma(Law):
    name = "gamma"
    max_theta = 18.0
    singularity = 1.0

    def healthy_exposure(self, hazard: Floats, theta: float) -> HealthyExposure:
        x = theta * hazard
        grown = np.expm1(x)
        if theta < _SERIES_BELOW:
            by_theta = hazard**2 * polyval(x, (1 / 2, 1 / 3, 1 / 8, 1 / 30))
        else:
            by_theta = (x * (1 + grown) - grown) / theta**2
        return HealthyExposure(grown / theta if theta else hazard, 1 + grown, by_theta)

    def healthy_hazard(self, exposure: Floats, theta: float) -> Floats:
        return np.log1p(theta * exposure) / theta if theta else exposure

    def kendall_tau(self, theta: float) -> float:
        return 1 - 2 / (theta + 2)

    def draw(self, rng: np.random.Generator, theta: float, size: int) -> Floats:
        return rng.gamma(1 / theta, theta, size)

    @staticmethod
    def case_exposure(hazard: Values, theta: float) -> Values:
        return np.expm1(theta / (1 + theta) * hazard) / theta if theta else hazard

    @staticmethod
    def case_hazard(exposure: Values, theta: float) -> Values:
        return (1 + theta) / theta * np.log1p(theta * exposure) if theta else exposure

    @staticmethod
    def hazard_by_theta(exposure: Values, hazard: Values, theta: float) -> Values:
        x = theta * exposure
        if theta < _SERIES_BELOW:
            return exposure * (
                1 / (1 + x) - exposure * (1 / 2 - x * (2 / 3 - x * (3 / 4 - 0.8 * x)))
            )
        return (1 + theta) / theta * exposure / (1 + x) - hazard * (1 / (theta * (1 + theta)))

    @staticmethod
    def mean(exposure: Values, theta: float) -> Values:
        return (1 + theta) / (1 + theta * exposure)

    @staticmethod
    def mean_ratio(exposure: Values, other: Values, theta: float) -> Values:
        return (1 + theta * other) / (1 + theta * exposure)

    @staticmethod
    def log_mean_slopes(exposure: Values, theta: float) -> tuple[Values, Values]:
        shrink = 1 / (1 + theta * exposure)
        return -theta * shrink, 1 / (1 + theta) - exposure * shrink

    @staticmethod
    def pace(exposure: Values, theta: float) -> Values:
        return theta / (1 + theta)

    @staticmethod
    def growth(exposure: Values, step: Values, theta: float) -> Values:
        x = theta / (1 + theta) * step
        s = x * x
        even = 1 + s * (
            1 / 6 + s * (1 / 120 + s * (1 / 5040 + s * (1 / 362880 + s * (1 / 39916800))))
        )
        odd = 1 / 2 + s * (1 / 24 + s * (1 / 720 + s * (1 / 40320 + s * (1 / 3628800))))
        return (1 + theta * exposure) * (1 / (1 + theta)) * step * (even + x * odd)
