"""Identities that the whole fit must obey."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import chi2

from frailbank.models import walk
from frailbank.models.bootstrap import FrailtyRefitter
from frailbank.models.cox import fit_transitions
from frailbank.models.equations import Equations
from frailbank.models.estimate import Estimate
from frailbank.models.frailty import fit_frailty
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.laws import LAWS
from frailbank.models.sampling import replicate_weights, subsample_weights
from frailbank.models.solver import NoSolution, differentiate, solve_by_bracketing
from tests.models.cohorts import drawn, figures, rows_of

laws = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
PEOPLE = 1500
SCENARIO, HISTORIES, Z = drawn(PEOPLE, resolution=0.002)
ONES, LIFE_TABLE = np.ones(PEOPLE), SCENARIO.life_table()


@laws
def test_at_theta_zero_the_model_is_three_cox_models(law):
    fits = fit_transitions(HISTORIES, Z, ONES)
    cox = Estimate({t: fit.estimate for t, fit in fits.items()})
    model = FrailtyData(HISTORIES, Z, ONES, law)
    at = Equations(model, ONES)(model.parameters(cox))
    assert_allclose(at.score[:-1], 0, atol=1e-5)
    assert_allclose(figures(at.estimate(model)), figures(cox), rtol=1e-10)


@laws
def test_a_weight_is_as_good_as_repeating_the_row(law):
    times = np.random.default_rng(0).integers(1, 4, PEOPLE)
    repeated = rows_of(HISTORIES, Z, np.repeat(np.arange(PEOPLE), times))
    weighted = fit_frailty(HISTORIES, Z, times.astype(float), law, LIFE_TABLE)
    plain = fit_frailty(*repeated, np.ones(times.sum()), law, LIFE_TABLE)
    assert_allclose(figures(weighted.estimate), figures(plain.estimate), rtol=2e-5, atol=2e-5)
    assert weighted.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-3)


@settings(max_examples=5)
@given(shift=st.floats(-3000, 3000), power=st.integers(-6, 6), sign=st.sampled_from([-1, 1]))
def test_the_origin_and_unit_of_the_covariates_change_nothing(shift, power, sign):
    scale = sign * 10.0**power
    moved = {t: (matrix + shift) * scale for t, matrix in Z.items()}
    plain, other = (fit_frailty(HISTORIES, z, ONES, LAWS["gamma"], LIFE_TABLE) for z in (Z, moved))
    assert other.estimate.theta == pytest.approx(plain.estimate.theta, abs=1e-5)
    for t, part in plain.estimate.transitions.items():
        twin = other.estimate.transitions[t]
        assert_allclose(twin.coefficients * scale, part.coefficients, atol=1e-5)
        assert_allclose(twin.baseline.jumps, part.baseline.jumps, rtol=1e-5)


@settings(max_examples=8)
@given(seed=st.integers(0, 10_000), squeeze=st.sampled_from([1, 1e-2, 1e-4]))
def test_no_invertible_recoding_of_the_covariates_changes_the_fit(seed, squeeze):
    rng, codings = np.random.default_rng(seed), {}
    for t, matrix in Z.items():
        left, right = (np.linalg.qr(rng.normal(size=(matrix.shape[1],) * 2))[0] for _ in "ab")
        codings[t] = left * np.geomspace(1, squeeze, len(left)) @ right
    recoded = {t: Z[t] @ codings[t] for t in Z}
    plain, other = (
        fit_frailty(HISTORIES, z, ONES, LAWS["gamma"], LIFE_TABLE) for z in (Z, recoded)
    )
    assert_allclose(other.profile, plain.profile, rtol=1e-6, atol=1e-4)
    assert other.estimate.theta == pytest.approx(plain.estimate.theta, abs=1e-6)
    assert other.covariance[-1, -1] == pytest.approx(plain.covariance[-1, -1], rel=2e-4)
    for t, part in plain.estimate.transitions.items():
        assert_allclose(codings[t] @ other.estimate.transitions[t].gamma, part.gamma, atol=1e-6)


def test_nearly_collinear_terms_are_fitted_and_named():
    inches = 60 + 15 * np.random.default_rng(0).random(PEOPLE)
    centimetres = np.round(2.54 * inches, 2)
    terms = {"12": ["z1", "z2", "z3", "in", "cm"], "13": ["z1", "z2"], "23": ["z1", "z4"]}
    twice, apart = (
        fit_frailty(
            HISTORIES, Z | {"12": np.c_[Z["12"], inches, last]}, ONES, LAWS["gamma"], None, terms
        )
        for last in (centimetres, centimetres - 2.54 * inches)
    )
    assert twice.estimate.theta == pytest.approx(apart.estimate.theta, abs=1e-5)
    assert (twice.collinear, apart.collinear) == ({"12": ("in", "cm")}, {})


@pytest.mark.parametrize(("beyond", "conclusive"), [(1.2, False), (5, True)])
def test_a_search_cut_short_is_conclusive_only_far_down_the_profile(
    monkeypatch, beyond, conclusive
):
    whole, solve = fit_frailty(HISTORIES, Z, ONES, LAWS["gamma"]), walk.solve_gamma

    def failing(score, point, theta, *more):
        if theta > beyond * whole.estimate.theta:
            raise NoSolution
        return solve(score, point, theta, *more)

    monkeypatch.setattr(walk, "solve_gamma", failing)
    cut = fit_frailty(HISTORIES, Z, ONES, LAWS["gamma"])
    assert cut.searched <= beyond * whole.estimate.theta < whole.searched
    assert (whole.conclusive, cut.conclusive) == (True, conclusive)


@laws
def test_a_replicate_lands_where_the_slow_exact_search_does(law):
    fit = fit_frailty(HISTORIES, Z, ONES, law, LIFE_TABLE)
    model = FrailtyData(HISTORIES, Z, ONES, law, LIFE_TABLE)
    refit = FrailtyRefitter(model, fit.estimate)
    fast, slow = [], []
    for number in range(10):
        weights = replicate_weights(ONES, 1, "all", number)
        score = Equations(model, weights)
        start = differentiate(score, score(model.parameters(fit.estimate)))
        slow.append(figures(solve_by_bracketing(score, start, 0, law.max_theta).at.estimate(model)))
        fast.append(figures(refit(weights)))
    assert (np.abs(np.subtract(fast, slow)) / np.std(slow, axis=0)).max() < 0.003


def test_the_profile_changes_sign_at_the_estimate():
    fit = fit_frailty(HISTORIES, Z, ONES, LAWS["gamma"], LIFE_TABLE)
    theta, score, _ = fit.profile.T
    above = np.searchsorted(theta, fit.estimate.theta)
    assert score[above - 1] > 0 > score[above]
    assert fit.max_score < 1e-3
    assert fit.p_theta_zero < 1e-4


@pytest.mark.parametrize("extra", [0, 30])
def test_the_test_of_theta_allows_for_overfitting_only_with_many_terms(extra):
    noise = np.random.default_rng(0).random((len(HISTORIES.cases), extra))
    fit = fit_frailty(HISTORIES, Z | {"23": np.hstack([Z["23"], noise])}, ONES, LAWS["gamma"])
    plain = chi2.sf(2 * (fit.log_likelihood - fit.profile[0, 2]), 1) / 2
    assert (
        fit.p_theta_zero > 2 * plain
        if extra
        else fit.p_theta_zero == pytest.approx(plain, rel=1e-6, abs=0)
    )


def test_the_subsample_keeps_every_event_and_the_total_weight():
    weights = subsample_weights(HISTORIES, 100, np.random.default_rng(0))
    has_event = HISTORIES.died | ~np.isnan(HISTORIES.onset)
    assert set(weights[has_event]) == {1}
    assert set(weights[~has_event]) == {0, (~has_event).sum() / 100}
    assert weights.sum() == pytest.approx(PEOPLE)
    assert set(subsample_weights(HISTORIES, PEOPLE, np.random.default_rng(0))) == {1}
