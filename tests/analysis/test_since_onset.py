"""Bands of time since onset, the landmark and the incidence table, as users meet them."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import chi2

from frailbank import FitError, IllnessDeathFitter
from frailbank.analysis.checks.since_onset import verdict
from frailbank.analysis.fitting.fitted import Diagnostics, Fit
from frailbank.analysis.inference.intervals import profile_interval, theta_interval
from frailbank.analysis.settings import ModelSettings
from frailbank.caveats.theta import DEATHS_ON_DAY_OF_ONSET
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import PiecewiseHazard
from frailbank.simulate.scenarios import biobank_men
from tests.analysis.cohorts import analyse, cohort, fit_tables

# No frailty at all, but six times the hazard of death in the two years after onset.
MEN = replace(biobank_men(6000), theta=0, since_onset={2: np.log(6)})
ONSETS = PiecewiseHazard(MEN.hazards["12"].starts, 15 * MEN.hazards["12"].rates)
EXCESS = replace(MEN, hazards=MEN.hazards | {"12": ONSETS}).draw_cohort(np.random.default_rng(0))
BANDED = ["cox4", "frailty_since_onset"]


def fit(table, bootstrap=0, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fitter = IllnessDeathFitter(bootstrap=bootstrap).fit(table, **arguments)
    return fitter, " ".join(str(warning.message) for warning in caught)


def read(folder, name):
    return pl.read_csv(folder / f"tables/{name}.tsv", separator="\t", infer_schema_length=None)


@pytest.fixture(scope="module")
def excess():
    return analyse(EXCESS, since_onset=[2, 5])


def test_bands_tell_excess_mortality_from_frailty(excess):
    rows = excess.tables["coefficients"]
    plain, banded = rows.filter(term="theta").iter_rows(named=True)
    assert plain["p_value"] < 0.001 < 0.05 < banded["p_value"]
    first = rows.filter(term="since_onset 0-2")
    assert first["model"].to_list() == BANDED
    assert ((first["hazard_ratio_low"] < 6) & (first["hazard_ratio_high"] > 6)).all()
    size = f"{banded['estimate']:.2f}, and could be as large as {banded['ci_high']:.2f}"
    assert excess.audit.warnings[0].startswith("These data neither show frailty nor rule it out")
    assert size in excess.audit.warnings[0]
    test = excess.tables["since_onset_test"].row(0, named=True)
    assert (test["verdict"], test["p_theta_zero"]) == ("no evidence", banded["p_value"])
    assert test["explains"] == (banded["ci_high"] < plain["estimate"])
    assert (test["bands"], test["df"], test["matters"]) == ("2, 5", 2, True)
    assert test["p_value"] == pytest.approx(chi2.sf(test["chi2"], 2), abs=0)


def test_bands_that_are_given_are_fitted_as_steps(excess):
    curve = excess.tables["since_onset_curve"].filter(pl.col("years").is_in([2.0, 3.0, 6.0]))
    bands = excess.tables["coefficients"].filter(
        pl.col("term").str.starts_with("since_onset"), model="frailty_since_onset"
    )
    assert list(curve["hazard_ratio"]) == pytest.approx([*bands["hazard_ratio"], 1])


def test_without_frailty_the_smooth_curves_averages_are_close_to_cox_iv():
    rows = fit(EXCESS, since_onset="auto")[0].summary.query("term.str.startswith('since_onset')")
    cox, curve = (rows[rows["model"] == model].set_index("term") for model in BANDED)
    assert list(curve.index) == list(cox.index)
    assert ((curve["estimate"] - cox["estimate"]).abs() < 3 * curve["se"]).all()


@pytest.mark.parametrize(
    ("p_value", "lead", "expected"),
    [
        (0.04, 0.1, "frailty"),
        (0.04, -0.1, "ambiguous"),
        (0.04, None, "ambiguous"),
        (0.06, 9, "no evidence"),
    ],
)
def test_frailty_is_claimed_only_if_zero_is_rejected_and_the_rival_beaten(p_value, lead, expected):
    own = {"chi2": 1, "df": 1, "aic_lead": lead, "curve_se": None}
    found = Diagnostics(
        iterations=1, max_score=0, log_likelihood=0, p_theta_zero=p_value, since_onset=own
    )
    assert verdict(Fit(spec=None, diagnostics=found)) == expected


def test_cases_known_only_at_death_are_counted_and_do_not_make_frailty():
    at_death = pl.col("onset_age").is_null() & pl.col("died") & (pl.col("id") % 4 == 0)
    table = EXCESS.with_columns(onset_age=pl.when(at_death).then("exit_age").otherwise("onset_age"))
    found, count = analyse(table), len(EXCESS.filter(at_death))
    sudden = len(EXCESS.filter(pl.col("exit_age") - pl.col("onset_age") < 0.002, died=True))
    assert found.audit.counts["analysis"]["died on the day of onset"] == count + sudden
    assert found.audit.has(DEATHS_ON_DAY_OF_ONSET)
    assert found.tables["since_onset_test"]["verdict"].item() == "no evidence"
    checks = found.tables["calibration_tests"].filter(model="frailty_since_onset")
    assert checks["p_value"].item() > 0.001


def test_thetas_interval_holds_an_estimate_that_lies_off_the_top_of_its_curve():
    curve = [(theta, 0, -((theta - 2.5) ** 2) * 2) for theta in range(7)]
    found = Diagnostics(
        iterations=1, max_score=0, log_likelihood=-4.5, profile=curve, solutions=[(4, 0, -4.5)]
    )
    low, high = profile_interval(Fit(spec=None, diagnostics=found))
    assert low < 1 < 4 < high < 4.5
    fit = Fit(None, Estimate({}, theta=4), found, analytic_covariance=np.eye(1))
    assert list(theta_interval(fit)) == pytest.approx([low, 5 * np.exp(1.959964 / 5) - 1])


def test_every_interval_holds_its_estimate_even_with_two_replicates():
    tables = analyse(EXCESS, bootstrap=2).tables
    figures = ("estimate", "cumulative_hazard", "risk", "survival", "probability", "hazard_ratio")
    checked = 0
    for name, table in tables.items():
        if "ci_low" in table.columns and (column := [c for c in figures if c in table.columns]):
            outside = table.filter(~pl.col(column[0]).is_between("ci_low", "ci_high"))
            assert outside.is_empty(), name
            checked += 1
    assert checked >= 8


def test_only_the_banded_models_match_survival_after_diagnosis(excess):
    p_values = dict(
        excess.tables["calibration_tests"].filter(check="survival")["model", "p_value"].rows()
    )
    assert p_values["frailty"] < 0.001 < min(p_values[model] for model in BANDED)


def test_banded_rows_follow_all_others_which_they_leave_as_they_were():
    people = cohort().with_columns(site=pl.col("id") % 2)
    with_bands, without = (analyse(people, strata="site", since_onset=x) for x in (None, "none"))
    for name, table in without.tables.items():
        assert with_bands.tables[name][: len(table)].equals(table), name
    added = with_bands.tables["coefficients"][len(without.tables["coefficients"]) :]
    assert added["model"].unique(maintain_order=True).to_list() == BANDED
    assert not any("depends on the time" in text for text in with_bands.audit.warnings)


@pytest.mark.parametrize(
    ("given", "ends"),
    [("None", ()), (False, ()), ([], ()), ("auto", None), (2, (2,)), ("5, 1,3", (1, 3, 5))],
)
def test_bands_may_be_written_in_several_ways(given, ends):
    assert ModelSettings(since_onset=given).since_onset == ends


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ([], 0, "too few deaths after onset"),
        (["--since-onset", "5,900"], 2, "since_onset over 900"),
    ],
)
def test_bands_that_fail_stop_the_command_only_if_they_were_given(tmp_path, flags, status, cause):
    cohort(200).write_csv(tmp_path / "small.csv")
    result = fit_tables(tmp_path / "small.csv", "--bootstrap", 0, "--out", tmp_path, *flags)
    assert result.exit_code == status
    assert read(tmp_path, "warnings")["warning"].str.contains(cause).any()
    statuses = dict(read(tmp_path, "fits")["model", "status"].rows())
    assert statuses["frailty"] == "ok"
    assert all(cause in statuses[model] for model in BANDED)


def test_the_library_fits_no_bands_unasked_but_says_when_it_should():
    fitter, warned = fit(EXCESS)
    assert set(fitter.summary["model"]) == {"frailty"}
    assert 'since_onset="auto"' in warned
    assert "since_onset=" not in fit(cohort(3000))[1] + fit(EXCESS, since_onset="none")[1]
    with pytest.raises(FitError, match=r"with time since onset.*no death falls"):
        fit(EXCESS, since_onset=[900])


@pytest.mark.parametrize("since_onset", ["auto", [2, 5]])
def test_banded_fits_are_saved_whole(tmp_path, since_onset):
    fitter, warned = fit(EXCESS, bootstrap=3, since_onset=since_onset)
    assert "neither show frailty nor rule it out" in warned
    assert list(fitter.summary["model"].unique()) == ["frailty", *BANDED]
    fitter.save(tmp_path / "fit.npz")
    loaded = IllnessDeathFitter.load(tmp_path / "fit.npz")
    for name in ("summary", "diagnostics", "since_onset_test"):
        assert_frame_equal(getattr(loaded, name), getattr(fitter, name), check_exact=True)
    cases = EXCESS.filter(pl.col("onset_age").is_between(55, 60))[:3]
    survival = (f.predict_survival(cases, model="frailty_since_onset") for f in (fitter, loaded))
    assert_frame_equal(*survival, check_exact=True)


def test_the_commands_saved_fit_still_has_one_theta(tmp_path):
    EXCESS.write_csv(tmp_path / "c.csv")
    files = ("--out", tmp_path / "out", "--save-fit", tmp_path / "fit.npz")
    assert fit_tables(tmp_path / "c.csv", "--bootstrap", 0, *files).exit_code == 0
    loaded = IllnessDeathFitter.load(tmp_path / "fit.npz")
    assert set(loaded.summary["model"]) == {"frailty"}
    assert list(loaded.since_onset_test["verdict"]) == ["no evidence"]


def test_the_hazard_from_the_landmark_starts_where_a_hundred_cases_are_at_risk(excess):
    since = excess.tables["landmark_hazards"].filter(model="frailty")
    curve = excess.tables["hazard_curves"].filter(model="frailty", transition="23")
    onset, entry, exit = map(pl.col, ("onset_age", "entry_age", "exit_age"))
    at_risk = [len(EXCESS.filter(onset <= a, entry <= a, exit > a)) for a in curve["age"]]
    curve = curve[int(np.argmax(np.array(at_risk) >= 100)) :]
    assert set(since["landmark"]) == {curve["age"][0]}
    expected = curve["cumulative_hazard"] - curve["cumulative_hazard"][0]
    found = since.filter(pl.col("age").is_in(curve["age"].implode()))["cumulative_hazard"]
    assert found.to_list() == pytest.approx(expected.to_list())


def test_an_incidence_table_gives_the_onsets_before_entry(tmp_path):
    (tmp_path / "onsets.csv").write_text('age,"rate per 100,000"\n0-1,1000\n2-9,3000\n')
    arguments = {"z12": [], "min_entry_age": 5, "bootstrap": 2, "since_onset": [5]}
    with_table = fit(cohort(), incidence_table=tmp_path / "onsets.csv", **arguments)[0]
    added = pd.merge(
        *(f.baseline_hazards([1, 30]) for f in (with_table, fit(cohort(), **arguments)[0])),
        on=["model", "transition", "age"],
    ).query("transition == '12'")
    # One year at 0.01; then two at 0.01 and three at 0.03. Both frailty models have it.
    gained = added["cumulative_hazard_x"] - added["cumulative_hazard_y"]
    assert list(gained) == pytest.approx([0.01, 0.11] * 2)
    assert list(added.query("age == 1")["ci_low_x"]) == pytest.approx([0.01] * 2)
