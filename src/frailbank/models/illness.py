"""Each case's log-likelihood after onset and its derivatives, at a given baseline."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from frailbank.models.compiling import for_each_law
from frailbank.models.hazards import Floats, Integers
from frailbank.models.laws import HealthyExposure, Law
from frailbank.models.stretches import Stretches, band_factors


class CaseLikelihoods(NamedTuple):
    """Unweighted, and without the baseline's jumps. `by_baseline` has an element for each point."""

    value: Floats
    by_healthy_hazard: Floats
    by_predictor: Floats
    by_bands: Floats
    by_theta: Floats
    by_baseline: Floats


def case_likelihoods(
    stretches: Stretches,
    law: Law,
    cumulative: Floats,
    healthy: HealthyExposure,
    risks: Floats,
    effects: Floats,
    theta: float,
) -> CaseLikelihoods:
    """`cumulative` is the baseline by slot, and `effects` are the bands' log hazard ratios."""
    size = len(risks)
    by_case, by_baseline = np.zeros((5 + len(effects), size)), np.empty(len(stretches.case))
    points = stretches.exits, stretches.slot, stretches.band, stretches.at_risk, stretches.died
    given = cumulative, healthy.value, risks, band_factors(effects), theta
    _loop(law)(*points, *given, by_case, by_baseline)
    value, by_exposure, by_predictor, by_theta = by_case[:4]
    by_theta += by_exposure * healthy.by_theta
    by_exposure *= healthy.by_hazard
    return CaseLikelihoods(value, by_exposure, by_predictor, by_case[4:-1], by_theta, by_baseline)


@for_each_law
def _loop(law: Law) -> Callable:
    case_exposure, case_hazard, mean = law.case_exposure, law.case_hazard, law.mean
    hazard_by_theta, log_mean_slopes = law.hazard_by_theta, law.log_mean_slopes
    growth, pace = law.growth, law.pace

    def likelihoods(
        exits: Integers,
        slot: Integers,
        band: Integers,
        at_risk: np.ndarray,
        died: np.ndarray,
        cumulative: Floats,
        exposure: Floats,
        risks: Floats,
        factors: Floats,
        theta: float,
        by_case: Floats,
        by_baseline: Floats,
    ) -> None:
        start = 0
        for case in range(len(risks)):
            risk, last = risks[case], exits[case]
            # The case's own exposure on joining the risk set, and what it gains until it leaves.
            joining, gained, general, reached = exposure[case], 0.0, 0.0, 0.0
            for point in range(start, last + 1):
                hazard = risk * cumulative[slot[point]]
                if (hazard - reached) * pace(general, theta) < 0.5:
                    step = growth(general, hazard - reached, theta)
                else:
                    step = case_exposure(hazard, theta) - general
                # Until its derivative takes its place, `by_baseline` holds the marginal exposure.
                general = by_baseline[point] = general + step
                reached = hazard
                if point > start:
                    step *= factors[band[point - 1]]
                    joining += 0.0 if at_risk[point - 1] else step
                    gained += step if at_risk[point - 1] else 0.0
            leaving = joining + gained
            before, after = case_hazard(joining, theta), case_hazard(leaving, theta)
            value, by_predictor, by_general = before - after, 0.0, 0.0
            by_theta = hazard_by_theta(joining, before, theta) - hazard_by_theta(
                leaving, after, theta
            )
            by_leaving = -mean(leaving, theta)
            if died[case]:
                rho = factors[band[last - 1]]
                value += np.log(risk * rho * mean(leaving, theta) / mean(general, theta))
                own, marginal = log_mean_slopes(leaving, theta), log_mean_slopes(general, theta)
                by_leaving += own[0]
                by_theta += own[1] - marginal[1]
                by_predictor, by_general = 1.0, -marginal[0]
                by_case[4 + band[last - 1], case] = 1.0
            by_joining = by_leaving + mean(joining, theta)
            # Backwards through the same points.
            for point in range(last, start - 1, -1):
                general, by_step = by_baseline[point], 0.0
                if point > start:
                    by_step = by_leaving if at_risk[point - 1] else by_joining
                    by_step *= factors[band[point - 1]]
                    by_case[4 + band[point - 1], case] += by_step * (
                        general - by_baseline[point - 1]
                    )
                hazard = risk * cumulative[slot[point]]
                by_hazard = (by_general + by_step) / mean(general, theta)
                by_theta -= by_hazard * hazard_by_theta(general, hazard, theta)
                by_predictor += by_hazard * hazard
                by_baseline[point], by_general = by_hazard * risk, -by_step
            by_case[0, case], by_case[1, case] = value, by_joining
            by_case[2, case], by_case[3, case] = by_predictor, by_theta
            start = last + 1

    return likelihoods
