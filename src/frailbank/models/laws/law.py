"""What the model needs of a frailty law.

Given frailty w, a person escapes an exposure s (the paper's A) with probability exp(-w s). A law
is what it takes to pass between s and the hazards that the population shows, all of it derived
from the Laplace transform phi.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from frailbank.models.hazards import Floats

# Arrays, or single numbers within a compiled loop.
Values = Any


class HealthyExposure(NamedTuple):
    """psi(exp(-H1)), with its derivatives."""

    value: Floats
    by_hazard: Floats
    by_theta: Floats


class Law(ABC):
    """The static methods are also compiled into the loops over cases, so they call no others."""

    name: str
    # No search goes further. Kendall's tau is nine tenths of the way to its bound here, or more.
    max_theta: float
    # phi is singular at the exposure -1 / (this times theta).
    singularity: float

    @abstractmethod
    def healthy_exposure(self, hazard: Floats, theta: float) -> HealthyExposure:
        """The exposure that leaves a share exp(-hazard) of the population healthy."""

    @abstractmethod
    def healthy_hazard(self, exposure: Floats, theta: float) -> Floats:
        """-log(phi(exposure)), the inverse of `healthy_exposure`."""

    @abstractmethod
    def kendall_tau(self, theta: float) -> float: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, theta: float, size: int) -> Floats:
        """Frailties, for theta above zero."""

    @staticmethod
    @abstractmethod
    def case_exposure(hazard: Values, theta: float) -> Values:
        """xi(exp(-hazard)): the exposure of cases, whose onset has tilted the frailty upwards."""

    @staticmethod
    @abstractmethod
    def case_hazard(exposure: Values, theta: float) -> Values:
        """-log(-phi'(exposure)), the inverse of `case_exposure`."""

    @staticmethod
    @abstractmethod
    def hazard_by_theta(exposure: Values, hazard: Values, theta: float) -> Values:
        """The derivative of `case_hazard`, whose value is `hazard`."""

    @staticmethod
    @abstractmethod
    def mean(exposure: Values, theta: float) -> Values:
        """phi''(s) / -phi'(s), the mean frailty of the cases still alive at this exposure."""

    @staticmethod
    @abstractmethod
    def mean_ratio(exposure: Values, other: Values, theta: float) -> Values:
        """`mean` at one exposure over that at the other, in as few divisions as can be."""

    @staticmethod
    @abstractmethod
    def log_mean_slopes(exposure: Values, theta: float) -> tuple[Values, Values]:
        """The derivatives of the logarithm of `mean`, by the exposure and by theta."""

    @staticmethod
    @abstractmethod
    def pace(exposure: Values, theta: float) -> Values:
        """The slope in the hazard of the logarithm of the exposure's distance from singularity."""

    @staticmethod
    @abstractmethod
    def growth(exposure: Values, step: Values, theta: float) -> Values:
        """How `case_exposure` grows over a step in the hazard of at most half of 1 / `pace`.

        It takes neither exp nor log, so that the processor can work on several steps at once.
        """
