"""Fit a model again under a bootstrap replicate's weights, starting from its estimate."""

from collections.abc import Mapping

from frailbank.errors import FitError
from frailbank.models.cox import fit_transitions
from frailbank.models.equations import Equations, FrailtyModel
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories
from frailbank.models.solver import NoSolution, Point, nearest_solution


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
    try:
        fits = fit_transitions(histories, z, weights, start=estimate)
    except FitError:
        return None
    return Estimate({t: fit.estimate for t, fit in fits.items()})
