"""The closed forms against the paper's general formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from frailbank.models.equations import Equations
from frailbank.models.frailty import fit_frailty
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.laws import LAWS
from frailbank.models.life_table import LifeTable
from tests.models.cohorts import drawn
from tests.models.paper import Paper


def literal(model, parameters):
    """The paper's baselines, log-likelihood and its gradient at those baselines."""
    histories, z = model.histories, dict(model.whitened)
    z["23"] = np.zeros((len(model.of_cases["23"]), len(histories.entry)))
    z["23"][:, model.cases.people] = model.of_cases["23"]

    def at(values):
        gammas = {t: values[part] for t, part in model.parts.items()}
        given = histories, {t: matrix.T for t, matrix in z.items()}, model.weights, model.law.name
        return Paper(*given, gammas, values[-1])

    baselines = at(parameters).baselines(model.tables)
    gradient = [
        (
            at(parameters + h).log_likelihood(baselines)
            - at(parameters - h).log_likelihood(baselines)
        )
        / 2e-5
        for h in 1e-5 * np.eye(len(parameters))
    ]
    return baselines, at(parameters).log_likelihood(baselines), gradient


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("theta", "rate"),
    [(0.002, 0.5), (0.7, 0.5), (2.5, 9.0)],
    ids=["near independence", "moderate", "strong, with heavy early mortality"],
)
def test_baselines_likelihood_and_score_are_the_papers(law, theta, rate):
    # Rounded ages make ties of every kind.
    _, histories, z = drawn(150, resolution=0.01)
    rng = np.random.default_rng(1)
    deaths, onsets = (
        LifeTable(np.linspace(0, 0.05, 6), rate * rng.uniform(0.5, 1.5, 5)) for _ in "ab"
    )
    model = FrailtyData(histories, z, rng.uniform(0.5, 2, 150), LAWS[law], deaths, onsets)
    parameters = np.concatenate([rng.normal(0, 0.2, 7), [theta]])

    ours = Equations(model, model.weights)(parameters)
    baselines, log_likelihood, gradient = literal(model, parameters)

    ages = np.linspace(0, 0.62, 40)
    for t, baseline in baselines.items():
        assert_allclose(ours.baselines[t](ages), baseline(ages), rtol=1e-8, atol=1e-12)
    assert ours.log_likelihood == pytest.approx(log_likelihood, rel=1e-9)
    assert_allclose(ours.score, gradient, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("law", LAWS)
def test_the_estimate_is_a_fixed_point_of_the_papers_iteration(law):
    scenario, histories, z = drawn(600, theta=0.5, law=law, resolution=0.01, life_table_cells=5)
    arguments = (histories, z, np.ones(600), LAWS[law], scenario.life_table())
    estimate = fit_frailty(*arguments).estimate
    model = FrailtyData(*arguments)

    _, _, gradient = literal(model, model.parameters(estimate))

    assert estimate.theta > 0
    assert_allclose(gradient, 0, atol=1e-3)
