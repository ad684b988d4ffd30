"""The chained equations: impute each target in turn from all the others, for several cycles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from frailbank.errors import FitError
from frailbank.imputation.draws import (
    CategoryDraws,
    Matrix,
    cross_products,
    independent_columns,
    linear_coefficients,
    nearest_donors,
)
from frailbank.imputation.gaps import Choices, Target
from frailbank.imputation.predictors import Predictors
from frailbank.models.hazards import Floats, Integers

# Chains have not settled if R-hat is above this, and so high that chance would rarely give it.
MOST_R_HAT = 1.2
_CHANCE = 0.001


class Imputation(NamedTuple):
    choices: Choices
    # By cycle and target, the mean of the imputed values, or their share in the commonest category.
    trace: Floats


def impute(
    predictors: Predictors, targets: Sequence[Target], cycles: int, rng: np.random.Generator
) -> Imputation:
    """Return one imputation.

    In the first cycle, a target is predicted only from what is complete or already imputed. So
    variables that are missing together start in the right relation to each other.
    """
    chain = _Chain(predictors, targets, rng)
    trace = np.empty((cycles, len(targets)))
    for cycle, k in np.ndindex(trace.shape):
        try:
            trace[cycle, k] = chain.visit(targets[k], waiting=() if cycle else targets[k:])
        except FitError as error:
            raise FitError(
                f"{targets[k].name} could not be imputed: {error}. Merge its rare levels."
            ) from None
    return Imputation(chain.choices, trace)


class _Chain:
    """The state of one imputation. Its cross-products are updated only for the rows that change."""

    def __init__(
        self, predictors: Predictors, targets: Sequence[Target], rng: np.random.Generator
    ) -> None:
        self.predictors, self.rng = predictors, rng
        self.matrix, self.products = predictors.matrix.copy(), predictors.products.copy()
        everyone = np.arange(len(self.matrix))
        self.choices = {name: everyone.copy() for target in targets for name in target.gaps}
        self.categories = {
            target.name: CategoryDraws(target.categories)
            for target in targets
            if target.categories is not None
        }

    def visit(self, target: Target, waiting: Sequence[Target]) -> float:
        """Impute one target again, and return its entry in the trace."""
        rows = self.matrix.take(target.recipients, axis=0)
        of_others = self.products - cross_products(rows)
        of_donors = of_others - cross_products(self.matrix.take(target.bystanders, axis=0))
        columns = independent_columns(of_donors, self.predictors.serving(target, waiting))
        if target.categories is None:
            chosen = self._match(target, rows, of_donors, columns)
        else:
            offered = self.matrix.take(target.donors, axis=0)
            chosen = self.categories[target.name].donors(offered, rows, columns, self.rng)

        for name, gaps in target.gaps.items():
            lacking = gaps[target.recipients]
            self.choices[name][target.recipients[lacking]] = target.donors[chosen[lacking]]
        self.predictors.update(rows, target, self.choices)
        self.matrix[target.recipients] = rows
        changed = self.predictors.changing(target)
        products = of_others[changed] + cross_products(rows, columns=changed)
        self.products[changed], self.products[:, changed] = products, products.T
        if target.categories is None:
            return rows[:, self.predictors.column_of(target)].mean(dtype=float)
        return np.mean(target.categories[chosen] == 0)

    def _match(self, target: Target, rows: Matrix, products: Floats, columns: Integers) -> Integers:
        """Choose donors by predictive mean matching."""
        own = self.predictors.column_of(target)
        fitted, drawn = linear_coefficients(products, own, columns, self.rng)
        return nearest_donors((self.matrix @ fitted)[target.donors], rows @ drawn, self.rng)


def settling(traces: Floats) -> tuple[Floats, np.ndarray]:
    """Return each target's split R-hat, and whether its chains settled.

    `traces` is by imputation, cycle and target. The first fifth of each chain is left out, and the
    halves of the rest are compared, so R-hat is high if chains still drift or if they stay apart.
    """
    length = traces.shape[1] * 2 // 5
    halves = traces[:, -2 * length :].reshape(2 * len(traces), length, traces.shape[2])
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    between = length * halves.mean(axis=1).var(axis=0, ddof=1)
    # A target that is always given the same value has settled.
    ratio = (between + 1e-20) / (within + 1e-20)
    r_hat = np.sqrt((length - 1 + ratio) / length)
    by_chance = fdtrc(len(halves) - 1, len(halves) * (length - 1), ratio)
    return r_hat, (r_hat <= MOST_R_HAT) | (by_chance > _CHANCE)
