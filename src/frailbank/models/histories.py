"""People's paths through health (state 1), disease (2) and death (3)."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from frailbank.models.hazards import Floats
from frailbank.models.risk_sets import RiskSets

MEANINGS = {"12": "onset", "13": "death without the disease", "23": "death after onset"}
TRANSITIONS = tuple(MEANINGS)
Intervals = tuple[Floats, Floats, NDArray[np.bool_]]


@dataclass(frozen=True)
class Histories:
    """Ages of everyone. `onset` is NaN without the disease, and at most `entry` if prevalent."""

    entry: Floats
    onset: Floats
    exit: Floats
    died: NDArray[np.bool_]
    # For any transition, which of its `rows` are never at risk of it.
    not_at_risk: dict[str, NDArray[np.bool_]] = field(default_factory=dict)

    @cached_property
    def cases(self) -> NDArray[np.intp]:
        return np.flatnonzero(~np.isnan(self.onset))

    @property
    def ends_at_onset(self) -> bool:
        """Whether follow-up ends at every onset, as it does when the outcome is a death."""
        cases = self.cases
        ends = (self.onset[cases] == self.exit[cases]) & ~self.died[cases]
        return bool(len(cases) and ends.all())

    def rows(self, transition: str) -> NDArray[np.intp] | slice:
        """Who a transition is about: everyone, or for 23 the cases."""
        return self.cases if transition == "23" else slice(None)

    def intervals(self, transition: str) -> Intervals:
        """Entry, exit and event of `rows(transition)`. Prevalent cases have no time in health."""
        entry, exit, event = self._recorded_intervals(transition)
        if transition in self.not_at_risk:
            entry = np.where(self.not_at_risk[transition], np.maximum(entry, exit), entry)
        return entry, exit, event

    def _recorded_intervals(self, transition: str) -> Intervals:
        if transition == "23":
            cases = self.cases
            return (
                np.maximum(self.entry[cases], self.onset[cases]),
                self.exit[cases],
                self.died[cases],
            )
        healthy = np.isnan(self.onset)
        event = ~healthy if transition == "12" else healthy & self.died
        return self.entry, np.where(healthy, self.exit, self.onset), event

    @cached_property
    def risk_sets(self) -> dict[str, RiskSets]:
        return {transition: RiskSets(*self.intervals(transition)) for transition in TRANSITIONS}
