"""How the cases' cumulative hazards in health respond to the coefficients and to each weight.

Both frailty models need this for their standard errors, since the likelihood after onset depends on
the hazard that a case had already survived.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from frailbank.models.frailty_data import FrailtyData
from frailbank.models.hazards import Floats

_BLOCK_CELLS = 1 << 17


class HealthResponse:
    """`at_onset` holds each case's cumulative hazards of transitions 12 and 13 at its onset."""

    def __init__(self, data: FrailtyData, weights: Floats, parameters: Floats) -> None:
        self._data = data
        self.slopes = data.slopes(weights, parameters)
        self._risks = {t: data.relative_risks(t, parameters) for t in self.slopes}
        self.at_onset = {
            t: data.hazard_at_onset(t, slopes.baseline, parameters)
            for t, slopes in self.slopes.items()
        }

    def by_gamma(self, transition: str) -> Floats:
        """Return the derivatives of `at_onset` by the coefficients, with a row for each case."""
        by_baseline = self.slopes[transition].by_gamma(self._data.cases.onset)
        by_risk = self._data.of_cases[transition] * self.at_onset[transition]
        return by_baseline * self._risks[transition][:, None] + by_risk.T

    def score_by_weights(
        self, by_hazard: Mapping[str, Floats], by_own_weight: Floats
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of people, with the derivatives of a model's score by their weights.

        Both arguments have a row for each case: the score's derivatives by the case's `at_onset`,
        and by its weight in the likelihood after onset.
        """
        data = self._data
        through_onset, through_death = (
            slopes.by_weights(
                data.cases.onset, by_hazard[t] * self._risks[t][:, None], data.parts[t]
            )
            for t, slopes in self.slopes.items()
        )
        case_of = np.full(len(data.weights), -1)
        case_of[data.cases.people] = np.arange(len(by_own_weight))
        # Blocks of this size stay in the processor's cache.
        size = _BLOCK_CELLS // by_own_weight.shape[1] + 1
        for people in (slice(start, start + size) for start in range(0, len(case_of), size)):
            found, cases = through_onset(people), case_of[people]
            found += through_death(people)
            found[cases >= 0] += by_own_weight[cases[cases >= 0]]
            yield people, found
