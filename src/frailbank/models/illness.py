"""Each case's log-likelihood after onset in the paper's model, at a given baseline."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from frailbank.models.case_slots import ENTRY, EXIT, ONSET, CaseSlots
from frailbank.models.compiling import for_each_law
from frailbank.models.hazards import Floats, Integers
from frailbank.models.laws import HealthyExposure, Law


class CaseLikelihoods(NamedTuple):
    """Unweighted, and without the baseline's jumps. `by_baseline` is shaped like the slots."""

    value: Floats
    by_healthy_hazard: Floats
    by_predictor: Floats
    by_theta: Floats
    by_baseline: Floats


def case_likelihoods(
    cases: CaseSlots,
    law: Law,
    cumulative: Floats,
    healthy: HealthyExposure,
    risks: Floats,
    theta: float,
) -> CaseLikelihoods:
    """Return the log-likelihoods and their derivatives. `cumulative` is the baseline by slot."""
    by_case, by_baseline = np.empty((4, len(risks))), np.empty(cases.slots.shape)
    given = cases.slots, cases.died, cumulative, healthy.value, risks, theta
    _loop(law)(*given, by_case, by_baseline, np.empty(3))
    value, by_exposure, by_predictor, by_theta = by_case
    by_theta += by_exposure * healthy.by_theta
    by_exposure *= healthy.by_hazard
    return CaseLikelihoods(value, by_exposure, by_predictor, by_theta, by_baseline)


@for_each_law
def _loop(law: Law) -> Callable:
    case_exposure, case_hazard, mean = law.case_exposure, law.case_hazard, law.mean
    hazard_by_theta, log_mean_slopes = law.hazard_by_theta, law.log_mean_slopes
    growth, pace, mean_ratio = law.growth, law.pace, law.mean_ratio

    def likelihoods(
        slots: Integers,
        died: np.ndarray,
        cumulative: Floats,
        exposure: Floats,
        risks: Floats,
        theta: float,
        by_case: Floats,
        by_baseline: Floats,
        marginal: Floats,
    ) -> None:
        for case in range(len(risks)):
            risk, general, reached = risks[case], 0.0, 0.0
            # The case's own exposure on joining the risk set, and on leaving it.
            joining = leaving = exposure[case]
            for point in range(3):
                hazard = risk * cumulative[slots[case, point]]
                if (hazard - reached) * pace(general, theta) < 0.5:
                    step = growth(general, hazard - reached, theta)
                else:
                    step = case_exposure(hazard, theta) - general
                general = marginal[point] = general + step
                reached = hazard
                joining += step if point == ENTRY else 0.0
                leaving += step if point != ONSET else 0.0
            before, after = case_hazard(joining, theta), case_hazard(leaving, theta)
            value, by_predictor, by_general = before - after, 0.0, 0.0
            by_theta = hazard_by_theta(joining, before, theta)
            by_theta -= hazard_by_theta(leaving, after, theta)
            by_leaving = -mean(leaving, theta)
            if died[case]:
                value += np.log(risk * mean_ratio(leaving, general, theta))
                own, overall = log_mean_slopes(leaving, theta), log_mean_slopes(general, theta)
                by_leaving += own[0]
                by_theta += own[1] - overall[1]
                by_predictor, by_general = 1.0, -overall[0]
            by_joining = by_leaving + mean(joining, theta)
            # First by the marginal exposure at each point, and then through it by the baseline.
            by_baseline[case, ONSET] = -by_joining
            by_baseline[case, ENTRY] = by_joining - by_leaving
            by_baseline[case, EXIT] = by_general + by_leaving
            for point in range(3):
                hazard = risk * cumulative[slots[case, point]]
                by_hazard = by_baseline[case, point] / mean(marginal[point], theta)
                by_theta -= by_hazard * hazard_by_theta(marginal[point], hazard, theta)
                by_predictor += by_hazard * hazard
                by_baseline[case, point] = by_hazard * risk
            by_case[0, case], by_case[1, case] = value, by_joining
            by_case[2, case], by_case[3, case] = by_predictor, by_theta

    return likelihoods
