"""Choose the counts to mask, so that no small one can be worked out from the rest.

This is cell suppression by integer programming. For each small count we find the least change to
the other counts that would keep every sum true were that count as high, and as low, as its mark
allows. Whatever had to change is masked, so the published figures fit those other worlds too.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from frailbank.report.labels import MASKED

# A total is dearer to mask than any of its parts, and any masking is cheaper than a disclosure.
_TOTAL_COST = 20.0
_MASKED_COST = 0.001
_REWARD = 1e6


@dataclass
class _Count:
    value: int
    cost: float
    total: bool = False


class Ledger:
    """Counts, each under a key, and the sums that a reader knows to hold among them."""

    def __init__(self, min_count: int) -> None:
        self.min_count = min_count
        self._counts: dict[Hashable, _Count] = {}
        self._plain: dict[Hashable, str] = {}
        self._sums: list[list[tuple[Hashable, int]]] = []

    def add(self, key: Hashable, value: int, *, total: bool = False) -> Hashable:
        """Enter a count. One that is printed in several places is entered under one key."""
        cost = (1 + math.log10(max(value, 1))) * (_TOTAL_COST if total else 1)
        self._counts.setdefault(key, _Count(int(value), cost, total))
        return key

    def add_plain(self, value: int) -> Hashable:
        """Enter a count of something other than people, which is printed as it is."""
        self._plain["plain", value] = str(value)
        return "plain", value

    def total(self, keys: Iterable[Hashable]) -> int:
        return sum(self._counts[key].value for key in keys)

    def relate(
        self, whole: Iterable[Hashable], parts: Iterable[Hashable], rest: Hashable = None
    ) -> None:
        """A reader can take `parts` from `whole`. The `rest` is guarded like any other count."""
        whole, parts = list(whole), list(parts)
        left = self.total(whole) - self.total(parts)
        remainder = rest or ("remainder", len(self._sums))
        self._counts[remainder] = _Count(abs(left), cost=0.0)
        terms = [(key, 1) for key in whole] + [(key, -1) for key in parts]
        self._sums.append([*terms, (remainder, -1 if left >= 0 else 1)])

    def solve(self) -> dict[Hashable, str]:
        """What to print for each key: its number, "<5" or the like, or `MASKED`."""
        values = np.array([count.value for count in self._counts.values()], dtype=np.int64)
        small = (values > 0) & (values < self.min_count)
        masked, mark = small, f"<{self.min_count}"
        if small.any():
            found = self._complement(values, small, marked=True)
            if found is None:
                # The mark itself would tell: four counts "<5" with a total "<5" are all 1.
                found, mark = self._complement(values, small, marked=False), MASKED
            assert found is not None
            masked = found
        return self._plain | {
            key: mark if small[at] else MASKED if masked[at] else str(values[at])
            for at, key in enumerate(self._counts)
        }

    def _complement(
        self, values: NDArray[np.int64], small: NDArray[np.bool_], marked: bool
    ) -> NDArray[np.bool_] | None:
        """The counts to mask, or None if a small count can have only one value whatever we do."""
        sums, tiers = self._matrix(), self._tiers(values)
        # A count with little to spare is dearer, since others would have to be masked with it.
        spare = (values - self.min_count).clip(1, self.min_count)
        cost = np.array([count.cost for count in self._counts.values()]) / spare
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

    def _tiers(self, values: NDArray[np.int64]) -> list[NDArray[np.bool_]]:
        """Ever more counts that may move. Totals come last: they join small searches into one."""
        total = np.array([count.total for count in self._counts.values()])
        limits = (self.min_count, 100 * self.min_count, np.inf)
        return [(values > 0) & (~total | (values < limit)) for limit in limits]

    def _matrix(self) -> NDArray[np.int8]:
        position = {key: at for at, key in enumerate(self._counts)}
        sums = np.zeros((len(self._sums), len(position)), np.int8)
        for row, terms in enumerate(self._sums):
            for key, sign in terms:
                sums[row, position[key]] += sign
        return sums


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
