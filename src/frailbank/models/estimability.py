"""Find the terms of a Cox model that the data cannot estimate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from frailbank.errors import FitError
from frailbank.models.hazards import Floats
from frailbank.models.partial_likelihood import rows_of
from frailbank.models.risk_sets import RiskSets

# The share of a covariate's variance that the other covariates must leave unexplained.
MIN_OWN_VARIANCE = 1e-9

# Why a term is not estimable.
NO_EVENTS = "it or its reference level has no events"
CONSTANT = "it is the same for everyone at risk"
COLLINEAR = "it is collinear with other terms"
INFINITE = "it has no finite estimate"


class Dependency(NamedTuple):
    """A column that equals a combination of earlier ones plus a constant.

    `z @ direction` is that constant. `partners` are the earlier columns, if there are any.
    """

    column: int
    partners: list[int]
    direction: Floats

    def error(self, terms: Sequence[str]) -> FitError:
        name = terms[self.column]
        if not self.partners:
            problem = "is constant among the people at risk at each event; leave it out"
        else:
            others = ", ".join(repr(terms[j]) for j in self.partners)
            problem = f"is collinear with {others}; leave one of them out"
        return FitError(f"{name!r} {problem}", [name])


def dependencies(covariance: Floats, noise: Floats) -> list[Dependency]:
    """Return the columns that add nothing to those before. A variance up to `noise` is none."""
    if not np.isfinite(covariance).all():
        raise FitError("a covariate is missing, infinite or too large to be squared")
    variance = np.diag(covariance)
    constant = variance <= noise
    scale = np.sqrt(np.where(constant, 1, variance))
    correlation = covariance / np.outer(scale, scale)
    if not constant.any() and _is_full_rank(correlation):
        return []
    found: list[Dependency] = []
    free: list[int] = []
    unexplained = correlation.copy()
    for j in range(len(variance)):
        if not constant[j] and unexplained[j, j] >= MIN_OWN_VARIANCE:
            unexplained -= np.outer(unexplained[:, j], unexplained[j]) / unexplained[j, j]
            free.append(j)
            continue
        parts = np.zeros(len(variance))
        if not constant[j]:
            parts[free] = np.linalg.solve(correlation[np.ix_(free, free)], correlation[free, j])
        direction = -parts * scale[j] / scale
        direction[j] = 1
        found.append(Dependency(j, np.flatnonzero(np.abs(parts) > 1e-4).tolist(), direction))
    return found


def dependencies_among(rows: Floats) -> list[Dependency]:
    """Return the columns that, in these rows, add nothing to those before."""
    centre = rows.mean(axis=0)
    centred = rows - centre
    return dependencies(centred.T @ centred, 1e-24 * len(rows) * centre**2)


def without_eventless_levels(
    risk_sets: RiskSets, z: np.ndarray, weights: Floats
) -> tuple[Floats, set[int]]:
    """Return weights that are 0 in every level without events, and the columns concerned.

    Such a level's hazard ratio tends to 0, so its people drop out of every risk set. The other
    coefficients tend to those of a fit without these people, which is what R's coxph reports.
    A level is any combination of columns at whose least or greatest value all the events lie, so
    a reference level and a cell of an interaction count too.
    """
    events = rows_of(z, risk_sets.events[weights[risk_sets.events] > 0])
    centre = events.mean(axis=0)
    waiting = dependencies_among(events)
    columns: set[int] = set()
    while waiting:
        mixed = []
        for dependency in waiting:
            used = [*dependency.partners, dependency.column]
            offset = (z[:, used] - centre[used]) @ dependency.direction[used]
            offset[(weights == 0) | (risk_sets.first == risk_sets.stop)] = 0
            rounding = 1e-9 * (np.abs(offset).max() + np.abs(centre * dependency.direction).sum())
            above, below = offset > rounding, offset < -rounding
            if above.any() and below.any():
                mixed.append(dependency)
            elif above.any() or below.any():
                weights = np.where(above | below, 0.0, weights)
                columns.update(used)
        # Once some people have left, another combination may be one-sided.
        waiting = mixed if len(mixed) < len(waiting) else []
    return weights, columns


def _is_full_rank(correlation: Floats) -> bool:
    try:
        return bool(np.all(np.diag(np.linalg.cholesky(correlation)) ** 2 >= MIN_OWN_VARIANCE))
    except np.linalg.LinAlgError:
        return False
