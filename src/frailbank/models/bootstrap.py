"""Fit a model again under a bootstrap replicate's weights, starting from its estimate."""

from collections.abc import Mapping

from frailbank.errors import FitError
from frailbank.models.cox import fit_transitions
from frailbank.models.equations import Equations
from frailbank.models.estimate import Estimate
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories
from frailbank.models.linearisation import Linearisation
from frailbank.models.solver import NoSolution, Point, nearest_solution


class FrailtyRefitter:
    """Finds the solution nearest to `estimate` under new weights, or None if there is none."""

    def __init__(self, data: FrailtyData, estimate: Estimate) -> None:
        self._data, self._start = data, data.parameters(estimate)
        linear = Linearisation(data, data.weights, self._start)
        self._jacobian, self._slopes = linear.jacobian(), linear.health.slopes

    def __call__(self, weights: Floats) -> Estimate | None:
        # One whose theta climbs to the limit is kept there. Dropping it would cut off the very tail
        # that the interval has to show.
        score = Equations(self._data, weights).sparing(self._slopes)
        start = Point(score(self._start), self._jacobian)
        try:
            return nearest_solution(score, start, 0, self._data.law.max_theta).at.estimate(
                self._data
            )
        except NoSolution:
            return None


def refit_cox(
    histories: Histories, z: Mapping[str, Floats], estimate: Estimate, weights: Floats
) -> Estimate | None:
    """The Cox models of `estimate` under new weights, or None if any of them fails."""
    try:
        fits = fit_transitions(histories, z, weights, None, estimate, estimate.since_onset)
    except FitError:
        return None
    return Estimate({t: fit.estimate for t, fit in fits.items()})
