"""The likelihoods with time since onset, against their definitions integrated numerically."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

from frailbank.models.hazards import PiecewiseHazard
from frailbank.models.laws import LAWS
from frailbank.models.since_onset import curves
from frailbank.models.since_onset.likelihood import Likelihood
from frailbank.models.since_onset.rival import Rival, background_mortality
from frailbank.models.since_onset.survival import Survival, survival_after_onset
from tests.models.cohorts import drawn
from tests.models.paper import TRANSFORMS, invert

# Rounded ages put deaths at the very ends of bands.
_, HISTORIES, Z = drawn(600, resolution=0.01)
EVERYONE = survival_after_onset(HISTORIES)
PREVALENT = EVERYONE.entry > EVERYONE.onset + 0.005
SOME = np.concatenate(
    [
        np.flatnonzero(state & fate)[:2]
        for state in (PREVALENT, ~PREVALENT)
        for fate in (EVERYONE.died, ~EVERYONE.died)
    ]
)
CASES, COVARIATES = EVERYONE.take(SOME), Z["23"][SOME].T.copy()
AGE = curves.age_curve(EVERYONE.death_ages, EVERYONE.death_ages.min() - 1e-9, EVERYONE.exit.max())
TIMES = {
    "smooth": curves.smooth_time_curve(EVERYONE, (0.05, 0.2)),
    "bands": curves.banded_time_curve((0.02, 0.03, 0.15)),
    "none": curves.banded_time_curve(()),
}
DENSITIES = {
    "gamma": lambda theta: stats.gamma(1 / theta, scale=theta).pdf,
    "inverse_gaussian": lambda theta: stats.invgauss(theta, scale=1 / theta).pdf,
}


def integral(function, start, end, breaks):
    """Gauss-Legendre between each two breaks."""
    edges = np.unique(np.clip([start, end, *breaks], start, end))
    nodes, shares = np.polynomial.legendre.leggauss(4)
    widths = np.diff(edges)[:, None]
    return np.sum(function(edges[:-1, None] + widths * (nodes + 1) / 2) * widths * shares / 2)


def step_function(ends, values, slack=0.0):
    return lambda x: values[np.sum(np.asarray(x)[..., None] > ends + slack, axis=-1)]


def by_definition(likelihood, parameters, case):
    """Given its frailty w, a case dies at the rate w alpha(t) rho(t - V). Average over w."""
    theta, law = np.expm1(parameters[-1]), likelihood.law.name
    phi, density = TRANSFORMS[law](theta), DENSITIES[law](theta)
    onset, entry, exit, died = (column[case] for column in CASES)
    risk = np.exp(parameters[:2] @ COVARIATES[:, case])
    rates, edges, ends = likelihood.rates(parameters), AGE.edges, likelihood.time.ends
    rate = step_function(edges[:-1], np.append(0, rates))
    rho = step_function(ends, np.exp(likelihood.log_ratios(parameters)), 1e-9)

    def hazard(age):
        # The paper's Lemma 1 gives alpha from the marginal baseline.
        surviving = np.exp(
            -risk * np.interp(age, edges, np.append(0, np.cumsum(rates * AGE.width)))
        )
        exposure = invert(lambda s: -phi(s, 1), np.asarray(surviving))
        return rate(age) * risk * surviving / phi(exposure, 2) * rho(age - onset)

    def expectation(power, age):
        healthy = invert(lambda s: phi(s, 0), np.exp(-likelihood.healthy_hazard[case : case + 1]))
        exposure = healthy[0] + integral(hazard, onset, age, [*edges, *(onset + ends)])
        return quad(lambda w: w**power * np.exp(-w * exposure) * density(w), 0, np.inf)[0]

    return np.log(hazard(exit) ** died * expectation(1 + died, exit) / expectation(1, entry))


def likelihood_at(law, time, theta):
    rng = np.random.default_rng(1)
    healthy, weights = rng.exponential(0.3, len(SOME)), rng.uniform(0.5, 2, len(SOME))
    likelihood = Likelihood(CASES, COVARIATES, LAWS[law], AGE, TIMES[time], healthy, weights)
    return likelihood, np.append(rng.normal(0.3, 0.6, likelihood.size - 1), np.log1p(theta))


def differences(function, parameters):
    steps = 1e-5 * np.eye(len(parameters))
    return np.array([(function(parameters + h) - function(parameters - h)) / 2e-5 for h in steps])


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("time", "theta"), [("smooth", 0.7), ("bands", 3.0), ("none", 0.3)])
def test_the_likelihood_is_the_models_definition(law, time, theta):
    likelihood, parameters = likelihood_at(law, time, theta)
    expected = [by_definition(likelihood, parameters, case) for case in range(len(SOME))]
    assert len(SOME) == 8
    assert_allclose(likelihood.values(parameters), expected, atol=1e-6)
    assert likelihood(parameters)[0] == pytest.approx(likelihood.weights @ expected, abs=1e-5)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("theta", [1e-4, 1.5, 15])
def test_the_derivatives_are_those_of_the_likelihood(law, time, theta):
    likelihood, parameters = likelihood_at(law, time, theta)
    scores = differences(likelihood.values, parameters)
    assert_allclose(likelihood.scores(parameters), scores, rtol=1e-5, atol=1e-5)
    assert_allclose(likelihood(parameters)[1], scores @ likelihood.weights, rtol=1e-5, atol=1e-5)
    hessian = differences(lambda at: likelihood(at)[1], parameters)
    assert_allclose(likelihood.information(parameters), -hessian, rtol=1e-3, atol=1e-3)


def test_the_rivals_likelihood_is_its_definition():
    rng, time = np.random.default_rng(2), TIMES["smooth"]
    background = PiecewiseHazard([0, 0.2, 0.4], [0.5, 1, 3])
    risks, weights = rng.uniform(0.5, 2, (2, len(SOME)))
    rival = Rival(CASES, COVARIATES, time, background, risks, weights)
    parameters = np.append(rng.normal(0, 0.5, rival.size - 1), 1.3)
    gamma, (beta, level), shape = parameters[:2], parameters[2:4], parameters[4:-1]
    curve, expected = step_function(time.ends, time.basis @ shape, 1e-9), 0
    for case, (onset, entry, exit, died) in enumerate(zip(*CASES, strict=True)):
        standardized = (onset - CASES.onset.mean()) / CASES.onset.std()
        predictor = level + gamma @ COVARIATES[:, case] + beta * standardized

        def hazard(age, onset=onset, predictor=predictor, risk=risks[case]):
            return 1.3 * risk * background.rate(age) + np.exp(predictor + curve(age - onset))

        exposure = integral(hazard, entry, exit, [0.2, 0.4, *(onset + time.ends)])
        expected += weights[case] * (died * np.log(hazard(exit)) - exposure)
    value, gradient = rival(parameters)
    assert value == pytest.approx(expected, abs=1e-7)
    assert_allclose(gradient, differences(lambda at: rival(at)[0], parameters), atol=1e-6)


def test_the_background_recovers_gompertz_mortality_under_delayed_entry():
    rng, people = np.random.default_rng(0), 100_000
    entry, risks = rng.uniform(40, 70, people), np.exp(rng.normal(0, 0.5, people))
    growth = 0.09 * rng.exponential(1, people) / (0.01 * risks)
    death = 60 + np.log(np.exp(0.09 * (entry - 60)) + growth) / 0.09
    intervals = entry, np.minimum(death, entry + 10), death < entry + 10
    found, ages = background_mortality(intervals, risks, np.ones(people), 85), np.arange(50, 80, 5)
    assert_allclose(found.rate(ages), 0.01 * np.exp(0.09 * (ages - 60)), rtol=0.05)


def test_the_spline_is_scipys_natural_one_and_straight_beyond_its_knots():
    knots, values = np.array([40, 47, 60, 62, 75.0]), np.array([1, -1, 0.5, 2, 0])
    spline, x = CubicSpline(knots, values, bc_type="natural"), np.linspace(30, 90, 61)
    within = np.clip(x, 40, 75)
    expected = spline(within) + spline(within, 1) * (x - within)
    assert_allclose(curves.natural_spline(x, knots) @ values, expected, atol=1e-10)


def test_a_bands_time_at_risk_is_shared_among_the_steps_as_worked_by_hand():
    # One case is followed for 0 to 5 years after onset, and a prevalent one for 2 to 3.
    cases = Survival(*np.array([[50.0, 60], [50, 62], [55, 63]]), np.zeros(2, bool))
    shares = curves.shares_of_bands(cases, np.array([1.0, 4]), [2.5])
    assert_allclose(shares, [[1 / 3, 2 / 3, 0], [0, 2 / 3, 1 / 3]])
