"""The frailty model's estimating equations.

For given parameters the three baselines are estimated, and the log-likelihood is differentiated
with those baselines held fixed. The estimate is a root of that score: the fixed point of steps 2
and 3 of Gorfine et al. docs/method.md has the formulas.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from frailbank.models.cox import whitening
from frailbank.models.estimate import Estimate, TransitionEstimate
from frailbank.models.hazards import Baseline, Floats, cumulate
from frailbank.models.health import Slopes, breslow
from frailbank.models.histories import TRANSITIONS, Histories
from frailbank.models.illness import CaseLikelihoods, case_likelihoods
from frailbank.models.laws import Law
from frailbank.models.life_table import LifeTable
from frailbank.models.stretches import Stretches, band_factors
from frailbank.models.sweep import NODES, Cases, sweep

# How far a linear predictor may move, in standard deviation, before a search passes over the
# cohort again. The estimate's slopes differ from a replicate's by about as much as the
# coefficient's standard error, so the error is about this share of a standard error.
_REACH = 3e-4
_NODES = 8


@dataclass(frozen=True)
class Evaluation:
    """`parameters` and `score` run over gamma12, gamma13, gamma23 (whitened), the bands, theta."""

    parameters: Floats
    score: Floats
    log_likelihood: float
    baselines: dict[str, Baseline]

    @property
    def theta(self) -> float:
        return float(self.parameters[-1])

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.score).all() and np.isfinite(self.log_likelihood))


class FrailtyModel:
    """Everything about a cohort that its bootstrap replicates share.

    `z` has a matrix for each transition, with a row for each of `histories.rows(transition)`.
    Covariates are centred on the transition's events. Without that the root would depend on where
    each covariate has its zero. They are then whitened, so that no search depends on their coding.
    """

    def __init__(
        self,
        histories: Histories,
        z: Mapping[str, Floats],
        weights: Floats,
        law: Law,
        life_table: LifeTable | None = None,
        since_onset: Sequence[float] = (),
        incidence_table: LifeTable | None = None,
    ) -> None:
        self.histories, self.weights, self.law = histories, weights, law
        self.tables = {"12": incidence_table, "13": life_table}
        self.since_onset = tuple(map(float, since_onset))
        self.risk_sets = histories.risk_sets
        self.stretches = Stretches(histories, self.since_onset)
        self.onset_slots = {
            t: self.risk_sets[t].passed(self.stretches.onset).astype(np.intp) for t in self.tables
        }
        bounds = list(accumulate((z[t].shape[1] for t in TRANSITIONS), initial=0))
        self.parts = {
            t: slice(*pair) for t, pair in zip(TRANSITIONS, pairwise(bounds), strict=True)
        }
        self.bands = slice(bounds[-1], -1)
        # The matrix that takes parameters to coefficients.
        self.to_coefficients = np.eye(bounds[-1] + len(self.since_onset) + 1)
        self.centres, self.whitened = {}, {}
        for t, part in self.parts.items():
            events = self.risk_sets[t].events
            shares = weights[histories.rows(t)][events]
            self.centres[t] = (shares / shares.sum()) @ z[t][events]
            centred = z[t] - self.centres[t]
            white = whitening(centred.T @ centred / len(centred))
            self.to_coefficients[part, part], self.whitened[t] = white, white.T @ centred.T
        self.of_cases = {t: self.whitened[t].take(self.stretches.people, 1) for t in self.tables}
        self.of_cases["23"] = self.whitened.pop("23").take(self.stretches.order, 1)

    def slopes(self, weights: Floats, parameters: Floats) -> dict[str, Slopes]:
        return {
            t: Slopes(
                self.risk_sets[t], self.whitened[t], weights, table, parameters[self.parts[t]]
            )
            for t, table in self.tables.items()
        }

    def relative_risks(self, transition: str, parameters: Floats) -> Floats:
        """Those of the cases."""
        return np.exp(parameters[self.parts[transition]] @ self.of_cases[transition])

    def at_onset(self, baseline: Baseline, transition: str) -> Floats:
        """A cumulative baseline out of health, at each case's onset."""
        steps = cumulate(baseline.jumps)[self.onset_slots[transition]]
        if early := baseline.early:
            steps += np.interp(self.stretches.onset, early.starts, early.cumulative(early.starts))
        return steps

    def after_onset(
        self, weights: Floats, parameters: Floats, healthy_hazard: Floats, nodes: int = NODES
    ) -> tuple[Floats, CaseLikelihoods]:
        """The baseline's jumps, and the likelihoods at that baseline. `weights` are the cases'."""
        effects, theta = parameters[self.bands], float(parameters[-1])
        risks = self.relative_risks("23", parameters)
        healthy = self.law.healthy_exposure(healthy_hazard, theta)
        cases = Cases(risks, weights, healthy.value, band_factors(effects), theta)
        jumps = sweep(self.stretches, self.law, self.stretches.deaths(weights), cases, nodes)
        return jumps, case_likelihoods(
            self.stretches, self.law, cumulate(jumps), healthy, risks, effects, theta
        )

    def parameters(self, estimate: Estimate) -> Floats:
        parts = [estimate.transitions[t].coefficients for t in TRANSITIONS]
        return np.linalg.solve(self.to_coefficients, np.concatenate([*parts, [estimate.theta]]))

    def estimate(self, at: Evaluation) -> Estimate:
        coefficients = self.to_coefficients @ at.parameters
        transitions = {
            t: TransitionEstimate(coefficients[self.parts[t]], self.centres[t], at.baselines[t])
            for t in self.tables
        }
        transitions["23"] = TransitionEstimate(
            coefficients[self.parts["23"].start : -1],
            self.centres["23"],
            at.baselines["23"],
            self.since_onset,
        )
        return Estimate(transitions, at.theta, self.law.name)


class Equations:
    """The score of a model under one set of weights, as a function of the parameters."""

    def __init__(self, model: FrailtyModel, weights: Floats) -> None:
        self.model, self.weights = model, weights
        self.evaluations, self._nodes = 0, NODES
        self._case_weights = weights[model.stretches.people]
        self.deaths = model.stretches.deaths(self._case_weights)
        self._leaving = {
            t: breslow(model.risk_sets[t], model.whitened[t], weights, table)
            for t, table in model.tables.items()
        }

    def sparing(
        self, slopes: Mapping[str, Slopes], reach: float = _REACH, nodes: int = _NODES
    ) -> Self:
        """These equations, with those of health extrapolated over steps of up to `reach`.

        Their sweep has so many `nodes`.
        """
        spared = copy(self)
        spared._nodes = nodes
        spared._leaving = {t: slopes[t].sparing(exact, reach) for t, exact in self._leaving.items()}
        return spared

    def __call__(self, parameters: Floats) -> Evaluation:
        """Overflow is no error here: it leaves an evaluation that is not `finite`."""
        self.evaluations += 1
        with np.errstate(all="ignore"):
            return self._evaluate(parameters)

    def _evaluate(self, parameters: Floats) -> Evaluation:
        model, weights = self.model, self._case_weights
        score, log_likelihood = np.empty(len(parameters)), 0.0
        baselines, at_onset = {}, {}
        for t, leaving in self._leaving.items():
            baselines[t], score[model.parts[t]], in_health = leaving(parameters[model.parts[t]])
            log_likelihood += in_health
            at_onset[t] = model.at_onset(baselines[t], t) * model.relative_risks(t, parameters)

        jumps, cases = model.after_onset(
            weights, parameters, at_onset["12"] + at_onset["13"], self._nodes
        )
        baselines["23"] = Baseline(model.stretches.ages, jumps)
        by_healthy = weights * cases.by_healthy_hazard
        for t in at_onset:
            score[model.parts[t]] += model.of_cases[t] @ (by_healthy * at_onset[t])
        score[model.parts["23"]] = model.of_cases["23"] @ (weights * cases.by_predictor)
        score[model.bands], score[-1] = cases.by_bands @ weights, cases.by_theta @ weights
        log_likelihood += float(cases.value @ weights + self.deaths @ np.log(jumps))
        return Evaluation(parameters, score, log_likelihood, baselines)
