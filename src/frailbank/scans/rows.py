"""One outcome's rows of a scan: each exposure's test, with the counts behind it."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from frailbank.exposures.at_risk import AtRisk
from frailbank.exposures.design import Terms
from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories
from frailbank.scans.fitting import Test, TransitionTests
from frailbank.scans.people import Exposure
from frailbank.scans.settings import SINCE_ONSET

TOO_FEW = "too few events"
# With fewer people at risk than this for each term, overfitting makes every p-value too small.
PEOPLE_A_TERM, OVERFITTED = 10, "few people for each term"
# The counts after `events` are never published. disclosure/scans.py masks by them.
ROWS = pl.Schema(
    dict.fromkeys(["outcome", "exposure", "level", "transition", "status"], pl.String)
    | dict.fromkeys(["coefficient", "se", "p_value"], pl.Float64)
    | dict.fromkeys(["people", "events"], pl.Int64)
    | dict.fromkeys(["unmeasured", "unmeasured_events", "not_at_risk", "prevalent"], pl.Int64)
    | dict.fromkeys(["fewest_events", "in_level"], pl.Int64)
)


def count_events(histories: Histories, transition: str) -> int:
    entry, exit, event = histories.intervals(transition)
    return int(np.sum(event & (entry < exit)))


def fit_outcome(
    outcome: str,
    histories: Histories,
    can_have_it: np.ndarray,
    exposures: Sequence[tuple[Exposure, Floats]],
    covariates: Terms,
    transitions: Sequence[str],
    min_events: int,
) -> pl.DataFrame:
    """Return the outcome's `ROWS`, in each transition that has enough events."""
    rows: list[tuple] = []
    for transition in transitions:
        if exposures and count_events(histories, transition) >= min_events:
            fitter = _Transition(histories, transition, can_have_it, covariates, min_events)
            for exposure, values in exposures:
                for level, test, counts in fitter.rows(exposure, values):
                    rows.append((outcome, exposure.name, level, transition, *test, *counts))
    return pl.DataFrame(rows, ROWS, orient="row").fill_nan(None)


class _Transition:
    """Counts and tests the exposures in one transition. The groups of people are arrays of rows."""

    def __init__(
        self,
        histories: Histories,
        transition: str,
        can_have_it: np.ndarray,
        covariates: Terms,
        min_events: int,
    ) -> None:
        self._at_risk = at_risk = AtRisk.of(histories, transition, SINCE_ONSET)
        self._covariates, self._min_events = covariates, min_events
        self._tests: dict[tuple[str, ...], TransitionTests] = {}
        self._is_at_risk = np.zeros(len(can_have_it), dtype=bool)
        self._is_at_risk[at_risk.person] = True
        self._people = np.count_nonzero(self._is_at_risk)
        self._with_event = at_risk.person[at_risk.risk_sets.events]
        self._is_not_at_risk = can_have_it & ~self._is_at_risk
        self._is_prevalent = histories.onset <= histories.entry

    def rows(self, exposure: Exposure, values: Floats) -> Iterator[tuple[str | None, Test, tuple]]:
        is_known = values == values
        people, not_at_risk, prevalent = (
            np.count_nonzero(is_known & group)
            for group in (self._is_at_risk, self._is_not_at_risk, self._is_prevalent)
        )
        at_events = values[self._with_event[is_known[self._with_event]]]
        events, levels = len(at_events), len(exposure.levels)
        unmeasured = self._people - people, len(self._with_event) - events
        counts = people, events, *unmeasured, not_at_risk, prevalent
        if events < self._min_events:
            tests = [Test(TOO_FEW)] * max(levels, 1)
        elif levels:
            tests = self._tests_of(exposure).of_levels(values, levels)
        else:
            tests = [self._tests_of(exposure).of_number(values)]
        terms = len(self._covariates) + len(self._at_risk.bands) + max(levels, 1)
        if people < PEOPLE_A_TERM * terms:
            tests = [one._replace(status=OVERFITTED) if one.se > 0 else one for one in tests]

        if not levels:
            # Those whose value is not the usual one, if the exposure is a rare flag or count.
            ends = (at_events.min(), at_events.max()) if events else ()
            unusual = min((np.count_nonzero(at_events != end) for end in ends), default=0)
            yield None, tests[0], (*counts, unusual, 0)
        for k, level in enumerate(exposure.levels, start=1):
            fewest = min(np.count_nonzero(at_events == code) for code in (0, k))
            yield level, tests[k - 1], (*counts, fewest, np.count_nonzero(values == k))

    def _tests_of(self, exposure: Exposure) -> TransitionTests:
        if exposure.own_terms not in self._tests:
            kept = {k: z for k, z in self._covariates.items() if k not in exposure.own_terms}
            self._tests[exposure.own_terms] = TransitionTests(self._at_risk, kept)
        return self._tests[exposure.own_terms]
