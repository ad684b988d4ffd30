"""Each case's life after onset, cut where a band ends and where observation begins."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from frailbank.models.bands import last_ages
from frailbank.models.hazards import Floats, Integers
from frailbank.models.histories import Histories


class Stretches:
    """The points between stretches, case by case and in order of age.

    Point j is where `case[j]` has seen `slot[j]` ages of death pass. The stretch that it opens lies
    in `band[j]`, and is observed if `at_risk[j]`. A case's last point, its exit, opens none.

    Cases are numbered in the order in which they join the risk set, which keeps a sweep's memory
    together: `order` gives their places in `histories.cases`, and `people` in the cohort.
    """

    def __init__(self, histories: Histories, ends: Sequence[float]) -> None:
        risk_sets = histories.risk_sets["23"]
        self.ages, self.bands = risk_sets.ages, len(ends)
        self.order = stable_order(risk_sets.first)
        self.people = histories.cases[self.order]
        self.onset = histories.onset[self.people]
        first, self.stop = (
            s[self.order].astype(np.intp) for s in (risk_sets.first, risk_sets.stop)
        )
        self.died = np.isin(self.order, risk_sets.events, kind="table")
        self.dying = np.flatnonzero(self.died)
        self.death_slots = self.stop[self.dying] - 1

        cuts = np.array([risk_sets.passed(a) for a in (self.onset, *last_ages(self.onset, ends))])
        slots = np.sort(np.minimum(np.vstack([cuts, first, self.stop]), self.stop).T, axis=1)
        kept = np.diff(slots, append=len(self.ages) + 1) > 0
        self.case, self.slot = np.nonzero(kept)[0], slots[kept]
        self.exits = np.cumsum(kept.sum(axis=1)) - 1
        self.band = (cuts[1:, self.case] <= self.slot).sum(axis=0)
        self.band[self.exits] = self.bands + 1
        self.at_risk = self.slot >= first[self.case]
        self.at_risk[self.exits] = False

        # Unsigned, because numba checks every other index for a negative value.
        self.case, self.slot = self.case.astype(np.uint32), self.slot.astype(np.uint32)
        self.band = self.band.astype(np.uint8)
        self.schedule = self.by_slot(np.flatnonzero(self.at_risk))

    def by_slot(self, points: Integers) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        """Where each slot starts, among these points in the order in which a sweep meets them."""
        points = points[stable_order(self.slot[points])]
        starts = np.searchsorted(self.slot[points], np.arange(len(self.ages) + 2, dtype=np.uint32))
        return starts.astype(np.uint32), points.astype(np.uint32)

    def deaths(self, weights: Floats) -> Floats:
        """The weight that dies at each age, from the cases' weights."""
        return np.bincount(self.death_slots, weights[self.dying], len(self.ages)).astype(float)


def stable_order(slots: np.ndarray) -> Integers:
    """In the smallest type that holds them, most slots are sorted in linear time."""
    return np.argsort(slots.astype(np.min_scalar_type(slots.max(initial=0))), kind="stable")


def band_factors(effects: Floats) -> Floats:
    """What multiplies the hazard, by `Stretches.band`: each band, the reference, and an exit."""
    return np.append(np.exp(effects), [1.0, 0.0])
