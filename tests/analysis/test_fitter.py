import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal

from frailbank import FitError, FrailbankWarning, IllnessDeathFitter, InputError
from tests.analysis.cohorts import analyse, cohort, frailty_estimates

pytestmark = pytest.mark.filterwarnings("ignore::frailbank.FrailbankWarning")

COHORT = cohort(2000).with_columns(
    sex=pl.when(pl.col("id") % 2 == 0).then(pl.lit("female")).otherwise(pl.lit("male")),
    z2=pl.when(pl.col("z2") > 0.5).then(pl.lit("smoker")).otherwise(pl.lit("never")),
)
PEOPLE = pd.DataFrame(
    {
        "entry_age": [10, 20.0],
        "z1": [0.2, 0.9],
        "z2": ["smoker", "never"],
        "sex": ["male", "female"],
    },
    index=["a", "b"],
)


@pytest.fixture(scope="module")
def fitted():
    return IllnessDeathFitter(bootstrap=10).fit(COHORT, strata="sex")


def predictions(fitter):
    return [
        fitter.predict_risk(PEOPLE),
        fitter.predict_survival(PEOPLE.rename(columns={"entry_age": "onset_age"}), years=[0, 5]),
        fitter.predict_states(PEOPLE, ages=[20, 30]),
    ]


def test_pandas_and_polars_give_the_workflows_estimates():
    expected = frailty_estimates(analyse(COHORT))
    for frame in (COHORT, COHORT.to_pandas().drop(columns="id")):
        summary = IllnessDeathFitter(bootstrap=0).fit(frame).summary
        assert list(summary["term"]) == [term for _, term in expected]
        assert list(summary["estimate"]) == list(expected.values())
        assert summary["se"].equals(summary["se_analytic"])


def test_a_categorical_of_numbers_is_not_taken_for_a_measurement():
    frame = COHORT.to_pandas().assign(site=lambda d: pd.Categorical(d["id"] % 3), note=[[1]] * 2000)
    summary = IllnessDeathFitter(bootstrap=0).fit(frame, z12="site", z13=[], z23=[]).summary
    assert list(summary["term"]) == ["site=1", "site=2", "theta"]


def test_caveats_are_python_warnings_and_a_failure_is_an_error():
    with pytest.warns(FrailbankWarning, match="No life table"):
        IllnessDeathFitter(bootstrap=0).fit(COHORT)
    with pytest.raises(FitError, match="'one' is constant"):
        IllnessDeathFitter().fit(COHORT.with_columns(one=1))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda f: IllnessDeathFitter(frailty="normal"), "'gamma' or 'inverse_gaussian'"),
        (lambda f: IllnessDeathFitter().summary, "not been fitted"),
        (lambda f: IllnessDeathFitter().fit(COHORT.drop("died")), "no column 'died'"),
        (lambda f: IllnessDeathFitter().fit(COHORT.with_columns(exit_age=1.0)), "row 0.*duration"),
        (lambda f: f.predict_risk(PEOPLE, years=5, until_age=50), "not both"),
        (lambda f: f.predict_risk(PEOPLE.drop(columns="z1")), "no column 'z1'"),
        (lambda f: f.predict_risk(PEOPLE.assign(z1="high")), "'high' is not a number"),
        (lambda f: f.predict_risk(PEOPLE.assign(z2="pipe")), "'pipe' is not among"),
        (lambda f: f.predict_risk(PEOPLE.assign(sex="x")), "not a stratum"),
        (lambda f: f.predict_states(PEOPLE, ages=[-1]), "none negative"),
    ],
)
def test_a_mistake_is_named(fitted, call, cause):
    with pytest.raises(InputError, match=cause):
        call(fitted)


def test_a_risk_is_what_the_published_tables_give(fitted):
    # Person a, from the coefficients and the baselines at zero, on a fine grid.
    ages = np.linspace(10, 20, 2001)
    gamma = fitted.summary.query("stratum == 'male'").set_index(["transition", "term"])["estimate"]
    baselines = fitted.baseline_hazards(ages).query("stratum == 'male'").set_index("transition")
    onset, death = (
        baselines.loc[t, "cumulative_hazard"].to_numpy()
        * np.exp(0.2 * gamma[t, "z1"] + gamma[t, "z2=smoker"])
        for t in ("12", "13")
    )
    healthy = np.exp(onset[0] + death[0] - onset - death)
    expected = np.trapezoid(healthy, onset)
    risk, survival, states = predictions(fitted)
    assert risk.loc["a", "risk"] == pytest.approx(expected, rel=1e-3)
    assert risk.loc["a", "ci_low"] < expected < risk.loc["a", "ci_high"]
    assert list(survival.query("years == 0")["survival"]) == [1, 1]
    still = states.query("age == 20 and state == 'healthy'")["probability"]
    assert list(still) == pytest.approx([healthy[-1], 1])


def test_a_prediction_that_cannot_be_trusted_says_why(fitted):
    people = pd.DataFrame(
        {
            "entry_age": [10, 55, 1, 10, 10, 10],
            "onset_age": [None, None, None, 8, None, None],
            "z1": [0.5, 0.5, 0.5, 0.5, None, 3],
        }
    ).assign(z2="never", sex="F")
    with pytest.warns(FrailbankWarning, match="empty or in doubt"):
        risks = fitted.predict_risk(people)
    assert list(risks["risk"].notna()) == [True, False, False, False, False, True]
    words = ["not followed", "not followed", "already diagnosed", "missing", "outside the range"]
    assert pd.isna(risks["note"][0])
    assert all(word in note for word, note in zip(words, risks["note"][1:], strict=True))


def test_a_saved_fit_predicts_the_same(fitted, tmp_path):
    fitted.save(tmp_path / "fit.npz")
    loaded = IllnessDeathFitter.load(tmp_path / "fit.npz")
    for before, after in zip(predictions(fitted), predictions(loaded), strict=True):
        assert_frame_equal(before, after, check_exact=True)
    assert_frame_equal(fitted.summary, loaded.summary, check_exact=True)
    with np.load(tmp_path / "fit.npz", allow_pickle=False) as arrays:
        assert arrays["0/theta"][0] == fitted.diagnostics["theta"][0]


@pytest.mark.parametrize("version", ["1", "2"])
def test_a_fit_of_an_earlier_format_gives_what_it_gave(version, tmp_path):
    # Synthetic, and never to be written again: these stand for what users have stored. Commits
    # eb35bc2 and 0ef4c3d saved the two fits, and the latter computed the expected results.
    folder = Path(__file__).parent
    expected = json.loads((folder / "saved_fit_results.json").read_text())[version]
    opened = IllnessDeathFitter.load(folder / f"fit_version_{version}.npz")
    opened.save(tmp_path / "again.npz")
    cases = PEOPLE.rename(columns={"entry_age": "onset_age"})
    for fitter in (opened, IllnessDeathFitter.load(tmp_path / "again.npz")):
        columns = ["estimate", "se", "ci_low", "ci_high", "se_analytic"]
        found = {"summary": fitter.summary[columns].to_numpy().ravel()}
        for model in expected.keys() - {"summary"}:
            tables = {
                "risk": fitter.predict_risk(PEOPLE, model=model),
                "survival": fitter.predict_survival(cases, years=[0.5, 3, 8], model=model),
                "probability": fitter.predict_states(PEOPLE, ages=[30], model=model),
            }
            parts = [table[[name, "ci_low", "ci_high"]] for name, table in tables.items()]
            found[model] = np.concatenate(parts).ravel()
        for name, values in expected.items():
            np.testing.assert_allclose(found[name], values, rtol=1e-9, err_msg=name)


def test_a_damaged_or_newer_fit_is_refused(fitted, tmp_path):
    path = tmp_path / "fit.npz"
    fitted.save(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged"):
        IllnessDeathFitter.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header.json", '{"format": "frailbank fit", "version": 4}')
    with pytest.raises(InputError, match="format version 4"):
        IllnessDeathFitter.load(path)


@pytest.mark.parametrize(("kind", "panels"), [("hazards", 6), ("profile", 2), ("coefficients", 2)])
def test_each_plot_has_its_panels(fitted, kind, panels):
    assert len(fitted.plot(kind).axes) >= panels
