"""Designs and data at the edges, and what may be published of them."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import disclose
from frailbank.errors import InputError
from frailbank.exposures.analysis import analyse_exposures
from frailbank.exposures.settings import ExposureSettings
from tests.imputation.people import SMOKING, analyse, cohort, people_of, with_gaps


def both(table, variables=None, imputations=3, model=None, **exposures):
    people, settings = people_of(table, variables, **model or {})
    complete = analyse_exposures(people, ExposureSettings(**exposures), settings)
    imputed = analyse(table, variables, imputations, model=model, cycles=5, **exposures)
    return Aggregates.merge([complete, imputed])


def test_every_table_has_the_same_rows_for_both_kinds_of_data():
    table = with_gaps(cohort(), smoking=0.1, bmi=0.2, diabetes=0.1, sex=0.1, height=0.1)
    variables = {
        "smoking": SMOKING,
        "curve": {"of": "bmi", "spline": 3},
        "tall": {"of": "height", "quantiles": 2},
    }
    found = both(
        table,
        variables,
        of=["smoking", "curve"],
        adjust={"Basic": "entry_age", "Full": ["diabetes", "score", "diabetes:score"]},
        baseline_by="tall",
        subgroups="sex",
        joint="diabetes",
    )
    for name in (
        "exposure_effects",
        "exposure_tests",
        "dose_response",
        "joint_effects",
        "added_value",
    ):
        complete, imputed = found.tables[name].partition_by("data", include_key=False)
        labels = pl.col(pl.String), pl.col("^(value|df)$")
        assert imputed.select(labels).equals(complete.select(labels))
        assert imputed.null_count().equals(complete.null_count())
    assert any("Over a tenth of curve was imputed" in text for text in found.audit.warnings)


def test_with_nothing_missing_the_imputed_estimates_are_the_complete_ones():
    found = both(cohort(), of="bmi", adjust="sex")
    complete, imputed = found.tables["exposure_effects"].partition_by("data")
    assert_allclose(
        imputed["hazard_ratio", "ci_low"], complete["hazard_ratio", "ci_low"], rtol=1e-3
    )
    assert any("no value to impute" in text for text in found.audit.notes)


@pytest.mark.parametrize(
    ("change", "model"),
    [
        pytest.param({}, {"time": "study"}, id="time on study"),
        pytest.param({"died": False}, {}, id="nobody dies"),
        pytest.param({"height": pl.col("height") * 1e30, "score": 1.0}, {}, id="odd scales"),
        pytest.param({"score": pl.col("height") * 2}, {}, id="collinear covariates"),
    ],
)
def test_the_effect_is_recovered(change, model):
    table = cohort().with_columns(**change)
    settings = {"of": "bmi", "adjust": ["height", "score"], "transitions": 12, "model": model}
    with_gaps_, without = (
        both(rows, **settings).tables["exposure_effects"]
        for rows in (with_gaps(table, bmi=0.2, height=0.2), table)
    )
    imputed = with_gaps_.row(1, named=True)
    assert imputed["ci_low"] < without["hazard_ratio"][0] < imputed["ci_high"]
    assert imputed["people"] == without["people"][0]


def test_a_level_that_only_incomplete_cases_have_gets_its_row_but_rare_names_stay_private():
    table = with_gaps(cohort(), bmi=0.2)
    rank = pl.col("bmi").is_null().cum_sum() * pl.col("bmi").is_null()
    names = {1: "Ely", 2: "Wells"} | dict.fromkeys(range(3, 9), "Leeds")
    table = table.with_columns(town=rank.replace_strict(names, default=pl.col("sex")))
    published = disclose(both(table, of="town", adjust="bmi", transitions=12), min_count=5)
    assert published["exposure_effects"].filter(level="Leeds")["data"].to_list() == ["imputed"]
    text = "".join(rows.write_csv() for rows in published.values())
    assert "Ely" not in text
    assert "Wells" not in text


def test_a_few_missing_values_cannot_be_worked_out_from_the_other_counts():
    table = with_gaps(cohort(), height=0.2)
    # Three people lack BMI, and all of them lack height too.
    few = np.flatnonzero(table["height"].is_null())[:3]
    table = table.with_columns(table["bmi"].scatter(few, None))
    published = disclose(both(table, of="sex", adjust=["bmi", "height"]), min_count=5)
    assert published["missing"].filter(variable="bmi")["missing", "percent"].row(0) == ("<5", None)
    described = published["incomplete_characteristics"]
    with_bmi, *totals = (
        counts.str.contains(r"^\d+$").all()
        for counts in (
            described.filter(variable="bmi")["people"],
            described.filter(variable="entry_age")["people"],
            described.filter(variable="sex")["people"],
            published["missing"].filter(variable="height")["missing"],
        )
    )
    assert not (with_bmi and any(totals))
    # The complete cases' own table loses nothing.
    complete = published["exposure_effects"].filter(data="complete")
    assert complete["events"].str.contains(r"^\d+$").all()


def test_a_few_events_among_the_incomplete_cases_are_not_given_away_by_subtraction():
    def published_events(few):
        """Return the published and the true events, if this few incomplete cases have one."""
        table = cohort(1000)
        cases = np.flatnonzero(table["onset_age"].fill_null(0) > table["entry_age"])
        others = np.flatnonzero(table["onset_age"].is_null())
        table = table.with_columns(table["bmi"].scatter(np.r_[cases[:30], others[:200]], None))
        table = table.filter(~pl.col("id").is_in(cases[few:30].tolist()))
        found = disclose(both(table, of="bmi", transitions=12), min_count=5)
        return list(found["exposure_effects"]["events"].cast(int)), len(cases) - 30 + few

    (none, _), (four, _), (many, truth) = map(published_events, (0, 4, 27))
    assert none == four
    assert many[0] == none[0]
    assert abs(many[1] - truth) <= 10


def test_the_follow_up_of_one_incomplete_case_is_not_given_away_by_subtraction():
    table = cohort()
    table = table.with_columns(table["bmi"].scatter(table["onset_age"].is_null().arg_max(), None))
    effects = disclose(both(table, of="bmi", transitions=12), min_count=5)["exposure_effects"]
    assert list(effects["person_years"].is_null()) == [False, True]


@pytest.mark.parametrize(("given", "meant"), [(True, 20), (False, 0), (None, 0), (7, 7)])
def test_impute_takes_a_switch(given, meant):
    assert ExposureSettings(of="bmi", impute=given).impute == meant


def test_one_imputation_is_refused():
    with pytest.raises(InputError, match="impute: one imputation gives no standard errors"):
        ExposureSettings.parse({"of": "bmi", "impute": 1}, "exposures")
