"""The people of the synthetic biobank follow the truth that it publishes."""

import numpy as np
import polars as pl
import pytest

from frailbank.models.cox import fit_cox
from frailbank.models.laws import Gamma
from frailbank.models.risk_sets import RiskSets
from frailbank.simulate.biobank import draw_biobank
from frailbank.simulate.biobank_truth import TRUTHS, life_table, truth_table
from frailbank.simulate.design import draw_histories

END = int(np.datetime64("2016-03-31").astype(int))
# People, incident and prevalent cases, and deaths without and after the disease.
TABLE_1 = {"male": (221_723, 1603, 1342, 7752, 668), "female": (263_195, 1189, 997, 5015, 372)}

onset, death, recruited = map(pl.col, ("onset", "death", "recruited"))


@pytest.fixture(scope="module")
def people():
    return pl.concat(chunk.table for chunk in draw_biobank(400_000, seed=1))


@pytest.mark.parametrize("sex", TRUTHS)
def test_the_event_counts_are_near_the_papers(people, sex):
    counts = people.filter(male=sex == "male").select(
        people=pl.len(),
        incident=onset.is_between(recruited, END, "right").sum(),
        prevalent=(onset <= recruited).sum(),
        without=((death <= END) & (onset > death)).sum(),
        after=((death <= END) & (onset <= death)).sum(),
    )
    expected = np.array(TABLE_1[sex]) * people.height / sum(row[0] for row in TABLE_1.values())
    assert (np.abs(counts.row(0) - expected) < 0.02 * expected + 3 * np.sqrt(expected)).all()


def test_most_deaths_after_the_disease_are_of_incident_cases(people):
    incident = people.filter(onset <= death, death <= END).select(onset > recruited).to_series()
    assert incident.mean() == pytest.approx(0.7, abs=3 * np.sqrt(0.21 / len(incident)))


@pytest.mark.parametrize("sex", TRUTHS)
@pytest.mark.parametrize("transition", ["12", "13"])
def test_cox_models_on_the_true_quantiles_find_the_true_effects(people, sex, transition):
    own = people.filter(male=sex == "male")
    left = own.select(pl.min_horizontal(onset, death, END)).to_series()
    event = (
        own["onset"] == left
        if transition == "12"
        else (own["death"] == left) & (own["onset"] > left)
    )
    truth = truth_table().filter(stratum=sex, transition=transition)
    risk_sets = RiskSets(own["recruited"] - own["born"], left - own["born"], event)
    fit = fit_cox(risk_sets, own[truth["term"].to_list()].to_numpy())
    assert (np.abs(fit.coefficients - truth["truth"].to_numpy()) < 3.5 * fit.se).all()


@pytest.mark.parametrize("sex", TRUTHS)
def test_the_life_table_gives_the_deaths_of_a_birth_cohort(sex):
    rng, truth, scale = np.random.default_rng(1), TRUTHS[sex], 20
    quantiles = {name: rng.random(100_000) for name in ("g_score", "e_score")}
    onset, death = draw_histories(
        rng, Gamma(), truth.theta, truth.hazards(scale), truth.predictors(quantiles)
    )
    hazard = life_table(scale).filter(sex=sex)["hazard"].to_numpy()
    left = np.minimum(onset, death)
    for first, last in ((0, 1), (1, 40), (40, 60), (60, 80)):
        expected = sum(hazard[age] * np.clip(left - age, 0, 1).sum() for age in range(first, last))
        died = (np.isinf(onset) & (first < death) & (death <= last)).sum()
        assert abs(died - expected) < 3.5 * np.sqrt(expected)
