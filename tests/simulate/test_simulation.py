"""A small version of the simulation."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from frailbank.models.laws import LAWS
from frailbank.models.prediction import case_hazard
from frailbank.simulate.design import draw_histories
from frailbank.simulate.scenarios import paper_design
from frailbank.simulate.simulation.performance import performance
from frailbank.simulate.simulation.repetitions import repeat
from frailbank.simulate.simulation.tables import write_simulation

COHORTS = 12


@pytest.fixture(scope="module")
def small():
    return performance(repeat("delayed_entry_2", range(COHORTS), replicates=15))


def test_the_frailty_model_recovers_the_truth(small):
    frailty = small.filter(model="frailty").drop_nulls("published_sd")
    assert len(frailty) == 25
    # With the published spread, which is known far better than that of twelve cohorts.
    errors = (frailty["mean"] - frailty["truth"]) / frailty["published_sd"] * COHORTS**0.5
    assert errors.abs().max() < 3.5
    assert frailty["failed_fits"].sum() == 0


def test_the_bootstrap_gives_the_published_standard_errors(small):
    rows = small.filter(model="frailty").drop_nulls("published_se")
    assert rows["se"].to_list() == pytest.approx(rows["published_se"].to_list(), rel=0.25)


def test_thetas_interval_covers_the_truth(small):
    # A 95% interval misses four or more of twelve cohorts once in 450 such runs.
    assert small.filter(model="frailty", term="theta")["coverage"].item() >= 9 / COHORTS


def test_cox_shows_the_papers_bias_after_onset(small):
    row = small.filter(model="cox1", transition="23", term="z1").row(0, named=True)
    assert row["mean"] == pytest.approx(0.585, abs=3 * row["published_sd"] / COHORTS**0.5)


def test_analytic_errors_agree_with_the_published_ones(small):
    rows = small.filter(model="frailty").drop_nulls(["published_se", "se_analytic"])
    assert len(rows) == 8
    assert rows["se_analytic"].to_list() == pytest.approx(rows["published_se"].to_list(), rel=0.25)


@pytest.mark.parametrize(("law", "theta"), [("gamma", 0), ("gamma", 2), ("inverse_gaussian", 3)])
def test_cases_drawn_with_bands_die_as_the_model_predicts(law, theta):
    scenario = replace(paper_design(theta, law=law), since_onset={0.05: 1.5, 0.15: -0.5})
    zeros = dict.fromkeys(scenario.hazards, np.zeros(100_000))
    rng = np.random.default_rng(0)
    ages = draw_histories(rng, LAWS[law], theta, scenario.hazards, zeros, scenario.since_onset)
    onset, death = np.array(ages)[:, ages[0] < 0.6]
    for years in (0.03, 0.1, 0.3):
        hazards = case_hazard(scenario.truth(), dict.fromkeys(zeros, 1.0), onset, onset + years)
        alive, expected = np.mean(death > onset + years), np.exp(-hazards).mean()
        assert alive == pytest.approx(
            expected, abs=4 * np.sqrt(expected * (1 - expected) / len(onset))
        )


def test_the_banded_model_is_set_against_its_own_truth(tmp_path):
    found = performance(repeat("bands_given", range(3), replicates=0))
    banded = found.filter(model="frailty_since_onset").drop_nulls("se")
    assert banded.filter(term="since_onset 0-0.05")["truth"].item() == pytest.approx(np.log(3))
    assert ((banded["mean"] - banded["truth"]).abs() < 3.5 * banded["se"] / 3**0.5).all()
    write_simulation(found, tmp_path)
    assert "since_onset 0.05-0.15" in (tmp_path / "table_bands.tsv").read_text()
    assert pl.read_csv(tmp_path / "table_tests.tsv", separator="\t")["No bands"][-1] == 1


def test_a_repetition_is_the_same_in_any_shard():
    alone, second = (repeat("no_delay_0", part, replicates=2) for part in (range(1, 2), range(2)))
    assert alone.equals(second.filter(repetition=1))


def test_the_tables_set_our_figures_beside_the_papers(small, tmp_path):
    write_simulation(small, tmp_path)
    table = pl.read_csv(tmp_path / "table_2.tsv", separator="\t")
    ours = small.filter(model="frailty", term="theta")["mean"].item()
    assert table.filter(Model="Frailty", Statistic="Mean")["θ"].item() == f"{ours:.3f} (2.059)"
    assert "Synthetic" in (tmp_path / "table_3.md").read_text()
