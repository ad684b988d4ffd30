"""Predictions from a fit to a large cohort, against frequencies in another drawn from the truth."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from frailbank.models.bootstrap import FrailtyRefitter
from frailbank.models.estimate import Estimate, TransitionEstimate
from frailbank.models.frailty import fit_frailty
from frailbank.models.frailty_data import FrailtyData
from frailbank.models.hazards import Baseline
from frailbank.models.laws import LAWS
from frailbank.models.nonparametric import aalen_johansen, kaplan_meier
from frailbank.models.prediction import case_hazard, onset_risk, state_probabilities
from frailbank.models.risk_sets import RiskSets
from frailbank.models.sampling import replicate_weights
from frailbank.simulate.design import draw_histories
from tests.models.cohorts import drawn

PERSON = {"z1": 0.7, "z2": 0.3, "z3": 0.5, "z4": 0.9}


def test_a_case_worked_by_hand():
    def part(ages, jumps):
        return TransitionEstimate(
            np.empty(0), np.empty(0), Baseline(np.array(ages), np.array(jumps))
        )

    parts = {"12": part([1.0, 3], [0.1, 0.3]), "13": part([2.0, 3], [0.2, 0.1])}
    estimate = Estimate(parts | {"23": part([2.0], [0.5])}, theta=1)
    risks = dict.fromkeys(["12", "13", "23"], np.ones(1))
    first, second = 1 - np.exp(-0.1), np.exp(-0.3) * (1 - np.exp(-0.4)) * 0.3 / 0.4
    assert onset_risk(estimate, risks, 0, np.array([1, 3])) == pytest.approx(
        [first, first + second]
    )
    # u(t) = exp(theta H1(V)) + G(t) - G(V), and survival is the ratio of u to the power -2.
    survival = ((np.exp(0.1) + np.exp(0.25) - 1) / np.exp(0.1)) ** -2
    assert np.exp(-case_hazard(estimate, risks, 1, 3)) == pytest.approx(survival)
    healthy, ill, dead, dead_after = state_probabilities(estimate, risks, 0, np.array([3.0]))[:, 0]
    assert [healthy, ill] == pytest.approx([np.exp(-0.7), first * survival + second])
    assert dead_after == pytest.approx(first * (1 - survival))
    assert dead == pytest.approx(np.exp(-0.1) * (1 - np.exp(-0.2)) + second / 3)


@pytest.mark.parametrize("law", LAWS)
def test_predictions_match_simulated_frequencies(law):
    scenario, histories, z = drawn(50_000, theta=2, law=law, resolution=0.0005)
    arguments = (histories, z, np.ones(50_000), LAWS[law], scenario.life_table())
    fit = fit_frailty(*arguments)
    refit = FrailtyRefitter(FrailtyData(*arguments), fit.estimate)
    replicates = [refit(replicate_weights(np.ones(50_000), 1, "", b)) for b in range(20)]

    clones = {name: np.full(600_000, value) for name, value in PERSON.items()}
    predictors = {t: scenario.predictor(t, clones) for t in z}
    rng = np.random.default_rng(1)
    onset, death = draw_histories(rng, LAWS[law], 2, scenario.hazards, predictors)
    healthy = np.minimum(onset, death) > 0.1
    ill, dead = (onset <= 0.5)[healthy], (death <= 0.5)[healthy]
    outcomes = [ill, ~ill & ~dead, ill & ~dead, ~ill & dead, ill & dead]
    # Survival depends on the age at onset, which is what the frailty adds to the Cox model.
    outcomes += [death[np.abs(onset - age) < 0.01] > 0.35 for age in (0.15, 0.25)]

    def predict(estimate):
        rows = {t: [[PERSON[name] for name in terms]] for t, terms in scenario.coefficients.items()}
        risks = {t: estimate.transitions[t].relative_risk(np.array(rows[t])) for t in rows}
        return np.concatenate(
            [
                onset_risk(estimate, risks, 0.1, 0.5),
                state_probabilities(estimate, risks, 0.1, np.array([0.5]))[:, 0],
                np.exp(-case_hazard(estimate, risks, np.array([0.15, 0.25]), 0.35)),
            ]
        )

    variance = np.var([predict(replicate) for replicate in replicates], axis=0, ddof=1)
    error = np.sqrt(variance + [outcome.var() / len(outcome) for outcome in outcomes])
    gap = predict(fit.estimate) - [outcome.mean() for outcome in outcomes]
    assert error.max() < 0.01
    assert np.abs(gap / error).max() < 3.5


def test_nonparametric_curves_agree_with_r(run_r):
    _, histories, _ = drawn(400, resolution=0.01)
    entry, exit, onset = histories.intervals("12")
    death, healthy = histories.intervals("13")[2], entry < exit
    table = pl.DataFrame({"entry": entry, "exit": exit, "state": 1 * onset + 2 * death})
    expected = run_r(
        table.filter(healthy),
        """risk <- summary(survfit(Surv(exit, factor(state)) ~ 1, d), times = 0.405)
        free <- summary(survfit(Surv(entry, exit, state > 0) ~ 1, d), times = 0.405)
        cat(risk$pstate[2], risk$std.err[2], free$surv, free$std.err)""",
    )
    risk, variance = aalen_johansen(*(v[healthy] for v in (0 * exit, exit, onset, death)), 0.405)
    risk_sets = RiskSets(entry, exit, onset | death)
    free, log_variance = (
        curve[risk_sets.passed(np.array(0.405))] for curve in kaplan_meier(risk_sets)
    )
    found = [risk, np.sqrt(variance), free, free * np.sqrt(log_variance)]
    assert_allclose(found, expected, rtol=1e-8)
