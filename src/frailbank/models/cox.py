"""The Cox model with delayed entry, weights and Breslow's ties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from frailbank.errors import FitError
from frailbank.models.bands import band_terms, split_follow_up
from frailbank.models.estimate import Estimate, TransitionEstimate
from frailbank.models.hazards import Baseline, Floats
from frailbank.models.histories import MEANINGS, Histories
from frailbank.models.partial_likelihood import PartialLikelihood, Risks
from frailbank.models.risk_sets import RiskSets

MAX_ITERATIONS = 40
# Converged once a step would move the linear predictor by less than this standard deviation.
TOLERANCE = 1e-8
# A refit takes a step this short unchecked, which leaves an error of about its square.
_LAST_STEP = 1e-3
# The share of a covariate's variance, in the risk sets, that other covariates must leave over.
MIN_OWN_VARIANCE = 1e-9
# With less than this share left, a covariate is fitted but called nearly collinear.
LOW_OWN_VARIANCE = 1e-3


@dataclass(frozen=True)
class CoxFit:
    """`baseline` is that of someone whose covariates are at `centre`, the mean of the events.

    Bands of time since onset, which end at `since_onset`, are the last of the `terms`.
    """

    coefficients: Floats
    information: Floats
    centre: Floats
    baseline: Baseline
    log_likelihood: float
    iterations: int
    max_score: float
    terms: tuple[str, ...] = ()
    since_onset: tuple[float, ...] = ()

    @property
    def estimate(self) -> TransitionEstimate:
        covariates = len(self.centre) - len(self.since_onset)
        to_reference = np.exp(-self.centre[covariates:] @ self.coefficients[covariates:])
        baseline = Baseline(self.baseline.ages, self.baseline.jumps * to_reference)
        centre = self.centre[:covariates]
        return TransitionEstimate(self.coefficients, centre, baseline, self.since_onset)

    @property
    def se(self) -> Floats:
        return np.linalg.norm(whitening(self.information), axis=1)

    @property
    def collinear(self) -> tuple[str, ...]:
        """The terms that the others all but determine, whose own coefficients mean little."""
        own = 1 / (self.se**2 * np.diag(self.information))
        return tuple(self.terms[j] for j in np.flatnonzero(own < LOW_OWN_VARIANCE))


def whitening(covariance: Floats) -> Floats:
    """The matrix W for which the columns of z W are uncorrelated, with variance 1."""
    scale = np.sqrt(np.diag(covariance))
    root = np.linalg.cholesky(covariance / np.outer(scale, scale))
    return np.linalg.inv(root).T / scale[:, None]


def fit_cox(
    risk_sets: RiskSets,
    z: np.ndarray,
    weights: Floats | None = None,
    terms: Sequence[str] | None = None,
    start: Floats | None = None,
) -> CoxFit:
    """Newton's method with step halving. `z` has a row for each person and may have no columns."""
    weights = np.ones(len(z)) if weights is None else np.asarray(weights, dtype=float)
    names = _names(terms, z)
    if not weights[risk_sets.events].sum() > 0:
        raise FitError("there are no events")
    likelihood = PartialLikelihood(risk_sets, np.ascontiguousarray(z), weights)
    deaths = likelihood.deaths
    coefficients = np.zeros(z.shape[1]) if start is None else np.array(start, dtype=float)
    risks = likelihood.risks(coefficients)
    if risks is None:
        if start is None:
            raise FitError("the weights are too unequal to be summed")
        return fit_cox(risk_sets, z, weights, terms)

    for iteration in range(MAX_ITERATIONS):
        means = likelihood.means(risks)
        moment = likelihood.second_moment(risks)
        score, information = -deaths @ means, moment - (means.T * deaths) @ means
        if iteration == 0:
            _refuse_redundant(information, moment, likelihood.centre**2 * deaths.sum(), names)
            spread = np.sqrt(np.diag(information) / deaths.sum())
            white = whitening(information / deaths.sum())
        scaled, score = white.T @ information @ white, score @ white
        if z.shape[1] and np.linalg.eigvalsh(scaled)[0] < 1e-12 * deaths.sum():
            break
        stride = np.linalg.solve(scaled, score)
        step = white @ stride
        if np.linalg.norm(stride) < (TOLERANCE if start is None else _LAST_STEP):
            step *= start is not None
            return CoxFit(
                coefficients + step,
                information,
                likelihood.centre,
                Baseline(risk_sets.ages, deaths / risks.at_risk * np.exp(-means @ step)),
                risks.log_likelihood,
                iteration,
                float(np.abs(score).max(initial=0)),
                tuple(names),
            )
        climbed = _climb(likelihood, coefficients, step, risks.log_likelihood)
        if climbed is None:
            break
        coefficients, risks = climbed
    raise _runaway(np.abs(step * spread), names)


def fit_transitions(
    histories: Histories,
    z: Mapping[str, Floats],
    weights: Floats,
    terms: Mapping[str, Sequence[str]] | None = None,
    start: Estimate | None = None,
    since_onset: Sequence[float] = (),
) -> dict[str, CoxFit]:
    """A Cox model for each transition in `z`, whose rows are those of `histories.rows`.

    Transition 23 gains a coefficient for each band of time that ends at one of `since_onset`.
    """
    if "12" in z and np.all(histories.onset <= histories.entry):
        raise FitError("everyone is a prevalent case, so there is no onset to model")
    fits = {}
    for t in z:
        ends, nothing = tuple(map(float, since_onset)) if t == "23" else (), np.empty(0)
        whole = histories.risk_sets[t], z[t], histories.rows(t)
        risk_sets, columns, rows = split_follow_up(histories, z[t], ends) if ends else whole
        if t == "13" and not len(risk_sets.events) and not z[t].shape[1]:
            # Death without the disease may be impossible, and the rest of the model still stands.
            fits[t] = CoxFit(
                nothing, np.empty((0, 0)), nothing, Baseline(nothing, nothing), 0, 0, 0
            )
            continue
        guess = start.transitions[t].coefficients if start else None
        try:
            names = _names(terms[t] if terms else None, z[t]) + band_terms(ends)
            fit = fit_cox(risk_sets, columns, weights[rows], names, guess)
            fits[t] = replace(fit, since_onset=ends)
        except FitError as error:
            raise FitError(f"in transition {t} ({MEANINGS[t]}), {error}", error.terms) from None
    return fits


def _names(terms: Sequence[str] | None, z: np.ndarray) -> list[str]:
    return list(terms) if terms is not None else [f"column {j + 1}" for j in range(z.shape[1])]


def _climb(
    likelihood: PartialLikelihood, coefficients: Floats, step: Floats, reached: float
) -> tuple[Floats, Risks] | None:
    for halvings in range(12):
        trial = coefficients + step / 2**halvings
        risks = likelihood.risks(trial)
        if risks is not None and risks.log_likelihood > reached - 1e-10 * (1 + abs(reached)):
            return trial, risks
    return None


def _refuse_redundant(information: Floats, moment: Floats, size: Floats, names: list[str]) -> None:
    """Raise for covariates that say nothing, or nothing new, within the risk sets."""
    if not np.isfinite(information).all():
        raise FitError("a covariate is missing, infinite or too large to be squared")
    variance = np.diag(information)
    constant = variance <= MIN_OWN_VARIANCE * np.diag(moment) + 1e-24 * size
    if constant.any():
        found = [name for name, flat in zip(names, constant, strict=True) if flat]
        raise FitError(
            f"{_listed(found)} is constant among the people at risk at each event; leave it out",
            found,
        )
    correlation = information / np.sqrt(np.outer(variance, variance))
    left = correlation.copy()
    for j, name in enumerate(names):
        if left[j, j] < MIN_OWN_VARIANCE:
            parts = np.linalg.solve(correlation[:j, :j], correlation[:j, j])
            others = [names[k] for k in np.flatnonzero(np.abs(parts) > 1e-4)]
            raise FitError(
                f"{name!r} is collinear with {_listed(others)}; leave one of them out", [name]
            )
        left -= np.outer(left[:, j], left[j]) / left[j, j]


def _runaway(step: Floats, names: list[str]) -> FitError:
    found = [name for name, size in zip(names, step, strict=True) if size >= 0.1 * step.max()]
    return FitError(
        f"the coefficient of {_listed(found)} runs to infinity: it separates the events from the "
        "others at risk, as when a category has no events or a value is wildly out of range; "
        "merge categories, mend the value or leave it out",
        found,
    )


def _listed(names: list[str]) -> str:
    return ", ".join(repr(name) for name in names)
