"""One model, fitted to one stratum."""

from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frailbank.analysis.sample.design import Design
from frailbank.models.bands import band_terms
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats
from frailbank.models.laws import LAWS
from frailbank.models.registry import MODELS, Model
from frailbank.settings import Settings

ENOUGH_AT_RISK = 50


class Span(Settings):
    """The ages at which anyone was at risk. Outside them a baseline is flat for want of data."""

    first: float
    last: float
    # The first and the last age with `ENOUGH_AT_RISK`. They cross if there never are so many.
    crowded: tuple[float, float] | None = None

    @classmethod
    def of(cls, entry: Floats, exit: Floats) -> Self:
        entry, exit = np.sort(entry), np.sort(exit)
        enough = entry[ENOUGH_AT_RISK - 1 :] < exit[: max(len(exit) - ENOUGH_AT_RISK + 1, 0)]
        at = np.flatnonzero(enough)
        crowded = (entry[at[0] + ENOUGH_AT_RISK - 1], exit[at[-1]]) if len(at) else None
        return cls(first=entry[0], last=exit[-1], crowded=crowded or (exit[-1], entry[0]))

    def is_sparse(self, start: ArrayLike, end: ArrayLike) -> NDArray[np.bool_]:
        """Whether few are at risk at the end, or for over a tenth of the time at the start."""
        start, end = np.asarray(start), np.asarray(end)
        first, last = self.crowded or (-np.inf, np.inf)
        return (end > start) & ((end > last) | (10 * (first - start) > end - start))

    def covers(self, start: ArrayLike, end: ArrayLike) -> NDArray[np.bool_]:
        # A little slack lets round ages pass, such as 80 where follow-up ends at 79.9.
        slack = 0.005 * (self.last - self.first)
        return (np.asarray(start) >= self.first - slack) & (np.asarray(end) <= self.last + slack)


class Subject(Settings):
    """What a fit is of. `law` is None for the Cox models, and the scale without a life table.

    `since_onset` has the ends of its bands, and `landmark` is an age with enough cases at risk.
    """

    stratum: str
    strata: str | None
    model: str
    design: Design
    spans: dict[str, Span]
    law: str | None = None
    life_table_scale: float | None = None
    incidence_table: bool = False
    since_onset: tuple[float, ...] = ()
    landmark: float | None = None

    def terms(self, transition: str) -> list[str]:
        bands = band_terms(self.since_onset) if transition == "23" else []
        return self.design.terms(transition) + bands


class Course(Settings):
    """How a fit went. `profile` and `solutions` have rows of theta, score and log-likelihood.

    `se` and `theta_se` are analytic. Unless the search was `conclusive`, a better solution may lie
    past the profile's end.
    """

    iterations: int
    max_score: float
    log_likelihood: float
    se: dict[str, tuple[float, ...]] | None = None
    p_theta_zero: float | None = None
    profile: tuple[tuple[float, float, float], ...] = ()
    solutions: tuple[tuple[float, float, float], ...] = ()
    theta_se: float | None = None
    conclusive: bool = True
    collinear: dict[str, tuple[str, ...]] | None = None

    @property
    def searched(self) -> float:
        return self.profile[-1][0]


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
        if not self.course:
            return f"failed: {self.failure}"
        if self.course.conclusive:
            return "ok"
        return (
            f"inconclusive: theta could be searched only from 0 to {self.course.searched:.3g}, "
            "and a better solution may lie beyond"
        )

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
    def draws(self) -> list[Estimate]:
        """The replicates behind an interval. If most failed, the rest do not stand for them."""
        return [] if 2 * self.failed_replicates > len(self.replicates) else self.estimates[1:]

    @property
    def intervals(self) -> Literal["bootstrap", "analytic"] | None:
        if self.replicates:
            return "bootstrap" if len(self.draws) > 1 else None
        return "analytic" if self.course and self.course.se else None

    @property
    def failed_replicates(self) -> int:
        return sum(found is None for found in self.replicates.values())

    @property
    def replicates_at_limit(self) -> int:
        return sum(found.theta >= LAWS[found.law].max_theta for found in self.estimates[1:])


def in_order(fits: list[Fit]) -> list[Fit]:
    return sorted(
        fits, key=lambda fit: (fit.model.batch, fit.of.stratum, list(MODELS).index(fit.of.model))
    )
