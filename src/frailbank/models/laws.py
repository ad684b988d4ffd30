"""Frailty laws of mean 1 and variance theta.

Given frailty w, a person escapes an exposure s (the paper's A) with probability exp(-w s). A law
is what it takes to pass between s and the hazards that the population shows, all of it derived
from the Laplace transform phi. A new law is a subclass here and two functions in `sweep.py`.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from frailbank.models.hazards import Floats

# Below this the closed forms cancel, and four terms of their series are exact to rounding.
_SERIES_BELOW = 1e-4


class HealthyExposure(NamedTuple):
    """psi(exp(-H1)), with its derivatives."""

    value: Floats
    by_hazard: Floats
    by_theta: Floats


class CaseTerms(NamedTuple):
    """What the likelihood and its derivatives need of a case with exposure s."""

    hazard: Floats
    hazard_by_theta: Floats
    mean: Floats  # phi''(s) / -phi'(s), the mean frailty of those still alive
    log_mean_by_exposure: Floats
    log_mean_by_theta: Floats


class Law(ABC):
    name: str
    # No search goes further. Kendall's tau is nine tenths of the way to its bound here, or more.
    max_theta: float

    @abstractmethod
    def healthy_exposure(self, hazard: Floats, theta: float) -> HealthyExposure:
        """The exposure that leaves a share exp(-hazard) of the population healthy."""

    @abstractmethod
    def healthy_hazard(self, exposure: Floats, theta: float) -> Floats:
        """-log(phi(exposure)), the inverse of `healthy_exposure`."""

    @abstractmethod
    def case_exposure(self, hazard: Floats, theta: float) -> Floats:
        """xi(exp(-hazard)): the same for cases, whose onset has tilted the frailty upwards."""

    @abstractmethod
    def case_hazard(self, exposure: Floats, theta: float) -> Floats:
        """-log(-phi'(exposure)), the inverse of `case_exposure`."""

    @abstractmethod
    def case_terms(self, exposure: Floats, theta: float) -> CaseTerms: ...

    @abstractmethod
    def kendall_tau(self, theta: float) -> float: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, theta: float, size: int) -> Floats:
        """Frailties, for theta above zero."""


class Gamma(Law):
    """phi(s) = (1 + theta s) ^ (-1 / theta)."""

    name = "gamma"
    max_theta = 18.0

    def healthy_exposure(self, hazard: Floats, theta: float) -> HealthyExposure:
        x = theta * hazard
        grown = np.expm1(x)
        curvature = _over_square(x * (1 + grown) - grown, x, (1 / 2, 1 / 3, 1 / 8, 1 / 30))
        return HealthyExposure(grown / theta if theta else hazard, 1 + grown, hazard**2 * curvature)

    def healthy_hazard(self, exposure: Floats, theta: float) -> Floats:
        return np.log1p(theta * exposure) / theta if theta else exposure

    def case_exposure(self, hazard: Floats, theta: float) -> Floats:
        return np.expm1(theta / (1 + theta) * hazard) / theta if theta else hazard

    def case_hazard(self, exposure: Floats, theta: float) -> Floats:
        return (1 + theta) * self.healthy_hazard(exposure, theta)

    def case_terms(self, exposure: Floats, theta: float) -> CaseTerms:
        x = theta * exposure
        shrink = 1 / (1 + x)
        healthy = self.healthy_hazard(exposure, theta)
        curvature = _over_square(x * shrink - theta * healthy, x, (-1 / 2, 2 / 3, -3 / 4, 4 / 5))
        return CaseTerms(
            hazard=(1 + theta) * healthy,
            hazard_by_theta=exposure * (shrink + exposure * curvature),
            mean=(1 + theta) * shrink,
            log_mean_by_exposure=-theta * shrink,
            log_mean_by_theta=1 / (1 + theta) - exposure * shrink,
        )

    def kendall_tau(self, theta: float) -> float:
        return 1 - 2 / (theta + 2)

    def draw(self, rng: np.random.Generator, theta: float, size: int) -> Floats:
        return rng.gamma(1 / theta, theta, size)


class InverseGaussian(Law):
    """phi(s) = exp((1 - y) / theta), with y = sqrt(1 + 2 theta s)."""

    name = "inverse_gaussian"
    max_theta = 100.0

    def healthy_exposure(self, hazard: Floats, theta: float) -> HealthyExposure:
        return HealthyExposure(hazard + theta * hazard**2 / 2, 1 + theta * hazard, hazard**2 / 2)

    def healthy_hazard(self, exposure: Floats, theta: float) -> Floats:
        return 2 * exposure / (1 + np.sqrt(1 + 2 * theta * exposure))

    def case_exposure(self, hazard: Floats, theta: float) -> Floats:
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

    def case_hazard(self, exposure: Floats, theta: float) -> Floats:
        v = self.healthy_hazard(exposure, theta)
        return v + np.log1p(theta * v)

    def case_terms(self, exposure: Floats, theta: float) -> CaseTerms:
        y = np.sqrt(1 + 2 * theta * exposure)
        v = 2 * exposure / (1 + y)
        log_mean_by_y = 1 / (y + theta) - 2 / y
        return CaseTerms(
            hazard=v + np.log1p(theta * v),
            hazard_by_theta=(exposure / y - v**2 / 2) / y,
            mean=(y + theta) / y**2,
            log_mean_by_exposure=log_mean_by_y * theta / y,
            log_mean_by_theta=log_mean_by_y * exposure / y + 1 / (y + theta),
        )

    def kendall_tau(self, theta: float) -> float:
        from scipy.special import exp1

        if theta == np.inf:
            return 0.5
        if theta < 0.005:
            return theta / 2 - 3 * theta**2 / 4 + 3 * theta**3 / 2
        return float(0.5 - 1 / theta + 2 / theta**2 * np.exp(2 / theta) * exp1(2 / theta))

    def draw(self, rng: np.random.Generator, theta: float, size: int) -> Floats:
        return rng.wald(1, 1 / theta, size)


def _over_square(numerator: Floats, x: Floats, series: tuple[float, ...]) -> Floats:
    """numerator / x^2, taken from its power series where x is near zero."""
    small = x < _SERIES_BELOW
    ratio = numerator / np.maximum(x, _SERIES_BELOW) ** 2
    ratio[small] = polyval(x[small], series)
    return ratio


LAWS: dict[str, Law] = {law.name: law for law in (Gamma(), InverseGaussian())}
