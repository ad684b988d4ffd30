"""The Cox model with delayed entry, weights, strata and Breslow's ties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from frailbank.errors import FitError
from frailbank.models.band_names import band_terms
from frailbank.models.bands import split_follow_up
from frailbank.models.estimability import (
    COLLINEAR,
    CONSTANT,
    MIN_OWN_VARIANCE,
    NO_EVENTS,
    dependencies,
    without_eventless_levels,
)
from frailbank.models.estimate import Estimate, TransitionEstimate
from frailbank.models.hazards import Baseline, Floats
from frailbank.models.histories import MEANINGS, Histories
from frailbank.models.newton import Ascent, whitening
from frailbank.models.partial_likelihood import PartialLikelihood
from frailbank.models.risk_sets import RiskSets

# A fit ends with a step that moves the linear predictor by less than this SD. That leaves a
# relative error of about this size in the standard errors, and its square in the coefficients.
TOLERANCE = 1e-8
# Enough for a bootstrap replicate or a fold, whose standard errors are not used.
REFIT_TOLERANCE = 1e-3
# If the others leave less than this share of its variance, a covariate is called nearly collinear.
LOW_OWN_VARIANCE = 1e-3


class Divergence(FitError):
    """The likelihood rises without end as the coefficients move along `direction`."""

    direction: Floats


@dataclass(frozen=True)
class CoxFit:
    """`baseline` is that of someone whose covariates are at `centre`, the mean of the events.

    Bands of time since onset, which end at `since_onset`, are the last of the `terms`.
    `not_estimable` gives the reason for each term whose coefficient means nothing and whose
    variance is NaN. Of those, the columns in `left_out` were not fitted at all.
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
    not_estimable: dict[str, str] = field(default_factory=dict)
    left_out: tuple[int, ...] = ()
    events: float = 0.0

    @property
    def estimate(self) -> TransitionEstimate:
        covariates = len(self.centre) - len(self.since_onset)
        to_reference = np.exp(-self.centre[covariates:] @ self.coefficients[covariates:])
        baseline = Baseline(self.baseline.ages, self.baseline.jumps * to_reference)
        centre = self.centre[:covariates]
        return TransitionEstimate(self.coefficients, centre, baseline, self.since_onset)

    @property
    def covariance(self) -> Floats:
        root = _whitening_without(self.information, self.left_out)
        root[[j for j, term in enumerate(self.terms) if term in self.not_estimable]] = np.nan
        covariance = root @ root.T
        covariance[list(self.left_out)] = covariance[:, list(self.left_out)] = np.nan
        return covariance

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def collinear(self) -> tuple[str, ...]:
        """The terms that the others all but determine, whose own coefficients mean little."""
        inflation = self.se**2 * np.diag(self.information)
        return tuple(self.terms[j] for j in np.flatnonzero(inflation > 1 / LOW_OWN_VARIANCE))


def fit_cox(
    risk_sets: RiskSets,
    z: np.ndarray,
    weights: Floats | None = None,
    terms: Sequence[str] | None = None,
    start: Floats | None = None,
    *,
    information: Floats | None = None,
    tolerance: float = TOLERANCE,
    skip_inestimable: bool = False,
) -> CoxFit:
    """Fit a Cox model. `z` has a row for each person, and may have no columns.

    `start` and `information` are guesses, as from a similar fit, which save time. A term that is
    constant or collinear, or a level without events, raises a `FitError`. With `skip_inestimable`
    it is marked instead, and the rest are fitted.
    """
    weights = np.ones(len(z)) if weights is None else np.asarray(weights, dtype=float)
    names = _names(terms, z)
    if not weights[risk_sets.events].sum() > 0:
        raise FitError("there are no events")
    eventless: set[int] = set()
    if skip_inestimable:
        weights, eventless = without_eventless_levels(risk_sets, z, weights)
    likelihood = PartialLikelihood(risk_sets, z if z.flags.forc else z.copy("K"), weights)
    coefficients = np.zeros(z.shape[1]) if start is None else np.array(start, dtype=float)
    if (risks := likelihood.risks(coefficients)) is None:
        coefficients, risks, information = np.zeros(z.shape[1]), likelihood.summed(weights), None
    ascent = Ascent(likelihood, coefficients, risks, tolerance)
    if information is not None:
        ascent.approach_from(information, likelihood.score(risks))
    return _finish(ascent, names, eventless if skip_inestimable else None)


def _finish(ascent: Ascent, terms: Sequence[str], eventless: set[int] | None) -> CoxFit:
    """Check the terms and climb to the maximum.

    `eventless` holds the columns of levels without events. If it is None, no term may be skipped.
    """
    likelihood, here = ascent.likelihood, ascent.derivatives()
    noise = MIN_OWN_VARIANCE * here.squares + 1e-24 * ascent.events * likelihood.centre**2
    redundant = dependencies(here.information, noise)
    if redundant and eventless is None:
        raise redundant[0].error(terms)
    not_estimable = {
        terms[j]: NO_EVENTS if j in (eventless or ()) else COLLINEAR if partners else CONSTANT
        for column, partners, _ in redundant
        for j in (*partners, column)
    }
    left_out = tuple(dependency.column for dependency in redundant)
    white = _whitening_without(here.information / ascent.events, left_out)
    top = ascent.maximise(here, white)
    if top is None:
        raise _divergence(ascent.step, np.sqrt(np.abs(np.diag(here.information))), terms)
    jumps = likelihood.deaths / ascent.risks.at_risk * np.exp(-top.means @ ascent.step)
    return CoxFit(
        ascent.coefficients + ascent.step,
        top.information,
        likelihood.centre,
        Baseline(likelihood.risk_sets.ages, jumps),
        ascent.risks.log_likelihood,
        ascent.steps,
        float(np.abs(top.score @ white).max(initial=0)),
        tuple(terms),
        not_estimable=not_estimable,
        left_out=left_out,
        events=ascent.events,
    )


def fit_transitions(
    histories: Histories,
    z: Mapping[str, Floats],
    weights: Floats,
    terms: Mapping[str, Sequence[str]] | None = None,
    start: Estimate | None = None,
    since_onset: Sequence[float] = (),
) -> dict[str, CoxFit]:
    """Fit a Cox model to each transition in `z`, whose rows are those of `histories.rows`.

    Transition 23 gains a coefficient for each band of time that ends at one of `since_onset`.
    `start` makes it a bootstrap's refit, which is quicker and less precise.
    """
    if "12" in z and np.all(histories.onset <= histories.entry):
        raise FitError("everyone is a prevalent case, so there is no onset to model")
    fits, tolerance = {}, REFIT_TOLERANCE if start else TOLERANCE
    for t in z:
        ends, nothing = tuple(map(float, since_onset)) if t == "23" else (), np.empty(0)
        whole = histories.risk_sets[t], z[t], histories.rows(t)
        risk_sets, columns, rows = split_follow_up(histories, z[t], ends) if ends else whole
        if not len(risk_sets.events) and not z[t].shape[1] and _may_be_absent(histories, t):
            fits[t] = CoxFit(
                nothing, np.empty((0, 0)), nothing, Baseline(nothing, nothing), 0, 0, 0
            )
            continue
        guess = start.transitions[t].coefficients if start else None
        try:
            names = _names(terms[t] if terms else None, z[t]) + band_terms(ends)
            fit = fit_cox(risk_sets, columns, weights[rows], names, guess, tolerance=tolerance)
            fits[t] = replace(fit, since_onset=ends)
        except FitError as error:
            raise FitError(f"in transition {t} ({MEANINGS[t]}), {error}", error.terms) from None
    return fits


def _may_be_absent(histories: Histories, transition: str) -> bool:
    """Death without the disease may be impossible. If onset is itself a death, nothing follows."""
    return transition == "13" or (transition == "23" and histories.ends_at_onset)


def _names(terms: Sequence[str] | None, z: np.ndarray) -> list[str]:
    return list(terms) if terms is not None else [f"column {j + 1}" for j in range(z.shape[1])]


def _whitening_without(covariance: Floats, left_out: Sequence[int]) -> Floats:
    """Return the whitening of the other columns, with a row of zeros for each one left out."""
    kept = [j for j in range(len(covariance)) if j not in left_out]
    white = np.zeros((len(covariance), len(kept)))
    white[kept] = whitening(covariance[np.ix_(kept, kept)])
    return white


def _divergence(step: Floats, spread: Floats, terms: Sequence[str]) -> Divergence:
    sizes = np.abs(step) * spread
    found = list(compress(terms, sizes >= 0.1 * sizes.max()))
    error = Divergence(
        f"the coefficient of {', '.join(map(repr, found))} runs to infinity: it separates the "
        "events from the others at risk, as when a category has no events or a value is far out "
        "of range; merge categories, correct the value or leave the variable out",
        found,
    )
    error.direction = np.where(sizes >= 1e-4 * sizes.max(), step, 0)
    return error
