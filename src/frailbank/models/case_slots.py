"""Where each case's onset, entry and exit fall among the ages at which cases died."""

import numpy as np
from numpy.typing import NDArray

from frailbank.models.hazards import Floats, Integers
from frailbank.models.histories import Histories

ONSET, ENTRY, EXIT = range(3)


class CaseSlots:
    """A slot is the number of ages of death that have passed. `slots` has a row for each case.

    Cases are numbered in the order in which they join the risk set, which keeps a sweep's memory
    together: `order` gives their places in `histories.cases`, and `people` in the cohort.
    """

    def __init__(self, histories: Histories) -> None:
        risk_sets = histories.risk_sets["23"]
        self.ages = risk_sets.ages
        self.order = stable_order(risk_sets.first)
        self.people = histories.cases[self.order]
        self.onset = histories.onset[self.people]
        entry, exit = risk_sets.first[self.order], risk_sets.stop[self.order]
        # Unsigned, because numba checks every other index for a negative value.
        self.slots = np.column_stack([np.minimum(risk_sets.passed(self.onset), entry), entry, exit])
        self.died = np.isin(self.order, risk_sets.events, kind="table")
        self.dying = np.flatnonzero(self.died)
        self.death_slots = exit[self.dying].astype(np.intp) - 1
        self.by_entry = self.grouped_by(ENTRY)

    def grouped_by(self, column: int) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        """Return where each slot starts, and the cases ever at risk in order of this column."""
        cases = np.flatnonzero(self.slots[:, ENTRY] < self.slots[:, EXIT])
        cases = cases[stable_order(self.slots[cases, column])]
        every_slot = np.arange(len(self.ages) + 2, dtype=np.uint32)
        starts = np.searchsorted(self.slots[cases, column], every_slot)
        return starts.astype(np.uint32), cases.astype(np.uint32)

    def deaths(self, weights: Floats) -> Floats:
        """Return the weight that dies at each age, from the cases' weights."""
        return np.bincount(self.death_slots, weights[self.dying], len(self.ages)).astype(float)


def stable_order(slots: np.ndarray) -> Integers:
    """Return the order that sorts the slots. In their smallest type, this takes linear time."""
    return np.argsort(slots.astype(np.min_scalar_type(slots.max(initial=0))), kind="stable")
