"""95% intervals, and the tables that hold them."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import polars as pl

from frailbank.analysis.fitting.fitted import Fit
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats

Z_95 = 1.959963984540054
# A log-likelihood falls by this much over one standard error.
_OFF_THE_TOP = 0.5


def percentile_interval(replicates: Floats) -> Floats:
    """The two ends, over the first axis. They are NaN with fewer than two replicates."""
    if len(replicates) < 2:
        return np.full((2, *replicates.shape[1:]), np.nan)
    # The ranks p (B + 1) hold 95% between them however few the replicates; NumPy's default, less.
    return np.quantile(replicates, [0.025, 0.975], axis=0, method="weibull")


def profile_interval(fit: Fit) -> Floats:
    """Return the least and greatest theta whose log-likelihood is within 1.92 of the estimate's.

    The paper's estimate need not be at the top of its curve, which is not a true profile.
    """
    found = fit.diagnostics
    assert found
    theta, _, log_likelihood = np.array(sorted(found.profile + found.solutions)).T
    fall = found.log_likelihood - log_likelihood
    # On this scale a parabola is straight, so the ends are right even where the grid is coarse.
    height = Z_95 - np.sign(fall) * np.sqrt(2 * np.abs(fall))
    first, last = np.flatnonzero(height > 0)[[0, -1]]
    sides = [max(first - 1, 0), first], [min(last + 1, len(theta) - 1), last]
    low, high = (np.interp(0, height[side], theta[side]) for side in sides)
    # The test of theta = 0 allows for overfitting, and the interval must agree with it.
    return np.array([0.0 if (found.p_theta_zero or 0) > 0.025 else low, high])


def theta_interval(fit: Fit) -> Floats:
    """Return theta's 95% interval, which always holds the estimate.

    A maximum-likelihood fit has its profile's. The paper's model joins that with the bootstrap's
    percentiles, because with a rare disease the replicates of a low estimate crowd around it.
    """
    if fit.diagnostics and fit.diagnostics.since_onset:
        return profile_interval(fit)
    if not fit.intervals:
        return np.full(2, np.nan)
    ends = [*percentile_interval(thetas(fit)), *profile_interval(fit), *_if_off_the_top(fit)]
    return np.array([np.nanmin(ends), np.nanmax(ends)])


def _if_off_the_top(fit: Fit) -> list[float]:
    """Return the analytic interval, if the estimate lies on the flank of its curve.

    The curve falls so steeply there that it would put one end almost at the estimate.
    """
    found, covariance = fit.diagnostics, fit.analytic_covariance
    if not (found and fit.estimate) or covariance is None:
        return []
    if max(height for _, _, height in found.profile) < found.log_likelihood + _OFF_THE_TOP:
        return []
    # On the scale of log(1 + theta), where the estimate is closer to normal.
    centre = np.log1p(fit.estimate.theta)
    reach = Z_95 * np.sqrt(covariance[-1, -1]) / (1 + fit.estimate.theta)
    return list(np.maximum(np.expm1([centre - reach, centre + reach]), 0))


def thetas(fit: Fit) -> Floats:
    return np.array([draw.theta for draw in fit.draws])


def with_interval(fit: Fit, figure: Callable[[Estimate], Floats]) -> Floats:
    """Return a figure at the estimate and the ends of its interval, stacked on a first axis.

    The interval is from the percentiles of the replicates, widened if need be to hold the figure.
    """
    values = np.array([figure(estimate) for estimate in fit.estimates[:1] + fit.draws])
    low, high = percentile_interval(values[1:])
    if not (fit.diagnostics and fit.diagnostics.plain_percentiles):
        low, high = np.minimum(low, values[0]), np.maximum(high, values[0])
    return np.array([values[0], low, high])


def log_log_interval(share: Floats, se_of_log: Floats) -> Floats:
    """An interval that stays within 0 and 1. It is NaN for a share of exactly either."""
    share = np.where((share > 0) & (share < 1), share, np.nan)
    with np.errstate(over="ignore"):
        return share ** np.exp(np.outer([Z_95, -Z_95], se_of_log / -np.log(share)))


def table(**columns: Any) -> pl.DataFrame:
    """Single values are repeated down the rows, and NaN becomes null."""
    length = max((len(v) for v in columns.values() if np.ndim(v)), default=1)
    series = [pl.Series(name, v if np.ndim(v) else [v] * length) for name, v in columns.items()]
    # By way of NumPy, which is faster than `fill_nan` on columns this short.
    return pl.DataFrame(
        [
            pl.Series(s.name, s.to_numpy(), nan_to_null=True) if s.dtype.is_float() else s
            for s in series
        ]
    )


def stack(tables: Iterable[pl.DataFrame]) -> pl.DataFrame:
    parts = list(tables)
    return pl.concat(parts, how="diagonal_relaxed") if parts else pl.DataFrame()
