"""The two transitions out of health. The frailty cancels here, which leaves Breslow's estimator."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from frailbank.models.hazards import Baseline, Floats, PiecewiseHazard
from frailbank.models.life_table import LifeTable
from frailbank.models.risk_sets import RiskSets

# How far a coefficient may move, in standard deviations of its covariate, before a replicate passes
# over the cohort again. The estimate's slopes differ from a replicate's by about as much as the
# coefficient's standard error, so the error is about this share of a standard error.
REACH = 3e-4
_STEP = 1e-6


class Leaving(NamedTuple):
    """The baseline at some coefficients, and the covariates' expected sum over the events."""

    baseline: Baseline
    expected: Floats


Transition = Callable[[Floats], Leaving]


def breslow(
    risk_sets: RiskSets, z: Floats, weights: Floats, life_table: LifeTable | None
) -> Transition:
    """One way out of health, under one set of weights. `z` has a row for each covariate."""
    events = risk_sets.event_weights(weights)

    def leaving(gamma: Floats) -> Leaving:
        risks = gamma @ z
        np.exp(risks, out=risks)
        early = life_table.baseline(risks, weights) if life_table else None
        risks *= weights
        jumps = events / risk_sets.at_risk(risks)
        expected = z @ risk_sets.expected_events(risks, jumps)
        return Leaving(Baseline(risk_sets.ages, jumps, early), expected)

    return leaving


class Slopes:
    """How a transition changes with its coefficients, at the estimate.

    A bootstrap replicate settles these coefficients in two steps and spends the rest on theta, so
    the slopes spare it most of its passes over the cohort. The estimate itself never uses them.
    """

    def __init__(self, transition: Transition, gamma: Floats) -> None:
        here = transition(gamma)
        moved = [transition(gamma + step) for step in _STEP * np.eye(len(gamma))]
        shape = (len(gamma), len(_rates(here)))
        self._expected = np.reshape([m.expected - here.expected for m in moved], shape[:1] * 2)
        growth = np.reshape([_rates(m) - _rates(here) for m in moved], shape)
        self._log_rates = growth / np.where(_rates(here) > 0, _rates(here), 1)

    def sparing(self, transition: Transition) -> Transition:
        """`transition`, but extrapolated from its last answer while within `REACH` of that."""
        last: tuple[Floats, Leaving] | None = None

        def leaving(gamma: Floats) -> Leaving:
            nonlocal last
            if not last or not np.abs(gamma - last[0]).max(initial=0) <= REACH:
                last = gamma, transition(gamma)
            return self._shifted(last[1], (gamma - last[0]) / _STEP)

        return leaving

    def _shifted(self, known: Leaving, steps: Floats) -> Leaving:
        ages, early = known.baseline.ages, known.baseline.early
        rates = _rates(known) * (1 + steps @ self._log_rates)
        early = early and PiecewiseHazard(early.starts, rates[len(ages) :])
        expected = known.expected + steps @ self._expected
        return Leaving(Baseline(ages, rates[: len(ages)], early), expected)


def _rates(leaving: Leaving) -> Floats:
    """The baseline's jumps, then its rates below the first entry."""
    early = leaving.baseline.early
    return np.append(leaving.baseline.jumps, early.rates if early else [])
