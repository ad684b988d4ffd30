"""A study with variables, conditions and relatives, from raw records to predictions."""

import polars as pl
import pytest

from tests.workflow.studies import WITHDRAWALS, read

RECORDS = "data/synthetic/ukb00000.csv"
DESIGN = {
    "phenotype": "crc",
    "e_score": {"terms": [{"name": "height", "fields": [50]}]},
    "variables": {
        "bmi": {"field": 21001},
        "born": {"field": 34},
        "smoking": {"field": 20116, "levels": {"never": [0], "previous": [1], "current": [2]}},
        "prs": {"column": "SCORE1_AVG", "standardize": True},
        "earlier_mi": {"before_entry": "mi"},
        "weight": {"of": "bmi", "cuts": [25, 30]},
    },
    "include": {"Born by 1965": "born <= 1965", "No earlier MI": "NOT earlier_mi"},
    "unrelated": True,
    "model": {
        "time": "study",
        "z12": ["prs", "smoking", "prs:smoking", "weight", "e_score"],
        "z13": ["entry_age"],
        "z23": ["prs"],
        "strata": None,
    },
    "subsample": 0,
    "bootstrap": 0,
    "figures": {"dpi": 72},
}
CONFIG = {
    "version": 1,
    "inputs": {
        "records": RECORDS,
        "censor_dates": "2015-10-31",
        "withdrawals": WITHDRAWALS,
        "life_table": "data/synthetic/life_table.csv",
        "tables": ["mine.sscore"],
        "kinship": "rel.dat",
    },
    "analyses": {"own": DESIGN},
}


def test_a_designed_study(study):
    raw = pl.read_csv((study / RECORDS).read_bytes(), infer_schema=False)
    ids = raw["eid"].cast(pl.Int64)
    scores = pl.DataFrame({"#IID": ids, "SCORE1_AVG": ids % 97 / 1e4})[50:]
    (study / "mine.sscore").write_text(scores.write_csv(separator="\t"))
    # Those with no score or no height are left out late, and their relatives must not be lost.
    doomed = [*ids[:50], *ids.filter(raw["50-0.0"].is_null())]
    pairs = list(zip([*doomed, *ids[100:300]], ids[1000:], strict=False))
    rows = "".join(f"{one} {other} 0.05 0.01 0.1\n" for one, other in pairs)
    (study / "rel.dat").write_text(f"ID1 ID2 HetHet IBS0 Kinship\n{rows}")
    study.configure(CONFIG, analyses={"all": {"extends": "own", "unrelated": False}})
    assert "no problems" in study.frailbank("check").output
    study.run("results/own/report.html", "derived/all/cohort.parquet")

    cohort, everyone = (
        pl.read_parquet(study / f"derived/{name}/cohort.parquet", glob=False)
        for name in ("own", "all")
    )
    kept, usable = set(cohort["id"]), set(everyone["id"])
    assert len(usable - kept) == sum(usable.issuperset(pair) for pair in pairs) > 50
    assert not any(kept.issuperset(pair) for pair in pairs)
    assert cohort["born"].max() == 1965
    assert cohort["earlier_mi"].max() == 0
    assert (cohort["prs"] == cohort["id"] % 97 / 1e4).all()

    study.run("results/own/tables/flow.tsv")
    flow = read(study / "results/own/tables/flow.tsv")["item"].to_list()
    lines = ["not met: Born by 1965", "not met: No earlier MI", "related to someone who is kept"]
    assert [item for item in flow if item in lines] == lines
    described = read(study / "results/own/tables/characteristics.tsv")["variable"]
    assert set(described) == {
        *DESIGN["variables"],
        "entry_age",
        "sex",
        "e_score",
        "e_score: height",
    }

    cohort.drop("weight").head(5).write_csv(study / "new.csv")
    command = ("predict", "derived/own/fit.npz", "new.csv", "--years", 3, "--out", "risks.tsv")
    study.frailbank(*command)
    risks = read(study / "risks.tsv")
    assert risks["from_age"].cast(float).to_list() == pytest.approx(cohort["entry_age"].head(5))
    assert risks["risk"].cast(float).is_between(0, 0.5).sum() == 5

    changed = {"extends": "own", "unrelated": False, "variables": {"weight": {"cuts": [27]}}}
    study.configure(CONFIG, analyses={"all": changed})
    again = {job.split("/")[-1].split()[0] for job in study.pending("derived/all/cohort.parquet")}
    assert again == {"sample", "fit", "summarise"}


def test_a_table_of_incidence_and_cross_fitting_reach_the_results(study):
    (study / "onsets.csv").write_text("age,hazard\n0,0.002\n20,0.004\n")
    changes = {"frailty": {"incidence_table": "onsets.csv"}, "e_score": {"cross_fit": True}}
    study.configure(analyses={"crc": changes | {"bootstrap": 0, "summary": {"ages": [40]}}})
    assert "no problems" in study.frailbank("check").output
    study.run("results/crc/tables/fits.tsv")
    hazards, found = (
        read(study / f"results/crc/tables/{name}.tsv").filter(model="frailty", transition="12")
        for name in ("baseline_hazards", "coefficients")
    )
    # The population's is 0.12 by 40, and at the lowest scores it is some share of that.
    assert hazards["cumulative_hazard"].cast(float).is_between(0.01, 0.12).sum() == 2
    kinds = dict(found["term", "se_kind"].rows())
    assert kinds == {"g_score": "analytic", "e_score": "analytic, widened for cross-fitting"}

    (study / "onsets.csv").write_text("age,hazard\n0,0.002\n10,0.004\n")
    assert "short of the minimum entry age" in study.fail("results/crc/tables/fits.tsv").output
