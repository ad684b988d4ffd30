"""Test one exposure after another in one transition of one outcome."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import erfc, nan, sqrt
from typing import NamedTuple

import numpy as np

from frailbank.errors import FitError
from frailbank.exposures.at_risk import AtRisk
from frailbank.exposures.design import Terms
from frailbank.exposures.estimates import OK
from frailbank.models.adjusted import AdjustedFits, Effect
from frailbank.models.cox import CoxFit, Divergence
from frailbank.models.hazards import Floats

# The status of a row whose p-value is the likelihood ratio's, because Wald's would be too small.
CORRECTED = "likelihood-ratio p"
# Wald's p-value is checked if it is below this, and replaced if its statistic exceeds the
# likelihood ratio's by this factor. That happens with few events and a rare or skewed exposure.
CHECKED_BELOW, MOST_EXCESS = 0.01, 1.1
# A row that is a discovery in any scan, by either test, is allowed a larger excess.
CERTAIN, MOST_EXCESS_IF_CERTAIN = 1e-8, 1.5
# An excess of a tenth needs the standard error to fall by about 15% between a coefficient of 0 and
# the estimate. The likelihood ratio, which costs another fit, is computed from a third of that.
_LEAST_FALL = 0.05


class Test(NamedTuple):
    """A log hazard ratio with its test. What could not be estimated is NaN."""

    status: str
    coefficient: float = nan
    se: float = nan
    p_value: float = nan


class TransitionTests:
    """Fits exposures that share their covariates. Every array has a value for each person."""

    def __init__(self, at_risk: AtRisk, covariates: Terms) -> None:
        self._at_risk, self._covariates = at_risk, covariates
        self._fits: AdjustedFits | None = None
        columns = {name: column.take(at_risk.person) for name, column in covariates.items()}
        # If a covariate's coefficient is infinite, each exposure takes the slower, general way.
        with suppress(Divergence):
            names, z = [*at_risk.bands, *covariates], at_risk.matrix(columns)
            self._fits = AdjustedFits(at_risk.risk_sets, z, names, at_risk.person)

    def of_number(self, values: Floats) -> Test:
        """Test an exposure that is one term, among those whose value is not NaN."""
        try:
            effect = self._effect(values)
            return _test(effect, lambda: self._fit(values, {}).log_likelihood)
        except FitError as error:
            return Test(f"failed: {error}")

    def of_levels(self, codes: Floats, levels: int) -> list[Test]:
        """Test each of the levels 1, 2 and so on against level 0, in one model."""
        if levels == 1:
            return [self.of_number(codes)]
        terms = {f"(level {k})": codes == k for k in range(1, levels + 1)}

        def log_likelihood_without(name: str) -> float:
            return self._fit(codes, {k: v for k, v in terms.items() if k != name}).log_likelihood

        try:
            fit = self._fit(codes, terms)
            return [
                _test(Effect.of(fit, name), partial(log_likelihood_without, name)) for name in terms
            ]
        except FitError as error:
            return [Test(f"failed: {error}")] * levels

    def _effect(self, values: Floats) -> Effect:
        if self._fits:
            with suppress(Divergence):
                return self._fits.fit(values)
        return Effect.of(self._fit(values, {"(exposure)": values}), "(exposure)")

    def _fit(self, values: Floats, terms: Terms) -> CoxFit:
        """Fit the covariates and `terms` to those who have one of `values`."""
        among = self._at_risk.subset(np.flatnonzero(~np.isnan(values[self._at_risk.person])))
        columns = {name: z.take(among.person) for name, z in (self._covariates | terms).items()}
        return among.fit(columns, like=self._fits.base if self._fits else None)


def _test(effect: Effect, log_likelihood_without: Callable[[], float]) -> Test:
    if effect.not_estimable:
        return Test(f"not estimable: {effect.not_estimable}")
    wald = (effect.estimate / effect.se) ** 2
    test = Test(OK, effect.estimate, effect.se, _p_value(wald))
    if test.p_value >= CHECKED_BELOW or effect.se > (1 - _LEAST_FALL) * effect.null_se:
        return test
    ratio = max(2 * (effect.log_likelihood - log_likelihood_without()), 0)
    if wald <= ratio * (MOST_EXCESS_IF_CERTAIN if _p_value(ratio) < CERTAIN else MOST_EXCESS):
        return test
    return test._replace(status=CORRECTED, p_value=_p_value(ratio))


def _p_value(chi2: float) -> float:
    """Return the upper tail of chi-squared with one degree of freedom."""
    return erfc(sqrt(chi2 / 2))
