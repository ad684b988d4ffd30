"""The sweep against a direct one, which visits every pair of a case and an age of death."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from frailbank.models.case_slots import CaseSlots
from frailbank.models.laws import LAWS
from frailbank.models.sweep import Cases, recorded_sweep, sweep
from tests.models.cohorts import drawn


def gamma(theta):
    """A law's start from the exposure, its step, and its ratio, in 1 + theta s or 1 + 2 theta s."""
    return (
        lambda exposure: 1 + theta * exposure,
        lambda G, hazard: G * np.expm1(theta / (1 + theta) * hazard),
        lambda G, u: G / u,
    )


def inverse_gaussian(theta):
    def step(square, hazard):
        z = np.zeros_like(hazard)
        for _ in range(12):
            gap = theta * hazard - np.sqrt(square) * z - theta * np.log1p(z)
            z += gap / (np.sqrt(square) + theta / (1 + z))
        return square * z * (2 + z)

    def mean(square):
        return (np.sqrt(square) + theta) / square

    return lambda exposure: 1 + 2 * theta * exposure, step, lambda y2, own: mean(own) / mean(y2)


def direct_sweep(histories, order, law, cases):
    entry, exit, died = (part[order] for part in histories.intervals("23"))
    onset = histories.onset[histories.cases][order]
    start, step, ratio = {"gamma": gamma, "inverse_gaussian": inverse_gaussian}[law](cases.theta)
    general, own, jumps = np.ones(len(onset)), start(cases.exposure), []
    for age in np.unique(exit[died & (entry < exit)]):
        shares = cases.weights * cases.risks * ratio(general, own)
        dying = died & (entry < age) & (age == exit)
        jumps.append(cases.weights[dying].sum() / shares[(entry < age) & (age <= exit)].sum())
        growth = step(general, jumps[-1] * cases.risks * (age < exit))
        general, own = general + growth, own + growth * (onset < age)
    return jumps


def given(histories, law, theta, spread, unequal=1.0):
    rng, size = np.random.default_rng(0), len(histories.cases)
    exposure = LAWS[law].healthy_exposure(rng.exponential(0.3, size), theta).value
    risks, weights = np.exp(rng.normal(0, spread, size)), rng.exponential(1, size) ** unequal
    cases = Cases(risks, weights, exposure, theta)
    slots = CaseSlots(histories)
    return slots, LAWS[law], slots.deaths(weights), cases


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("people", "resolution", "theta", "spread", "unequal"),
    [
        pytest.param(3000, 0, 1.0, 0.5, 1, id="ordinary"),
        pytest.param(1000, 0.01, 0.0, 1, 1, id="no frailty, with ties"),
        pytest.param(1000, 0, 1e-9, 1, 1, id="next to none"),
        pytest.param(1000, 0, None, 1, 1, id="the largest theta"),
        pytest.param(1000, 0, 4.0, 3, 1, id="extreme covariates"),
        pytest.param(1000, 0, 0.05, 1, 10, id="extreme weights"),
        pytest.param(25, 0, 2.0, 1, 1, id="tiny risk sets"),
    ],
)
def test_the_sweep_agrees_with_the_direct_one(law, people, resolution, theta, spread, unequal):
    _, histories, _ = drawn(people, resolution=resolution)
    theta = LAWS[law].max_theta if theta is None else theta
    slots, *_, cases = arguments = given(histories, law, theta, spread, unequal)
    expected = direct_sweep(histories, slots.order, law, cases)
    assert len(expected) > 2
    assert_allclose(sweep(*arguments), expected, rtol=1e-8, equal_nan=False)


def test_the_sweep_passes_through_a_risk_set_that_empties():
    _, histories, _ = drawn(400)
    later = 5.0 * (np.arange(400) % 2)
    ages = {name: getattr(histories, name) + later for name in ("entry", "onset", "exit")}
    histories = replace(histories, **ages)
    slots, *_, cases = arguments = given(histories, "gamma", 0.5, 1)
    expected = direct_sweep(histories, slots.order, "gamma", cases)
    assert_allclose(sweep(*arguments), expected, rtol=1e-8, equal_nan=False)


@pytest.mark.parametrize("law", LAWS)
def test_the_work_for_each_case_does_not_grow_with_the_cases(law):
    def work(people):
        histories = drawn(people)[1]
        return len(recorded_sweep(*given(histories, law, 2.0, 0.5))[1]) / len(histories.cases)

    assert work(30_000) < 1.2 * work(3000)
