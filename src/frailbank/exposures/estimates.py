"""A fit's estimates with their covariance, and the contrasts and Wald tests made from them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtrc, ndtr

from frailbank.analysis.inference.intervals import Z_95
from frailbank.models.cox import CoxFit
from frailbank.models.hazards import Floats

OK = "ok"


class Contrast(NamedTuple):
    """Linear combinations of coefficients, with half the width of each one's 95% interval."""

    estimate: Floats
    margin: Floats
    p_value: Floats


class Test(NamedTuple):
    statistic: float | None
    df: int | None
    p_value: float | None
    status: str


@dataclass(frozen=True)
class Estimates:
    """The coefficients of the terms of interest. Any whose status is not "ok" is NaN.

    Tables are made from `contrast` and `test` alone, so estimates that are pooled over
    imputations need only replace those two.
    """

    coefficients: Floats
    covariance: Floats
    status: tuple[str, ...]
    # The fit's events less its terms, which limit the degrees of freedom after pooling.
    df: float = 1e9

    @classmethod
    def of(cls, fit: CoxFit, count: int) -> Self:
        """Take the last `count` terms of a fit."""
        own = slice(len(fit.terms) - count, None)
        status = tuple(
            f"not estimable: {fit.not_estimable[term]}" if term in fit.not_estimable else OK
            for term in fit.terms[own]
        )
        coefficients = np.where(np.isnan(fit.se), np.nan, fit.coefficients)
        df = max(fit.events - len(fit.terms), 1)
        return cls(coefficients[own], fit.covariance[own, own], status, df)

    @classmethod
    def missing(cls, count: int, status: str) -> Self:
        return cls(np.full(count, np.nan), np.full((count, count), np.nan), (status,) * count)

    def contrast(self, weights: Floats) -> Contrast:
        """Return `weights @ coefficients`, which is NaN for a row that needs a missing term."""
        unknown = np.any(weights[:, np.isnan(self.coefficients)] != 0, axis=1)
        estimate = np.where(unknown, np.nan, weights @ np.nan_to_num(self.coefficients))
        se = np.sqrt(np.sum(weights @ np.nan_to_num(self.covariance) * weights, axis=1))
        se[unknown | (se == 0)] = np.nan
        return Contrast(estimate, Z_95 * se, 2 * ndtr(-np.abs(estimate / se)))

    def test(self, terms: slice = slice(None)) -> Test:
        """Return the Wald test that these coefficients are all 0."""
        asked = range(len(self.status))[terms]
        known = [j for j in asked if self.status[j] == OK]
        if not known:
            reason = self.status[asked[0]] if asked else "not estimable: there is only one level"
            return Test(None, None, None, reason)
        values = self.coefficients[known]
        statistic = float(values @ np.linalg.solve(self.covariance[np.ix_(known, known)], values))
        status = OK if len(known) == len(asked) else "partial: some terms are not estimable"
        return Test(statistic, len(known), float(chdtrc(len(known), statistic)), status)
