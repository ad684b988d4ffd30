"""Harrell's concordance, with delayed entry."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from frailbank.models.risk_sets import RiskSets

Integers = NDArray[np.int64]


def concordance(entry: ArrayLike, exit: ArrayLike, event: ArrayLike, risk: ArrayLike) -> float:
    """The chance that someone with an event outranks another at risk at that age.

    Ties in risk count a half, and events at one age are not compared with each other. The result
    is NaN where no pair can be compared.
    """
    risk_sets = RiskSets(entry, exit, event)
    risk = np.asarray(risk, dtype=float)
    # Only the events' risks are ever asked about, so they are the only ranks needed.
    levels = np.unique(risk[risk_sets.events])
    rank = np.searchsorted(levels, risk, "left") + np.searchsorted(levels, risk, "right")
    stop = risk_sets.stop.astype(np.int64)
    stop[risk_sets.events] -= 1
    slots = np.concatenate([risk_sets.first, stop, risk_sets.event_slots])
    changes = np.repeat([1, -1, 0], [len(risk), len(risk), len(risk_sets.events)])
    ranks = np.concatenate([rank, rank, rank[risk_sets.events]])
    order = np.argsort(slots, kind="stable")
    outranked, compared = _count_pairs(changes[order], ranks[order], 2 * len(levels) + 1)
    return outranked / compared if compared else float("nan")


@njit(cache=True, nogil=True)
def _count_pairs(changes: Integers, ranks: Integers, size: int) -> tuple[float, int]:
    """Replay entries (1), exits (-1) and events (0) on a Fenwick tree of the ranks at risk."""
    tree = np.zeros(size + 1, dtype=np.int64)
    tied = np.zeros(size, dtype=np.int64)
    outranked, compared, present = 0.0, 0, 0
    for i in range(len(changes)):
        if changes[i]:
            present += changes[i]
            tied[ranks[i]] += changes[i]
            node = ranks[i] + 1
            while node <= size:
                tree[node] += changes[i]
                node += node & -node
        else:
            compared += present
            outranked += tied[ranks[i]] / 2
            node = ranks[i]
            while node > 0:
                outranked += tree[node]
                node -= node & -node
    return outranked, compared
