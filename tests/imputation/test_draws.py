"""Each regression's draws have the spread of its posterior, and chains are judged rightly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from frailbank.imputation.chains import settling
from frailbank.imputation.draws import (
    CategoryDraws,
    cross_products,
    independent_columns,
    linear_coefficients,
    nearest_donors,
)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def with_intercept(*columns):
    return np.column_stack([np.ones(len(columns[0])), *columns]).astype(np.float32)


def test_linear_draws_have_the_posterior_covariance(rng):
    x = rng.normal(1, 1, 40)
    matrix = with_intercept(x, 2 * x + rng.normal(size=40))
    products, used = cross_products(matrix), np.arange(2)
    fitted, drawn = zip(
        *(linear_coefficients(products, 2, used, rng) for _ in range(4000)), strict=True
    )
    expected, (squares,), *_ = np.linalg.lstsq(matrix[:, :2].astype(float), matrix[:, 2])
    assert_allclose(fitted[0][:2], expected, rtol=1e-5)
    # The posterior is a t distribution with 38 degrees of freedom.
    covariance = squares / 36 * np.linalg.inv(products[:2, :2])
    assert_allclose(np.cov(np.array(drawn)[:, :2].T), covariance, rtol=0.1)


def test_constant_and_collinear_columns_are_left_out(rng):
    x, is_male = rng.normal(size=500), rng.random(500) < 0.5
    products = cross_products(with_intercept(x, is_male, ~is_male, np.full(500, 0.3), 3 * x))
    kept = set(independent_columns(products, np.arange(1, 6)))
    assert [len(kept & group) for group in ({0}, {1, 5}, {2, 3}, {4})] == [1, 1, 1, 0]


def test_donors_are_near_and_equal_ones_all_have_a_chance(rng):
    offered = rng.permutation(1000).astype(float)
    assert set(offered[nearest_donors(offered, np.full(500, 99.5), rng)]) == set(range(95, 105))
    assert set(offered[nearest_donors(offered, np.full(500, -3), rng)]) == set(range(10))
    assert len(set(nearest_donors(np.zeros(100), np.full(5000, 0.1), rng))) == 100


def test_category_draws_vary_as_the_posterior_does(rng):
    # Among 100 cases, the three categories have 20, 30 and 50.
    is_case = np.arange(2100) < 100
    categories = np.repeat([0, 1, 2, 0, 1, 2], [20, 30, 50, 1400, 500, 100])
    offered, draws = with_intercept(is_case), CategoryDraws(categories)
    wanted = offered[:1].repeat(2000, axis=0)
    chosen = [categories[draws.donors(offered, wanted, np.arange(2), rng)] for _ in range(400)]
    shares, expected = (
        np.array([np.bincount(one) / 2000 for one in chosen]),
        np.array([2, 3, 5]) / 10,
    )
    assert_allclose(shares.mean(axis=0), expected, atol=0.012)
    assert_allclose(shares.std(axis=0), np.sqrt(expected * (1 - expected) * 0.0105), rtol=0.15)


def test_a_category_that_is_perfectly_predicted_is_drawn_as_such(rng):
    x = rng.normal(size=5000)
    is_rare = np.arange(5000) < 50
    categories = (is_rare | (rng.random(5000) < expit(x - 5))).astype(int)
    offered, draws = with_intercept(x, is_rare), CategoryDraws(categories)
    chosen = [draws.donors(offered, offered[:50], np.arange(3), rng) for _ in range(50)]
    assert categories[np.array(chosen)].mean() > 0.9


def test_chains_that_drift_or_stay_apart_have_not_settled(rng):
    traces = rng.normal(size=(20, 10, 4))
    traces[:, :, 1] += np.arange(10)
    traces[:, :, 2] += rng.normal(0, 2, (20, 1))
    traces[:, :, 3] = 1
    r_hat, settled = settling(traces)
    assert list(settled) == [True, False, False, True]
    assert_allclose(r_hat[[0, 3]], 1, atol=0.1)
