"""The Cox and the frailty models behind one interface, which is all that an analysis calls."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from scipy.linalg import block_diag

from frailbank.models.bootstrap import FrailtyRefitter, refit_cox
from frailbank.models.cox import fit_transitions
from frailbank.models.equations import FrailtyModel
from frailbank.models.estimate import Estimate
from frailbank.models.frailty import fit_frailty
from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories
from frailbank.models.laws import LAWS, Law
from frailbank.models.life_table import LifeTable

Terms = Mapping[str, Sequence[str]]
Refit = Callable[[Floats], Estimate | None]


class Result(NamedTuple):
    estimate: Estimate
    # Analytic, of each transition's coefficients and then of theta, if the model has it.
    covariance: Floats | None
    diagnostics: dict[str, Any]


@dataclass(frozen=True)
class Family(ABC):
    """A kind of model, on one stratum's data."""

    histories: Histories
    z: Mapping[str, Floats]
    weights: Floats
    law: str
    life_table: LifeTable | None
    since_onset: tuple[float, ...] = ()
    incidence_table: LifeTable | None = None

    @abstractmethod
    def fit(self, terms: Terms) -> Result:
        """Return the estimate, its covariance, and how the fitting went."""

    @abstractmethod
    def refit(self, estimate: Estimate) -> Refit:
        """From a replicate's weights to its estimate, or to None if it fails."""


class Cox(Family):
    def fit(self, terms: Terms) -> Result:
        fits = fit_transitions(self.histories, self.z, self.weights, terms, None, self.since_onset)
        estimate = Estimate({t: fit.estimate for t, fit in fits.items()})
        covariance = block_diag(*(fit.covariance for fit in fits.values()))
        diagnostics = {
            "iterations": max(fit.iterations for fit in fits.values()),
            "max_score": max(fit.max_score for fit in fits.values()),
            "log_likelihood": sum(fit.log_likelihood for fit in fits.values()),
            "collinear": {t: fit.collinear for t, fit in fits.items() if fit.collinear},
        }
        return Result(estimate, covariance, diagnostics)

    def refit(self, estimate: Estimate) -> Refit:
        return partial(refit_cox, self.histories, self.z, estimate)


class Frailty(Family):
    def fit(self, terms: Terms) -> Result:
        fit = fit_frailty(*self._given, terms, self.since_onset, self.incidence_table)
        diagnostics = {
            "iterations": fit.iterations,
            "max_score": fit.max_score,
            "log_likelihood": fit.log_likelihood,
            "p_theta_zero": fit.p_theta_zero,
            "profile": fit.profile.tolist(),
            "solutions": fit.solutions.tolist(),
            "conclusive": fit.conclusive,
            "collinear": fit.collinear,
        }
        return Result(fit.estimate, fit.variance.covariance if fit.variance else None, diagnostics)

    def refit(self, estimate: Estimate) -> Refit:
        model = FrailtyModel(*self._given, self.since_onset, self.incidence_table)
        return FrailtyRefitter(model, estimate)

    @property
    def _given(self) -> tuple[Histories, Mapping[str, Floats], Floats, Law, LifeTable | None]:
        return self.histories, self.z, self.weights, LAWS[self.law], self.life_table
