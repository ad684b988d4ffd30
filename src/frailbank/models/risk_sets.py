"""Who is at risk at each event age. The Cox and the frailty model share these sums."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frailbank.models.compiling import compiled
from frailbank.models.hazards import Floats, cumulate

Indices = NDArray[np.uint32]


class RiskSets:
    """Intervals (entry, exit] of people, set against the distinct ages of their events.

    Person i is at risk at `ages[k]` for `first[i] <= k < stop[i]`. Someone whose interval is empty
    is never at risk, and has no event.
    """

    def __init__(self, entry: ArrayLike, exit: ArrayLike, event: ArrayLike) -> None:
        entry, exit = np.asarray(entry, dtype=float), np.asarray(exit, dtype=float)
        self.events = np.flatnonzero(np.asarray(event, dtype=bool) & (entry < exit))
        self.ages = np.unique(exit[self.events])
        self.stop = self.passed(exit)
        self.first = np.minimum(self.passed(entry), self.stop)
        self.event_slots = self.stop[self.events].astype(np.intp) - 1

    def passed(self, ages: Floats) -> Indices:
        """How many event ages lie at or below each of `ages`."""
        return np.searchsorted(self.ages, ages, side="right").astype(np.uint32)

    def event_weights(self, weights: Floats) -> Floats:
        """The total weight of the events at each event age."""
        totals = np.bincount(self.event_slots, weights[self.events], minlength=len(self.ages))
        return totals.astype(float, copy=False)

    def at_risk(self, values: Floats) -> Floats:
        """The sum of `values` over the people at risk, at each event age."""
        change = np.zeros(len(self.ages) + 1)
        _changes(self.first, self.stop, values, change)
        return _from_the_oldest(change)

    def at_risk_times(self, values: Floats, z: np.ndarray, centre: Floats) -> Floats:
        """The same for `values` times each centred column of `z`."""
        change = np.zeros((len(self.ages) + 1, z.shape[1]))
        _changes_times(self.first, self.stop, values, z, centre, change)
        return _from_the_oldest(change)

    def expected_events(self, values: Floats, jumps: Floats) -> Floats:
        """`values` times the baseline's growth over each person's interval."""
        expected = np.empty(len(values))
        _expected_events(self.first, self.stop, values, cumulate(jumps), expected)
        return expected


def _from_the_oldest(change: Floats) -> Floats:
    """In this direction, nothing is ever subtracted unless entry is delayed."""
    return np.cumsum(change[:0:-1], axis=0)[::-1]


@compiled
def _changes(first: Indices, stop: Indices, values: Floats, change: Floats) -> None:
    for i in range(len(values)):
        value = values[i] if first[i] < stop[i] else 0.0
        change[stop[i]] += value
        change[first[i]] -= value


@compiled
def _changes_times(
    first: Indices, stop: Indices, values: Floats, z: np.ndarray, centre: Floats, change: Floats
) -> None:
    for i in range(len(values)):
        if first[i] < stop[i]:
            for j in range(z.shape[1]):
                term = values[i] * (z[i, j] - centre[j])
                change[stop[i], j] += term
                change[first[i], j] -= term


@compiled
def _expected_events(
    first: Indices, stop: Indices, values: Floats, cumulative: Floats, expected: Floats
) -> None:
    for i in range(len(values)):
        expected[i] = values[i] * (cumulative[stop[i]] - cumulative[first[i]])
