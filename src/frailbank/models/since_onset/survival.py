"""The cases' survival, counted from the day after onset.

A case that is known only from a death certificate has its onset on the day of death, and so has no
survival time. Cancer registries leave such cases out of survival, and so does this model: left in,
they look like a group of extreme frailty.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories

# In years. A death on the day of onset is recorded half a day after it, and the next a whole day.
DAY_OF_ONSET = 0.75 / 365.25


class Survival(NamedTuple):
    """Each case is at risk over (entry, exit], which is empty if it left on the day of onset."""

    onset: Floats
    entry: Floats
    exit: Floats
    died: NDArray[np.bool_]

    @property
    def death_ages(self) -> Floats:
        return self.exit[self.died]

    @property
    def death_times(self) -> Floats:
        """The time from onset to each death."""
        return (self.exit - self.onset)[self.died]

    def take(self, cases: NDArray[np.intp]) -> "Survival":
        return Survival(self.onset[cases], self.entry[cases], self.exit[cases], self.died[cases])


def survival_after_onset(histories: Histories) -> Survival:
    """Return the follow-up of `histories.cases`."""
    entry, exit, died = histories.intervals("23")
    onset = histories.onset[histories.cases]
    entry = np.minimum(np.maximum(entry, onset + DAY_OF_ONSET), exit)
    return Survival(onset, entry, exit, died & (entry < exit))


def died_on_day_of_onset(histories: Histories) -> NDArray[np.bool_]:
    """Return, for each of `histories.cases`, whether it was seen to die on the day of onset."""
    entry, exit, died = histories.intervals("23")
    return died & (entry < exit) & ~survival_after_onset(histories).died


def without_deaths_on_day_of_onset(histories: Histories) -> Histories:
    """Return the histories with those cases censored at their deaths. Their onsets still count."""
    if not (at_once := died_on_day_of_onset(histories)).any():
        return histories
    died = histories.died.copy()
    died[histories.cases[at_once]] = False
    return replace(histories, died=died)
