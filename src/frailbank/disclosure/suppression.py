"""Choose the counts to mask, so that no small one can be worked out from the rest.

This is cell suppression by integer programming. For each small count we find the least change to
the other counts that would keep every sum true were that count as high, and as low, as its mark
allows. Whatever had to change is masked, so the published figures fit those other worlds too.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frailbank.disclosure.columns import ABOUT, MASKED

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# A total is dearer to mask than any of its parts, and any masking is cheaper than a disclosure.
_TOTAL_COST = 20.0
_CHEAP_COST = 0.02
_MASKED_COST = 0.001
_REWARD = 1e6
# Any other world is safe. To prove that none masks a little less can take many minutes.
_SPARE_COST = 0.5

Keys = Sequence[Hashable]


class _System(NamedTuple):
    """The counts and then a remainder for each row of `sums`, such that `sums @ values` is 0."""

    sums: NDArray[np.int8]
    values: NDArray[np.int64]
    cost: NDArray[np.float64]
    # For the remainder of a bounded difference, the most that it can be. Otherwise -1.
    slack: NDArray[np.int64]


def approximate(middle: float, spread: float, min_count: int) -> str:
    """Return a rough count that is true of every value within `spread` of `middle`, or `MASKED`.

    A rough count is a multiple of twice `min_count`, and differs from the truth by less than that.
    """
    unit = 2 * min_count
    if spread >= min_count or middle < 2 * unit:
        return MASKED
    return f"{ABOUT}{unit * round(middle / unit)}"


class Ledger:
    """Counts, each under a key, and the sums that a reader knows to hold among them."""

    def __init__(self, counts: Mapping[Any, int], min_count: int, cheap: Collection = ()) -> None:
        """Where there is a choice, the counts that are `cheap` are masked before the others."""
        self.min_count, self._counts, self._cheap = min_count, counts, cheap
        self._sums: list[tuple[Keys, Keys]] = []
        self._differences: list[tuple[Keys, Keys, int, int]] = []
        self._same: dict[Hashable, Hashable] = {}

    def total(self, keys: Keys) -> int:
        return sum(self._counts[key] for key in keys)

    def relate(self, whole: Keys, parts: Keys) -> None:
        """Declare that a reader can take `parts` from `whole`. The remainder is guarded too."""
        if len(whole) != 1 or len(parts) != 1 or self._counts[whole[0]] != self._counts[parts[0]]:
            self._sums.append((whole, parts))
        elif (first := self._first(whole[0])) != (second := self._first(parts[0])):
            # One count that is printed in several places is one unknown.
            self._same[second] = first

    def bound_difference(self, first: Keys, second: Keys, low: int, high: int) -> None:
        """Declare that a reader knows the total of `first` less that of `second` within a range."""
        if not low <= self.total(first) - self.total(second) <= high:
            raise ValueError(f"{first} less {second} is not between {low} and {high}")
        self._differences.append((first, second, low, high))

    def solve(self, approximately: bool = False) -> dict[Any, str]:
        """Return what to print for each key: its number, "<5" or the like, or `MASKED`.

        With `approximately`, a masked count is given roughly if that is true in each other world.
        """
        # "<2" would say 1.
        mark = f"<{self.min_count}" if self.min_count > 2 else MASKED
        pairs = [*self._sums, *((first, second) for first, second, _, _ in self._differences)]
        related = dict.fromkeys(self._first(key) for one, other in pairs for key in (*one, *other))
        place = {key: at for at, key in enumerate(related)}
        found = self._ranges(self._system(place, self._differences), marked=mark != MASKED)
        if found is None:
            # The mark itself would tell: four counts "<5" with a total "<5" are all 1.
            mark = MASKED
            found = self._ranges(self._system(place, self._differences), marked=False)
        if found is None:
            # Among a handful of people, groups are equal by chance, and no reader knows that.
            found = self._ranges(self._system(place, []), marked=False)
        assert found is not None
        least, most = found

        def text(key: Hashable, count: int) -> str:
            if 0 < count < self.min_count:
                return mark
            at = place.get(self._first(key))
            if at is None or least[at] == most[at]:
                return str(count)
            middle, spread = (least[at] + most[at]) / 2, (most[at] - least[at]) / 2
            return approximate(middle, spread, self.min_count) if approximately else MASKED

        return {key: text(key, count) for key, count in self._counts.items()}

    def _first(self, key: Hashable) -> Hashable:
        while key in self._same:
            key = self._same[key]
        return key

    def _system(
        self, place: dict[Hashable, int], differences: list[tuple[Keys, Keys, int, int]]
    ) -> _System:
        rows = [*((*sides, 0, -1) for sides in self._sums), *differences]
        size = len(place) + len(rows)
        sums, cost = np.zeros((len(rows), size), np.int8), np.ones(size)
        values = np.array([self._counts[key] for key in place] + [0] * len(rows), np.int64)
        slack = np.full(size, -1)
        for row, (first, second, low, high) in enumerate(rows):
            whole, parts = ([place[self._first(key)] for key in side] for side in (first, second))
            np.add.at(sums[row], whole + parts, [1] * len(whole) + [-1] * len(parts))
            left, last = values[whole].sum() - values[parts].sum() - low, len(place) + row
            values[last], sums[row, last], slack[last] = abs(left), -np.sign(left), high - low
            if row >= len(self._sums):
                sums[row, last] = -1
            elif len(whole) == 1 < len(parts):
                cost[whole] = _TOTAL_COST
        cost[[at for key, at in place.items() if key in self._cheap]] = _CHEAP_COST
        return _System(sums, values, cost, slack)

    def _ranges(self, system: _System, marked: bool) -> tuple[NDArray, NDArray] | None:
        """Return each count's least and greatest value over the other worlds that were found.

        Return None if a small count can have only one value, whatever is masked.
        """
        dense, values, weight, slack = system
        is_slack = slack >= 0
        small = (values > 0) & (values < self.min_count) & ~is_slack
        least, most = values.copy(), values.copy()
        if not small.any():
            return least, most
        # An analysis without small counts need not wait for this import.
        from scipy.sparse import csc_array

        sums = csc_array(dense)
        # Ever more counts may move. Totals come last: they join small searches into one.
        tiers = [
            is_slack | ((values > 0) & ((weight < _TOTAL_COST) | (values < limit)))
            for limit in (self.min_count, 100 * self.min_count, np.inf)
        ]
        # A count with little to spare is dearer, since others would have to be masked with it.
        spare = (values - self.min_count).clip(1, self.min_count)
        cost = (1 + np.log10(values.clip(1))) * weight / spare
        cost[len(values) - len(dense) :] = 0
        # What a reader knows of each count: zeros are printed, and a mark gives a range.
        low = np.where(small | (not marked), 1, self.min_count).clip(max=values)
        high = np.where(values == 0, 0, np.where(small & marked, self.min_count - 1, np.inf))
        low[is_slack], high[is_slack] = 0, slack[is_slack]
        for at in np.flatnonzero(small).tolist():
            ceiling = high.copy()
            ceiling[at] = min(high[at], 2 * self.min_count)
            for step, reached, end in ((1, most, ceiling[at]), (-1, least, 1)):
                if step * (end - reached[at]) <= 0:
                    continue
                price = np.where(small | (least < most) | (cost == 0), _MASKED_COST, cost)
                price = np.stack([price, price])
                for movable in tiers:
                    world = _other_world(sums, values, (low, ceiling), price, movable, at, step)
                    if world[at] == end:
                        break
                np.minimum(least, world, out=least)
                np.maximum(most, world, out=most)
            if least[at] == most[at]:
                return None
        return least, most


def _other_world(
    sums: "csc_array",
    values: NDArray[np.int64],
    bounds: tuple[NDArray, NDArray],
    price: NDArray[np.float64],
    movable: NDArray[np.bool_],
    at: int,
    step: int,
) -> NDArray[np.int64]:
    """Return counts within `bounds` that keep the sums, with count `at` far along `step`.

    `price` has a row for the rise of each count and a row for its fall.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import hstack

    # Only the counts that a change in this one can reach take part.
    near, links = np.arange(len(values)) == at, abs(sums).astype(float)
    while True:
        rows = links @ near > 0
        wider = near | ((rows @ links > 0) & movable)
        if wider.sum() == near.sum():
            break
        near = wider
    world = values.copy()
    if not rows.any():
        world[at] = bounds[step > 0][at]
        return world
    room, objective = np.stack([bounds[1] - values, values - bounds[0]]), price.copy()
    objective[int(step < 0), at], room[int(step > 0), at] = -_REWARD, 0
    # No other count need move much further than this one, and saying so shortens the search.
    room = room.clip(max=2 * room[:, at].max())
    linked = sums[:, near][rows]
    # The best solution in real numbers is nearly always whole, and is much quicker to find.
    for integrality in (0, 1):
        result = milp(
            objective[:, near].ravel(),
            integrality=integrality,
            bounds=Bounds(0, room[:, near].ravel()),
            constraints=LinearConstraint(hstack([linked, -linked]), 0, 0),
            options={"mip_rel_gap": _SPARE_COST / _REWARD},
        )
        if not result.success:
            raise RuntimeError(f"The search for counts to mask failed: {result.message}")
        if np.allclose(result.x, np.rint(result.x), rtol=0, atol=1e-6):
            break
    rise, fall = np.rint(result.x).astype(np.int64).reshape(2, -1)
    world[near] += rise - fall
    return world
