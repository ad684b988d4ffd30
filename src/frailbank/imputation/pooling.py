"""Pool the fits to several imputations, by Rubin's rules and the D1 test."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from frailbank.analysis.inference.intervals import Z_95
from frailbank.exposures.estimates import OK, Contrast, Estimates, Test
from frailbank.exposures.fitting import ExposureFits
from frailbank.models.concordance import ConcordanceGain
from frailbank.models.hazards import Floats


@dataclass(frozen=True, kw_only=True)
class Pooled(Estimates):
    """The mean of the imputations' coefficients. `covariance` is the mean of their covariances."""

    # The covariance of the coefficients between imputations.
    between: Floats
    imputations: int

    @classmethod
    def of_imputations(cls, fits: Sequence[Estimates]) -> Self:
        """A term is estimated only if it was in every imputation."""
        coefficients = np.array([fit.coefficients for fit in fits])
        deviations = coefficients - coefficients.mean(axis=0)
        return cls(
            coefficients.mean(axis=0),
            np.mean([fit.covariance for fit in fits], axis=0),
            tuple(map(_status, zip(*(fit.status for fit in fits), strict=True))),
            df=min(fit.df for fit in fits),
            between=deviations.T @ deviations / (len(fits) - 1),
            imputations=len(fits),
        )

    def contrast(self, weights: Floats) -> Contrast:
        estimate = super().contrast(weights).estimate
        total, _, df = self._rubin(weights)
        se = np.where(np.isnan(estimate), np.nan, np.sqrt(total))
        return Contrast(estimate, stdtrit(df, 0.975) * se, 2 * stdtr(df, -np.abs(estimate / se)))

    def missing_information(self) -> Floats:
        """Return each term's fraction of missing information."""
        _, share, df = self._rubin(np.eye(len(self.status)))
        return share + (1 - share) * 2 / (df + 3)

    def test(self, terms: slice = slice(None)) -> Test:
        """Return D1, which is an F statistic. For one term it is the square of Rubin's t."""
        wald = super().test(terms)
        if wald.statistic is None:
            return wald
        known = [j for j in range(len(self.status))[terms] if self.status[j] == OK]
        count, m, block = len(known), self.imputations, np.ix_(known, known)
        ratios = np.linalg.solve(self.covariance[block], self.between[block])
        # The average relative increase in variance that the missing values cause.
        increase = max((1 + 1 / m) * np.trace(ratios) / count, 1e-12)
        statistic, t = wald.statistic / count / (1 + increase), count * (m - 1)
        if count == 1:
            df = self._rubin(np.eye(len(self.status))[known])[2][0]
        elif t > 4:
            df = 4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2
        else:
            df = t * (1 + 1 / count) * (1 + 1 / increase) ** 2 / 2
        # The tail of F loses accuracy with more degrees of freedom, which change nothing.
        p_value = fdtrc(count, min(df, 1e8), statistic)
        return wald._replace(statistic=float(statistic), p_value=float(p_value))

    def _rubin(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Return three figures for each contrast, which are NaN if it has no variance.

        They are its total variance, the share of that which the missing values cause, and Barnard
        and Rubin's degrees of freedom.
        """
        within, between = (
            np.sum(weights @ np.nan_to_num(covariance) * weights, axis=1)
            for covariance in (self.covariance, self.between)
        )
        added = (1 + 1 / self.imputations) * between
        total = np.where(within > 0, within + added, np.nan)
        share = added / total
        observed = (1 - share) * self.df * (1 - 2 / (self.df + 3))
        return total, share, 1 / (share**2 / (self.imputations - 1) + 1 / observed)


def pool(imputations: Sequence[ExposureFits]) -> ExposureFits:
    """Return the pooled fits. Each count is the mean over the imputations."""
    first = imputations[0]
    estimates: dict = {
        model: Pooled.of_imputations([fits.estimates[model] for fits in imputations])
        for model in first.estimates
    }
    concordance = {
        key: _pool_concordance([fits.concordance[key] for fits in imputations])
        for key in first.concordance
        if all(key in fits.concordance for fits in imputations)
    }
    counts = {key: np.mean([fits.counts[key] for fits in imputations], 0) for key in first.counts}
    return ExposureFits(estimates, counts, concordance)


def _pool_concordance(gains: Sequence[ConcordanceGain]) -> ConcordanceGain:
    """The standard error is scaled so that a normal interval from it is Rubin's t interval."""
    differences = [
        Estimates(np.array([after - before]), np.array([[se**2]]), (OK,))
        for before, after, se in gains
    ]
    margin = Pooled.of_imputations(differences).contrast(np.eye(1)).margin[0]
    before, after, _ = np.mean(gains, axis=0)
    return ConcordanceGain(before, after, margin / Z_95)


def _status(statuses: Sequence[str]) -> str:
    reasons = [status for status in statuses if status != OK]
    if 0 < len(reasons) < len(statuses):
        return f"{reasons[0]} (in some imputations)"
    return reasons[0] if reasons else OK
