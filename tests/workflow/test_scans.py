"""Scans, from the synthetic biobank's raw files to the page."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from lifelines import CoxPHFitter

from tests.workflow.studies import WITHDRAWALS, Study, read

OWN = {"I50": None, "N18": None, "C61": "male"}
SOURCES = ["hospital", "registry"]
SHOWN = {"tables": {"min_count": 1}, "figures": {"dpi": 72}}
VARIABLES = {
    "prs": {"column": "risk_score"},
    "smoking": {"field": 20116, "levels": {"never": [0], "previous": [1], "current": [2]}},
}
SCANS = {
    "atlas": SHOWN
    | {
        "outcomes": {"icd10": "all", "sources": SOURCES},
        "variables": VARIABLES,
        "exposures": ["prs"],
        "adjust": ["smoking"],
        "min_events": 30,
        "jobs": 2,
    },
    "proteins": {
        "extends": "atlas",
        "outcomes": {"icd10": ["I50", "J84", "K80", "M10", "N18"], "sources": SOURCES},
        "exposures": {"table": "data/synthetic/proteins.csv"},
        "tables": {"min_count": 5},
    },
    "frailty": {"extends": "atlas", "outcomes": {"icd10": "I50"}, "frailty": True, "jobs": 1},
}
CONFIG = {
    "version": 1,
    "synthetic": {"participants": 15_000, "event_scale": 4, "diseases": 14, "proteins": 12},
    "scans": SCANS,
}


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("scans") / "a study [1]")
    study.configure(CONFIG)
    assert "atlas, death after onset: " in study.run().output
    return study


@pytest.fixture
def study(scanned, tmp_path):
    return scanned.copy(tmp_path / "copy")


def table(study, name, table="scan"):
    return read(study / f"results/{name}/tables/{table}.tsv")


def test_the_planted_effects_are_found_and_few_others(scanned):
    numbers = pl.col("hazard_ratio", "ci_low", "ci_high", "q_value").cast(pl.Float64)
    rows = pl.concat(table(scanned, name) for name in ("atlas", "proteins")).with_columns(numbers)
    truth = read(scanned / "data/synthetic/scan_truth.tsv").rename({"hazard_ratio": "truth"})
    rows = rows.join(truth, on=["outcome", "exposure", "transition"], how="left")
    planted = rows.drop_nulls("truth")
    assert len(planted) == len(truth)
    error = (pl.col("hazard_ratio") / pl.col("truth").cast(pl.Float64)).log()
    assert (
        planted.select(error.abs() * 3.92 / (pl.col("ci_high") / pl.col("ci_low")).log())
        .max()
        .item()
        < 3.5
    )
    assert (planted["q_value"] < 0.05).mean() > 0.9
    assert len(rows.filter(pl.col("truth").is_null(), pl.col("q_value") < 0.05)) <= 3


def test_outcomes_equal_their_own_analyses(study):
    analyses = {
        code: SHOWN
        | {
            "phenotype": {"label": code, "icd10": [code], "sources": SOURCES, "sex": sex},
            "variables": VARIABLES,
            "exposures": {"of": ["prs"], "adjust": ["smoking"], "transitions": [12, 23]},
            "model": {"since_onset": [1, 5]},
            "frailty": False,
            "subsample": 0,
            "bootstrap": 0,
        }
        for code, sex in OWN.items()
    }
    model = dict.fromkeys(["z12", "z13", "z23"], ("smoking",)) | {
        "since_onset": "auto",
        "strata": None,
    }
    analyses["theta"] = {"extends": "I50", "exposures": False, "frailty": True, "model": model}
    analyses["theta"]["include"] = {"Scored": "prs IS NOT NULL"}
    study.configure(json.loads(json.dumps(CONFIG | {"analyses": analyses})))
    study.run(*(f"results/{name}/tables/README.txt" for name in analyses))
    columns = ["transition", "people", "events", "hazard_ratio", "ci_low", "ci_high"]
    for code in OWN:
        own = table(study, code, "exposure_effects").select(columns).cast(pl.Float64)
        found = table(study, "atlas").filter(outcome=code).select(columns).cast(pl.Float64)
        assert len(found) == 2
        np.testing.assert_allclose(found, own, rtol=2e-5)
    (own,) = table(study, "theta", "since_onset_test").rows(named=True)
    (found,) = table(study, "frailty", "scan_frailty").rows(named=True)
    assert found["verdict"] == own["verdict"]
    for ours, theirs in {"theta": "theta_since_onset", "aic_lead": "aic_lead"}.items():
        assert float(found[ours]) == pytest.approx(float(own[theirs]), abs=1e-3)


def test_a_change_reruns_only_what_it_must(study):
    assert study.pending() == set()
    study.configure(CONFIG, scans={"frailty": {"outcomes": ["mi", "crc"]}})
    assert study.pending() == {f"frailty/scan_{s}" for s in ("outcomes", "fits 1-of-1", "results")}
    study.configure(CONFIG, scans={"proteins": {"adjust": ["sex", "smoking"]}})
    steps = "people", "fits 1-of-2", "fits 2-of-2", "results"
    assert study.pending() == {f"proteins/scan_{step}" for step in steps}


def test_a_withdrawal_reaches_every_file_of_a_scan(study):
    gone = read(study.folder / "data/synthetic/proteins.csv").to_series().str.split(",")[5][0]

    def holders():
        files = (study / "derived").rglob("*.parquet")
        ids = {path: pl.read_parquet(path, columns=["id"], glob=False)["id"] for path in files}
        return {path.parts[-3] for path in ids if gone in ids[path].cast(pl.String)}

    assert {"scan_columns", "scan_outcomes", "scan_people"} <= holders()
    provenance = json.loads((study / "results/proteins/provenance.json").read_text())
    assert provenance["inputs"]["data/synthetic/proteins.csv"].startswith("sha256:")
    with (study / WITHDRAWALS).open("a") as file:
        file.write(f"{gone}\n")
    study.run("results/proteins/tables/scan.tsv")
    assert holders() == set()


def test_a_cohort_table_is_one_outcome_whatever_its_exposures(tmp_path):
    rng = np.random.default_rng(1)
    group = rng.choice(["a", "b", "c"], 800)
    onset = 50 + rng.exponential(np.where(group == "c", 10, 40))
    exit = np.minimum(onset + rng.exponential(5, 800), 65)
    ages = {"entry_age": 50.0, "onset_age": np.where(onset < exit, onset, np.nan), "exit_age": exit}
    columns = {"id": range(800), **ages, "died": 1 * (exit < 65), "group": group, "x": exit * 0}
    pl.DataFrame(columns, nan_to_null=True).write_csv(tmp_path / "cohort.csv")
    lines = [f"{n},{rng.normal()},,plate {n % 3}" for n in range(0, 800, 2)]
    (tmp_path / "olink.csv").write_text("\n".join(["o.eid,o.=il6,o.empty,o.plate", *lines, ""]))
    scans = {
        "groups": {"exposures": ["group", "x"], "adjust": ["group"], "figures": {"dpi": 72}},
        "wide": {"extends": "groups", "exposures": {"table": "olink.csv"}, "jobs": 2},
        "none": {"extends": "groups", "min_events": 800},
    }
    study = Study(tmp_path)
    study.configure({"version": 1, "inputs": {"cohort_table": "cohort.csv"}, "scans": scans})
    assert "Exposures of wide: 3 columns" in study.frailbank("check").output
    output = study.run().output
    assert "constant among the people analysed, and are left out: x." in output
    assert "hold text, and are left out: plate." in output
    assert "Warning (none): No row of the scan could be fitted" in output
    rows = table(study, "groups").filter(transition="12")
    assert rows["level"].to_list() == ["b", "c"]
    own = {"years": np.fmin(onset, exit), "ill": onset < exit, "b": group == "b", "c": group == "c"}
    peer = CoxPHFitter().fit(pd.DataFrame(own), "years", "ill").hazard_ratios_
    np.testing.assert_allclose(rows["hazard_ratio"].cast(pl.Float64), peer, rtol=1e-4)
    assert table(study, "wide").select("exposure", "people").row(0) == ("'=il6", "400")


def test_the_table_is_searched_and_sorted_offline(scanned, browser):
    page, faults = browser.new_context(offline=True).new_page(), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.goto((scanned / "results/proteins/report.html").as_uri())
    page.wait_for_selector("#rows tr")
    rows = table(scanned, "proteins")
    assert page.inner_text("#shown") == f"1 to 25 of {len(rows)}"

    def column(number):
        return page.locator(f"#rows td:nth-child({number})").all_inner_texts()

    best = rows.row(rows["p_value"].cast(pl.Float64).arg_min(), named=True)
    assert (column(1)[0], column(2)[0]) == (f"{best['outcome']} {best['label']}", best["exposure"])
    page.fill("#search", "FAILURE heart")
    page.select_option("#transition", "Death after onset")
    for _ in range(2):
        page.get_by_role("button", name="Hazard ratio").click()
    ratios = rows.filter(outcome="I50", transition="23")["hazard_ratio"].cast(pl.Float64)
    assert column(6) == [f"{ratio:.2f}" for ratio in ratios.sort(descending=True)]
    assert not faults
