"""How figures that depend on the baseline after onset depend, through it, on each case.

This is the sweep's adjoint: one pass from the last death to the first, over the cells that the
sweep recorded, serves every case and every figure.
"""

from typing import NamedTuple

import numpy as np

from frailbank.models.case_slots import ONSET, CaseSlots, stable_order
from frailbank.models.compiling import compiled
from frailbank.models.hazards import Floats, Integers, cumulate
from frailbank.models.laws import Law
from frailbank.models.sweep import CELLS_PER_UNIT, WIDTHS, Cases, chebyshev

# Derivatives need fewer digits than the baseline: these nodes give four or more.
_NODES = 6
_AT, _BARYCENTRIC = chebyshev(_NODES)
_BLOCK = 1 << 12


class ByCase(NamedTuple):
    """Derivatives, with a row for each case and a column for each figure."""

    weight: Floats
    exposure: Floats
    predictor: Floats


def back_sweep(
    slots: CaseSlots,
    law: Law,
    cases: Cases,
    jumps: Floats,
    stays: Integers,
    by_baseline: Floats,
) -> ByCase:
    """`by_baseline[k]` holds the figures' derivatives by the sum of the first k jumps."""
    risks, theta, cumulative = cases.risks, cases.theta, cumulate(jumps)
    at_onset = law.case_exposure(cumulative[slots.slots[:, ONSET]] * risks, theta)
    # The baseline at onset moves the own exposure for the rest of the case's life.
    anchors = -risks / law.mean(at_onset, theta)

    # A case's share of the risk set at each node, differentiated as in `ByCase`, and by H.
    shares = np.empty((len(stays), 4, _NODES))
    for start in range(0, len(stays), _BLOCK):
        case, level, first, _ = stays[start : start + _BLOCK].T
        per_unit = CELLS_PER_UNIT[level]
        here = cumulative[first] * per_unit % 1
        hazard = (cumulative[first] + (_AT[:, None] - here) * WIDTHS[level]) * risks[case]
        marginal = law.case_exposure(hazard, theta)
        exposure = cases.exposure[case] + (marginal - at_onset[case])
        per_hazard = 1 / law.mean(marginal, theta)
        unweighted = risks[case] * law.mean_ratio(exposure, marginal, theta)
        share = cases.weights[case] * unweighted
        by_exposure = share * law.log_mean_slopes(exposure, theta)[0]
        by_marginal = by_exposure - share * law.log_mean_slopes(marginal, theta)[0]
        by_hazard = by_marginal * per_hazard
        parts = unweighted, by_exposure, share + by_hazard * hazard, by_hazard * risks[case]
        for row, part in enumerate(parts):
            shares[start : start + _BLOCK, row] = part.T

    by_case = np.zeros((len(cases.risks), 3, by_baseline.shape[1]))
    by_deaths, (levels, figures) = by_baseline.copy(), (len(WIDTHS), by_baseline.shape[1])
    room = (levels, _NODES, figures), (levels, _NODES), levels, figures, _NODES
    _back_sweep(
        *slots.grouped_by(ONSET),
        anchors,
        stays,
        stable_order(stays[:, 3]),
        shares,
        jumps,
        jumps / slots.deaths(cases.weights),
        cumulative,
        *(np.zeros(shape) for shape in room),
        by_deaths,
        by_case,
    )
    by_case[slots.dying, 0] += by_deaths[slots.death_slots + 1]
    return ByCase(*by_case.transpose(1, 0, 2))


@compiled
def _back_sweep(
    starts: Integers,
    by_onset: Integers,
    anchors: Floats,
    stays: Integers,
    by_stop: Integers,
    shares: Floats,
    jumps: Floats,
    per_death: Floats,
    cumulative: Floats,
    held: Floats,
    slopes: Floats,
    members: Floats,
    by_jump: Floats,
    basis: Floats,
    by_slot: Floats,
    by_case: Floats,
) -> None:
    """Fills `by_case`, and turns row k + 1 of `by_slot` into derivatives by the deaths at age k.

    For each level and node, `held` sums over the ages so far the derivatives by a value held there.
    """
    figures, levels = by_slot.shape[1], len(members)
    ending, beginning = len(stays) - 1, len(stays) - 1
    for k in range(len(jumps), -1, -1):
        if k < len(jumps):
            for j in range(figures):
                by_jump[j] += by_slot[k + 1, j]
                by_slot[k + 1, j] = by_jump[j] * per_death[k]
            for level in range(levels):
                if members[level]:
                    here, total = cumulative[k] * CELLS_PER_UNIT[level], 0.0
                    for node in range(_NODES):
                        basis[node] = _BARYCENTRIC[node] / (here - np.floor(here) - _AT[node])
                        total += basis[node]
                    for node in range(_NODES):
                        part, slope = -jumps[k] * basis[node] / total, slopes[level, node]
                        for j in range(figures):
                            held[level, node, j] += part * by_slot[k + 1, j]
                            by_slot[k, j] += part * slope * by_slot[k + 1, j]
        # A stay's sum over its ages is what is held at its beginning, less what was at its end.
        anchored = False
        while True:
            if beginning >= 0 and stays[beginning, 2] == k:
                stay, sign = beginning, 1.0
                beginning -= 1
            elif not anchored:
                anchored = True
                for place in range(starts[k], starts[k + 1]):
                    case = by_onset[place]
                    for j in range(figures):
                        moved = anchors[case] * by_case[case, 1, j]
                        by_slot[k, j] += moved
                        by_case[case, 2, j] += moved * cumulative[k]
                continue
            elif ending >= 0 and stays[by_stop[ending], 3] == k:
                stay, sign = by_stop[ending], -1.0
                ending -= 1
            else:
                break
            case, level = stays[stay, 0], stays[stay, 1]
            for row in range(3):
                for j in range(figures):
                    total = 0.0
                    for node in range(_NODES):
                        total += shares[stay, row, node] * held[level, node, j]
                    by_case[case, row, j] += sign * total
            members[level] -= sign
            for node in range(_NODES):
                slopes[level, node] -= sign * shares[stay, 3, node]
                if not members[level]:
                    slopes[level, node] = 0.0
                    for j in range(figures):
                        held[level, node, j] = 0.0
