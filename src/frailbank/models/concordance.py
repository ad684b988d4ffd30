"""Harrell's concordance, with delayed entry."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from frailbank.models.compiling import compiled
from frailbank.models.hazards import Floats, Integers
from frailbank.models.risk_sets import RiskSets


class ConcordanceGain(NamedTuple):
    """Two models' concordance on the same people, and the standard error of the difference."""

    before: float
    after: float
    se: float


def concordance(entry: ArrayLike, exit: ArrayLike, event: ArrayLike, risk: ArrayLike) -> float:
    """Return the chance that someone with an event outranks another at risk at that age.

    Ties in risk count a half, and events at one age are not compared with each other. The result
    is NaN where no pair can be compared.
    """
    return _Pairs(RiskSets(entry, exit, event)).concordance(np.asarray(risk, dtype=float))[0]


def concordance_gain(
    risk_sets: RiskSets, before: Floats, after: Floats, person: Integers | None = None
) -> ConcordanceGain:
    """Compare two risk scores by the infinitesimal jackknife, as R's `concordance` does.

    Pairs lie within strata. `person` says whose each row is, if people have several.
    """
    pairs = _Pairs(risk_sets)
    (c_before, moves_before), (c_after, moves_after) = map(pairs.concordance, (before, after))
    moves = moves_after - moves_before
    if person is not None:
        moves = np.bincount(person, moves).astype(float)
    return ConcordanceGain(c_before, c_after, float(np.linalg.norm(moves)))


class _Pairs:
    """The pairs of an event and someone else at risk, as a list of entries, exits and events."""

    def __init__(self, risk_sets: RiskSets) -> None:
        self._events = events = risk_sets.events
        stop = risk_sets.stop.copy()
        stop[events] -= 1
        rows = np.flatnonzero(risk_sets.first < stop)
        slots = np.concatenate([risk_sets.first[rows], stop[rows], risk_sets.event_slots])
        # numpy sorts 16-bit integers in linear time.
        order = np.argsort(slots.astype(np.min_scalar_type(len(risk_sets.ages))), kind="stable")
        self._rows = np.concatenate([rows, rows, events])[order]
        changes = np.array([1, -1, 0], dtype=np.int8)
        self._changes = np.repeat(changes, [len(rows), len(rows), len(events)])[order]

    def concordance(self, risk: Floats) -> tuple[float, Floats]:
        """Return the concordance, and its derivative by each row's weight."""
        # Only comparisons with an event's risk matter, so those are the only ranks needed.
        levels = np.unique(risk[self._events])
        below = np.searchsorted(levels, risk)
        ranks = 2 * below + (np.append(levels, np.nan)[below] == risk) + 1
        counts = np.zeros((2, len(self._rows)))
        trees = np.zeros((4, 2 * len(levels) + 2), dtype=np.int32)
        _count_pairs(self._changes, ranks[self._rows], trees, counts)
        concordant, compared = (np.bincount(self._rows, count, len(risk)) for count in counts)
        if not compared.any():
            return float("nan"), np.full(len(risk), np.nan)
        # Each pair has been counted for both of its members.
        found = concordant.sum() / compared.sum()
        return float(found), (concordant - found * compared) / (compared.sum() / 2)


@compiled
def _count_pairs(changes: np.ndarray, ranks: Integers, trees: np.ndarray, counts: Floats) -> None:
    """Replay entries (1), exits (-1) and events (0), and count concordant pairs and all pairs.

    One Fenwick tree holds the ranks of those at risk, and another those of the events so far. The
    events that someone was at risk for are those so far at their exit, less those at their entry.
    """
    at_risk, tied_at_risk, events, tied_events = trees[0], trees[1], trees[2], trees[3]
    present, so_far = 0, 0
    for i in range(len(changes)):
        change, rank = changes[i], ranks[i]
        if change:
            higher = so_far - _count_below(events, rank) - tied_events[rank] / 2
            counts[0, i], counts[1, i] = -change * higher, -change * so_far
            _add(at_risk, rank, change)
            tied_at_risk[rank] += change
            present += change
        else:
            counts[0, i] = _count_below(at_risk, rank) + tied_at_risk[rank] / 2
            counts[1, i] = present
            _add(events, rank, np.int8(1))
            tied_events[rank] += 1
            so_far += 1


@compiled
def _add(tree: np.ndarray, rank: int, change: np.int8) -> None:
    while rank < len(tree):
        tree[rank] += change
        rank += rank & -rank


@compiled
def _count_below(tree: np.ndarray, rank: int) -> int:
    count, node = 0, rank - 1
    while node > 0:
        count += tree[node]
        node -= node & -node
    return count
