"""The weighted bootstrap: each replicate multiplies the weights by standard exponential draws."""

import zlib
from collections.abc import Mapping

import numpy as np

from frailbank.errors import FitError
from frailbank.models.cox import fit_cox
from frailbank.models.equations import Equations, FrailtyModel
from frailbank.models.estimate import Estimate, TransitionEstimate
from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories
from frailbank.models.solver import NoSolution, Point, nearest_solution


def generator(seed: int, purpose: str, stratum: str, number: int = 0) -> np.random.Generator:
    """A stream that depends on nothing else, so that shards and threads change no result."""
    labels = [zlib.crc32(label.encode()) for label in (purpose, stratum)]
    return np.random.default_rng([seed, *labels, number])


def replicate_weights(weights: Floats, seed: int, stratum: str, replicate: int) -> Floats:
    return weights * generator(seed, "bootstrap", stratum, replicate).standard_exponential(
        len(weights)
    )


def refit_frailty(
    model: FrailtyModel, estimate: Estimate, jacobian: Floats, weights: Floats
) -> Estimate | None:
    """The solution nearest to `estimate` under new weights, or None if there is none to be found.

    A replicate whose theta climbs to MAX_THETA is kept there. Dropping it would cut off the very
    tail that the interval has to show.
    """
    score = Equations(model, weights)
    try:
        start = Point(score(model.parameters(estimate)), jacobian)
        return model.estimate(nearest_solution(score, start).at) if start.at.finite else None
    except NoSolution:
        return None


def refit_cox(
    histories: Histories, z: Mapping[str, Floats], estimate: Estimate, weights: Floats
) -> Estimate | None:
    """The Cox models of `estimate` under new weights, or None if any of them fails."""
    transitions = {}
    for t, original in estimate.transitions.items():
        try:
            fit = fit_cox(
                histories.risk_sets[t],
                z[t],
                weights[histories.rows(t)],
                start=original.coefficients,
            )
        except FitError:
            return None
        transitions[t] = TransitionEstimate(fit.coefficients, fit.centre, fit.baseline)
    return Estimate(transitions)
