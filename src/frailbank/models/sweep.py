"""The baseline hazard of death after onset, in one forward sweep over the ages of death.

A case's share of a risk set is its weighted relative risk times a ratio of mean frailties. Within a
stretch that is a smooth function of one number, the baseline H so far. So H is cut into cells, and
a cell holds the sum of its cases' functions as values at Chebyshev's nodes. A case is added when it
joins, taken out when it leaves, and computed again only when H passes into the next cell.

Cells come in levels, each half as wide as the last. A case takes the widest that keeps well clear
of its function's nearest pole, so an extreme case costs the others nothing. The last level has no
width: its cases are computed at every death.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from frailbank.models.compiling import for_each_law
from frailbank.models.hazards import Floats, Integers
from frailbank.models.laws import Law
from frailbank.models.stretches import Stretches

# With the pole two widths away, so many nodes leave an error of about 1e-9 at the very worst.
_NODES = 12
_WIDEST, _LAST = 4, 24
CELLS_PER_UNIT = 2.0 ** (np.arange(_LAST + 1) - _WIDEST)
WIDTHS = np.append(1 / CELLS_PER_UNIT[:-1], 0)
# A cell is summed afresh once all but this share of what was added to it has been taken out.
_LEFT_OVER = 1e-4


def chebyshev(count: int) -> tuple[Floats, Floats]:
    """Nodes in (0, 1), and their weights in the barycentric formula."""
    angles = (np.arange(count) + 0.5) * np.pi / count
    return (1 - np.cos(angles)) / 2, (-1.0) ** np.arange(count) * np.sin(angles)


_AT, _BARYCENTRIC = chebyshev(_NODES)


class Cases(NamedTuple):
    """What a sweep starts from. `exposure` is each case's up to its onset."""

    risks: Floats
    weights: Floats
    exposure: Floats
    band_factors: Floats
    theta: float


def sweep(stretches: Stretches, law: Law, deaths: Floats, cases: Cases) -> Floats:
    """The baseline's jumps. `deaths` is the weight that dies at each age."""
    return _run(stretches, law, deaths, cases, np.empty((0, 4), np.intp))[0]


def recorded_sweep(
    stretches: Stretches, law: Law, deaths: Floats, cases: Cases
) -> tuple[Floats, Integers]:
    """The jumps, and each stay of a case in a cell: its point, level, first slot and stop."""
    room = 4 * len(stretches.case)
    while True:
        stays = np.empty((room, 4), np.intp)
        jumps, room = _run(stretches, law, deaths, cases, stays)
        if room <= len(stays):
            break
    stays = stays[:room]
    stays[:, 0] = stretches.by_age[stays[:, 0]]
    stays[:, 3] = np.minimum(stays[:, 3], stretches.slot[stays[:, 0] + 1])
    return jumps, stays


# What is kept of a case, side by side in memory: as given, and then as at the slot `seen`.
_CASE = np.dtype(
    [(name, float) for name in ("risk", "weight", "own", "marginal", "factor")]
    + [("seen", np.uint32), ("point", np.uint32), ("stay", np.uint32), ("level", np.int32)],
    align=True,
)
# Of a level: its cell, all that was added to it, and the first of its points.
_LEVEL = np.dtype([("cell", float), ("added", float), ("head", np.intp)])


def _run(
    stretches: Stretches, law: Law, deaths: Floats, cases: Cases, stays: Integers
) -> tuple[Floats, int]:
    states, levels = np.zeros(len(cases.risks), _CASE), np.zeros(_LAST + 1, _LEVEL)
    states["risk"], states["weight"], states["own"] = cases[:3]
    states["level"], levels["head"] = -1, -1
    values, sums = np.empty((len(states), _NODES)), np.empty((len(levels), _NODES))
    lists = (np.empty(len(stretches.case), kind) for kind in (np.int32, np.uint32))
    jumps = np.full(len(deaths), np.nan)
    given = *stretches.schedule, deaths, cases.band_factors, cases.theta
    room = states, levels, values, sums, *lists, np.zeros(len(deaths) + 1)
    return jumps, _loop(law)(*given, *room, jumps, stays)


@for_each_law
def _loop(law: Law) -> Callable:
    case_exposure, growth, mean, pace = law.case_exposure, law.growth, law.mean, law.pace
    singularity = law.singularity

    def forward(
        starts: Integers,
        case_of: Integers,
        band_of: Integers,
        at_risk: np.ndarray,
        deaths: Floats,
        factors: Floats,
        theta: float,
        states: np.ndarray,
        levels: np.ndarray,
        values: Floats,
        sums: Floats,
        after: Integers,
        due: Integers,
        cumulative: Floats,
        jumps: Floats,
        stays: Integers,
    ) -> int:
        """A level's points are linked through `after`. Those in `due` have to be computed."""
        # A constant number of nodes would be unrolled, in place of being vectorized.
        count, nodes, edge = 0, values.shape[1], singularity * theta
        for k in range(len(deaths)):
            so_far, waiting = cumulative[k], 0
            for point in range(starts[k], starts[k + 1]):
                case = states[case_of[point]]
                if case.level >= 0:
                    for node in range(nodes):
                        sums[case.level, node] -= values[case_of[point], node]
                case.point, due[waiting] = point, point
                waiting += band_of[point] < len(factors) - 1
            for number in range(_LAST + 1):
                level = levels[number]
                if level.head >= 0 and (
                    number == _LAST
                    or so_far * CELLS_PER_UNIT[number] >= level.cell + 1
                    or sums[number, 0] < _LEFT_OVER * level.added
                ):
                    while level.head >= 0:
                        due[waiting] = level.head
                        waiting += states[case_of[level.head]].point == level.head
                        level.head = after[level.head]
            for place in range(waiting):
                point = due[place]
                row, rho = case_of[point], factors[band_of[point]]
                case = states[row]
                # A jump can be too small to show in the sum, and still matter to an extreme case.
                since = jumps[k - 1] if case.seen == k - 1 else so_far - cumulative[case.seen]
                if case.risk * since * pace(case.marginal, theta) < 0.5:
                    step = growth(case.marginal, case.risk * since, theta)
                else:
                    step = case_exposure(case.risk * so_far, theta) - case.marginal
                general, own = case.marginal + step, case.own + case.factor * step
                case.marginal, case.own, case.factor, case.seen = general, own, rho, k
                if not at_risk[point]:
                    continue
                # The pole is where the own exposure, taken backwards, would reach singularity.
                nearness = max(rho * (1 + edge * general) / (1 + edge * own), 1.0)
                fineness = 2.0 ** (_WIDEST + 1) * case.risk * pace(general, theta) * nearness
                number = max(math.frexp(fineness)[1], 0) if fineness < 2 ** (_LAST - 1) else _LAST
                level, here = levels[number], so_far * CELLS_PER_UNIT[number]
                if level.head < 0:
                    level.cell, level.added = np.floor(here), 0.0
                    for node in range(nodes):
                        sums[number, node] = 0.0
                here -= level.cell
                width, share = case.risk * WIDTHS[number], case.weight * case.risk * rho
                for node in range(nodes):
                    step = growth(general, (_AT[node] - here) * width, theta)
                    value = share * mean(own + rho * step, theta) / mean(general + step, theta)
                    values[row, node] = value
                    sums[number, node] += value
                level.added += values[row, 0]
                after[point], level.head = level.head, point
                if count < len(stays):
                    if case.level >= 0:
                        stays[case.stay, 3] = k
                    stays[count, 0], stays[count, 1] = point, number
                    stays[count, 2], stays[count, 3] = k, len(deaths)
                case.level, case.stay = number, count
                count += 1
            total = 0.0
            for number in range(_LAST + 1):
                if levels[number].head >= 0:
                    here, above, below = (
                        so_far * CELLS_PER_UNIT[number] - levels[number].cell,
                        0.0,
                        0.0,
                    )
                    for node in range(nodes):
                        term = _BARYCENTRIC[node] / (here - _AT[node])
                        above += term * sums[number, node]
                        below += term
                    total += above / below
            if not 0 < deaths[k] / total < np.inf:
                break
            jumps[k] = deaths[k] / total
            cumulative[k + 1] = so_far + jumps[k]
        return count

    return forward
