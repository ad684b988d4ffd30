"""A small level without events is marked as not estimable, and the rest is fitted."""

import pandas as pd
import polars as pl
import pytest

from frailbank import IllnessDeathFitter
from frailbank.caveats.fitting import NOT_ESTIMABLE, REFERENCE_WITHOUT_EVENTS
from tests.analysis.cohorts import analyse, cohort

pytestmark = pytest.mark.filterwarnings("ignore::frailbank.FrailbankWarning")

ID, IS_CASE, DIED = pl.col("id"), pl.col("onset_age").is_not_null(), pl.col("died").cast(bool)
NO_EVENT = {"12": ~IS_CASE, "13": IS_CASE | ~DIED, "23": ~IS_CASE | ~DIED}


def with_centre(transition, name="Small"):
    """The small centre holds a twentieth of the people who have no event in this transition."""
    large = pl.when(ID % 2 == 0).then(pl.lit("Leeds")).otherwise(pl.lit("Oxford"))
    is_small = NO_EVENT[transition] & (ID % 20 == 0)
    return (
        cohort()
        .drop("z2")
        .with_columns(centre=pl.when(is_small).then(pl.lit(name)).otherwise(large))
    )


@pytest.mark.parametrize("transition", NO_EVENT)
def test_every_model_marks_the_level_and_fits_the_rest(transition):
    table = with_centre(transition)
    model = {f"z{t}": ["z1", "centre"] if t == transition else ["z1"] for t in NO_EVENT}
    found = analyse(table, bootstrap=2, **model)
    rows = found.tables["coefficients"]
    small, others = (
        rows.filter((pl.col("term") == "centre=Small") == is_it) for is_it in (True, False)
    )
    assert set(small["model"]) == set(rows.filter(transition=transition)["model"])
    assert small["status"].str.starts_with("not estimable").all()
    assert small["estimate"].is_null().all()
    assert set(others["status"]) == {"ok"}
    assert not others["se"].has_nulls()
    assert found.audit.has(NOT_ESTIMABLE)
    assert found.tables["events"]["people"].item() == len(table)


@pytest.mark.parametrize(
    ("name", "terms"), [("Small", "centre"), ("Aa", "centre"), ("Small", "flag")]
)
def test_the_other_coefficients_are_those_of_r(run_r, name, terms):
    table = with_centre("12", name).with_columns(flag=(pl.col("centre") == name).cast(int))
    found = analyse(table, z12=["z1", terms], z13=[], z23=[], since_onset="none")
    rows = found.tables["coefficients"].filter(model="cox1", term="z1")
    expected = run_r(
        table,
        f"""d$stop <- ifelse(is.na(d$onset_age), d$exit_age, d$onset_age)
        fit <- suppressWarnings(coxph(Surv(entry_age, stop, !is.na(onset_age)) ~ z1 + {terms},
                                      d[d$stop > d$entry_age, ], ties = "breslow"))
        cat(coef(fit)[1], sqrt(vcov(fit)[1, 1]))""",
    )
    assert rows["estimate", "se"].row(0) == pytest.approx(expected, rel=1e-5)
    assert found.audit.has(REFERENCE_WITHOUT_EVENTS) == (name == "Aa")


def test_a_chosen_reference_without_events_leaves_no_level_estimable():
    fitter = IllnessDeathFitter(bootstrap=0).fit(
        with_centre("12"), z13=[], z23=[], reference={"centre": "Small"}
    )
    estimates = fitter.summary.set_index("term")["estimate"]
    assert list(estimates.index[estimates.isna()]) == ["centre=Leeds", "centre=Oxford"]
    assert list(fitter.covariance.dropna(subset="covariance")["term"].unique()) == ["z1", "theta"]


def test_a_saved_fit_gives_no_risk_for_the_level(tmp_path):
    terms = ["z1", "centre", "z1:centre"]
    fitter = IllnessDeathFitter(bootstrap=0).fit(with_centre("12"), z12=terms, z13=[], z23=[])
    fitter.save(tmp_path / "fit.npz")
    people = pd.DataFrame({"entry_age": 15, "z1": 0.5, "centre": ["Leeds", "Small"]})
    risks = IllnessDeathFitter.load(tmp_path / "fit.npz").predict_risk(people)
    assert list(risks["risk"].isna()) == [False, True]
    assert "no events" in risks["note"][1]
