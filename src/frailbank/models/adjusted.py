"""Many Cox models that share their covariates, and differ in one exposure."""

from typing import NamedTuple, Self

import numpy as np

from frailbank.errors import FitError
from frailbank.models.compiling import compiled
from frailbank.models.cox import LOW_OWN_VARIANCE, CoxFit, fit_cox
from frailbank.models.estimability import without_eventless_levels
from frailbank.models.hazards import Floats, Integers
from frailbank.models.newton import Ascent, whitening
from frailbank.models.partial_likelihood import PartialLikelihood, rows_of
from frailbank.models.risk_sets import RiskSets

# This leaves a coefficient exact to about eight digits, and its standard error to four.
_TOLERANCE = 5e-5
# What is left to do in the covariates' coefficients has much less effect on those two figures.
_COVARIATES_TOLERANCE = 3e-4
# The guess at the covariates' information may decide this share of the exposure's information.
_GUESSED_SHARE = 1e-3
_EXPOSURE = "(exposure)"


class Effect(NamedTuple):
    """An exposure's log hazard ratio. Both figures are NaN if there is a reason `not_estimable`.

    `null_se` is about what the standard error is at an estimate of 0, or NaN if that is not known.
    """

    estimate: float
    se: float
    not_estimable: str | None = None
    log_likelihood: float = np.nan
    null_se: float = np.nan

    @classmethod
    def of(cls, fit: CoxFit, term: str) -> Self:
        if reason := fit.not_estimable.get(term):
            return cls(np.nan, np.nan, reason)
        place = fit.terms.index(term)
        return cls(fit.coefficients[place], fit.se[place], None, fit.log_likelihood)


class AdjustedFits:
    """Fits one exposure after another, each starting from `base`, the fit without an exposure.

    Terms that cannot be estimated are marked, as by `fit_cox` with `skip_inestimable`. An instance
    reuses one matrix, so each thread needs its own. If `person` is given, it says which of an
    exposure's values belongs to each interval of `risk_sets`.
    """

    def __init__(
        self,
        risk_sets: RiskSets,
        covariates: Floats,
        terms: list[str],
        person: Integers | None = None,
    ) -> None:
        # Only those at risk are kept, and those who leave at about the same age side by side.
        rows = np.flatnonzero(risk_sets.first < risk_sets.stop)
        rows = rows[np.argsort((risk_sets.stop[rows] // 64).astype(np.uint16), kind="stable")]
        self._person = (rows if person is None else person[rows]).astype(np.uint32)
        risk_sets, covariates = risk_sets.subset(rows), rows_of(covariates, rows)
        self.base = fit_cox(risk_sets, covariates, terms=terms, skip_inestimable=True)
        self._risk_sets = risk_sets
        self._weights, _ = without_eventless_levels(risk_sets, covariates, np.ones(len(covariates)))
        fitted = [j for j in range(len(terms)) if j not in self.base.left_out]
        self._terms = [terms[j] for j in fitted]
        self._start = np.append(self.base.coefficients[fitted], 0)
        self._information = self.base.information[np.ix_(fitted, fitted)]
        white = whitening(self._information)
        self._covariance = white @ white.T
        self._z = np.zeros((len(covariates), len(fitted) + 1), order="F")
        self._z[:, :-1] = covariates[:, fitted]
        self._at_events = rows_of(self._z, risk_sets.events)
        likelihood = PartialLikelihood(risk_sets, self._z, self._weights)
        risks = likelihood.risks(self._start)
        assert risks, "the base fit summed these same risks"
        self._centre, self._weighted = likelihood.centre, risks.weighted

    def fit(self, exposure: Floats) -> Effect:
        """Return the effect of an exposure, among those for whom it is not NaN."""
        z, risk_sets = self._z, self._risk_sets
        weights = np.empty(len(z))
        _take_known(exposure, self._person, self._weights, z[:, -1], weights)
        self._at_events[:, -1] = z[:, -1].take(risk_sets.events)
        known = self._at_events[:, -1][weights[risk_sets.events] > 0]
        if not len(known):
            raise FitError("there are no events")
        likelihood, start = PartialLikelihood(risk_sets, z, weights, self._at_events), self._start
        if known.min() < known.max():
            weighted = self._weighted * np.exp((self._centre - likelihood.centre) @ start)
            weighted *= weights
            ascent = Ascent(likelihood, start, likelihood.summed(weighted), _TOLERANCE)
            if effect := self._fit_quickly(ascent):
                return effect
            start = ascent.coefficients
        terms = [*self._terms, _EXPOSURE]
        fit = fit_cox(
            risk_sets, z, weights, terms, start, tolerance=_TOLERANCE, skip_inestimable=True
        )
        return Effect.of(fit, _EXPOSURE)

    def _fit_quickly(self, ascent: Ascent) -> Effect | None:
        """Fit without computing the whole information, or return None if that is not accurate.

        The exposure's variance needs the information in one direction only: that of the exposure
        less its regression on the covariates. The base fit's information gives nearly that
        direction, the information along it is computed exactly, and what remains is corrected for.
        """
        likelihood, count = ascent.likelihood, len(self._terms)
        guess = np.empty((count + 1, count + 1))
        guess[:-1, :-1] = self._information * (ascent.events / self.base.events)
        inverse = self._covariance * (self.base.events / ascent.events)
        direction = np.append(np.zeros(count), 1)
        score, guess[-1] = likelihood.slopes_along(ascent.risks, direction)
        guess[:, -1] = guess[-1]
        ascent.approach_from(guess, score)

        direction[:-1] = -inverse @ guess[-1, :-1]
        at_zero = direction @ guess[-1]
        score, product = likelihood.slopes_along(ascent.risks, direction)
        correction = inverse @ product[:-1]
        guessed = product[:-1] @ correction
        information = direction @ product - guessed
        if not information > max(guessed / _GUESSED_SHARE, LOW_OWN_VARIANCE * guess[-1, -1], 0):
            return None
        direction[:-1] -= correction
        step = direction @ score / information
        own, others = step**2 * information, score[:-1] @ inverse @ score[:-1]
        if not own / _TOLERANCE**2 + others / _COVARIATES_TOLERANCE**2 < ascent.events:
            return None
        estimate, null_se = ascent.coefficients[-1] + step, at_zero**-0.5 if at_zero > 0 else np.nan
        return Effect(estimate, information**-0.5, None, ascent.risks.log_likelihood, null_se)


@compiled
def _take_known(
    exposure: Floats, person: Integers, weights: Floats, column: Floats, known: Floats
) -> None:
    """Copy each row's exposure to `column` and its weight to `known`, or 0 if it has no value."""
    for i in range(len(person)):
        column[i] = exposure[person[i]]
    for i in range(len(person)):
        is_known = column[i] == column[i]
        known[i] = weights[i] if is_known else 0.0
        column[i] = column[i] if is_known else 0.0
