"""Choose the counts to mask, so that no small one can be worked out from the rest.

This is cell suppression by integer programming. For each small count we find the least change to
the other counts that would keep every sum true were that count as high, and as low, as its mark
allows. Whatever had to change is masked, so the published figures fit those other worlds too.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frailbank.disclosure.columns import MASKED

# A total is dearer to mask than any of its parts, and any masking is cheaper than a disclosure.
_TOTAL_COST = 20.0
_CHEAP_COST = 0.02
_MASKED_COST = 0.001
_REWARD = 1e6


class Ledger:
    """Counts, each under a key, and the sums that a reader knows to hold among them."""

    def __init__(self, counts: Mapping[Any, int], min_count: int, cheap: Collection = ()) -> None:
        """Where there is a choice, the counts that are `cheap` are masked before the others."""
        self.min_count, self._counts, self._cheap = min_count, counts, cheap
        self._sums: list[tuple[Sequence[Hashable], Sequence[Hashable]]] = []
        self._same: dict[Hashable, Hashable] = {}

    def relate(self, whole: Sequence[Hashable], parts: Sequence[Hashable]) -> None:
        """A reader can take `parts` from `whole`. The remainder is guarded like any other count."""
        if len(whole) != 1 or len(parts) != 1 or self._counts[whole[0]] != self._counts[parts[0]]:
            self._sums.append((whole, parts))
        elif (first := self._first(whole[0])) != (second := self._first(parts[0])):
            # One count that is printed in several places is one unknown.
            self._same[second] = first

    def solve(self) -> dict[Any, str]:
        """What to print for each key: its number, "<5" or the like, or `MASKED`."""
        related = (self._first(key) for whole, parts in self._sums for key in (*whole, *parts))
        place = {key: at for at, key in enumerate(dict.fromkeys(related))}
        # "<2" would say 1.
        mark, hidden = f"<{self.min_count}" if self.min_count > 2 else MASKED, set()
        sums, values, total = self._system(place)
        weight = np.where(total, _TOTAL_COST, 1)
        weight[[at for key, at in place.items() if key in self._cheap]] = _CHEAP_COST
        if np.any((values > 0) & (values < self.min_count)):
            found = self._complement(sums, values, weight, marked=mark != MASKED)
            if found is None:
                # The mark itself would tell: four counts "<5" with a total "<5" are all 1.
                found, mark = self._complement(sums, values, weight, marked=False), MASKED
            assert found is not None
            hidden = {key for key, at in place.items() if found[at]}
        return {
            key: mark
            if 0 < n < self.min_count
            else MASKED
            if self._first(key) in hidden
            else str(n)
            for key, n in self._counts.items()
        }

    def _first(self, key: Hashable) -> Hashable:
        while key in self._same:
            key = self._same[key]
        return key

    def _system(self, place: dict[Hashable, int]) -> tuple[NDArray, NDArray, NDArray]:
        """The sums as a matrix, with a last column for each remainder; the values; the totals."""
        size = len(place) + len(self._sums)
        sums, total = np.zeros((len(self._sums), size), np.int8), np.zeros(size, bool)
        values = np.array([self._counts[key] for key in place] + [0] * len(sums), np.int64)
        for row, sides in enumerate(self._sums):
            whole, parts = ([place[self._first(key)] for key in side] for side in sides)
            np.add.at(sums[row], whole + parts, [1] * len(whole) + [-1] * len(parts))
            total[whole] |= len(whole) == 1 < len(parts)
            left = values[whole].sum() - values[parts].sum()
            values[len(place) + row], sums[row, len(place) + row] = abs(left), -np.sign(left)
        return sums, values, total

    def _complement(
        self, sums: NDArray[np.int8], values: NDArray[np.int64], weight: NDArray, marked: bool
    ) -> NDArray[np.bool_] | None:
        """The counts to mask, or None if a small count can have only one value whatever we do."""
        small = (values > 0) & (values < self.min_count)
        # Ever more counts may move. Totals come last: they join small searches into one.
        limits = (self.min_count, 100 * self.min_count, np.inf)
        tiers = [(values > 0) & ((weight < _TOTAL_COST) | (values < limit)) for limit in limits]
        # A count with little to spare is dearer, since others would have to be masked with it.
        spare = (values - self.min_count).clip(1, self.min_count)
        cost = (1 + np.log10(values.clip(1))) * weight / spare
        cost[-len(sums) :] = 0
        # What a reader knows of each count: zeros are printed, and a mark gives a range.
        low = np.where(small | (not marked), 1, self.min_count).clip(max=values)
        high = np.where(values == 0, 0, np.where(small & marked, self.min_count - 1, np.inf))
        masked = small.copy()
        least, most = values.copy(), values.copy()
        for at in np.flatnonzero(small).tolist():
            ceiling = high.copy()
            ceiling[at] = min(high[at], 2 * self.min_count)
            for step, reached, end in ((1, most, ceiling[at]), (-1, least, 1)):
                if step * (end - reached[at]) <= 0:
                    continue
                price = np.where(masked | (cost == 0), _MASKED_COST, cost)
                for movable in tiers:
                    world = _other_world(sums, values, (low, ceiling), price, movable, at, step)
                    if world[at] == end:
                        break
                masked |= world != values
                np.minimum(least, world, out=least)
                np.maximum(most, world, out=most)
            if least[at] == most[at]:
                return None
        return masked


def _linked(
    sums: NDArray[np.int8], movable: NDArray[np.bool_], at: int
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The sums and the counts that a change in count `at` can reach."""
    near = np.arange(len(movable)) == at
    while True:
        rows = sums[:, near].any(axis=1)
        wider = near | (np.any(sums[rows], axis=0) & movable)
        if wider.sum() == near.sum():
            return np.asarray(rows), near
        near = wider


def _other_world(
    sums: NDArray[np.int8],
    values: NDArray[np.int64],
    bounds: tuple[NDArray, NDArray],
    price: NDArray[np.float64],
    movable: NDArray[np.bool_],
    at: int,
    step: int,
) -> NDArray[np.int64]:
    """Counts within `bounds` that keep the sums, with count `at` as far as can be along `step`."""
    world = values.copy()
    rows, near = _linked(sums, movable, at)
    if not rows.any():
        world[at] = bounds[step > 0][at]
        return world
    # Most analyses have no small count in a sum, and need not pay for this import.
    from scipy.optimize import Bounds, LinearConstraint, milp

    # The unknowns are the rise of each count, then its fall.
    room = np.stack([bounds[1] - values, values - bounds[0]])
    objective = np.stack([price, price])
    objective[int(step < 0), at], room[int(step > 0), at] = -_REWARD, 0
    linked = sums[np.ix_(rows, near)]
    result = milp(
        objective[:, near].ravel(),
        integrality=1,
        bounds=Bounds(0, room[:, near].ravel()),
        constraints=LinearConstraint(np.hstack([linked, -linked]), 0, 0),
        options={"mip_rel_gap": 0},
    )
    if not result.success:
        raise RuntimeError(f"The search for counts to mask failed: {result.message}")
    rise, fall = np.rint(result.x).astype(np.int64).reshape(2, -1)
    world[near] += rise - fall
    return world
