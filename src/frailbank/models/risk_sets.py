"""Who is at risk at each event age. The Cox and the frailty model share these sums."""

from copy import copy
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frailbank.models.compiling import compiled
from frailbank.models.hazards import Floats, Integers, cumulate

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Indices = NDArray[np.uint32]


class RiskSets:
    """People's intervals (entry, exit], set against the distinct ages of their events.

    Person i is at risk at `ages[k]` for `first[i] <= k < stop[i]`; k is called a slot. Someone
    whose interval is empty is never at risk, and has no event.
    """

    def __init__(self, entry: ArrayLike, exit: ArrayLike, event: ArrayLike) -> None:
        entry, exit = np.asarray(entry, dtype=float), np.asarray(exit, dtype=float)
        self.events = np.flatnonzero(np.asarray(event, dtype=bool) & (entry < exit))
        self.ages = np.unique(exit[self.events])
        self.stop = self.passed(exit)
        self.first = np.minimum(self.passed(entry), self.stop)
        self.event_slots = self.stop[self.events].astype(np.intp) - 1

    def passed(self, ages: Floats) -> Indices:
        """Return how many event ages lie at or below each of `ages`. Not for use with strata."""
        return np.searchsorted(self.ages, ages, side="right").astype(np.uint32)

    def subset(self, rows: Integers) -> Self:
        """Return the risk sets of these rows alone, without searching the ages again."""
        is_event = np.zeros(len(self.first), dtype=bool)
        is_event[self.events] = True
        events, stop = np.flatnonzero(is_event[rows]), self.stop[rows]
        kept = np.bincount(stop[events], minlength=len(self.ages) + 1) > 0
        passed = np.cumsum(kept, dtype=np.uint32)
        return self._renumbered(events, self.ages[kept[1:]], passed[self.first[rows]], passed[stop])

    def stratified(self, strata: ArrayLike) -> Self:
        """Return risk sets in which people meet only those of their own stratum, a whole number.

        `ages` then holds each stratum's event ages in turn, so each has its own baseline hazard.
        """
        size = len(self.ages) + 1
        offset = np.asarray(strata, dtype=np.int64) * size
        slots = np.unique(offset[self.events] + self.event_slots)
        first, stop = (
            np.searchsorted(slots, offset + end).astype(np.uint32)
            for end in (self.first, self.stop)
        )
        return self._renumbered(self.events, self.ages[slots % size], first, stop)

    def _renumbered(self, events: Integers, ages: Floats, first: Indices, stop: Indices) -> Self:
        other = copy(self)
        other.events, other.ages, other.first, other.stop = events, ages, first, stop
        other.event_slots = stop[events].astype(np.intp) - 1
        return other

    def event_weights(self, weights: Floats) -> Floats:
        """Return the total weight of the events at each event age."""
        totals = np.bincount(self.event_slots, weights[self.events], minlength=len(self.ages))
        return totals.astype(float, copy=False)

    def at_risk(self, values: Floats) -> Floats:
        """Return the sum of `values` over the people at risk, at each event age."""
        change = np.zeros(len(self.ages) + 1)
        _changes(self.first, self.stop, values, change)
        return _from_the_oldest(change)

    def at_risk_times(self, values: Floats, z: np.ndarray, centre: Floats) -> Floats:
        """Return the sum of `values` times each centred column of `z`, at each event age."""
        change = np.zeros((len(self.ages) + 1, z.shape[1]), order="F" if np.isfortran(z) else "C")
        if np.isfortran(z):
            _changes_by_column(self.first, self.stop, values, z.T, centre, change.T)
        else:
            _changes_by_row(self.first, self.stop, values, z, centre, change)
        return _from_the_oldest(change)

    def expected_events(self, values: Floats, jumps: Floats) -> Floats:
        """Return `values` times the baseline's growth over each person's interval."""
        expected = np.empty(len(values))
        _expected_events(self.first, self.stop, values, cumulate(jumps), expected)
        return expected


class TreeSums:
    """The sums of `RiskSets` without subtraction: slower, but accurate for values of any size.

    A running total subtracts people as they leave it, which ruins it if they dwarf those who
    remain. Here each interval is cut into the nodes of a binary tree over the slots, and a slot
    adds up the nodes above it.
    """

    def __init__(self, risk_sets: RiskSets) -> None:
        size = len(risk_sets.ages)
        self._people = _nodes_covering(risk_sets.first, risk_sets.stop, size)
        slots = np.arange(size)
        above = (slots + size) >> np.arange(size.bit_length() + 1)[:, None]
        self._slots = _incidence(np.tile(slots, len(above)), above.ravel(), (size, 2 * size))

    def at_risk(self, values: Floats) -> Floats:
        return self._slots @ (self._people.T @ values)

    def at_risk_times(self, values: Floats, z: np.ndarray, centre: Floats) -> Floats:
        sums = np.empty((self._slots.shape[0], z.shape[1]))
        for j, mean in enumerate(centre):
            sums[:, j] = self.at_risk(values * (z[:, j] - mean))
        return sums

    def expected_events(self, values: Floats, jumps: Floats) -> Floats:
        return values * (self._people @ (self._slots.T @ jumps))


def _nodes_covering(first: Indices, stop: Indices, size: int) -> "csr_array":
    """Return which nodes make up each interval. Node k has the children 2k and 2k + 1."""
    low, high = first.astype(np.intp) + size, stop.astype(np.intp) + size
    people, nodes = [], []
    while (unfinished := low < high).any():
        for end, node in ((low, low), (high, high - 1)):
            taken = np.flatnonzero(unfinished & (end % 2 == 1))
            people.append(taken)
            nodes.append(node[taken])
        low, high = (low + 1) // 2, high // 2
    return _incidence(np.concatenate(people), np.concatenate(nodes), (len(first), 2 * size))


def _incidence(rows: Integers, columns: Integers, shape: tuple[int, int]) -> "csr_array":
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def _from_the_oldest(change: Floats) -> Floats:
    """Return running totals from the oldest age, which subtract only if entry is delayed."""
    return np.cumsum(change[:0:-1], axis=0)[::-1]


@compiled
def _changes(first: Indices, stop: Indices, values: Floats, change: Floats) -> None:
    for i in range(len(values)):
        value = values[i] if first[i] < stop[i] else 0.0
        change[stop[i]] += value
        change[first[i]] -= value


@compiled
def _changes_by_row(
    first: Indices, stop: Indices, values: Floats, z: np.ndarray, centre: Floats, change: Floats
) -> None:
    for i in range(len(values)):
        if first[i] < stop[i]:
            for j in range(z.shape[1]):
                term = values[i] * (z[i, j] - centre[j])
                change[stop[i], j] += term
                change[first[i], j] -= term


@compiled
def _changes_by_column(
    first: Indices, stop: Indices, values: Floats, z: np.ndarray, centre: Floats, change: Floats
) -> None:
    """Take four columns at a time, since their sums need not wait for one another."""
    whole = len(z) - len(z) % 4
    for j in range(0, whole, 4):
        a, b, c, d = centre[j], centre[j + 1], centre[j + 2], centre[j + 3]
        for i in range(len(values)):
            joins, leaves = first[i], stop[i]
            value = values[i] if joins < leaves else 0.0
            centred = z[j, i] - a, z[j + 1, i] - b, z[j + 2, i] - c, z[j + 3, i] - d
            for k in range(4):
                change[j + k, leaves] += value * centred[k]
            for k in range(4):
                change[j + k, joins] -= value * centred[k]
    for j in range(whole, len(z)):
        for i in range(len(values)):
            term = values[i] * (z[j, i] - centre[j]) if first[i] < stop[i] else 0.0
            change[j, stop[i]] += term
            change[j, first[i]] -= term


@compiled
def _expected_events(
    first: Indices, stop: Indices, values: Floats, cumulative: Floats, expected: Floats
) -> None:
    for i in range(len(values)):
        expected[i] = values[i] * (cumulative[stop[i]] - cumulative[first[i]])
