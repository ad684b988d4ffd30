"""Probabilities from a fitted model. `risks[t]` holds people's relative risks for transition t."""

from collections.abc import Mapping

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from frailbank.models.bands import SLACK, last_ages
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats, cumulate
from frailbank.models.laws import LAWS

STATES = ("healthy", "ill", "dead_without_disease", "dead_after_disease")
Risks = Mapping[str, Floats]


def onset_risk(estimate: Estimate, risks: Risks, start: ArrayLike, end: ArrayLike) -> Floats:
    """The chance of onset in (start, end] for people healthy at `start`, with death competing."""
    onset, death = (estimate.transitions[t].baseline for t in ("12", "13"))
    to_onset, to_death, start, end = np.broadcast_arrays(risks["12"], risks["13"], start, end)
    before, at = _deaths_around(estimate)
    first, stop = (np.searchsorted(onset.ages, age, side="right") for age in (start, end))
    return _onset_risk(
        onset.jumps, before, at, death(start), first, stop, to_onset.copy(), to_death.copy()
    )


def case_hazard(estimate: Estimate, risks: Risks, onset: ArrayLike, age: ArrayLike) -> Floats:
    """Return the cumulative hazard of death from onset to `age`. Survival is exp of minus it."""
    after, theta, law = estimate.transitions["23"], estimate.theta, LAWS[estimate.law]
    onset, risk = np.broadcast_arrays(onset, risks["23"])
    ends, ratios = after.steps.ends, np.exp(after.steps.log_ratios)

    def marginal(ages: ArrayLike) -> Floats:
        return law.case_exposure(risk * after.baseline(ages), theta)

    # The marginal exposure where each step starts, and the case's own by then, by step and case.
    at_start = marginal([onset, *last_ages(onset, ends)]).reshape(len(ratios), -1)
    so_far = cumulate(ratios[:-1, None] * np.diff(at_start, axis=0))
    step = np.searchsorted(ends + SLACK, age - onset)
    case = np.arange(onset.size).reshape(onset.shape)
    since = so_far[step, case] + ratios[step] * (marginal(age) - at_start[step, case])
    if not theta:
        return since
    healthy = law.healthy_exposure(_healthy_hazard(estimate, risks, onset), theta).value
    return law.case_hazard(healthy + np.maximum(since, 0), theta) - law.case_hazard(healthy, theta)


def state_probabilities(estimate: Estimate, risks: Risks, start: float, ages: Floats) -> Floats:
    """For one person healthy at `start`: a row for each of `STATES`, a column for each age."""
    baseline = estimate.transitions["12"].baseline
    within = (baseline.ages > start) & (baseline.ages <= ages.max())
    onsets, to_onset = baseline.ages[within], risks["12"] * baseline.jumps[within]
    leaving = to_onset + risks["13"] * _deaths_around(estimate)[1][within]
    by_start = _healthy_hazard(estimate, risks, start)
    healthy_before = np.exp(by_start - _healthy_hazard(estimate, risks, onsets) + leaving)
    falling_ill = healthy_before * -np.expm1(-leaving) * to_onset / leaving

    by_age = np.where(onsets <= ages[:, None], falling_ill, 0)
    surviving = np.exp(-np.maximum(case_hazard(estimate, risks, onsets, ages[:, None]), 0))
    healthy = np.exp(by_start - _healthy_hazard(estimate, risks, ages))
    diagnosed, ill = by_age.sum(axis=1), (by_age * surviving).sum(axis=1)
    return np.maximum([healthy, ill, 1 - healthy - diagnosed, diagnosed - ill], 0)


def _healthy_hazard(estimate: Estimate, risks: Risks, age: ArrayLike) -> Floats:
    onset, death = (risks[t] * estimate.transitions[t].baseline(age) for t in ("12", "13"))
    return onset + death


def _deaths_around(estimate: Estimate) -> tuple[Floats, Floats]:
    """The baseline of death just before each age of onset, and its jump at that age."""
    ages, death = estimate.transitions["12"].baseline.ages, estimate.transitions["13"].baseline
    before = death(np.nextafter(ages, -np.inf))
    return before, death(ages) - before


@njit(cache=True, nogil=True)
def _onset_risk(
    jumps: Floats,
    deaths_before: Floats,
    deaths_at: Floats,
    deaths_by_start: Floats,
    first: np.ndarray,
    stop: np.ndarray,
    to_onset: Floats,
    to_death: Floats,
) -> Floats:
    # Those who leave health at an age are shared between onset and death as the hazards are. The
    # states then add up to 1, however large a jump is.
    risk = np.zeros(len(first))
    for i in range(len(risk)):
        healthy, total, onset, reached = 1.0, 0.0, 0.0, deaths_by_start[i]
        for k in range(first[i], stop[i]):
            # The hazard since just before the last age of onset, which includes that onset.
            since = onset + to_death[i] * (deaths_before[k] - reached)
            healthy *= 1 - since * _share_leaving(since)
            onset, reached = to_onset[i] * jumps[k], deaths_before[k]
            total += healthy * onset * _share_leaving(onset + to_death[i] * deaths_at[k])
        risk[i] = total
    return risk


@njit(cache=True, inline="always")
def _share_leaving(x: float) -> float:
    """Return (1 - exp(-x)) / x, by its series where that is exact and several times as quick."""
    if abs(x) > 0.02:
        return -np.expm1(-x) / x
    s = x * x
    return 1 - x * 0.5 + s * (1 / 6 - x * (1 / 24) + s * (1 / 120 - x * (1 / 720) + s * (1 / 5040)))
