"""The two-stage fit with time since onset: identities, its errors, and public cohorts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import chi2

from frailbank.analysis.fitting.fitted import Diagnostics, Fit
from frailbank.analysis.inference.intervals import profile_interval
from frailbank.models.bands import choose_bands
from frailbank.models.cox import fit_transitions
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.laws import LAWS
from frailbank.models.life_table import LifeTable
from frailbank.models.maximise import maximise
from frailbank.models.prediction import case_hazard
from frailbank.models.sampling import replicate_weights
from frailbank.models.since_onset.fit import SinceOnsetRefitter, fit_since_onset
from frailbank.models.since_onset.survival import died_on_day_of_onset
from frailbank.models.since_onset.two_stages import Linearisation, TwoStages
from tests.models.cohorts import arrays, drawn, figures, rows_of
from tests.public_cohorts import cohort_table

PEOPLE, BANDS, GAMMA = 2500, (0.05, 0.15), LAWS["gamma"]
_, HISTORIES, Z = drawn(PEOPLE, since_onset={0.05: 1.0, 0.15: 0.4}, resolution=0.005)
ONES = np.ones(PEOPLE)
DEATHS, ONSETS = (LifeTable(np.linspace(0, 0.05, 6), np.linspace(top, 1, 5)) for top in (4, 2))
laws = pytest.mark.parametrize("law", LAWS)
shapes = pytest.mark.parametrize("smooth", [True, False], ids=["smooth", "bands"])


@cache
def fitted(law="gamma", smooth=True):
    """The fit, with its stages and its parameters."""
    fit = fit_since_onset(HISTORIES, Z, ONES, LAWS[law], BANDS, smooth, DEATHS, ONSETS)
    stages = TwoStages(FrailtyData(HISTORIES, Z, ONES, LAWS[law], DEATHS, ONSETS), BANDS, smooth)
    return fit, stages, stages.parameters(fit.estimate)


def second_stage(stages, parameters, weights=ONES):
    leaving = stages.data.leaving_health(weights)
    baselines = {t: f(parameters[stages.data.parts[t]]).baseline for t, f in leaving.items()}
    return stages.likelihood(weights, baselines, parameters)


def scipys_top(likelihood, start, bounds):
    def negative(parameters):
        value, gradient = likelihood(parameters)
        return -value, -gradient

    limits = [(None, None)] * (len(start) - 1) + [bounds]
    return minimize(negative, start, jac=True, bounds=limits, options={"ftol": 1e-14})


@laws
@shapes
def test_the_estimate_and_the_ends_of_its_interval_are_those_that_scipy_finds(law, smooth):
    fit, stages, parameters = fitted(law, smooth)
    likelihood = second_stage(stages, parameters)
    top = scipys_top(likelihood, likelihood.start(np.zeros(2)), (0, 4))
    assert fit.log_likelihood == pytest.approx(-top.fun, abs=1e-5)
    assert_allclose(parameters[stages.second], top.x, atol=2e-3)
    curve = {"profile": fit.profile.tolist(), "solutions": fit.solutions.tolist()}
    found = Diagnostics(iterations=1, max_score=0, log_likelihood=fit.log_likelihood, **curve)
    for end in profile_interval(Fit(spec=None, diagnostics=found)):
        fall = scipys_top(likelihood, top.x, (np.log1p(end),) * 2).fun - top.fun
        if end:
            assert fall == pytest.approx(chi2.ppf(0.95, 1) / 2, abs=0.05)
        else:
            assert fall < chi2.ppf(0.95, 1) / 2


def test_the_first_stage_is_the_cox_models():
    cox = fit_transitions(HISTORIES, Z, ONES)
    for t in ("12", "13"):
        assert_allclose(fitted()[0].estimate.transitions[t].coefficients, cox[t].coefficients)


@laws
@shapes
def test_the_estimate_predicts_the_survival_that_its_likelihood_used(law, smooth):
    fit, stages, parameters = fitted(law, smooth)
    cases, people = stages.survival, stages.data.cases.people
    z = {"12": Z["12"][people], "13": Z["13"][people], "23": Z["23"][stages.data.cases.order]}
    risks = {t: part.relative_risk(z[t]) for t, part in fit.estimate.transitions.items()}
    by_entry, by_exit = case_hazard(fit.estimate, risks, cases.onset, [cases.entry, cases.exit])
    values = second_stage(stages, parameters).values(parameters[stages.second])
    assert_allclose(values[~cases.died], (by_entry - by_exit)[~cases.died], atol=1e-8)


def test_a_weight_is_as_good_as_repeating_the_row():
    # With the knots held, as a replicate holds them.
    fit, stages, _ = fitted()
    times = np.random.default_rng(0).integers(1, 4, PEOPLE)
    repeated = rows_of(HISTORIES, Z, np.repeat(np.arange(PEOPLE), times))
    other = TwoStages(FrailtyData(*repeated, np.ones(times.sum()), GAMMA, DEATHS, ONSETS), BANDS, 1)
    other.age, other.time = stages.age, stages.time
    weighted = SinceOnsetRefitter(stages.data, fit.estimate)(times.astype(float))
    likelihood = second_stage(other, other.data.parameters(weighted), other.data.weights)
    top = scipys_top(likelihood, likelihood.start(np.zeros(2)), (0, 4))
    assert weighted.theta == pytest.approx(np.expm1(top.x[-1]), abs=3e-3)


def test_the_origin_and_unit_of_the_covariates_change_nothing():
    moved = {t: (matrix + 2000) * -1e3 for t, matrix in Z.items()}
    plain = fitted()[0]
    other = fit_since_onset(HISTORIES, moved, ONES, GAMMA, BANDS, True, DEATHS, ONSETS)
    for name in ("log_likelihood", "aic_lead", "chi2"):
        assert getattr(other, name) == pytest.approx(getattr(plain, name), abs=1e-3)
    assert other.estimate.theta == pytest.approx(plain.estimate.theta, abs=1e-3)


@laws
def test_influence_is_the_response_to_a_weight(law):
    _, stages, parameters = fitted(law)
    linear, data = Linearisation(stages, parameters), stages.data
    jacobian = linear.jacobian()

    def solution(weights):
        found = parameters
        for _ in range(4):
            first = [f(found[data.parts[t]]).score for t, f in data.leaving_health(weights).items()]
            second = second_stage(stages, found, weights)(found[stages.second])[1]
            found = found - np.linalg.solve(jacobian, np.concatenate([*first, second]))
        return found

    influence = -np.linalg.solve(jacobian, np.vstack([b for _, b in linear.by_weights()]).T).T
    ill, prevalent = ~np.isnan(HISTORIES.onset), HISTORIES.onset <= HISTORIES.entry
    for state in (~ill, ill & ~prevalent, prevalent):
        for fate in (HISTORIES.died, ~HISTORIES.died):
            person = np.flatnonzero(state & fate)[0]
            step = 0.01 * (np.arange(PEOPLE) == person)
            expected = (solution(ONES + step) - solution(ONES - step)) / 0.02
            typical = influence.std(axis=0)
            assert_allclose(influence[person] / typical, expected / typical, atol=2e-3, rtol=2e-3)


@shapes
def test_analytic_errors_agree_with_the_bootstrap(smooth):
    (fit, stages, _), count = fitted(smooth=smooth), 150
    refit = SinceOnsetRefitter(stages.data, fit.estimate)
    draws = [refit(replicate_weights(ONES, 1, "all", number)) for number in range(count)]
    spread = np.std([figures(draw, ages=()) for draw in draws], axis=0, ddof=1)
    tolerance = 4 / np.sqrt(2 * count)
    errors = np.sqrt(np.diag(fit.covariance))
    assert_allclose(errors[:-1], spread[1:], rtol=tolerance)
    # The smooth curve leaves theta within two standard errors of 0, where it has none.
    assert errors[-1] == pytest.approx(np.nan if smooth else spread[0], rel=tolerance, nan_ok=True)
    curves = np.std([draw.transitions["23"].steps.log_ratios for draw in draws], axis=0, ddof=1)
    assert_allclose(fit.curve_se, curves, rtol=tolerance)


def test_deaths_on_the_day_of_onset_count_as_onsets_alone():
    chosen = np.flatnonzero(HISTORIES.onset > HISTORIES.entry)[:150]
    exit, died = HISTORIES.exit.copy(), HISTORIES.died.copy()
    exit[chosen], died[chosen] = HISTORIES.onset[chosen] + 0.5 / 365.25, False
    censored = replace(HISTORIES, exit=exit, died=died)
    dying = replace(censored, died=died | np.isin(np.arange(PEOPLE), chosen))
    assert (died_on_day_of_onset(censored).sum(), died_on_day_of_onset(dying).sum()) == (0, 150)
    one, other = (fit_since_onset(h, Z, ONES, GAMMA, BANDS, True) for h in (censored, dying))
    assert_allclose(figures(one.estimate), figures(other.estimate))
    assert one.aic_lead == other.aic_lead
    onset = fit_transitions(HISTORIES, Z, ONES)["12"].coefficients
    assert_allclose(other.estimate.transitions["12"].coefficients, onset)


def test_a_bound_holds_the_last_parameter_and_the_others_adapt():
    information, top = np.array([[2.0, 1], [1, 2]]), np.array([1.0, -2])

    def parabola(x):
        return -(x - top) @ information @ (x - top) / 2, information @ (top - x)

    found = maximise(parabola, np.array([5.0, 3]), np.eye(2), (0, 10), 1e-12)
    assert found.parameters[-1] == 0
    assert found.parameters[0] == pytest.approx(0, abs=1e-5)


# From a separate implementation with other knots and steps: theta, its interval and the AIC lead.
@pytest.mark.parametrize(
    ("name", "theta", "high", "aic_lead"),
    [
        ("rotterdam", 0.21, 0.68, 13.99),
        ("nafld_heart_failure", 0.56, 1.31, -4.8),
        ("nafld_diabetes", 0.0, 0.55, -3.87),
        ("mgus2", 0.0, 1.73, 2.89),
    ],
)
def test_no_public_cohort_shows_frailty_beyond_time_since_onset(name, theta, high, aic_lead):
    given, _ = arrays(cohort_table(name))
    fit = fit_since_onset(*given, GAMMA, choose_bands(given[0]), smooth=True)
    assert fit.estimate.theta == pytest.approx(theta, abs=high / 5)
    assert fit.p_theta_zero > 0.05
    assert np.sign(fit.aic_lead) == np.sign(aic_lead)
    assert fit.conclusive
