"""Draw a donor for each person with a missing value, from a regression on the other variables.

Each draw first takes the regression's coefficients from their posterior, so that imputations
differ by as much as the data leave uncertain. In every matrix here, column 0 is the intercept.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dpstrf
from scipy.special import expit

from frailbank.errors import FitError
from frailbank.models.hazards import Floats, Integers

# Single precision halves the time of each pass. Sums of squares are taken in double precision.
Matrix = NDArray[np.float32]

# A donor is one of this many whose predictions are nearest: half above, and half below.
NEIGHBOURS = 10
# The SD of a weak prior on log odds ratios, which keeps them finite if a level has no events.
PRIOR_SD = 2.5
_INTERCEPT_SD = 10.0
# A column is left out if the others leave it less variance than this.
_LEAST_VARIANCE = 1e-9
_ROWS_AT_ONCE = 4096
_MOST_ITERATIONS = 100


def cross_products(
    matrix: Matrix, weights: NDArray | None = None, columns: Integers | slice = slice(None)
) -> Floats:
    """Return the weighted sum of the product of each of `columns` with every column."""
    total = np.zeros((matrix.shape[1], matrix.shape[1]))[columns]
    for start in range(0, len(matrix), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        block = matrix[rows].astype(float)
        if weights is not None:
            block *= np.sqrt(weights[rows, None])
        total += block[:, columns].T @ block
    return total


def independent_columns(products: Floats, candidates: Integers) -> Integers:
    """Return the intercept, and the candidates that are neither constant nor collinear."""
    means = products[0, candidates] / products[0, 0]
    covariance = products[np.ix_(candidates, candidates)] / products[0, 0] - np.outer(means, means)
    if not (covariance.diagonal() > _LEAST_VARIANCE).any():
        return np.zeros(1, dtype=np.intp)
    _, order, rank, _ = dpstrf(covariance, tol=_LEAST_VARIANCE)
    return np.sort(np.append(0, candidates[order[:rank] - 1]))


def linear_coefficients(
    products: Floats, target: int, predictors: Integers, rng: np.random.Generator
) -> tuple[Matrix, Matrix]:
    """Return the least-squares coefficients of the column `target`, and a posterior draw of them.

    Both have an entry for every column, which is 0 if it is not among the predictors.
    """
    root = cholesky(products[np.ix_(predictors, predictors)], check_finite=False)
    fitted = cho_solve((root, False), products[predictors, target], check_finite=False)
    squares = max(products[target, target] - fitted @ products[predictors, target], 0)
    sd = np.sqrt(squares / rng.chisquare(max(products[0, 0] - len(predictors), 1)))
    both = np.zeros((2, len(products)), dtype=np.float32)
    both[:, predictors] = fitted, fitted + sd * _with_precision(root, rng)
    return both[0], both[1]


def nearest_donors(offered: NDArray, wanted: NDArray, rng: np.random.Generator) -> Integers:
    """Return, for each prediction in `wanted`, the position of one of the nearest in `offered`."""
    order, turns = np.argsort(offered), np.argsort(wanted)
    ranked, width = offered[order], min(NEIGHBOURS, len(offered))
    first = (np.searchsorted(ranked, wanted[turns]) - width // 2).clip(0, len(ranked) - width)
    chosen = ranked[first + rng.integers(width, size=len(first))]
    # Donors with equal predictions get equal chances, or the same few would serve everyone.
    low, high = (np.searchsorted(ranked, chosen, side) for side in ("left", "right"))
    donors = np.empty(len(wanted), dtype=np.intp)
    donors[turns] = order[rng.integers(low, high)]
    return donors


class CategoryDraws:
    """Draws a category by a series of logistic regressions, and then any donor in that category.

    The first regression is of category 0 against the rest. The second is of category 1 against
    the rest of those, and so on. So category 0 should be the commonest.
    """

    def __init__(self, categories: Integers) -> None:
        """`categories` has the category of each donor."""
        self._categories, self._sizes = categories, np.bincount(categories)
        self._by_category = np.argsort(categories, kind="stable")
        self._regressions = [_Logistic() for _ in self._sizes[1:]]

    def donors(
        self, offered: Matrix, wanted: Matrix, predictors: Integers, rng: np.random.Generator
    ) -> Integers:
        """Return, for each row of `wanted`, the position of a donor among the rows of `offered`."""
        categories, drawn = self._categories, np.zeros(len(wanted), dtype=np.intp)
        for category, regression in enumerate(self._regressions):
            is_later = categories > category
            chance = expit(wanted @ regression.draw(offered, is_later, predictors, rng))
            drawn += (drawn == category) & (rng.random(len(wanted)) < chance)
            if category + 1 < len(self._regressions):
                offered, categories = offered.compress(is_later, axis=0), categories[is_later]
        starts = np.cumsum(self._sizes) - self._sizes
        return self._by_category[starts[drawn] + rng.integers(self._sizes[drawn])]


@dataclass
class _Logistic:
    """A logistic regression that starts each fit from the last, whose data were nearly the same."""

    coefficients: Floats | None = None
    predictors: Integers | None = None
    # The Cholesky factor of the posterior's precision.
    root: Floats | None = None

    def draw(
        self, matrix: Matrix, outcome: NDArray, predictors: Integers, rng: np.random.Generator
    ) -> Matrix:
        """Refit, and return coefficients from the normal approximation to their posterior."""
        start = np.zeros(matrix.shape[1])
        if self.coefficients is None:
            start[0] = np.log(outcome.mean() / (1 - outcome.mean()))
        else:
            start[predictors] = self.coefficients[predictors]
        known = self.root if np.array_equal(self.predictors, predictors) else None  # type: ignore[arg-type]
        self.coefficients, self.root = _posterior_mode(matrix, outcome, predictors, start, known)
        self.predictors = predictors
        drawn = self.coefficients.astype(np.float32)
        drawn[predictors] += _with_precision(self.root, rng)
        return drawn


def _posterior_mode(
    matrix: Matrix, outcome: NDArray, predictors: Integers, start: Floats, root: Floats | None
) -> tuple[Floats, Floats]:
    """Return the coefficients by Newton's method, and the Cholesky factor of their precision.

    The precision is most of the cost, so the given `root` is kept if two steps with it suffice.
    """
    prior = np.where(np.arange(len(start)), PRIOR_SD, _INTERCEPT_SD) ** -2

    def log_posterior(coefficients: Floats, log_odds: NDArray) -> float:
        losses = np.logaddexp(0, np.where(outcome, -log_odds, log_odds))
        return -losses.sum(dtype=float) - prior @ coefficients**2 / 2

    coefficients, log_odds = start, matrix @ start.astype(np.float32)
    for iteration in range(_MOST_ITERATIONS):
        chance = expit(log_odds)
        score = ((outcome - chance) @ matrix - prior * coefficients)[predictors]
        if root is None or iteration > 1:
            precision = cross_products(matrix, chance * (1 - chance)) + np.diag(prior)
            root = cholesky(precision[np.ix_(predictors, predictors)], check_finite=False)
        step = np.zeros(len(start))
        step[predictors] = cho_solve((root, False), score, check_finite=False)
        # After a step of under half a standard error, what is left is a small part of one.
        if score @ step[predictors] < 0.25:
            return coefficients + step, root
        change = matrix @ step.astype(np.float32)
        while np.abs(change).max() > 1 and (
            log_posterior(coefficients + step, log_odds + change)
            < log_posterior(coefficients, log_odds)
        ):
            step /= 2
            change /= 2
        coefficients, log_odds = coefficients + step, log_odds + change
    raise FitError("its logistic regression did not converge")


def _with_precision(root: Floats, rng: np.random.Generator) -> Floats:
    """Return a normal vector with mean 0, whose precision has the Cholesky factor `root`."""
    return solve_triangular(root, rng.standard_normal(len(root)), check_finite=False)
