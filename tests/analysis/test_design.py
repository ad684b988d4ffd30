"""Variables and interactions, from the library's arguments to a saved fit's predictions."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from frailbank import FitError, IllnessDeathFitter, InputError
from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.fitting.store import save_fits
from frailbank.analysis.prediction.typical_people import RiskTables
from frailbank.analysis.sample.describe import characteristics
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings, SummarySettings
from frailbank.audit import FLOW, Audit
from frailbank.models.registry import MAIN, REFERENCE
from tests.analysis.cohorts import cohort
from tests.covariates.test_variables import define

pytestmark = pytest.mark.filterwarnings("ignore::frailbank.FrailbankWarning")

VARIABLES = {
    "smoking": {"levels": {"never": [0], "previous": [1], "current": [2]}},
    "prs": {"column": "z1", "standardize": True},
    "third": {"of": "z2", "quantiles": 3, "reference": "Q2"},
    "smoked": {"sql": "CASE WHEN smoking = 'never' THEN 0 ELSE packs END"},
    "curve": {"of": "z2", "spline": 3},
}
MODEL = {"z12": ["prs", "smoking", "prs:smoking", "third"], "z13": ["smoked"], "z23": ["curve"]}


@pytest.fixture(scope="module")
def table():
    people, rng = cohort(1500).to_pandas(), np.random.default_rng(0)
    smoking = rng.choice([0, 1, 2, 9], len(people), p=[0.4, 0.3, 0.25, 0.05])
    packs = np.where(smoking == 0, np.nan, rng.gamma(2, 8, len(people)))
    return people.assign(smoking=smoking, packs=packs, z1=30 + 7 * people.z1)


@pytest.fixture(scope="module")
def by_hand(table):
    kept = table[table.smoking < 9]
    prs, third = (kept.z1 - kept.z1.mean()) / kept.z1.std(), pd.qcut(kept.z2, 3, labels=False)
    a, b, c = kept.z2.quantile([0.1, 0.5, 0.9])
    cube = [(kept.z2 - knot).clip(lower=0) ** 3 for knot in (a, b, c)]
    terms = {
        "prs": prs,
        **{"smoking=previous": kept.smoking == 1, "smoking=current": kept.smoking == 2},
        "prs:smoking=previous": prs * (kept.smoking == 1),
        "prs:smoking=current": prs * (kept.smoking == 2),
        **{"third=Q1": third == 0, "third=Q3": third == 2, "smoked": kept.packs.fillna(0)},
        "curve[1]": kept.z2,
        "curve[2]": (cube[0] - (cube[1] * (c - a) - cube[2] * (b - a)) / (c - b)) / (c - a) ** 2,
    }
    people, names = kept.iloc[:, :5].assign(**terms), list(terms)
    fitter = IllnessDeathFitter(bootstrap=0).fit(people, z12=names[:7], z13=names[7], z23=names[8:])
    return people, fitter


def sample_of(table, variables, **model):
    audit, people = Audit(), pl.from_pandas(table)
    defined = define(**variables)
    return select_sample(people, ModelSettings(**model), None, audit, variables=defined), audit


def test_the_fit_and_its_predictions_are_those_of_columns_made_by_hand(table, by_hand, tmp_path):
    people, expected = by_hand
    IllnessDeathFitter(bootstrap=0).fit(table, variables=VARIABLES, **MODEL).save(tmp_path / "f")
    fitter = IllnessDeathFitter.load(tmp_path / "f")
    assert fitter.summary.term.tolist() == expected.summary.term.tolist()
    assert fitter.summary.estimate.tolist() == pytest.approx(expected.summary.estimate, abs=1e-5)
    # Too few to have the quantiles, the scale or even the levels of the cohort.
    few = people[people.onset_age.isna()].index[:6]
    risks = expected.predict_risk(people.loc[few], years=2).risk.tolist()
    raw = table.loc[few]
    named = raw.assign(smoking=raw.smoking.map({0: "Never", 1: "previous", 2: "current"}))
    for given in (raw, named, raw.assign(smoked=raw.packs.fillna(0)).drop(columns="packs")):
        assert fitter.predict_risk(given, years=2).risk.tolist() == pytest.approx(risks, rel=1e-4)
    assert "missing" in fitter.predict_risk(raw.assign(smoking=9), years=2).note.iloc[0]
    with pytest.raises(InputError, match="'nevr' is neither a number nor one of never, previous"):
        fitter.predict_risk(raw.assign(smoking="nevr"))
    with pytest.raises(InputError, match=r"no column 'third'. Give it, or else z2"):
        fitter.predict_risk(raw.drop(columns="z2"))


def test_a_reference_level_changes_the_contrasts_and_nothing_else(table):
    def estimates(**options):
        fitter = IllnessDeathFitter(bootstrap=0).fit(
            table, z12="smoking", z13=[], z23=[], **options
        )
        return fitter.summary.set_index("term").estimate

    first, second = estimates(categorical="smoking"), estimates(reference={"smoking": 2})
    assert second["smoking=0"] == pytest.approx(-first["smoking=2"], abs=1e-5)
    assert second["smoking=9"] == pytest.approx(first["smoking=9"] - first["smoking=2"], abs=1e-5)
    assert second["theta"] == pytest.approx(first["theta"], abs=1e-4)


def test_a_large_reference_level_with_no_events_is_named(table):
    group = np.where(table.onset_age.isna(), "c", np.where(table.z2 > 0.5, "a", "b"))
    with pytest.raises(FitError, match=r"12 .*'group=c' is the reference level and has no events"):
        IllnessDeathFitter(bootstrap=0).fit(
            table.assign(group=group), z12="group", z13=[], z23=[], reference={"group": "c"}
        )


def test_every_variable_is_described_and_risks_are_by_group(table):
    sample, audit = sample_of(table, VARIABLES | {"heavy": {"of": "packs", "cuts": [9]}}, **MODEL)
    assert audit.counts[FLOW] == {"no value for smoking": (table.smoking == 9).sum()}
    (stratum,) = sample.strata()
    rows = (
        characteristics(stratum)
        .group_by("variable", "level", maintain_order=True)
        .agg(pl.sum("people"))
    )
    assert set(rows["variable"]) == {"entry_age", "heavy", *VARIABLES}
    assert rows.filter(variable="heavy")["level", "people"].rows() == [
        ("under 9", ((table.packs < 9) & (table.smoking < 9)).sum()),
        ("9 or more", ((table.packs >= 9) & (table.smoking < 9)).sum()),
    ]
    (fit,) = fit_models(sample, [MAIN])
    profiles = RiskTables(stratum, fit, SummarySettings()).absolute_risk(Audit())["profile"]
    assert {"third = Q1", "smoking = never", "prs p90, smoking = current"} <= set(profiles)


def test_extreme_groups_are_cut_among_all_and_scales_among_those_left(table):
    ends = {"of": "third", "levels": {"low": "Q1", "high": "Q3"}}
    sample, _ = sample_of(table, VARIABLES | {"ends": ends}, z12=["ends"], z13=[], z23=[])
    kept = table[pd.qcut(table.z2, 3, labels=False) != 1]
    assert set(sample.people["id"]) == set(kept.id)
    assert sample.selection.variables["prs"].scale == pytest.approx((kept.z1.mean(), kept.z1.std()))


def test_time_on_study(table, tmp_path):
    from lifelines import CoxPHFitter

    model = {"z12": ["entry_age", "z2"], "z13": [], "z23": [], "time": "study", "lag": 0.5}
    sample, _ = sample_of(table, {}, **model)
    years = table.onset_age.fillna(table.exit_age) - table.entry_age
    spells = table[["entry_age", "z2"]].assign(years=years, ill=table.onset_age.notna())[
        years > 0.5
    ]
    expected = CoxPHFitter().fit(spells, "years", "ill", fit_options={"precision": 1e-10}).params_
    cox, frailty = fit_models(sample, [REFERENCE, MAIN])
    assert len(sample.people) == len(spells)
    assert cox.estimate.transitions["12"].coefficients == pytest.approx(expected.values, abs=1e-4)
    save_fits([frailty], tmp_path / "f")
    new = pd.DataFrame({"entry_age": [10.0, 15], "z2": 0.5})
    risks = IllnessDeathFitter.load(tmp_path / "f").predict_risk(new, years=2)
    assert (risks.from_age.tolist(), risks.to_age.tolist()) == ([10.5, 15.5], [12.5, 17.5])
    # With no covariates of death, the ratio of two small risks is nearly that of their hazards.
    hazards = -np.log1p(-risks.risk)
    assert hazards[1] / hazards[0] == pytest.approx(np.exp(5 * expected["entry_age"]), rel=0.02)


@pytest.mark.parametrize(
    ("z12", "message"),
    [(["z1:z1"], "repeats a variable"), (["z1:z2", "z2:z1"], "repeats"), (["z1:z22"], "mean 'z2'")],
)
def test_malformed_interactions(table, z12, message):
    with pytest.raises(InputError, match=message):
        sample_of(table, {}, z12=z12)
