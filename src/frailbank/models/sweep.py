"""The baseline hazard of death after onset, in one forward sweep over the ages of death.

A case's share of a risk set is its weighted relative risk times a ratio of mean frailties. That is
a smooth function of one number, the baseline H so far. So H is cut into cells, and a cell holds the
sum of its cases' functions as values at Chebyshev's nodes. A case is added when it joins, taken out
when it leaves, and computed again only when H passes into the next cell.

Cells come in levels, each half as wide as the last. A case takes the widest that keeps well clear
of its function's nearest pole, so an extreme case costs the others nothing. The last level has no
width: its cases are computed at every death.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from frailbank.models.case_slots import EXIT, ONSET, CaseSlots
from frailbank.models.compiling import for_each_law
from frailbank.models.hazards import Floats, Integers
from frailbank.models.laws import Law

# With the pole two widths away, so many nodes leave an error of about 1e-9 at the very worst.
NODES = 12
_WIDEST, _LAST = 4, 24
CELLS_PER_UNIT = 2.0 ** (np.arange(_LAST + 1) - _WIDEST)
WIDTHS = np.append(1 / CELLS_PER_UNIT[:-1], 0)
# A cell is summed afresh once all but this share of what was added to it has been taken out.
_LEFT_OVER = 1e-4


@cache
def chebyshev(count: int) -> tuple[Floats, Floats]:
    """Nodes in (0, 1), and their weights in the barycentric formula."""
    angles = (np.arange(count) + 0.5) * np.pi / count
    return (1 - np.cos(angles)) / 2, (-1.0) ** np.arange(count) * np.sin(angles)


class Cases(NamedTuple):
    """What a sweep starts from. `exposure` is each case's up to its onset."""

    risks: Floats
    weights: Floats
    exposure: Floats
    theta: float


def sweep(slots: CaseSlots, law: Law, deaths: Floats, cases: Cases, nodes: int = NODES) -> Floats:
    """Return the baseline's jumps. `deaths` is the weight that dies at each age."""
    return _run(slots, law, deaths, cases, nodes, np.empty((0, 4), np.intp))[0]


def recorded_sweep(
    slots: CaseSlots, law: Law, deaths: Floats, cases: Cases
) -> tuple[Floats, Integers]:
    """Return the jumps, and each stay of a case in a cell: the case, level, first slot and stop."""
    room = 4 * len(cases.risks)
    while True:
        stays = np.empty((room, 4), np.intp)
        jumps, room = _run(slots, law, deaths, cases, NODES, stays)
        if room <= len(stays):
            break
    return jumps, stays[:room]


# A case as given, and then as at the slot `seen`, with its present stay.
_CASE = np.dtype(
    [(name, float) for name in ("risk", "weight", "own", "marginal")]
    + [(name, np.uint32) for name in ("onset", "stop", "seen", "stay")],
    align=True,
)
# A level's cell, all that was added to it, the slot at which it opened, and its first case.
_LEVEL = np.dtype([("cell", float), ("added", float), ("opened", np.intp), ("head", np.intp)])


def _run(
    slots: CaseSlots, law: Law, deaths: Floats, cases: Cases, nodes: int, stays: Integers
) -> tuple[Floats, int]:
    states, levels = np.zeros(len(cases.risks), _CASE), np.zeros(_LAST + 1, _LEVEL)
    states["risk"], states["weight"], states["own"] = cases[:3]
    states["onset"], states["stop"] = slots.slots[:, ONSET], slots.slots[:, EXIT]
    levels["head"], count = -1, len(deaths) + 1
    sums = np.empty((len(levels), count, nodes)), np.zeros((len(levels), count), np.int32)
    lists = np.empty(len(states), np.int32), np.empty(len(states), np.uint32)
    jumps = np.full(len(deaths), np.nan)
    given = *slots.by_entry, deaths, cases.theta, *chebyshev(nodes)
    return jumps, _loop(law)(*given, states, levels, *sums, *lists, np.zeros(count), jumps, stays)


@for_each_law
def _loop(law: Law) -> Callable:
    case_exposure, growth, pace = law.case_exposure, law.growth, law.pace
    mean_ratio, singularity = law.mean_ratio, law.singularity

    def forward(
        starts: Integers,
        joining: Integers,
        deaths: Floats,
        theta: float,
        at: Floats,
        barycentric: Floats,
        states: np.ndarray,
        levels: np.ndarray,
        sums: Floats,
        owner: Integers,
        after: Integers,
        due: Integers,
        cumulative: Floats,
        jumps: Floats,
        stays: Integers,
    ) -> int:
        """`sums[level, 0]` holds a cell's values, and `sums[level, k]` what leaves it at slot k.

        The second counts only if `owner[level, k]` says when this cell opened. A level's cases
        are linked through `after`, and those in `due` have to be computed.
        """
        count, nodes, edge = 0, len(at), singularity * theta
        for k in range(len(deaths)):
            so_far, waiting = cumulative[k], 0
            for number in range(_LAST + 1):
                level = levels[number]
                if level.head < 0:
                    continue
                if owner[number, k] == level.opened:
                    for node in range(nodes):
                        sums[number, 0, node] -= sums[number, k, node]
                passed = number == _LAST or so_far * CELLS_PER_UNIT[number] >= level.cell + 1
                if passed or sums[number, 0, 0] < _LEFT_OVER * level.added:
                    while level.head >= 0:
                        due[waiting] = level.head
                        waiting += states[level.head].stop > k
                        level.head = after[level.head]
            for place in range(starts[k], starts[k + 1]):
                due[waiting] = joining[place]
                waiting += 1

            for place in range(waiting):
                index = due[place]
                case = states[index]
                while case.seen < k:
                    to = case.onset if case.seen < case.onset else np.uint32(k)
                    # A jump can be too small to show in the sum, and yet matter to an extreme case.
                    since = cumulative[to] - cumulative[case.seen]
                    since = case.risk * (jumps[case.seen] if case.seen + 1 == to else since)
                    if since * pace(case.marginal, theta) < 0.5:
                        step = growth(case.marginal, since, theta)
                    else:
                        step = case_exposure(case.risk * cumulative[to], theta) - case.marginal
                    case.marginal += step
                    case.own += step if to > case.onset else 0.0
                    case.seen = to
                general, own, stop = case.marginal, case.own, case.stop

                # The pole is where the own exposure, taken backwards, would reach singularity.
                nearness = max((1 + edge * general) / (1 + edge * own), 1.0)
                fineness = 2.0 ** (_WIDEST + 1) * case.risk * pace(general, theta) * nearness
                number = max(math.frexp(fineness)[1], 0) if fineness < 2 ** (_LAST - 1) else _LAST
                level, here = levels[number], so_far * CELLS_PER_UNIT[number]
                if level.head < 0:
                    level.cell, level.added, level.opened = np.floor(here), 0.0, k + 1
                    for node in range(nodes):
                        sums[number, 0, node] = 0.0
                if owner[number, stop] != level.opened:
                    owner[number, stop] = level.opened
                    for node in range(nodes):
                        sums[number, stop, node] = 0.0
                here -= level.cell
                width, share = case.risk * WIDTHS[number], case.weight * case.risk
                level.added -= sums[number, 0, 0]
                for node in range(nodes):
                    step = growth(general, (at[node] - here) * width, theta)
                    value = share * mean_ratio(own + step, general + step, theta)
                    sums[number, 0, node] += value
                    sums[number, stop, node] += value
                level.added += sums[number, 0, 0]
                after[index], level.head = level.head, index
                if count < len(stays):
                    if case.stay:
                        stays[case.stay - 1, 3] = k
                    stays[count, 0], stays[count, 1] = index, number
                    stays[count, 2], stays[count, 3] = k, stop
                count += 1
                case.stay = count

            total = 0.0
            for number in range(_LAST + 1):
                if levels[number].head >= 0:
                    here = so_far * CELLS_PER_UNIT[number] - levels[number].cell
                    above, below = 0.0, 0.0
                    for node in range(nodes):
                        term = barycentric[node] / (here - at[node])
                        above += term * sums[number, 0, node]
                        below += term
                    total += above / below
            if not 0 < deaths[k] / total < np.inf:
                break
            jumps[k] = deaths[k] / total
            cumulative[k + 1] = so_far + jumps[k]
        return count

    return forward
