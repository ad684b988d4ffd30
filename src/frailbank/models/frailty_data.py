"""One stratum's data, prepared for the frailty models and shared by their bootstrap replicates."""

from collections.abc import Mapping
from itertools import accumulate, pairwise

import numpy as np

from frailbank.models.case_slots import CaseSlots
from frailbank.models.cox import whitening
from frailbank.models.estimate import Estimate, TransitionEstimate
from frailbank.models.hazards import Baseline, Floats, cumulate
from frailbank.models.health import Slopes, Transition, breslow
from frailbank.models.histories import TRANSITIONS, Histories
from frailbank.models.laws import Law
from frailbank.models.life_table import LifeTable


class FrailtyData:
    """`z` has a matrix for each transition, with a row for each of `histories.rows(transition)`.

    Covariates are centred on the transition's events. Without that, the paper's estimate would
    depend on where each covariate has its zero. They are then whitened, so that no search depends
    on their coding. A model's parameters start with the whitened coefficients, in `parts`.
    """

    def __init__(
        self,
        histories: Histories,
        z: Mapping[str, Floats],
        weights: Floats,
        law: Law,
        life_table: LifeTable | None = None,
        incidence_table: LifeTable | None = None,
    ) -> None:
        self.histories, self.weights, self.law = histories, weights, law
        self.tables = {"12": incidence_table, "13": life_table}
        self.risk_sets = histories.risk_sets
        self.cases = CaseSlots(histories)
        self.onset_slots = {
            t: self.risk_sets[t].passed(self.cases.onset).astype(np.intp) for t in self.tables
        }
        bounds = list(accumulate((z[t].shape[1] for t in TRANSITIONS), initial=0))
        self.parts = {
            t: slice(*pair) for t, pair in zip(TRANSITIONS, pairwise(bounds), strict=True)
        }
        # The matrix that takes whitened coefficients, and then theta, to the user's.
        self.to_coefficients = np.eye(bounds[-1] + 1)
        self.centres, self.whitened = {}, {}
        for t, part in self.parts.items():
            events = self.risk_sets[t].events
            shares = weights[histories.rows(t)][events]
            self.centres[t] = (shares / shares.sum()) @ z[t][events]
            centred = z[t] - self.centres[t]
            white = whitening(centred.T @ centred / len(centred))
            self.to_coefficients[part, part], self.whitened[t] = white, white.T @ centred.T
        self.of_cases = {t: self.whitened[t].take(self.cases.people, 1) for t in self.tables}
        self.of_cases["23"] = self.whitened.pop("23").take(self.cases.order, 1)

    def parameters(self, estimate: Estimate) -> Floats:
        """Return the estimate's whitened coefficients, and then its theta."""
        parts = [estimate.transitions[t].gamma for t in TRANSITIONS]
        return np.linalg.solve(self.to_coefficients, np.concatenate([*parts, [estimate.theta]]))

    def transition(self, name: str, whitened: Floats, baseline: Baseline) -> TransitionEstimate:
        """Return one transition's estimate, from its whitened coefficients."""
        part = self.parts[name]
        coefficients = self.to_coefficients[part, part] @ whitened
        return TransitionEstimate(coefficients, self.centres[name], baseline)

    def leaving_health(self, weights: Floats) -> dict[str, Transition]:
        """Return Breslow's estimator for onset and for death without the disease."""
        return {
            t: breslow(self.risk_sets[t], self.whitened[t], weights, table)
            for t, table in self.tables.items()
        }

    def slopes(self, weights: Floats, parameters: Floats) -> dict[str, Slopes]:
        """Return the derivatives of those two estimators."""
        return {
            t: Slopes(
                self.risk_sets[t], self.whitened[t], weights, table, parameters[self.parts[t]]
            )
            for t, table in self.tables.items()
        }

    def relative_risks(self, transition: str, parameters: Floats) -> Floats:
        """Return the cases' relative risks."""
        return np.exp(parameters[self.parts[transition]] @ self.of_cases[transition])

    def hazard_at_onset(self, transition: str, baseline: Baseline, parameters: Floats) -> Floats:
        """Return each case's cumulative hazard of one way out of health, at its onset."""
        steps = cumulate(baseline.jumps)[self.onset_slots[transition]]
        if early := baseline.early:
            steps += np.interp(self.cases.onset, early.starts, early.cumulative(early.starts))
        return steps * self.relative_risks(transition, parameters)
