"""The paper's estimating equations.

For given parameters the three baselines are estimated, and the log-likelihood is differentiated
with those baselines held fixed. The estimate is a root of that score: the fixed point of steps 2
and 3 of Gorfine et al. docs/method.md has the formulas.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from frailbank.models.estimate import Estimate
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.hazards import Baseline, Floats, cumulate
from frailbank.models.health import REACH, Slopes
from frailbank.models.illness import CaseLikelihoods, case_likelihoods
from frailbank.models.sweep import NODES, Cases, sweep

# The sweep's nodes during a search, which needs fewer digits than the estimate.
_NODES = 8


@dataclass(frozen=True)
class Evaluation:
    """`parameters` and `score` run over gamma12, gamma13, gamma23 (whitened) and theta."""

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

    def estimate(self, data: FrailtyData) -> Estimate:
        transitions = {
            t: data.transition(t, self.parameters[part], self.baselines[t])
            for t, part in data.parts.items()
        }
        return Estimate(transitions, self.theta, data.law.name)


def after_onset(
    data: FrailtyData,
    weights: Floats,
    parameters: Floats,
    healthy_hazard: Floats,
    nodes: int = NODES,
) -> tuple[Floats, CaseLikelihoods]:
    """Return the baseline's jumps, and the likelihoods there. `weights` are the cases'."""
    theta, risks = float(parameters[-1]), data.relative_risks("23", parameters)
    healthy = data.law.healthy_exposure(healthy_hazard, theta)
    cases = Cases(risks, weights, healthy.value, theta)
    jumps = sweep(data.cases, data.law, data.cases.deaths(weights), cases, nodes)
    return jumps, case_likelihoods(data.cases, data.law, cumulate(jumps), healthy, risks, theta)


class Equations:
    """The score under one set of weights, as a function of the parameters."""

    def __init__(self, data: FrailtyData, weights: Floats) -> None:
        self.data, self.weights = data, weights
        self.evaluations, self._nodes = 0, NODES
        self._case_weights = weights[data.cases.people]
        self.deaths = data.cases.deaths(self._case_weights)
        self._leaving = data.leaving_health(weights)

    def sparing(
        self, slopes: Mapping[str, Slopes], reach: float = REACH, nodes: int = _NODES
    ) -> Self:
        """Return these equations, with those of health extrapolated over steps of up to `reach`.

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
        data, weights = self.data, self._case_weights
        score, log_likelihood = np.empty(len(parameters)), 0.0
        baselines, at_onset = {}, {}
        for t, leaving in self._leaving.items():
            baselines[t], score[data.parts[t]], in_health = leaving(parameters[data.parts[t]])
            log_likelihood += in_health
            at_onset[t] = data.hazard_at_onset(t, baselines[t], parameters)

        jumps, cases = after_onset(
            data, weights, parameters, at_onset["12"] + at_onset["13"], self._nodes
        )
        baselines["23"] = Baseline(data.cases.ages, jumps)
        by_healthy = weights * cases.by_healthy_hazard
        for t in at_onset:
            score[data.parts[t]] += data.of_cases[t] @ (by_healthy * at_onset[t])
        score[data.parts["23"]] = data.of_cases["23"] @ (weights * cases.by_predictor)
        score[-1] = cases.by_theta @ weights
        log_likelihood += float(cases.value @ weights + self.deaths @ np.log(jumps))
        return Evaluation(parameters, score, log_likelihood, baselines)
