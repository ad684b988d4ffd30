"""The cases' log-likelihood under frailty, with curves over age and over time since onset.

The parameters are gamma23, the log baseline hazard at the knots in age, the log hazard ratio at the
knots in time since onset, and log(1 + theta). docs/method.md has the formulas.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from frailbank.models.bands import SLACK
from frailbank.models.compiling import for_each_law
from frailbank.models.hazards import Floats, cumulate
from frailbank.models.laws import Law
from frailbank.models.maximise import outer_product
from frailbank.models.since_onset.curves import AgeCurve, TimeCurve
from frailbank.models.since_onset.survival import Survival

# Cases whose own derivatives are taken at once, so that they stay in the processor's cache.
_BLOCK = 1 << 10
# Second derivatives are taken from first ones, by differences over this step.
STEP = 1e-6


def theta_bounds(law: Law) -> tuple[float, float]:
    """Return the bounds of the last parameter, which is log(1 + theta)."""
    return 0.0, float(np.log1p(law.max_theta))


def theta_of(parameters: Floats, law: Law) -> float:
    at_limit = parameters[-1] >= theta_bounds(law)[1]
    return law.max_theta if at_limit else float(np.expm1(parameters[-1]))


@dataclass
class Likelihood:
    """`z` has a row for each covariate. `healthy_hazard` is each case's H1 at its onset."""

    survival: Survival
    z: Floats
    law: Law
    age: AgeCurve
    time: TimeCurve
    healthy_hazard: Floats
    weights: Floats

    def __post_init__(self) -> None:
        survival, z, age, time = self.survival, self.z, self.age, self.time
        self.gamma_part = slice(0, len(z))
        self.age_part = slice(len(z), len(z) + age.basis.shape[1])
        self.time_part = slice(self.age_part.stop, -1)
        self.size = self.age_part.stop + time.basis.shape[1] + 1
        self.evaluations = 0
        self._ends = np.append(time.ends + SLACK, np.inf)
        self._age_at_death = age.basis.T[:, age.step_at(survival.exit)] * survival.died

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """Return the weighted log-likelihood and its gradient, which overflow leaves not finite."""
        with np.errstate(all="ignore"):
            found, by_curves = self._evaluate(parameters, separately=False)
            value, _, by_theta = found @ self.weights
            gradient = np.concatenate(
                [self.z @ (self.weights * found[1]), by_curves[0], [by_theta]]
            )
            gradient[self.age_part] += self._age_at_death @ self.weights
        return float(value), gradient

    def values(self, parameters: Floats) -> Floats:
        """Return each case's unweighted log-likelihood."""
        return self._evaluate(parameters, separately=False)[0][0]

    def scores(self, parameters: Floats) -> Floats:
        """Return the gradient of each case's unweighted log-likelihood, as a column."""
        with np.errstate(all="ignore"):
            (_, by_predictor, by_theta), by_curves = self._evaluate(parameters, separately=True)
            scores = np.vstack([self.z * by_predictor, by_curves.T, by_theta])
        scores[self.age_part] += self._age_at_death
        return scores

    def information(self, parameters: Floats) -> Floats:
        """Return minus the Hessian."""
        hessian, scores = np.empty((self.size, self.size)), self.scores(parameters)
        # Raising the baseline at every knot raises every linear predictor, which serves all gammas.
        raised = parameters.copy()
        raised[self.age_part] += STEP
        hessian[self.gamma_part] = (self.z * self.weights) @ (self.scores(raised) - scores).T
        gradient = scores @ self.weights
        for j in range(self.gamma_part.stop, self.size):
            moved = parameters + STEP * np.eye(self.size)[j]
            hessian[j] = self(moved)[1] - gradient
        return -(hessian + hessian.T) / (2 * STEP)

    def outer_product(self, parameters: Floats) -> Floats:
        """Return the information as the cases' scores estimate it."""
        return outer_product(self.scores(parameters), self.weights)

    def start(self, gamma: Floats) -> Floats:
        """Return the parameters of a constant baseline hazard without frailty."""
        survival, parameters = self.survival, np.zeros(self.size)
        at_risk = survival.exit - np.clip(self.age.edges[0], survival.entry, survival.exit)
        at_risk *= np.exp(gamma @ self.z)
        parameters[self.gamma_part] = gamma
        parameters[self.age_part] = np.log(self.weights @ survival.died / (self.weights @ at_risk))
        return parameters

    def rates(self, parameters: Floats) -> Floats:
        """Return the baseline hazard in each step of age."""
        return np.exp(self.age.basis @ parameters[self.age_part])

    def log_ratios(self, parameters: Floats) -> Floats:
        """Return the log hazard ratio in each step of time since onset."""
        return self.time.basis @ parameters[self.time_part]

    def _evaluate(self, parameters: Floats, separately: bool) -> tuple[Floats, Floats]:
        """Return two arrays of the log-likelihood's parts.

        The first has rows for the value and its derivatives by the linear predictor and by the
        last parameter. The second has the derivatives by the two curves, in a row for each
        case if `separately`, and otherwise in one row as a weighted sum.
        """
        self.evaluations += 1
        theta, size = float(np.expm1(parameters[-1])), len(self.weights)
        predictor = parameters[self.gamma_part] @ self.z
        healthy = self.law.healthy_exposure(self.healthy_hazard, theta)
        growth = self.rates(parameters) * self.age.width
        # How the cumulative baseline at each edge, and each step's log ratio, move with the curves.
        slopes = cumulate(growth[:, None] * self.age.basis), self.time.basis
        curves = self.age.edges, cumulate(growth), self._ends, np.exp(self.log_ratios(parameters))
        weights = np.ones(size) if separately else self.weights
        cases = *self.survival, np.exp(predictor), healthy.value, weights
        found, by_curves = np.zeros((4, size)), []
        points = np.empty(len(self._ends) + 2, _POINT)
        block = _BLOCK if separately else size
        for start in range(0, size, block):
            rows = min(block, size - start) if separately else 1
            sums = [np.zeros((rows, len(slope))) for slope in slopes]
            own = [column[start : start + block] for column in cases]
            _loop(self.law)(*curves, theta, *own, start, found, *sums, points)
            by_curves.append(np.hstack([sums[0] @ slopes[0], sums[1] @ slopes[1]]))
        value, _, by_theta, by_exposure = found
        value += self.survival.died * predictor + parameters[self.age_part] @ self._age_at_death
        by_theta += by_exposure * healthy.by_theta
        by_theta *= 1 + theta
        return found[:3], np.vstack(by_curves)


# An age in a case's life at which a step ends, or at which the case enters or leaves. It lies the
# share `within` through the step of age `cell`. The stretch that leads up to it lies in the step of
# time `step`, where the case gains the exposure `gain`.
_POINT = np.dtype(
    [(name, float) for name in ("within", "hazard", "marginal", "gain")]
    + [("cell", np.uint32), ("step", np.uint32), ("at_risk", np.bool_)],
    align=True,
)


@for_each_law
def _loop(law: Law) -> Callable:
    case_exposure, case_hazard, mean = law.case_exposure, law.case_hazard, law.mean
    hazard_by_theta, log_mean_slopes = law.hazard_by_theta, law.log_mean_slopes
    growth, pace, mean_ratio = law.growth, law.pace, law.mean_ratio

    def since_onset_likelihoods(
        edges: Floats,
        cumulative: Floats,
        ends: Floats,
        ratios: Floats,
        theta: float,
        onset: Floats,
        entry: Floats,
        exit: Floats,
        died: np.ndarray,
        risks: Floats,
        exposure: Floats,
        weights: Floats,
        first: int,
        found: Floats,
        by_cumulative: Floats,
        by_log_ratio: Floats,
        points: np.ndarray,
    ) -> None:
        """Follow each case from onset to exit, then go back through its life for the derivatives.

        From its column `first` on, `found` takes the log-likelihood, less the terms that are linear
        in the parameters, and its derivatives by the predictor, theta and the exposure at onset.
        """
        cells = len(edges) - 1
        per_year = cells / (edges[-1] - edges[0])
        for case in range(len(risks)):
            if not entry[case] < exit[case]:
                continue
            risk, age, step, last = risks[case], onset[case], 0, 0
            # The case's own exposure on joining the risk set, and what it gains until it leaves.
            joining, gained, marginal, reached = exposure[case], 0.0, 0.0, 0.0
            while True:
                point = points[last]
                place = max((age - edges[0]) * per_year, 0.0)
                cell = np.uint32(min(place, cells - 1.0))
                below, above = cumulative[cell], cumulative[cell + np.uint32(1)]
                hazard = risk * (below + (place - cell) * (above - below))
                if (hazard - reached) * pace(marginal, theta) < 0.5:
                    gain = growth(marginal, hazard - reached, theta)
                else:
                    gain = case_exposure(hazard, theta) - marginal
                marginal, reached = marginal + gain, hazard
                point.cell, point.within = cell, place - cell
                point.hazard, point.marginal = hazard, marginal
                if last:
                    point.step, point.gain = step, gain * ratios[step]
                    point.at_risk = age > entry[case]
                    joining += 0.0 if point.at_risk else point.gain
                    gained += point.gain if point.at_risk else 0.0
                if age >= exit[case]:
                    break
                if age >= onset[case] + ends[step]:
                    step += 1
                age = min(
                    onset[case] + ends[step], entry[case] if age < entry[case] else exit[case]
                )
                last += 1

            row, weight = case if len(by_cumulative) > 1 else 0, weights[case]
            leaving = joining + gained
            before, after = case_hazard(joining, theta), case_hazard(leaving, theta)
            value, by_predictor, by_marginal = before - after, 0.0, 0.0
            by_theta = hazard_by_theta(joining, before, theta)
            by_theta -= hazard_by_theta(leaving, after, theta)
            by_leaving = -mean(leaving, theta)
            if died[case]:
                value += np.log(ratios[step] * mean_ratio(leaving, marginal, theta))
                own, general = log_mean_slopes(leaving, theta), log_mean_slopes(marginal, theta)
                by_leaving += own[0]
                by_theta += own[1] - general[1]
                by_predictor, by_marginal = 1.0, -general[0]
                by_log_ratio[row, step] += weight
            by_joining = by_leaving + mean(joining, theta)

            for back in range(last + 1):
                point, by_gain = points[np.uint32(last - back)], 0.0
                if back < last:
                    by_gain = by_leaving if point.at_risk else by_joining
                    by_log_ratio[row, point.step] += weight * by_gain * point.gain
                    by_gain *= ratios[point.step]
                by_hazard = (by_marginal + by_gain) / mean(point.marginal, theta)
                by_theta -= by_hazard * hazard_by_theta(point.marginal, point.hazard, theta)
                by_predictor += by_hazard * point.hazard
                share = weight * by_hazard * risk
                by_cumulative[row, point.cell] += share * (1 - point.within)
                by_cumulative[row, point.cell + np.uint32(1)] += share * point.within
                by_marginal = -by_gain
            found[0, first + case], found[1, first + case] = value, by_predictor
            found[2, first + case], found[3, first + case] = by_theta, by_joining

    return since_onset_likelihoods
