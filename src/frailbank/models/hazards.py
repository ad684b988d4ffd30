"""Cumulative hazards: piecewise-constant rates, and the fitted baselines built on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]


class PiecewiseHazard:
    """A hazard that is constant from each start to the next, and from the last start on."""

    def __init__(self, starts: ArrayLike, rates: ArrayLike) -> None:
        self.starts = np.asarray(starts, dtype=float)
        self.rates = np.asarray(rates, dtype=float)
        self._at_starts = np.append(0.0, np.cumsum(self.rates[:-1] * np.diff(self.starts)))

    def _cell(self, ages: ArrayLike) -> NDArray[np.intp]:
        return np.maximum(np.searchsorted(self.starts, ages, side="right") - 1, 0)

    def rate(self, ages: ArrayLike) -> Floats:
        return self.rates[self._cell(ages)]

    def cumulative(self, ages: ArrayLike) -> Floats:
        cell = self._cell(ages)
        within = np.maximum(np.asarray(ages, dtype=float) - self.starts[cell], 0)
        return self._at_starts[cell] + self.rates[cell] * within


@dataclass(frozen=True)
class Baseline:
    """A right-continuous step function, on top of what a life table gives below the first entry."""

    ages: Floats
    jumps: Floats
    early: PiecewiseHazard | None = None

    def __call__(self, ages: ArrayLike) -> Floats:
        steps = self._steps[np.searchsorted(self.ages, ages, side="right")]
        return steps if self.early is None else steps + self.early.cumulative(ages)

    @cached_property
    def _steps(self) -> Floats:
        return cumulate(self.jumps)


def cumulate(jumps: Floats) -> Floats:
    """Element k is the sum of the first k jumps."""
    sums = np.zeros((len(jumps) + 1, *jumps.shape[1:]))
    np.cumsum(jumps, axis=0, out=sums[1:])
    return sums
