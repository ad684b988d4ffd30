"""The frailty model's estimating equations.

For given parameters the three baselines are estimated, and the log-likelihood is differentiated
with those baselines held fixed. The estimate is a root of that score: the fixed point of steps 2
and 3 of Gorfine et al. docs/method.md has the formulas.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from frailbank.models.estimate import Estimate, TransitionEstimate
from frailbank.models.hazards import Baseline, Floats, cumulate
from frailbank.models.health import Slopes, Transition, breslow
from frailbank.models.histories import TRANSITIONS, Histories
from frailbank.models.laws import Law
from frailbank.models.life_table import LifeTable
from frailbank.models.sweep import Sweep


@dataclass(frozen=True)
class Evaluation:
    """`parameters` and `score` run over gamma12, gamma13, gamma23 (standardized), then theta."""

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
    each covariate has its zero.
    """

    def __init__(
        self,
        histories: Histories,
        z: Mapping[str, Floats],
        weights: Floats,
        law: Law,
        life_table: LifeTable | None = None,
    ) -> None:
        self.histories, self.z, self.weights = histories, z, weights
        self.law, self.life_table = law, life_table
        self.risk_sets = histories.risk_sets
        self.onset = histories.onset[histories.cases]
        self.sweep = Sweep(self.risk_sets["23"], self.onset, law)
        self.onset_slots = {
            t: self.risk_sets[t].passed(self.onset).astype(np.intp) for t in TRANSITIONS
        }
        # Rows: at onset, on joining the risk set of transition 23, on leaving it.
        after = self.risk_sets["23"]
        self.case_slots = np.array([self.onset_slots["23"], after.first, after.stop])
        bounds = accumulate((z[t].shape[1] for t in TRANSITIONS), initial=0)
        self.parts = {
            t: slice(*pair) for t, pair in zip(TRANSITIONS, pairwise(bounds), strict=True)
        }
        self.centres, self.scales, self.standardized = {}, {}, {}
        for t in TRANSITIONS:
            events = self.risk_sets[t].events
            shares = weights[histories.rows(t)][events]
            self.centres[t] = (shares / shares.sum()) @ z[t][events]
            centred = np.subtract(z[t].T, self.centres[t][:, None], order="C")
            self.scales[t] = centred.std(axis=1)
            self.standardized[t] = centred / self.scales[t][:, None]
        self.of_cases = {t: self.standardized[t].take(histories.cases, 1) for t in ("12", "13")}

    def leaving_health(self, weights: Floats) -> dict[str, Transition]:
        return {
            t: breslow(self.risk_sets[t], self.standardized[t], weights, life_table)
            for t, life_table in (("12", None), ("13", self.life_table))
        }

    def parameters(self, estimate: Estimate) -> Floats:
        parts = [estimate.transitions[t].coefficients * self.scales[t] for t in TRANSITIONS]
        return np.concatenate([*parts, [estimate.theta]])

    def estimate(self, at: Evaluation) -> Estimate:
        transitions = {
            t: TransitionEstimate(
                at.parameters[part] / self.scales[t], self.centres[t], at.baselines[t]
            )
            for t, part in self.parts.items()
        }
        return Estimate(transitions, at.theta, self.law.name)


class Equations:
    """The score of a model under one set of weights, as a function of the parameters."""

    def __init__(
        self, model: FrailtyModel, weights: Floats, slopes: Mapping[str, Slopes] | None = None
    ) -> None:
        self.model = model
        self.evaluations = 0
        self._case_weights = weights[model.histories.cases]
        self._deaths, sums = {}, []
        for t, risk_sets in model.risk_sets.items():
            own, events = weights[model.histories.rows(t)], risk_sets.events
            self._deaths[t] = risk_sets.event_weights(own)
            sums.append(model.standardized[t][:, events] @ own[events])
        self._event_sums = np.concatenate([*sums, [0.0]])
        self._leaving = model.leaving_health(weights)
        if slopes:
            self._leaving = {t: slopes[t].sparing(exact) for t, exact in self._leaving.items()}

    def __call__(self, parameters: Floats) -> Evaluation:
        """Overflow is no error here: it leaves an evaluation that is not `finite`."""
        self.evaluations += 1
        with np.errstate(all="ignore"):
            return self._evaluate(parameters)

    def _evaluate(self, parameters: Floats) -> Evaluation:
        model = self.model
        score = self._event_sums.copy()
        log_likelihood = float(score @ parameters)
        baselines, at_onset = {}, {}
        for t, leaving in self._leaving.items():
            gamma = parameters[model.parts[t]]
            baselines[t], expected = leaving(gamma)
            score[model.parts[t]] -= expected
            # Under Breslow's baseline, the events expected add up to those observed.
            log_likelihood -= self._deaths[t].sum()
            by_onset = cumulate(baselines[t].jumps)[model.onset_slots[t]]
            if early := baselines[t].early:
                by_onset += early.cumulative(model.onset)
            at_onset[t] = by_onset * np.exp(gamma @ model.of_cases[t])

        baselines["23"], cases, by_healthy, by_predictor, score[-1] = self._after_onset(
            parameters[model.parts["23"]], parameters[-1], at_onset["12"] + at_onset["13"]
        )
        score[model.parts["23"]] += model.standardized["23"] @ by_predictor
        for t in at_onset:
            score[model.parts[t]] += model.of_cases[t] @ (by_healthy * at_onset[t])
        jumps = sum(float(self._deaths[t] @ np.log(baselines[t].jumps)) for t in TRANSITIONS)
        return Evaluation(parameters, score, log_likelihood + cases + jumps, baselines)

    def _after_onset(
        self, gamma: Floats, theta: float, healthy_hazard: Floats
    ) -> tuple[Baseline, float, Floats, Floats, float]:
        """The baseline, the cases' log-likelihood, and its derivatives by H1(V), eta23, theta."""
        model, law, weights = self.model, self.model.law, self._case_weights
        risk_sets = model.risk_sets["23"]
        risks = np.exp(gamma @ model.standardized["23"])
        healthy = law.healthy_exposure(healthy_hazard, theta)
        jumps = model.sweep.jumps(self._deaths["23"], risks, weights, healthy.value, theta)

        hazard = cumulate(jumps)[model.case_slots] * risks
        marginal = law.case_exposure(hazard, theta)
        general = law.case_terms(marginal, theta)
        own = law.case_terms(healthy.value + (marginal[1:] - marginal[0]), theta)
        dying = np.zeros(len(weights))
        dying[risk_sets.events] = weights[risk_sets.events]

        log_likelihood = dying @ np.log(own.mean[1] / general.mean[2])
        log_likelihood -= weights @ (own.hazard[1] - own.hazard[0])
        by_joining = weights * own.mean[0]
        by_leaving = dying * own.log_mean_by_exposure[1] - weights * own.mean[1]
        by_healthy = by_joining + by_leaving
        by_marginal = [
            -by_healthy,
            by_joining,
            by_leaving - dying * general.log_mean_by_exposure[2],
        ]
        by_hazard = np.array(by_marginal) / general.mean
        by_theta = (
            dying @ (own.log_mean_by_theta[1] - general.log_mean_by_theta[2])
            - weights @ (own.hazard_by_theta[1] - own.hazard_by_theta[0])
            + by_healthy @ healthy.by_theta
            - np.vdot(by_hazard, general.hazard_by_theta)
        )
        return (
            Baseline(risk_sets.ages, jumps),
            float(log_likelihood),
            by_healthy * healthy.by_hazard,
            (by_hazard * hazard).sum(axis=0),
            float(by_theta),
        )
