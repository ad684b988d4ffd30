"""Empty groups, levels without events and mistaken settings."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from frailbank import InputError
from frailbank.covariates.recipes import Recipe, raw_name
from frailbank.covariates.variables import Variable
from frailbank.exposures.settings import ExposureSettings, same_measurement
from tests.exposures.people import RECIPES, analyse, cohort

COHORT = cohort(2000)
SMOKING, CENTRE = pl.col(raw_name("smoking")), pl.col("centre")


def without_onsets(who):
    return COHORT.with_columns(pl.when(~who).then("onset_age"))


def onset(table, recipes=RECIPES, **settings):
    return analyse(table, recipes, **{"of": "smoking", "transitions": 12} | settings)[0]


def ratios(tables):
    return tables["exposure_effects"]["hazard_ratio", "ci_low"].to_numpy()


@pytest.mark.parametrize("empty", ["a", "c"])
def test_a_covariate_level_without_events_is_as_if_its_people_were_absent(empty):
    found = onset(without_onsets(CENTRE.eq(empty)), adjust="centre")
    expected = onset(COHORT.filter(CENTRE.ne(empty)), adjust="centre")
    assert_allclose(ratios(found), ratios(expected), rtol=1e-5)
    assert found["added_value"]["c_without"].item() > 0.6


def test_a_covariate_that_runs_to_infinity_leaves_the_exposure_as_r_has_it(run_r):
    # The one person of centre d is at risk for a day, and falls ill.
    alone = COHORT[:1].with_columns(
        entry_age=60.04, onset_age=60.05, exit_age=61.0, centre=pl.lit("d")
    )
    table = pl.concat([COHORT, alone])
    expected = run_r(
        table,
        """options(warn = -1)
        d$stop <- pmin(d$onset_age, d$exit_age, na.rm = TRUE)
        d <- d[d$entry_age < d$stop, ]
        model <- Surv(entry_age, stop, !is.na(onset_age)) ~ score + centre
        start <- c(0, 0, 0, 10)
        cat(summary(coxph(model, d, init = start, ties = "breslow"))$conf.int[1, c(1, 3)])""",
    )
    assert_allclose(ratios(onset(table, of="score", adjust="centre"))[0], expected, rtol=1e-5)


def test_an_exposure_level_without_events_is_marked_and_left_out_of_the_test():
    tables = onset(without_onsets(SMOKING == 1), joint="sex")
    never, previous, current = tables["exposure_effects"].rows(named=True)
    assert (previous["status"], previous["hazard_ratio"]) == ("not estimable: no events", None)
    assert (never["hazard_ratio"], current["status"]) == (1, "ok")
    overall = tables["exposure_tests"].filter(test="overall").row(0, named=True)
    assert (overall["df"], overall["status"][:7]) == (1, "partial")
    assert overall["p_value"] == pytest.approx(current["p_value"])
    joint = tables["joint_effects"]
    assert joint["hazard_ratio"].is_null().to_list() == [False, True, False] * 2
    assert joint["reri"].is_not_null().to_list() == [False] * 5 + [True]


def test_no_ratio_is_given_against_a_reference_without_events():
    tables = onset(without_onsets(SMOKING == 0), joint="sex")
    assert tables["exposure_effects"]["status"].str.starts_with("not estimable").all()
    for name in ("exposure_effects", "joint_effects"):
        assert tables[name]["hazard_ratio"].is_null().all()


def test_a_subgroup_that_cannot_be_fitted_is_marked_and_stops_nothing():
    tables = onset(without_onsets(CENTRE == "b"), of="score", subgroups="centre")
    assert tables["exposure_effects"]["group", "status"].rows() == [
        (None, "ok"),
        ("a", "ok"),
        ("b", "failed: there are no events"),
        ("c", "ok"),
    ]
    assert tables["exposure_tests"].filter(by="centre")["df"].item() == 1


def test_an_unknown_level_takes_no_part_in_a_trend():
    recipes = RECIPES | {"smoking": RECIPES["smoking"].model_copy(update={"missing": "unknown"})}
    table = COHORT.with_columns(pl.when(CENTRE != "a").then(SMOKING))
    trend = onset(table, recipes)["exposure_tests"].filter(test="trend")
    by_hand = table.with_columns(dose=SMOKING.fill_null(0), unknown=SMOKING.is_null())
    expected = onset(by_hand, recipes, of="dose", adjust="unknown")["exposure_tests"]
    assert trend["statistic"].item() == pytest.approx(expected["statistic"].item(), rel=1e-4)


@pytest.mark.parametrize("size", [3, 8, 20, 40, 80, 160])
def test_a_tiny_cohort_gives_figures_or_says_why_not(size):
    tables, _ = analyse(
        COHORT[:size],
        {"smoking": RECIPES["smoking"], "bmi": Recipe()},
        since_onset=(2.0,),
        of=["smoking", "bmi"],
        adjust=["sex", "score", "centre"],
        subgroups=["sex", "centre"],
        joint="sex",
    )
    effects = tables["exposure_effects"]
    assert (effects["hazard_ratio"].is_not_null() == (effects["status"] == "ok")).all()
    for table in tables.values():
        assert not np.isinf(table.select(pl.col(pl.Float64)).to_numpy()).any()


def test_a_measurement_is_refused_as_a_subgroup():
    with pytest.raises(InputError, match=r"subgroups: 'bmi' is a number.*quantiles: 3"):
        onset(COHORT, subgroups="bmi")


def test_an_exposure_is_refused_as_a_baseline():
    with pytest.raises(InputError, match="'centre' is under both of and baseline_by"):
        ExposureSettings.parse({"of": "centre", "baseline_by": "centre"}, "config")


VARIABLES = {
    "bmi": Variable(field=21001),
    "band": Variable(field=21001, cuts=[25]),
    "curve": Variable(of="bmi", spline=3),
    "obese": Variable(sql="bmi >= 30"),
    "later": Variable(field=21001, instance=2),
    "ratio": Variable(sql="bmi / later"),
    "statin": Variable(field=6177, levels={"no": [-7], "yes": [1]}),
    "insulin": Variable(field=6177, levels={"no": [-7], "yes": [3]}),
}


@pytest.mark.parametrize(
    ("one", "others"), [("bmi", {"bmi", "band", "curve", "obese"}), ("statin", {"statin"})]
)
def test_forms_of_one_measurement_are_recognised(one, others):
    assert {name for name in VARIABLES if same_measurement(one, name, VARIABLES)} == others


def test_the_illness_death_models_take_one_form_of_each_exposure():
    settings = ExposureSettings(
        of=["bmi", "curve", "statin"], adjust={"A": ["sex", "band"], "B": ["statin", "later"]}
    )
    assert settings.model_terms(VARIABLES, strata="sex") == ("bmi", "statin", "later")
