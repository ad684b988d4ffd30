"""Life histories drawn from the marginalized frailty illness-death model."""

from collections.abc import Mapping

import numpy as np

from frailbank.models.hazards import Floats, PiecewiseHazard
from frailbank.models.laws import Law


def draw_histories(
    rng: np.random.Generator,
    law: Law,
    theta: float,
    hazards: Mapping[str, PiecewiseHazard],
    predictors: Mapping[str, Floats],
    since_onset: Mapping[float, float] | None = None,
) -> tuple[Floats, Floats]:
    """Each person's age at onset (infinite if death comes first) and age at death.

    `hazards` are the marginal baselines and `predictors` the linear predictors, both keyed
    "12", "13" and "23". `since_onset` has the log hazard ratio of death in each band of time since
    onset, by the band's end. Past the last end it is 0.
    """
    risk = {transition: np.exp(predictor) for transition, predictor in predictors.items()}
    size = len(risk["12"])
    frailty = np.maximum(law.draw(rng, theta, size), 1e-100) if theta else np.ones(size)

    exposure = rng.standard_exponential(size) / frailty
    leaving = [(hazards["12"], risk["12"]), (hazards["13"], risk["13"])]
    left = _age_at(law.healthy_hazard(exposure, theta), leaving)
    # The frailty multiplies both ways out of health alike, so it has no say in which is taken.
    to_disease, to_death = (hazard.rate(left) * relative for hazard, relative in leaving)
    ill = (rng.random(size) * (to_disease + to_death) < to_disease) & np.isfinite(left)

    def exposure_at(years: float) -> Floats:
        hazard = hazards["23"].cumulative(left[ill] + years) * risk["23"][ill]
        return law.case_exposure(hazard, theta)

    # Each band uses up what a case can bear at its own pace.
    reached, bearable = exposure_at(0), rng.standard_exponential(ill.sum()) / frailty[ill]
    with np.errstate(over="ignore", invalid="ignore"):
        for end, effect in sorted((since_onset or {}).items()):
            step = np.fmin(exposure_at(end) - reached, bearable / np.exp(effect)).clip(0)
            reached, bearable = reached + step, bearable - step * np.exp(effect)
        fatal = law.case_hazard(reached + bearable, theta)
    death = left.copy()
    death[ill] = np.maximum(_age_at(fatal, [(hazards["23"], risk["23"][ill])]), left[ill])
    return np.where(ill, left, np.inf), death


def with_added_excess(
    rng: np.random.Generator,
    onset: Floats,
    death: Floats,
    background: PiecewiseHazard,
    excess: PiecewiseHazard,
    predictors: Mapping[str, Floats],
) -> tuple[Floats, Floats]:
    """Draw the cases' deaths again, without frailty, from the background and an added excess."""
    ill, death = np.isfinite(onset), death.copy()
    ordinary, extra = (np.exp(predictors[t][ill]) for t in ("13", "23"))
    draws = rng.standard_exponential((2, ill.sum()))
    survived = background.cumulative(onset[ill]) * ordinary
    of_other_causes = _age_at(survived + draws[0], [(background, ordinary)])
    death[ill] = np.minimum(of_other_causes, onset[ill] + _age_at(draws[1], [(excess, extra)]))
    return onset, death


def _age_at(target: Floats, parts: list[tuple[PiecewiseHazard, Floats]]) -> Floats:
    """The age at which each person's sum of baselines times relative risks reaches `target`."""
    starts = np.unique(np.concatenate([hazard.starts for hazard, _ in parts]))
    tables = [(hazard.cumulative(starts), hazard.rate(starts), risk) for hazard, risk in parts]

    def reached(cell: np.ndarray) -> Floats:
        return np.sum([cumulative[cell] * risk for cumulative, _, risk in tables], axis=0)

    low, high = np.zeros(len(target), dtype=int), np.full(len(target), len(starts))
    for _ in range(len(starts).bit_length()):
        middle = (low + high) // 2
        below = reached(middle) <= target
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    rate = np.sum([rates[low] * risk for _, rates, risk in tables], axis=0)
    with np.errstate(divide="ignore"):
        return starts[low] + (target - reached(low)) / rate
