"""One model, fitted to one stratum."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frailbank.analysis.sample.design import Design
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats
from frailbank.models.laws import LAWS
from frailbank.models.registry import MODELS, Model
from frailbank.settings import Settings


class Span(Settings):
    """The ages at which anyone was at risk. Outside them a baseline is flat for want of data."""

    first: float
    last: float

    def covers(self, start: ArrayLike, end: ArrayLike) -> NDArray[np.bool_]:
        # A little slack lets round ages pass, such as 80 where follow-up ends at 79.9.
        slack = 0.005 * (self.last - self.first)
        return (np.asarray(start) >= self.first - slack) & (np.asarray(end) <= self.last + slack)


class Subject(Settings):
    """What a fit is of. `law` is None for the Cox models, and the scale without a life table."""

    stratum: str
    strata: str | None
    model: str
    design: Design
    spans: dict[str, Span]
    law: str | None = None
    life_table_scale: float | None = None


class Course(Settings):
    """How a fit went. `profile` and `solutions` have rows of theta, score and log-likelihood."""

    iterations: int
    max_score: float
    log_likelihood: float
    se: dict[str, tuple[float, ...]] | None = None
    p_theta_zero: float | None = None
    profile: tuple[tuple[float, float, float], ...] = ()
    solutions: tuple[tuple[float, float, float], ...] = ()
    jacobian: tuple[tuple[float, ...], ...] = ()


@dataclass(frozen=True)
class Fit:
    """Either `failure` says why there is no estimate, or `estimate` and `course` are there.

    `replicates` are the bootstrap's, by number, with None for each that failed.
    """

    of: Subject
    estimate: Estimate | None = None
    course: Course | None = None
    failure: str | None = None
    replicates: dict[int, Estimate | None] = field(default_factory=dict)

    @property
    def model(self) -> Model:
        return MODELS[self.of.model]

    @property
    def status(self) -> str:
        return f"failed: {self.failure}" if self.failure else "ok"

    @property
    def key(self) -> dict[str, str]:
        return {"stratum": self.of.stratum, "model": self.of.model}

    @property
    def label(self) -> str:
        where = "" if self.of.strata is None else f" (stratum {self.of.stratum})"
        return f"Model {self.of.model}{where}"

    @property
    def estimates(self) -> list[Estimate]:
        """The estimate, then each replicate that succeeded."""
        return [found for found in (self.estimate, *self.replicates.values()) if found]

    @property
    def thetas(self) -> Floats:
        return np.array([estimate.theta for estimate in self.estimates])

    @property
    def failed_replicates(self) -> int:
        return sum(found is None for found in self.replicates.values())

    @property
    def replicates_at_limit(self) -> int:
        return sum(found.theta >= LAWS[found.law].max_theta for found in self.estimates[1:])


def in_order(fits: list[Fit]) -> list[Fit]:
    return sorted(fits, key=lambda fit: (fit.of.stratum, list(MODELS).index(fit.of.model)))
