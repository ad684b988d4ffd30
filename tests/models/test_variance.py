"""Influence against differences in people's weights, and the variance against sampling."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from frailbank.models.cox import fit_transitions
from frailbank.models.equations import Equations
from frailbank.models.estimate import Estimate
from frailbank.models.frailty import analytic_covariance, fit_frailty
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.laws import LAWS
from frailbank.models.life_table import LifeTable
from frailbank.models.linearisation import Linearisation
from frailbank.models.sampling import subsample_weights
from tests.models.cohorts import drawn, rows_of

PEOPLE = 1200
_, HISTORIES, Z = drawn(PEOPLE, theta=0.5, resolution=0.002)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, PEOPLE)
DEATHS, ONSETS = (LifeTable(np.linspace(0, 0.05, 6), np.linspace(top, 1, 5)) for top in (4, 2))
ILL, PREVALENT = ~np.isnan(HISTORIES.onset), HISTORIES.onset <= HISTORIES.entry
SOME = [
    person
    for state in (~ILL, ILL & ~PREVALENT, PREVALENT)
    for fate in (HISTORIES.died, ~HISTORIES.died)
    for person in np.flatnonzero(state & fate)[:2]
]


def cox(histories, z, weights):
    fits = fit_transitions(histories, z, weights)
    return Estimate({t: fit.estimate for t, fit in fits.items()})


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_influence_on_a_frailty_fit_is_the_response_to_a_weight(law):
    estimate = fit_frailty(HISTORIES, Z, WEIGHTS, law, DEATHS, None, ONSETS).estimate
    model = FrailtyData(HISTORIES, Z, WEIGHTS, law, DEATHS, ONSETS)
    start, score = model.parameters(estimate), Equations(model, WEIGHTS)
    steps = 1e-4 * np.eye(len(start))
    jacobian = np.transpose([score(start + h).score - score(start - h).score for h in steps]) / 2e-4

    def figures(weights):
        score = Equations(model, weights)
        at = score(start)
        for _ in range(3):
            at = score(at.parameters - np.linalg.solve(jacobian, at.score))
        return model.to_coefficients @ at.parameters

    assert estimate.theta > 0
    linear = Linearisation(model, WEIGHTS, start)
    assert_allclose(linear.jacobian(), jacobian, rtol=1e-4, atol=5e-3)
    by_weights = np.vstack([block for _, block in linear.by_weights()])
    found = -by_weights @ (model.to_coefficients @ np.linalg.inv(linear.jacobian())).T
    steps = [0.01 * (np.arange(PEOPLE) == person) for person in SOME]
    expected = [(figures(WEIGHTS + step) - figures(WEIGHTS - step)) / 0.02 for step in steps]
    typical = found.std(axis=0)
    assert_allclose(found[SOME] / typical, expected / typical, atol=1e-3, rtol=1e-3)


def without_frailty(histories, z, weights):
    estimate = cox(histories, z, weights)
    model = FrailtyData(histories, z, weights, LAWS["gamma"])
    return estimate, np.diag(analytic_covariance(model, estimate))


def test_a_banded_cox_fit_and_the_robust_errors_at_theta_zero_agree_with_r(run_r, monkeypatch):
    monkeypatch.setattr("frailbank.models.health_response._BLOCK_CELLS", 1000)
    entry, exit, event = HISTORIES.intervals("23")
    onset, ones = HISTORIES.onset[HISTORIES.cases], np.ones(PEOPLE)
    table = pl.DataFrame(Z["23"], schema=["a", "b"], orient="row")
    expected = run_r(
        table.with_columns(entry=entry, exit=exit, event=1 * event, onset=onset),
        """d$id <- seq_len(nrow(d))
        s <- survSplit(Surv(entry, exit, event) ~ ., d, cut = unique(d$exit[d$event == 1]))
        s$early <- s$exit - s$onset < 0.0505
        fit <- coxph(Surv(entry, exit, event) ~ a + b + early, s, ties = "breslow")
        plain <- coxph(Surv(entry, exit, event) ~ a + b, d, cluster = id, ties = "breslow")
        cat(coef(fit), sqrt(diag(vcov(fit))), sqrt(diag(vcov(plain))))""",
    )
    z = {"23": Z["23"]}
    fit = fit_transitions(HISTORIES, z, ones, since_onset=[0.05])["23"]
    robust = without_frailty(HISTORIES, Z, ones)[1]
    assert np.isnan(robust[-1])
    assert_allclose([*fit.coefficients, *fit.se, *np.sqrt(robust[-3:-1])], expected, rtol=1e-5)


def test_a_subsample_adds_the_variance_that_drawing_it_again_shows():
    rng, ones, draws = np.random.default_rng(0), np.ones(PEOPLE), 300

    def fitted(weights):
        kept = rows_of(HISTORIES, Z, np.flatnonzero(weights))
        estimate, variance = without_frailty(*kept, weights[weights > 0])
        return estimate.transitions["12"].coefficients, variance[:3]

    values, variances = np.stack(
        [fitted(subsample_weights(HISTORIES, 100, rng)) for _ in range(draws)], 1
    )
    added = variances.mean(axis=0) - fitted(ones)[1]
    assert_allclose(added, values.var(axis=0), rtol=3 * np.sqrt(2 / draws))
