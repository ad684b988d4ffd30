"""`impute` and `export` in a whole run, and the manual's lines of R on what it writes."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from tests.imputation.people import SMOKING, cohort, with_gaps
from tests.workflow.studies import ROOT, Study, read

CONFIG = {
    "version": 1,
    "inputs": {"cohort_table": "cohort.csv", "withdrawals": "gone.csv"},
    "analyses": {
        "lung": {
            "variables": {
                "smoking": SMOKING | {"label": "Smoking status", "reference": "previous"},
                "packs": {"sql": "CASE WHEN smoking = 'never' THEN 0 ELSE pack_years END"},
            },
            "exposures": {"of": "smoking", "adjust": ["sex", "bmi", "packs"], "impute": 7},
            "model": {"lag": 0.5},
            "frailty": False,
            "figures": {"dpi": 72},
            "export": ["csv", "dta"],
        }
    },
}
EXPORTS = [
    f"derived/lung/{name}" for name in ("analysis.csv", "analysis_codebook.csv", "analysis.dta")
]
PEOPLE = with_gaps(cohort(), smoking=0.1, bmi=0.2, pack_years=0.1).with_columns(
    pl.col("id") + 10**6
)


@pytest.fixture(scope="module")
def imputed(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("imputed"))
    study.configure(CONFIG)
    PEOPLE.write_csv(study / "cohort.csv")
    withdraw(study, 10)
    study.run()
    return study


def withdraw(study, count):
    PEOPLE.select("id").head(count).write_csv(study / "gone.csv", include_header=False)


def effects(study, data):
    return read(study / "results/lung/tables/exposure_effects.tsv").filter(data=data)


def test_the_imputed_tables_are_of_everyone_and_the_report_says_how_they_were_made(imputed):
    exported = pl.read_csv(imputed / EXPORTS[0])
    at_risk = effects(imputed, "imputed").filter(transition="12")["people"].cast(int).sum()
    # Each of the three levels is within 10.
    assert at_risk == pytest.approx(exported["start_12"].count(), abs=30)
    missing = dict(read(imputed / "results/lung/tables/missing.tsv")["variable", "missing"].rows())
    assert missing == {name: str(exported[name].null_count()) for name in missing}
    page = " ".join((imputed / "results/lung/report.html").read_text().split())
    for words in (
        "7 imputations of 10 cycles",
        "7 imputations are too few",
        "use the complete cases alone",
        "Complete cases and the other eligible people",
        "The fraction of missing information",
        "Whether the chained equations settled",
    ):
        assert words in page


def test_the_manuals_lines_of_r_give_our_hazard_ratios(imputed, run_r):
    (lines,) = re.findall(r"```r\n(.*?)```", (ROOT / "docs/missing-values.md").read_text(), re.S)
    assert len(lines.splitlines()) == 5
    (imputed / "mine.R").write_text(
        f"{lines}cat('\\n', exp(cbind(coef(fit), confint(fit)))[1:2, ])"
    )
    printed = subprocess.check_output([shutil.which("Rscript"), "mine.R"], cwd=imputed.folder)
    ours = effects(imputed, "complete").filter(transition="12").drop_nulls("ci_low")
    figures = ours["hazard_ratio", "ci_low", "ci_high"].cast(pl.Float64).to_numpy()
    assert_allclose(np.array(printed.split()[-6:], dtype=float), figures.T.ravel(), rtol=1e-4)


def test_the_stata_file_has_the_same_table_with_its_labels(imputed):
    with pd.read_stata(imputed / EXPORTS[2], iterator=True) as reader:
        found, labels = reader.read(), reader.variable_labels()
    assert labels["smoking"] == "Smoking status"
    assert list(found["smoking"].cat.categories) == list(SMOKING["levels"])
    found = found.astype({"smoking": object, "sex": object})
    pd.testing.assert_frame_equal(
        found, pd.read_csv(imputed / EXPORTS[0], dtype={"id": str}), check_dtype=False
    )


def test_more_imputations_keep_the_finished_jobs_and_refit_nothing_else(imputed, tmp_path):
    study = imputed.copy(tmp_path / "copy")
    study.edit("config/config.yaml", "impute: 7", "impute: 10")
    jobs = [job.split("/")[-1].split() for job in study.pending()]
    assert [job[1] for job in jobs if job[0] == "impute"] == ["6-10"]
    assert not {job[0] for job in jobs} & {"exposures", "sample", "fit", "export_csv"}


def test_a_withdrawal_deletes_an_export_that_the_config_has_dropped(imputed, tmp_path):
    study = imputed.copy(tmp_path / "copy")
    study.configure(CONFIG, analyses={"lung": {"export": "csv"}})
    (study / "derived/lung/steps.txt").unlink()
    withdraw(study, 11)
    assert 1000010 in pl.read_csv(study / EXPORTS[0])["id"]
    study.run(EXPORTS[0])
    assert 1000010 not in pl.read_csv(study / EXPORTS[0])["id"]
    assert not (study / EXPORTS[2]).exists()


def test_check_refuses_a_value_that_is_missing_by_design(imputed, tmp_path):
    study = imputed.copy(tmp_path / "copy")
    study.configure(CONFIG, analyses={"lung": {"exposures": {"adjust": "pack_years"}}})
    with pytest.raises(AssertionError, match="'pack_years' is missing for nearly everyone"):
        study.frailbank("check")
