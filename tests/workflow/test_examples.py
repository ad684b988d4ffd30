"""The shipped designs, on the synthetic biobank's raw files."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import yaml
from scipy.stats import norm

from frailbank import IllnessDeathFitter
from frailbank.config.inheritance import merge
from frailbank.simulate.biobank_studies import STUDIES
from tests.workflow.studies import ROOT, WITHDRAWALS, Study

# Only a fifth wore an accelerometer, and they are followed for two years.
PARTICIPANTS = dict.fromkeys(STUDIES, 60_000) | {"atrial_fibrillation": 200_000}


def example(name, **changes):
    config = yaml.safe_load((ROOT / f"config/examples/{name}.yaml").read_text())
    smaller = {"participants": PARTICIPANTS[name], "event_scale": 6}
    return merge(config, {"synthetic": smaller, "analyses": {name: {"bootstrap": 0} | changes}})


def table(study, analysis, name):
    content = (study / f"results/{analysis}/tables/{name}.tsv").read_bytes()
    return pl.read_csv(content, separator="\t", schema_overrides={"transition": pl.String})


@pytest.mark.parametrize("name", STUDIES)
def test_each_design_recovers_what_was_planted(name, tmp_path):
    study = Study(tmp_path)
    study.configure(example(name))
    study.run(f"results/{name}/tables/truth.tsv")
    found = table(study, name, "truth").filter(model="frailty_since_onset")
    truth = STUDIES[name]
    assert len(found) == 1 + len(truth.since_onset) + sum(map(len, truth.effects.values()))
    assert set(found["status"]) == {"ok"}
    effects = found.filter(pl.col("term") != "theta")
    # All of a study's intervals hold at once 99 times in 100.
    most = norm.isf(0.005 / len(effects))
    assert ((effects["estimate"] - effects["truth"]).abs() / effects["se"]).max() < most
    assert (effects["truth"].abs() / effects["se"]).max() > 2 * most, "the test has no power"
    assert not any("record" in text for text in table(study, name, "warnings")["warning"])

    rows = table(study, name, "exposure_effects").filter(transition="12", adjustment="Full")
    planted = planted_effects(name, rows.drop_nulls("ci_low")).drop_nulls("truth")
    estimate, se = (
        planted["hazard_ratio"].log(),
        (planted["ci_high"] / planted["ci_low"]).log() / 3.92,
    )
    most = norm.isf(0.005 / len(planted))
    assert ((estimate - planted["truth"]).abs() / se).max() < most
    assert (planted["truth"].abs() / se).max() > most, "the test has no power"


def planted_effects(name, rows):
    """The rows of exposure_effects, each with the log hazard ratio that it estimates."""
    truth = STUDIES[name].effects["12"]
    if name == "lung":
        # The score's effect depends on smoking, so only its subgroups have one true value.
        rows = rows.filter(exposure="prs", by="smoking")
        sizes = [truth["prs"] + truth.get(f"prs:smoking={group}", 0) for group in rows["group"]]
    else:
        sizes = [truth.get("=".join(filter(None, row))) for row in rows["exposure", "level"].rows()]
    return rows.with_columns(truth=pl.Series(sizes, dtype=pl.Float64))


def first_date(raw, codes, dates, pattern, keep=None):
    """By person, the earliest date beside a code that starts with `pattern`."""
    found = []
    for column in raw.filter(regex=f"^{codes}-"):
        place = column.split("-")[1]
        counts = raw[column].str.match(pattern, na=False) & (keep(place) if keep else True)
        found.append(pd.to_datetime(raw[f"{dates}-{place}"].where(counts)))
    return pd.concat(found, axis=1).min(axis=1)


def earliest(*dates):
    return pd.concat(dates, axis=1).min(axis=1)


def breast_study_by_hand(folder):
    raw = pd.read_csv(folder / "data/synthetic/ukb00000.csv", dtype=str, index_col="eid")
    raw.index = raw.index.astype(int)
    raw = raw.drop([int(eid) for eid in (folder / WITHDRAWALS).read_text().split()])
    raw = raw[(raw["31-0.0"] == "0") & (raw["2724-0.0"] == "1") & (raw["22006-0.0"] == "1")]

    def invasive(place):
        return ~raw[f"40012-{place}"].isin(["0", "1", "2"])

    born = pd.to_datetime(raw["34-0.0"] + "-" + raw["52-0.0"] + "-15")
    entry = pd.to_datetime(raw["53-0.0"])
    death = earliest(*(pd.to_datetime(raw[f"40000-{k}.0"]) for k in range(2)))
    closed = np.where(raw["54-0.0"].isin(["11004", "11005"]), "2015-10-31", "2016-03-31")
    closed = pd.Series(pd.to_datetime(closed), raw.index)
    end = earliest(death, closed, pd.to_datetime(raw["191-0.0"]))
    onset = earliest(
        first_date(raw, 40006, 40005, "C50", invasive),
        first_date(raw, 40013, 40005, "174", invasive),
        first_date(raw, 41270, 41280, "C50"),
        death.where(raw["40001-0.0"].str.match("C50", na=False)),
    )
    operated = earliest(first_date(raw, 41272, 41282, "B27"), first_date(raw, 41273, 41283, "383"))
    end = earliest(end, operated.where(~(onset <= operated)))
    in_situ = earliest(first_date(raw, 40006, 40005, "D05"), first_date(raw, 40013, 40005, "2330"))

    def years(date):
        return (date - entry).dt.days / 365.25

    scores = pd.read_csv(folder / "data/synthetic/prs.sscore", sep="\t", index_col="IID")
    numbers = {"igf1": "30770-0.0", "townsend": "22189-0.0", "batch": "22000-0.0"}
    numbers |= {f"pc{k}": f"22009-0.{k}" for k in range(1, 11)}
    people = pd.DataFrame({name: raw[column].astype(float) for name, column in numbers.items()})
    people = people.assign(age=(entry - born).dt.days / 365.25, prs=scores["SCORE1_AVG"]).dropna()
    people = people.assign(
        entry_age=2.0, onset_age=years(onset.where(onset <= end)), exit_age=years(end)
    ).assign(died=death == end)
    is_kept = (people["exit_age"] > 2) & ~(people["onset_age"] <= 2) & ~(in_situ <= entry)
    people = people[is_kept.reindex(people.index)]
    return people.assign(
        onset_age=people["onset_age"].clip(upper=people["exit_age"] - people["died"] / 730.5),
        prs_fifth=pd.qcut(people["prs"], 5, labels=[f"Q{k}" for k in range(1, 6)]),
        igf1=(people["igf1"] - people["igf1"].mean()) / people["igf1"].std(),
        bileve=(people["batch"] < 0).astype(float),
    )


@pytest.mark.filterwarnings("ignore::frailbank.FrailbankWarning")
def test_a_study_built_by_hand_has_the_same_people_and_coefficients(tmp_path):
    study = Study(tmp_path)
    plain = example("breast", unrelated=False, cohort={"recover_birth_dates": False})
    study.configure(plain, synthetic={"participants": 20_000})
    study.run("results/breast/tables/coefficients.tsv")
    people = breast_study_by_hand(study.folder)
    assert sorted(pl.read_parquet(study / "derived/breast/cohort.parquet")["id"]) == [*people.index]

    later = ["age", "townsend"]
    onset = ["prs_fifth", "age", "igf1", "townsend", "bileve", *(f"pc{k}" for k in range(1, 11))]
    fitter = IllnessDeathFitter(bootstrap=0).fit(people, z12=onset, z13=later, z23=later)
    found = table(study, "breast", "coefficients").filter(model="frailty")
    assert [*found["term"].replace("entry_age", "age")] == [*fitter.summary["term"]]
    assert found["estimate"].to_numpy() == pytest.approx(fitter.summary["estimate"], abs=1e-5)
