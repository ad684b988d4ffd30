"""Who is in the exposure tables, and what a reader is told about them."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from frailbank import InputError
from frailbank.analysis.sample.people import eligible_people
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.caveats import exposures as caveats
from frailbank.covariates.recipes import raw_name
from frailbank.covariates.variables import Variable
from frailbank.exposures.analysis import analyse_exposures
from frailbank.exposures.settings import ExposureSettings
from tests.exposures.people import cohort

COHORT = (
    cohort(2000)
    .rename({raw_name("bmi"): "bmi", raw_name("smoking"): "smoking"})
    .with_row_index("id")
)
ID = pl.col("id")
VARIABLES = {"smoking": Variable(categorical=True), "obese": Variable(sql="bmi >= 30")}


def analyse(table, model=None, **settings):
    model = ModelSettings(**{"z12": ["smoking"], "z13": [], "z23": []} | (model or {}))
    people = eligible_people(table, model, Audit(), VARIABLES)
    sample = select_sample(table, model, None, Audit(), variables=VARIABLES)
    return analyse_exposures(people, ExposureSettings(of="smoking", **settings), model, sample)


def test_every_adjustment_is_fitted_to_those_who_have_all_the_covariates():
    adjust = {"Basic": "sex", "Full": "score"}
    found = analyse(COHORT.with_columns(pl.when(ID >= 300).then("score")), adjust=adjust)
    expected = analyse(COHORT[300:], adjust=adjust)
    for name in ("exposure_effects", "exposure_tests", "added_value", "exposure_characteristics"):
        assert_frame_equal(found.tables[name], expected.tables[name])
    assert found.audit.has(caveats.OTHER_PEOPLE)
    assert list(found.audit.counts["exposure models"].values()) == [300, 0]
    assert not expected.audit.has(caveats.OTHER_PEOPLE)


def test_an_unknown_subgroup_leaves_someone_out_of_that_subgroup_alone():
    table, groups = COHORT.with_columns(pl.when(ID >= 300).then("centre")), "centre"
    found = analyse(table, {"since_onset": [2]}, subgroups=groups, joint=groups)
    everyone = analyse(COHORT, {"since_onset": [2]})
    known = analyse(COHORT[300:], {"since_onset": [2]}, subgroups=groups, joint=groups)
    is_main = pl.col("by").is_null()
    for name in ("exposure_effects", "exposure_tests"):
        assert_frame_equal(found.tables[name].filter(is_main), everyone.tables[name])
    for name in ("exposure_effects", "exposure_tests", "joint_effects"):
        own, expected = (one.tables[name].filter(~is_main) for one in (found, known))
        assert_frame_equal(own, expected, rel_tol=1e-3)
    assert found.audit.has(caveats.GROUP_UNKNOWN)


def test_each_stratum_has_the_results_of_its_own_people():
    found = analyse(COHORT, {"strata": "sex"}, adjust=["sex", "score"], subgroups="sex")
    men = analyse(COHORT.filter(sex="male"), adjust="score")
    assert_frame_equal(
        found.tables["exposure_effects"].filter(stratum="male").drop("stratum"),
        men.tables["exposure_effects"].drop("stratum"),
    )


def test_the_baseline_table_has_a_total_and_each_level_but_no_helper_variable():
    table = analyse(COHORT, adjust="obese").tables["exposure_characteristics"]
    assert set(table["variable"]) == {"entry_age", "smoking", "obese"}
    sizes = dict(table.filter(variable="entry_age")["group", "people"].rows())
    counts = COHORT["smoking"].cast(pl.String).value_counts()
    assert sizes == {"all": len(COHORT)} | dict(counts.rows())


def test_a_transition_without_events_is_a_warning_and_stops_nothing():
    found = analyse(COHORT.with_columns(pl.col("died") & pl.col("onset_age").is_null()))
    effects = found.tables["exposure_effects"]
    assert set(effects.filter(pl.col("status") != "ok")["transition"]) == {"23"}
    assert found.audit.has(caveats.NONE_ESTIMATED)


def test_groups_that_only_cases_have_serve_after_onset_alone():
    table = COHORT.with_columns(stage=pl.when(pl.col("onset_age").is_not_null()).then("centre"))
    with pytest.raises(InputError, match="'stage' has values for cases alone"):
        analyse(table, subgroups="stage")
    effects = analyse(table, subgroups="stage", transitions=23).tables["exposure_effects"]
    assert set(effects["status"]) == {"ok"}


def test_bands_of_the_age_at_entry_are_scored_by_that_age_on_any_time_scale():
    model = ModelSettings(time="study", lag=1)

    def trend(source):
        variables = {"band": Variable(of=source, cuts=[45, 65])}
        people = eligible_people(COHORT.with_columns(age="entry_age"), model, Audit(), variables)
        tests = analyse_exposures(people, ExposureSettings(of="band"), model).tables[
            "exposure_tests"
        ]
        return tests.filter(test="trend")["statistic"].to_numpy()

    assert trend("entry_age") == pytest.approx(trend("age"))
