"""The baseline hazard of death below the minimum entry age, where the cohort saw no one."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numba import njit

from frailbank.errors import InputError
from frailbank.models.hazards import Floats, PiecewiseHazard

# With cumulative hazards under _SERIES_LIMIT, so many terms of exp's series are exact to rounding.
_SERIES_TERMS = 12
_SERIES_LIMIT = 0.25


@dataclass(frozen=True)
class LifeTable:
    """The population's hazard of death in the cells between consecutive `edges`."""

    edges: Floats
    hazards: Floats

    @classmethod
    def below(cls, age: float, starts: Floats, widths: Floats, hazards: Floats) -> Self:
        """The part of a table that lies below `age`, all of which it must cover."""
        order = np.argsort(starts)
        starts, ends, hazards = starts[order], (starts + widths)[order], hazards[order]
        slack = 1e-6 * age
        if starts[0] > slack:
            raise InputError(f"the life table starts at age {starts[0]:g}; it must start at 0")
        if ends[-1] < age - slack:
            raise InputError(
                f"the life table stops at age {ends[-1]:g}, short of the minimum entry age "
                f"{age:g}; extend it or lower that age"
            )
        used = starts < age - slack
        return cls(np.append(starts[used], age), hazards[used])

    def baseline(self, risks: Floats, weights: Floats) -> PiecewiseHazard:
        """The baseline that gives people with these relative risks the population's hazard."""
        rates = _baseline_rates(np.diff(self.edges), self.hazards, risks, weights, risks.max())
        return PiecewiseHazard(self.edges, np.append(rates, 0.0))


@njit(cache=True, nogil=True, error_model="numpy")
def _baseline_rates(
    widths: Floats, hazards: Floats, risks: Floats, weights: Floats, top_risk: float
) -> Floats:
    powers = _power_sums(risks, weights)
    rates = np.empty(len(widths))
    cumulative = 0.0
    for cell in range(len(widths)):
        alive, alive_risk = 0.0, 0.0
        if cumulative * top_risk < _SERIES_LIMIT:
            # The usual case. One pass over the people then serves every cell.
            factor = 1.0
            for k in range(_SERIES_TERMS):
                alive += factor * powers[k]
                alive_risk += factor * powers[k + 1]
                factor *= -cumulative / (k + 1)
        else:
            for i in range(len(risks)):
                share = weights[i] * np.exp(-cumulative * risks[i])
                alive += share
                alive_risk += share * risks[i]
        rates[cell] = hazards[cell] * alive / alive_risk
        cumulative += rates[cell] * widths[cell]
    return rates


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _power_sums(risks: Floats, weights: Floats) -> Floats:
    """The sums of weight times risk^k, in blocks that stay in the processor's cache."""
    sums = np.zeros(_SERIES_TERMS + 1)
    for start in range(0, len(risks), 1024):
        risk, term = risks[start : start + 1024], weights[start : start + 1024].copy()
        for k in range(len(sums)):
            total = 0.0
            for i in range(len(term)):
                total += term[i]
                term[i] *= risk[i]
            sums[k] += total
    return sums
