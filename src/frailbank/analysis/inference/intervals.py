"""95% intervals, and the tables that hold them."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import polars as pl

from frailbank.analysis.fitting.fitted import Fit
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats

Z_95 = 1.959963984540054


def percentile_interval(replicates: Floats) -> Floats:
    """The two ends, over the first axis. They are NaN with fewer than two replicates."""
    if len(replicates) < 2:
        return np.full((2, *replicates.shape[1:]), np.nan)
    # The ranks p (B + 1) hold 95% between them however few the replicates; NumPy's default, less.
    return np.quantile(replicates, [0.025, 0.975], axis=0, method="weibull")


def profile_interval(fit: Fit) -> Floats:
    """The least and greatest theta whose log-likelihood is within 1.92 of the profile's top."""
    assert fit.diagnostics
    theta, _, log_likelihood = np.array(
        sorted(fit.diagnostics.profile + fit.diagnostics.solutions)
    ).T
    # On this scale a parabola is straight, so the ends are right even where the grid is coarse.
    height = Z_95 - np.sqrt(2 * (log_likelihood.max() - log_likelihood))
    first, last = np.flatnonzero(height > 0)[[0, -1]]
    sides = [max(first - 1, 0), first], [min(last + 1, len(theta) - 1), last]
    return np.array([np.interp(0, height[side], theta[side]) for side in sides])


def theta_interval(fit: Fit) -> Floats:
    """The percentile interval, widened to hold the profile's. With no bootstrap, the profile's.

    With a rare disease theta is skewed and weakly determined. The replicates of a low estimate then
    crowd around it, and their percentiles alone cover the truth under 90% of the time.
    """
    if not fit.intervals:
        return np.full(2, np.nan)
    ends = np.append(percentile_interval(thetas(fit)), profile_interval(fit))
    return np.array([np.nanmin(ends), np.nanmax(ends)])


def thetas(fit: Fit) -> Floats:
    return np.array([draw.theta for draw in fit.draws])


def with_interval(fit: Fit, figure: Callable[[Estimate], Floats]) -> Floats:
    """A figure at the estimate, then its percentile interval's ends, stacked on a first axis."""
    values = np.array([figure(estimate) for estimate in fit.estimates[:1] + fit.draws])
    return np.concatenate([values[:1], percentile_interval(values[1:])])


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
