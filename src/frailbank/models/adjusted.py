"""Many Cox models that share their covariates, and differ in one exposure."""

import numpy as np

from frailbank.errors import FitError
from frailbank.models.cox import CoxFit, finish_fit, fit_cox
from frailbank.models.estimability import dependencies_among, without_eventless_levels
from frailbank.models.hazards import Floats
from frailbank.models.newton import Ascent
from frailbank.models.partial_likelihood import PartialLikelihood, Risks, rows_of
from frailbank.models.risk_sets import RiskSets

# This leaves a coefficient exact to about eight digits, and its standard error to four.
_TOLERANCE = 5e-5


class AdjustedFits:
    """Fits one exposure after another, each starting from `base`, the fit without an exposure.

    Terms that cannot be estimated are marked, as by `fit_cox` with `skip_inestimable`. An instance
    reuses one matrix, so each thread needs its own.
    """

    def __init__(self, risk_sets: RiskSets, covariates: Floats, terms: list[str]) -> None:
        # Only those at risk are kept, and those who leave at about the same age side by side.
        rows = np.flatnonzero(risk_sets.first < risk_sets.stop)
        self._rows = rows[np.argsort(risk_sets.stop[rows] // 64, kind="stable")]
        risk_sets, covariates = risk_sets.subset(self._rows), rows_of(covariates, self._rows)
        self.base = fit_cox(risk_sets, covariates, terms=terms, skip_inestimable=True)
        self._risk_sets = risk_sets
        self._weights, _ = without_eventless_levels(risk_sets, covariates, np.ones(len(covariates)))
        fitted = [j for j in range(len(terms)) if j not in self.base.left_out]
        self._terms = [terms[j] for j in fitted]
        self._start = np.append(self.base.coefficients[fitted], 0)
        self._information = self.base.information[np.ix_(fitted, fitted)]
        self._z = np.zeros((len(covariates), len(fitted) + 1), order="F")
        self._z[:, :-1] = covariates[:, fitted]
        likelihood = PartialLikelihood(risk_sets, self._z, self._weights)
        risks = likelihood.risks(self._start)
        assert risks, "the base fit summed these same risks"
        self._centre, self._weighted = likelihood.centre, risks.weighted
        self._means = likelihood.means(risks) + likelihood.centre

    def fit(self, exposure: Floats, name: str = "exposure") -> CoxFit:
        """Fit the model to those whose exposure is not NaN. The exposure is its last term."""
        z, risk_sets = self._z, self._risk_sets
        z[:, -1] = exposure.take(self._rows)
        missing = np.flatnonzero(np.isnan(z[:, -1]))
        weights, weighted = self._weights.copy(), self._weighted.copy()
        z[missing, -1] = weights[missing] = weighted[missing] = 0
        if not weights[risk_sets.events].any():
            raise FitError("there are no events")
        likelihood = PartialLikelihood(risk_sets, z, weights)
        if dependencies_among(likelihood.at_events):
            terms = [*self._terms, name]
            return fit_cox(risk_sets, z, weights, terms, self._start, skip_inestimable=True)
        weighted *= np.exp((self._centre - likelihood.centre) @ self._start)
        risks = likelihood.summed(weighted)
        ascent = Ascent(likelihood, self._start, risks, _TOLERANCE)
        ascent.approach_from(*self._at_start(likelihood, risks))
        return finish_fit(ascent, [*self._terms, name], eventless=set())

    def _at_start(self, likelihood: PartialLikelihood, risks: Risks) -> tuple[Floats, Floats]:
        """Return a guess at the information, mostly from the base fit, and the exact score."""
        exposure, deaths, events = self._z[:, -1], likelihood.deaths, likelihood.deaths.sum()
        expected = likelihood.expected_events(risks)
        totals = expected @ self._z
        # The exposure is centred, so that the base fit's means of the covariates are near enough.
        centred = exposure - totals[-1] / events
        means = risks.sums.at_risk(risks.weighted * centred) / risks.at_risk
        centred *= expected
        row = centred @ self._z - (deaths * means) @ self._means
        row[-1] -= deaths @ means**2
        information = np.empty((len(row), len(row)))
        information[:-1, :-1] = self._information * events / self.base.events
        information[-1] = information[:, -1] = row
        return information, events * likelihood.centre - totals
