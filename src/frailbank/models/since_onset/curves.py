"""Smooth curves over age and over time since onset, held on fine steps.

Each is a natural cubic spline for a log hazard or a log hazard ratio, and its parameters are its
values at the knots. On steps, the model's integrals keep their closed form.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from frailbank.models.bands import SLACK
from frailbank.models.hazards import Floats, Integers
from frailbank.models.since_onset.survival import Survival

KNOTS, AGE_STEPS, TIME_STEPS = 5, 200, 25
_DEATHS_PER_KNOT = 12


class AgeCurve(NamedTuple):
    """Steps of equal width between `edges`. `basis` has a row for each step."""

    edges: Floats
    basis: Floats

    @property
    def width(self) -> float:
        return float(self.edges[1] - self.edges[0])

    def step_at(self, ages: Floats) -> Integers:
        """Return the step that holds each age, or the nearest one."""
        return np.searchsorted(self.edges[1:-1], ages)


class TimeCurve(NamedTuple):
    """Steps that finish at `ends`, and a last, open one. `basis` has a row for each step."""

    ends: Floats
    basis: Floats

    def step_at(self, times: Floats) -> Integers:
        return np.searchsorted(self.ends + SLACK, times)


def age_curve(event_ages: Floats, first: float, last: float, knots: int = KNOTS) -> AgeCurve:
    """Return a curve from the age `first` to `last`, with its knots among the events."""
    edges = np.linspace(first, last, AGE_STEPS + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    return AgeCurve(edges, natural_spline(middles, _knots(event_ages, knots)))


def smooth_time_curve(survival: Survival, bands: Sequence[float]) -> TimeCurve:
    """Return a spline in log(c + time), which averages 0 over the last of the `bands`.

    The logarithm gives most detail to the first months, when mortality changes fastest.
    """
    shift = np.quantile(survival.death_times, 0.1)
    knots = _knots(np.log(shift + survival.death_times), KNOTS)
    longest = (survival.exit - survival.onset).max()
    edges = np.linspace(np.log(shift), np.log(shift + longest), TIME_STEPS + 1)
    basis = natural_spline((edges[:-1] + edges[1:]) / 2, knots)[:, :-1]
    ends = np.exp(edges[1:-1]) - shift
    return TimeCurve(ends, basis - shares_of_bands(survival, ends, bands)[-1] @ basis)


def shares_of_bands(survival: Survival, ends: Floats, bands: Sequence[float]) -> Floats:
    """Return how each band's time at risk is shared among the steps, with a row for each band."""
    cuts = np.union1d(ends, bands)
    joined, left = (age - survival.onset for age in (survival.entry, survival.exit))
    at_risk = np.diff([np.clip(cut, joined, left).sum() for cut in (0, *cuts, np.inf)])
    band, step = (np.searchsorted(own, np.append(cuts, np.inf)) for own in (bands, ends))
    shares = np.zeros((len(bands) + 1, len(ends) + 1))
    np.add.at(shares, (band, step), at_risk)
    return shares / shares.sum(axis=1, keepdims=True)


def banded_time_curve(ends: Sequence[float]) -> TimeCurve:
    """Return a curve with a free hazard ratio in each band but the last."""
    return TimeCurve(np.array(ends, dtype=float), np.eye(len(ends) + 1, len(ends)))


def natural_spline(x: Floats, knots: Floats) -> Floats:
    """Return the matrix that takes a spline's values at its knots to its values at `x`."""
    if len(knots) == 1:
        return np.ones((len(x), 1))
    at = (knots - knots[0]) / (knots[-1] - knots[0])
    u = (np.append(knots, x)[:, None] - knots[0]) / (knots[-1] - knots[0])
    cubes = np.maximum(u - at, 0) ** 3
    bends = (cubes[:, :-1] - cubes[:, -1:]) / (1 - at[:-1])
    powers = np.hstack([np.ones_like(u), u, bends[:, :-1] - bends[:, -1:]])
    return powers[len(knots) :] @ np.linalg.inv(powers[: len(knots)])


def _knots(events: Floats, most: int) -> Floats:
    """Return knots from the events' 5th to their 95th percentile, but fewer for few events."""
    count = np.clip(len(events) // _DEATHS_PER_KNOT, 1, most)
    knots = np.quantile(events, np.linspace(0.05, 0.95, count))
    # Tied events give knots that differ only by rounding.
    return knots[np.diff(knots, prepend=-np.inf) > 1e-6 * np.abs(knots).max()]
