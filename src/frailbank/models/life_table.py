"""A baseline below the minimum entry age, where the cohort saw no one, from a national table."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from frailbank.errors import InputError
from frailbank.models.compiling import compiled
from frailbank.models.hazards import Floats, PiecewiseHazard

# Over a step in cumulative hazard under _SERIES_LIMIT, these terms of exp's series give 12 digits.
_SERIES_TERMS = 12
_SERIES_LIMIT = 0.5
_FACTORIALS = np.cumprod(np.maximum(np.arange(_SERIES_TERMS), 1.0))


@dataclass(frozen=True)
class LifeTable:
    """The population's hazard of death, or of onset, in the cells between consecutive `edges`."""

    edges: Floats
    hazards: Floats

    @classmethod
    def below(
        cls, age: float, starts: Floats, widths: Floats, hazards: Floats, name: str = "life table"
    ) -> Self:
        """The part of a table that lies below `age`, all of which it must cover."""
        order = np.argsort(starts)
        starts, ends, hazards = starts[order], (starts + widths)[order], hazards[order]
        slack = 1e-6 * age
        if starts[0] > slack:
            raise InputError(f"the {name} starts at age {starts[0]:g}; it must start at 0")
        if ends[-1] < age - slack:
            raise InputError(
                f"the {name} stops at age {ends[-1]:g}, short of the minimum entry age "
                f"{age:g}; extend it or lower that age"
            )
        used = starts < age - slack
        return cls(np.append(starts[used], age), hazards[used])

    def baseline(self, risks: Floats, weights: Floats) -> PiecewiseHazard:
        """The baseline that gives people with these relative risks the population's hazard."""
        reach, rates = _SERIES_LIMIT / risks.max(), np.zeros(len(self.edges))
        cumulative, origin, series = 0.0, 0.0, _series(risks, weights)
        for cell, growth in enumerate((self.hazards * np.diff(self.edges)).tolist()):
            # As a rule the first pass over the people serves every cell.
            if cumulative - origin > reach:
                origin, series = cumulative, _series(risks, weights * np.exp(-cumulative * risks))
            alive = alive_risk = 0.0
            for term, risk_term in series:
                alive = alive * (origin - cumulative) + term
                alive_risk = alive_risk * (origin - cumulative) + risk_term
            rates[cell] = scale = alive / alive_risk if alive_risk else np.nan
            cumulative += growth * scale
        return PiecewiseHazard(self.edges, rates * np.append(self.hazards, 0))

    def slopes(self, early: PiecewiseHazard, risks: Floats, weights: Floats) -> Floats:
        """How the cumulative baseline at each edge moves with each person.

        The axes are: by the weight and by the linear predictor (for a weight of 1); people; edges.
        """
        cumulative = early.cumulative(self.edges)
        slopes = np.zeros((2, len(risks), len(self.edges)))
        for cell, growth in enumerate(np.diff(cumulative)):
            hazard = cumulative[cell] * risks
            alive = np.exp(-hazard)
            total, first, second = (weights @ (alive * risks**power) for power in range(3))
            by_weight = alive * (1 / total - risks / first)
            own = np.array([by_weight, -hazard * by_weight - alive * risks / first])
            carried = 1 + growth * (second / first - first / total)
            slopes[:, :, cell + 1] = carried * slopes[:, :, cell] + growth * own
        return slopes


def _series(risks: Floats, weights: Floats) -> list[list[float]]:
    """The series in x of the sums of w exp(x r) and of w r exp(x r), highest power first."""
    sums = np.zeros(_SERIES_TERMS + 1)
    _power_sums(risks, weights, sums, np.empty(1024))
    return (np.array([sums[:-1], sums[1:]]) / _FACTORIALS).T[::-1].tolist()


@compiled
def _power_sums(risks: Floats, weights: Floats, sums: Floats, terms: Floats) -> None:
    """The sums of weight times risk^k, in blocks of `terms` that stay in the processor's cache."""
    for start in range(0, len(risks), len(terms)):
        risk, weight = risks[start : start + len(terms)], weights[start:]
        for i in range(len(risk)):
            terms[i] = weight[i]
        for k in range(len(sums)):
            total = 0.0
            for i in range(len(risk)):
                total += terms[i]
                terms[i] *= risk[i]
            sums[k] += total
