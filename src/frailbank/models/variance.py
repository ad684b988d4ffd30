"""Standard errors without a bootstrap, from each person's influence on the estimate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from frailbank.models.cox import cox_rows, whitening
from frailbank.models.equations import FrailtyModel
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats
from frailbank.models.health import Slopes
from frailbank.models.histories import Histories
from frailbank.models.linearisation import Linearisation

# Within so many standard errors of 0, theta's estimate piles up on that bound and is not normal.
NEAR_ZERO = 2.0
Ages = Mapping[str, Floats]


@dataclass(frozen=True)
class Variance:
    """`covariance` runs over each transition's coefficients in turn, then a frailty model's theta.

    `baseline_se` is that of `baseline_at_zero`, at the ages asked for. Theta has no standard error
    at or near 0, and its row and column are then NaN.
    """

    covariance: Floats
    se: dict[str, Floats]
    theta_se: float | None
    baseline_se: dict[str, Floats]


@dataclass(frozen=True)
class Influence:
    """The derivatives by each person's weight are `by_weights @ mixing`, a row for each person.

    The columns are the coefficients, a frailty model's theta, then each transition's cumulative
    baseline at its centre and at its `ages`.
    """

    estimate: Estimate
    ages: Ages
    by_weights: Floats
    mixing: Floats

    def variance(self, weights: Floats) -> Variance | None:
        """Weights other than 1 are those of one subsample of fixed size, drawn from the cohort.

        There is none where the equations are singular at the estimate.
        """
        if not np.isfinite(self.mixing).all():
            return None
        # The weighted bootstrap tends to the first sum. It lets the subsample's total weight vary,
        # which sampling does not, and the second term takes that out.
        excess = weights * (weights - 1)
        weighted = self.by_weights * weights[:, None] if excess.any() else self.by_weights
        middle = weighted.T @ weighted
        if excess.sum() > 0:
            middle -= np.outer(*2 * [excess @ self.by_weights]) / excess.sum()

        # Covariates of zero differ from the centre by the coefficients, which vary too.
        mixing, parts, columns = self.mixing.copy(), {}, {}
        size = mixing.shape[1] - sum(map(len, self.ages.values()))
        start, column = 0, size
        for t, own in self.estimate.transitions.items():
            ages = self.ages.get(t, np.empty(0))
            parts[t] = slice(start, start + len(own.coefficients))
            columns[t] = slice(column, column + len(ages))
            shift = mixing[:, parts[t]][:, : len(own.centre)] @ own.centre
            mixing[:, columns[t]] -= np.outer(shift, own.baseline(ages))
            start, column = parts[t].stop, columns[t].stop
        covariance = mixing.T @ middle @ mixing
        se = np.sqrt(np.maximum(np.diag(covariance), 0))

        covariance, theta_se = covariance[:size, :size], None
        if size > start and self.estimate.theta > NEAR_ZERO * se[start]:
            theta_se = float(se[start])
        else:
            covariance[start:], covariance[:, start:] = np.nan, np.nan
        baseline_se = {t: se[columns[t]] * self.estimate.transitions[t].to_zero for t in self.ages}
        return Variance(covariance, {t: se[parts[t]] for t in parts}, theta_se, baseline_se)


def frailty_influence(
    model: FrailtyModel, estimate: Estimate, ages: Ages | None = None
) -> Influence:
    """At theta = 0 that is held fixed, as it is under any small change in the weights."""
    parameters = model.parameters(estimate)
    linear = Linearisation(model, model.weights, parameters, ages)
    free = len(parameters) - (estimate.theta == 0)
    mixing = _mixing(linear.jacobian(), free, model.to_coefficients)
    return Influence(estimate, ages or {}, linear.by_weights(), mixing)


def cox_influence(
    histories: Histories,
    z: Mapping[str, Floats],
    weights: Floats,
    estimate: Estimate,
    ages: Ages | None = None,
) -> Influence:
    """Of `fit_transitions`. The variance that follows is Lin and Wei's robust one."""
    ages = {t: own for t, own in (ages or {}).items() if t in estimate.transitions}
    size = sum(len(own.coefficients) for own in estimate.transitions.values())
    width = size + sum(map(len, ages.values()))
    by_weights, jacobian = np.zeros((len(weights), width)), np.zeros((width, size))
    to_coefficients, start, column = np.zeros((size, size)), 0, size
    for t, own in estimate.transitions.items():
        risk_sets, columns, rows = cox_rows(histories, t, z[t], own.since_onset)
        centred = columns - np.append(own.centre, np.zeros(len(own.since_onset)))
        white = whitening(centred.T @ centred / len(centred))
        gamma = np.linalg.solve(white, own.coefficients).astype(float)
        slopes = Slopes(risk_sets, white.T @ centred.T, weights[rows], None, gamma)
        at = ages.get(t, np.empty(0))
        part, baselines = slice(start, start + len(gamma)), slice(column, column + len(at))
        found = np.zeros((len(columns), len(gamma) + len(at)))
        by_baseline = np.eye(len(at), found.shape[1], len(gamma))
        slopes.add_by_weights(found, at, by_baseline, slice(len(gamma)))
        people = np.arange(len(weights))[rows]
        whose = csc_array(
            (np.ones(len(people)), people, np.arange(len(people) + 1)), (len(weights), len(people))
        )
        by_weights[:, part], by_weights[:, baselines] = np.hsplit(whose @ found, [len(gamma)])
        jacobian[part, part], jacobian[baselines, part] = -slopes.information, slopes.by_gamma(at)
        to_coefficients[part, part], start, column = white, part.stop, baselines.stop
    return Influence(estimate, ages, by_weights, _mixing(jacobian, size, to_coefficients))


def _mixing(jacobian: Floats, free: int, to_coefficients: Floats) -> Floats:
    """From changes in the score and the baselines at fixed parameters, to those at the new root."""
    width, size = jacobian.shape
    response = np.zeros((size, width))
    try:
        response[:free, :free] = -np.linalg.inv(jacobian[:free, :free])
    except np.linalg.LinAlgError:
        response[:] = np.nan
    baselines = np.eye(width)[size:] + jacobian[size:] @ response
    return np.vstack([to_coefficients @ response, baselines]).T
