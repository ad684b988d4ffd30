"""One model, fitted to one stratum."""

from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frailbank.analysis.sample.design import Design
from frailbank.models.band_names import band_terms
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats
from frailbank.models.laws import LAWS
from frailbank.models.registry import MODELS, Model
from frailbank.settings import Settings

ENOUGH_AT_RISK = 50
# A transition and one of its terms.
Parameter = tuple[str | None, str]
THETA: Parameter = (None, "theta")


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


class ModelSpec(Settings):
    """Which model was fitted, to which stratum, and with which terms and options."""

    stratum: str
    strata: str | None  # the variable that defines the strata
    model: str
    design: Design
    spans: dict[str, Span]  # by transition
    law: str | None = None  # of the frailty; None for a Cox model
    life_table_scale: float | None = None  # None without a life table
    incidence_table: bool = False
    since_onset: tuple[float, ...] = ()  # where the bands of time since onset end
    smooth: bool = False  # whether those bands only summarise a smooth curve
    landmark: float | None = None  # the first round age with enough cases at risk

    def terms(self, transition: str) -> list[str]:
        """Return the names of one transition's coefficients."""
        bands = band_terms(self.since_onset) if transition == "23" else []
        return self.design.terms(transition) + bands

    @property
    def parameters(self) -> list[Parameter]:
        """Each transition's terms and then theta, in the order of the covariance matrix."""
        terms: list[Parameter] = [(t, x) for t in self.design.covariates for x in self.terms(t)]
        return [*terms, THETA] if self.law else terms


class SinceOnsetResults(Settings):
    """What the maximum-likelihood fit with time since onset adds. None marks a part that failed."""

    chi2: float | None  # the likelihood ratio against the same model without time since onset
    df: int
    aic_lead: float | None  # the rival's AIC less this model's
    curve_se: tuple[float, ...] | None  # analytic, of the log hazard ratio in each step


class Diagnostics(Settings):
    """How the fitting went."""

    iterations: int
    max_score: float
    log_likelihood: float
    p_theta_zero: float | None = None
    # Both have rows of theta, its score and the log-likelihood.
    profile: tuple[tuple[float, float, float], ...] = ()
    solutions: tuple[tuple[float, float, float], ...] = ()
    # False if a better solution may lie past the end of the profile.
    conclusive: bool = True
    collinear: dict[str, tuple[str, ...]] | None = None
    since_onset: SinceOnsetResults | None = None
    # Fits saved in formats 1 and 2 keep the intervals of their predictions exactly as they were.
    plain_percentiles: bool = False

    @property
    def searched(self) -> float:
        """The largest theta that was tried."""
        return self.profile[-1][0]


@dataclass(frozen=True)
class Fit:
    """One model's estimate in one stratum, or the reason why there is none."""

    spec: ModelSpec
    estimate: Estimate | None = None
    diagnostics: Diagnostics | None = None
    failure: str | None = None
    # The bootstrap's estimates by number, with None for each replicate that failed.
    replicates: dict[int, Estimate | None] = field(default_factory=dict)
    # Of `spec.parameters`. Theta's row is NaN if theta lies too near 0 to have a standard error.
    analytic_covariance: Floats | None = None
    # What multiplies the standard error of each cross-fitted score's effect on onset.
    widening: dict[str, float] = field(default_factory=dict)

    @property
    def model(self) -> Model:
        return MODELS[self.spec.model]

    @property
    def status(self) -> str:
        if not self.diagnostics:
            return f"failed: {self.failure}"
        if self.diagnostics.conclusive:
            return "ok"
        return (
            f"inconclusive: theta could be searched only from 0 to {self.diagnostics.searched:.3g},"
            " and a better solution may lie beyond"
        )

    @property
    def key(self) -> dict[str, str]:
        return {"stratum": self.spec.stratum, "model": self.spec.model}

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
        """How the intervals are found, or None if there are none."""
        if self.replicates:
            return "bootstrap" if len(self.draws) > 1 else None
        return None if self.analytic_covariance is None else "analytic"

    @property
    def failed_replicates(self) -> int:
        return sum(found is None for found in self.replicates.values())

    @property
    def replicates_at_limit(self) -> int:
        return sum(found.theta >= LAWS[found.law].max_theta for found in self.estimates[1:])


def in_order(fits: list[Fit]) -> list[Fit]:
    """Return the fits in the order of a table's rows."""
    return sorted(
        fits,
        key=lambda fit: (fit.model.batch, fit.spec.stratum, list(MODELS).index(fit.spec.model)),
    )
