"""The checks pass a cohort that follows the model, and flag those built to break it."""

import numpy as np
import polars as pl
import pytest

from tests.analysis.cohorts import analyse, cohort

COHORT = cohort(8000, theta=2)
ONSET, EXIT = pl.col("onset_age"), pl.col("exit_age")


def warns_of(aggregates, words):
    return any(words in text for text in aggregates.audit.warnings)


@pytest.fixture(scope="module")
def sound():
    return analyse(COHORT)


def test_a_cohort_that_follows_the_model_is_not_flagged(sound):
    assert not warns_of(sound, "does not match")
    assert not warns_of(sound, "not proportional")


def test_predicted_risk_matches_the_observed_in_each_tenth(sound):
    tenths = sound.tables["calibration"]
    errors = (
        (tenths["observed"] - tenths["predicted"]) / (tenths["ci_high"] - tenths["ci_low"]) * 3.92
    )
    assert tenths["predicted"].is_sorted()
    assert tenths["people"].sum() == len(
        COHORT.filter(~(pl.col("entry_age") >= ONSET).fill_null(False))
    )
    assert errors.abs().max() < 3.5


def test_only_the_frailty_model_and_not_cox_one_follows_survival_after_a_late_onset(sound):
    curves = sound.tables["survival_check"].filter(group="late onset", years=10)
    at = {row["source"]: row for row in curves.iter_rows(named=True)}
    low, high = at["observed"]["ci_low"], at["observed"]["ci_high"]
    assert low < at["frailty"]["survival"] < high
    assert not low < at["cox1"]["survival"] < high


def test_an_effect_that_is_not_log_linear_is_flagged():
    bent = analyse(COHORT.with_columns(z1=(8 * pl.col("z1")).exp()))
    assert warns_of(bent, "does not match the risk of onset")


def test_a_burst_of_deaths_just_after_diagnosis_is_flagged():
    fatal = (pl.col("entry_age") < ONSET) & (ONSET + 0.2 < EXIT) & (pl.col("id") % 4 == 0)
    burst = COHORT.with_columns(
        exit_age=pl.when(fatal).then(ONSET + 0.2).otherwise(EXIT),
        died=pl.col("died") | fatal.fill_null(False),
    )
    assert warns_of(analyse(burst), "does not match survival after diagnosis")


def test_an_effect_that_reverses_with_age_is_flagged():
    late = pl.coalesce(ONSET, EXIT) > 20
    reversed_ = COHORT.with_columns(z1=pl.when(late).then(1 - pl.col("z1")).otherwise("z1"))
    assert warns_of(analyse(reversed_), "not proportional, with p < 0.001 (onset")


def test_the_states_add_up_and_agree_with_the_absolute_risk(sound):
    states = sound.tables["state_probabilities"].filter(model="frailty")
    assert np.allclose(states.group_by("age").agg(pl.sum("probability"))["probability"], 1)
    start = states["from_age"][0]
    risk = (
        sound.tables["absolute_risk"].filter(profile="average", from_age=start).row(0, named=True)
    )
    by_then = states.filter(
        pl.col("state").is_in(["ill", "dead_after_disease"]), age=risk["to_age"]
    )
    assert by_then["probability"].sum() == pytest.approx(risk["risk"])
