"""Influence against differences in people's weights, and the variance against sampling."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from frailbank.models.bootstrap import refit_cox
from frailbank.models.cox import fit_transitions
from frailbank.models.equations import Equations, FrailtyModel
from frailbank.models.estimate import Estimate
from frailbank.models.frailty import fit_frailty
from frailbank.models.laws import LAWS
from frailbank.models.life_table import LifeTable
from frailbank.models.linearisation import Linearisation
from frailbank.models.sampling import subsample_weights
from frailbank.models.variance import cox_influence, frailty_influence
from tests.models.cohorts import drawn, rows_of

PEOPLE = 1200
_, HISTORIES, Z = drawn(PEOPLE, theta=0.5, resolution=0.002)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, PEOPLE)
DEATHS, ONSETS = (LifeTable(np.linspace(0, 0.05, 6), np.linspace(top, 1, 5)) for top in (4, 2))
AGES = dict.fromkeys(Z, np.array([0.03, 0.2, 0.5]))
ILL, PREVALENT = ~np.isnan(HISTORIES.onset), HISTORIES.onset <= HISTORIES.entry
SOME = [
    person
    for state in (~ILL, ILL & ~PREVALENT, PREVALENT)
    for fate in (HISTORIES.died, ~HISTORIES.died)
    for person in np.flatnonzero(state & fate)[:2]
]
bands = pytest.mark.parametrize("ends", [(), (0.05, 0.15)], ids=["no bands", "bands"])


def reported(estimate, theta):
    parts = estimate.transitions.values()
    baselines = [part.baseline(AGES["12"]) for part in parts]
    return np.concatenate([*(p.coefficients for p in parts), [estimate.theta] * theta, *baselines])


def assert_influence_is(influence, figures):
    found = influence.by_weights @ influence.mixing
    steps = [0.01 * (np.arange(PEOPLE) == person) for person in SOME]
    expected = [(figures(WEIGHTS + step) - figures(WEIGHTS - step)) / 0.02 for step in steps]
    typical = found.std(axis=0) + 1e-12
    assert_allclose(found[SOME] / typical, expected / typical, atol=1e-3, rtol=1e-3)


def cox(histories, z, weights, ends=()):
    fits = fit_transitions(histories, z, weights, since_onset=ends)
    return Estimate({t: fit.estimate for t, fit in fits.items()})


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@bands
def test_influence_on_a_frailty_fit_is_the_response_to_a_weight(law, ends):
    estimate = fit_frailty(HISTORIES, Z, WEIGHTS, law, DEATHS, None, ends, ONSETS).estimate
    model = FrailtyModel(HISTORIES, Z, WEIGHTS, law, DEATHS, ends, ONSETS)
    start, score = model.parameters(estimate), Equations(model, WEIGHTS)
    steps = 1e-4 * np.eye(len(start))
    jacobian = np.transpose([score(start + h).score - score(start - h).score for h in steps]) / 2e-4

    def figures(weights):
        score = Equations(model, weights)
        at = score(start)
        for _ in range(3):
            at = score(at.parameters - np.linalg.solve(jacobian, at.score))
        return reported(model.estimate(at), theta=True)

    assert estimate.theta > 0
    assert_allclose(Linearisation(model, WEIGHTS, start).jacobian(), jacobian, rtol=1e-4, atol=5e-3)
    assert_influence_is(frailty_influence(model, estimate, AGES), figures)


@bands
def test_influence_on_a_cox_fit_is_the_response_to_a_weight(ends):
    estimate = cox(HISTORIES, Z, WEIGHTS, ends)

    def figures(weights):
        # A Cox refit moves its centre, where the influence keeps it.
        parts = refit_cox(HISTORIES, Z, estimate, weights).transitions
        for t, part in parts.items():
            moved = part.relative_risk(estimate.transitions[t].centre)
            parts[t] = replace(
                part, baseline=replace(part.baseline, jumps=part.baseline.jumps * moved)
            )
        return reported(Estimate(parts), theta=False)

    assert_influence_is(cox_influence(HISTORIES, Z, WEIGHTS, estimate, AGES), figures)


def test_a_banded_cox_fit_and_its_two_kinds_of_error_agree_with_r(run_r):
    entry, exit, event = HISTORIES.intervals("23")
    onset, ones = HISTORIES.onset[HISTORIES.cases], np.ones(PEOPLE)
    table = pl.DataFrame(Z["23"], schema=["a", "b"], orient="row")
    expected = run_r(
        table.with_columns(entry=entry, exit=exit, event=1 * event, onset=onset),
        """d$id <- seq_len(nrow(d))
        s <- survSplit(Surv(entry, exit, event) ~ ., d, cut = unique(d$exit[d$event == 1]))
        s$early <- s$exit - s$onset < 0.0505
        fit <- coxph(Surv(entry, exit, event) ~ a + b + early, s, cluster = id, ties = "breslow")
        cat(coef(fit), sqrt(diag(fit$naive.var)), sqrt(diag(vcov(fit))))""",
    )
    z = {"23": Z["23"]}
    fit = fit_transitions(HISTORIES, z, ones, since_onset=[0.05])["23"]
    robust = cox_influence(HISTORIES, z, ones, Estimate({"23": fit.estimate})).variance(ones)
    assert_allclose([*fit.coefficients, *fit.se, *robust.se["23"]], expected, rtol=1e-5)


def test_a_subsample_adds_the_variance_that_drawing_it_again_shows():
    rng, ones, draws = np.random.default_rng(0), np.ones(PEOPLE), 300
    z, ages = {"12": Z["12"]}, {"12": np.array([0.5])}

    def fitted(weights):
        histories, kept = rows_of(HISTORIES, z, np.flatnonzero(weights))
        weights = weights[weights > 0]
        estimate = cox(histories, kept, weights)
        variance = cox_influence(histories, kept, weights, estimate, ages).variance(weights)
        part = estimate.transitions["12"]
        se = np.append(variance.se["12"], variance.baseline_se["12"])
        return np.append(part.coefficients, part.baseline_at_zero(ages["12"])), se**2

    values, variances = np.stack(
        [fitted(subsample_weights(HISTORIES, 100, rng)) for _ in range(draws)], 1
    )
    added = variances.mean(axis=0) - fitted(ones)[1]
    assert_allclose(added, values.var(axis=0), rtol=3 * np.sqrt(2 / draws))


def test_at_zero_theta_has_no_error_and_the_coefficients_have_the_cox_models():
    ones = np.ones(PEOPLE)
    estimate = cox(HISTORIES, Z, ones)
    model = FrailtyModel(HISTORIES, Z, ones, LAWS["gamma"])
    found = frailty_influence(model, estimate, AGES).variance(ones)
    expected = cox_influence(HISTORIES, Z, ones, estimate, AGES).variance(ones)
    assert found.theta_se is None
    assert np.isnan(found.covariance[-1]).all()
    assert_allclose(found.covariance[:-1, :-1], expected.covariance, atol=1e-7)
    assert_allclose(found.baseline_se["23"], expected.baseline_se["23"], rtol=1e-5)
