"""The inverse Gaussian law: phi(s) = exp((1 - y) / theta), with y = sqrt(1 + 2 theta s)."""

import numpy as np

from frailbank.models.hazards import Floats
from frailbank.models.laws.law import HealthyExposure, Law, Values


class InverseGaussian(Law):
    name = "inverse_gaussian"
    max_theta = 100.0
    singularity = 2.0

    def healthy_exposure(self, hazard: Floats, theta: float) -> HealthyExposure:
        return HealthyExposure(hazard + theta * hazard**2 / 2, 1 + theta * hazard, hazard**2 / 2)

    def healthy_hazard(self, exposure: Floats, theta: float) -> Floats:
        return 2 * exposure / (1 + np.sqrt(1 + 2 * theta * exposure))

    def kendall_tau(self, theta: float) -> float:
        from scipy.special import exp1

        if theta == np.inf:
            return 0.5
        if theta < 0.005:
            return theta / 2 - 3 * theta**2 / 4 + 3 * theta**3 / 2
        return float(0.5 - 1 / theta + 2 / theta**2 * np.exp(2 / theta) * exp1(2 / theta))

    def draw(self, rng: np.random.Generator, theta: float, size: int) -> Floats:
        return rng.wald(1, 1 / theta, size)

    @staticmethod
    def case_exposure(hazard: Values, theta: float) -> Values:
        # Solves v + log(1 + theta v) = hazard. The left side is concave, so Newton's method climbs
        # to the root from below; the closed form in Wright's omega loses its digits near theta = 0.
        v = hazard / (1 + theta)
        for _ in range(50):
            y = 1 + theta * v
            step = (hazard - v - np.log1p(theta * v)) * y / (y + theta)
            v = v + step
            if not np.any(step > 1e-9 * v):
                break
        return v + theta * v**2 / 2

    @staticmethod
    def case_hazard(exposure: Values, theta: float) -> Values:
        v = 2 * exposure / (1 + np.sqrt(1 + 2 * theta * exposure))
        return v + np.log1p(theta * v)

    @staticmethod
    def hazard_by_theta(exposure: Values, hazard: Values, theta: float) -> Values:
        y = np.sqrt(1 + 2 * theta * exposure)
        return (exposure / y - 2 * (exposure / (1 + y)) ** 2) / y

    @staticmethod
    def mean(exposure: Values, theta: float) -> Values:
        square = 1 + 2 * theta * exposure
        return (np.sqrt(square) + theta) / square

    @staticmethod
    def mean_ratio(exposure: Values, other: Values, theta: float) -> Values:
        above, below = 1 + 2 * theta * exposure, 1 + 2 * theta * other
        return (np.sqrt(above) + theta) * below / ((np.sqrt(below) + theta) * above)

    @staticmethod
    def log_mean_slopes(exposure: Values, theta: float) -> tuple[Values, Values]:
        y = np.sqrt(1 + 2 * theta * exposure)
        by_square = (1 / (y + theta) - 2 / y) / y
        return by_square * theta, by_square * exposure + 1 / (y + theta)

    @staticmethod
    def pace(exposure: Values, theta: float) -> Values:
        return 2 * theta / (np.sqrt(1 + 2 * theta * exposure) + theta)

    @staticmethod
    def growth(exposure: Values, step: Values, theta: float) -> Values:
        # y grows by the share theta v, where y v + log(1 + theta v) = step. A series gives a start,
        # and one step of Halley's method the rest, with the logarithm as twice an inverse tanh.
        y = np.sqrt(1 + 2 * theta * exposure)
        a, v = theta / (y + theta), step / (y + theta)
        v *= 1 + a * theta * v * (1 / 2 + theta * v * (a / 2 - 1 / 3))
        z = theta * v
        t = z / (2 + z)
        s = t * t
        tanh = t * (
            1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11 + s / 13)))))
        )
        gap, slope = step - y * v - 2 * tanh, y * (1 + z) + theta
        v += gap * slope * (1 + z) / (slope * slope - gap * theta * theta / 2)
        return y * y * v * (1 + theta * v / 2)
