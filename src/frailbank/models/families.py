"""The Cox and the frailty models behind one interface, which is all that an analysis calls."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from scipy.linalg import block_diag

from frailbank.models.bootstrap import FrailtyRefitter, refit_cox
from frailbank.models.cox import fit_transitions
from frailbank.models.estimate import Estimate
from frailbank.models.frailty import FrailtyFit, fit_frailty
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories
from frailbank.models.laws import LAWS
from frailbank.models.life_table import LifeTable
from frailbank.models.since_onset.fit import SinceOnsetRefitter, fit_since_onset
from frailbank.models.since_onset.survival import without_deaths_on_day_of_onset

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
    # Whether the hazard ratio over time since onset is a curve, which the bands only summarise.
    smooth: bool = False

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
    """The paper's model, fitted by the paper's estimator."""

    def fit(self, terms: Terms) -> Result:
        given = self.histories, self.z, self.weights, LAWS[self.law], self.life_table
        fit = fit_frailty(*given, terms, self.incidence_table)
        return Result(fit.estimate, fit.covariance, _frailty_diagnostics(fit))

    def refit(self, estimate: Estimate) -> Refit:
        return FrailtyRefitter(_frailty_data(self, self.histories), estimate)


class FrailtySinceOnset(Family):
    """The frailty model with time since onset, fitted by maximum likelihood."""

    def fit(self, terms: Terms) -> Result:
        given = self.histories, self.z, self.weights, LAWS[self.law], self.since_onset, self.smooth
        fit = fit_since_onset(*given, self.life_table, self.incidence_table, terms)
        own: dict[str, Any] = {"chi2": fit.chi2, "df": fit.df, "aic_lead": fit.aic_lead}
        own["curve_se"] = None if fit.curve_se is None else fit.curve_se.tolist()
        return Result(
            fit.estimate, fit.covariance, _frailty_diagnostics(fit) | {"since_onset": own}
        )

    def refit(self, estimate: Estimate) -> Refit:
        histories = without_deaths_on_day_of_onset(self.histories)
        return SinceOnsetRefitter(_frailty_data(self, histories), estimate)


def _frailty_data(family: Family, histories: Histories) -> FrailtyData:
    tables = family.life_table, family.incidence_table
    return FrailtyData(histories, family.z, family.weights, LAWS[family.law], *tables)


def _frailty_diagnostics(fit: FrailtyFit) -> dict[str, Any]:
    return {
        "iterations": fit.iterations,
        "max_score": fit.max_score,
        "log_likelihood": fit.log_likelihood,
        "p_theta_zero": fit.p_theta_zero,
        "profile": fit.profile.tolist(),
        "solutions": fit.solutions.tolist(),
        "conclusive": fit.conclusive,
        "collinear": fit.collinear,
    }
