"""Each change runs exactly the jobs that it should."""

import os
import re
import shutil

import pytest

from frailbank.bundle import PACKAGE
from frailbank.steps import fingerprints
from tests.workflow.studies import SMALL, TABLES, contents

CRC_FILE = "config/phenotypes/crc.yaml"


def of(analysis, *jobs):
    return {f"{analysis}/{job}" for job in jobs}


def in_both(*jobs):
    return of("crc", *jobs) | of("other_law", *jobs)


def fitted(analysis, *models):
    return of(analysis, *(job for m in models for job in (f"fit {m}", f"bootstrap {m} 1-4")))


OUTPUTS = ("tables", "figures", "report")
SUMMARIES = in_both("summarise", *OUTPUTS) | {"crc/sensitivity"}
FROM_SAMPLE = (
    of("crc", "sample")
    | fitted("crc", "cox", "frailty", "frailty_subsample")
    | fitted("other_law", "frailty")
    | SUMMARIES
)
FROM_SCORES = of("crc", "scores") | FROM_SAMPLE
FROM_PHENOTYPE = of("crc", "phenotype", "cohort", "e_score", "g_score") | FROM_SCORES
FROM_INGEST = of("crc", "ingest", "birth_dates") | FROM_PHENOTYPE
FROM_WITHDRAWALS = {"withdrawals", "crc/dosages"} | FROM_INGEST


def test_the_first_run_does_each_job_once_and_shares_what_is_inherited(finished):
    logs = "".join(log.read_text() for log in (finished / "logs").rglob("*.log"))
    started = re.findall(r"Started (.*?)(?: of (\w+).*)? with", logs)
    ran = [f"{analysis}/{job}" if analysis else job for job, analysis in started]
    assert sorted(ran) == sorted({"simulate", "tidy"} | FROM_WITHDRAWALS)


def test_changes_of_form_run_nothing(study):
    study.edit("config/config.yaml", "version: 1\n", "")
    study.edit("config/config.yaml", "analyses:\n", "# A comment\nversion: 1\nanalyses:\n")
    study.edit("config/config.yaml", "e_score: true", "e_score: {cross_fit: false}")
    study.edit(CRC_FILE, "[C18.0, C18.2-C18.9, C19, C20]", "[C20, C19, C182-C189, C180] # sites")
    study.edit(CRC_FILE, "[registry, death_certificate]", "[death_certificate, registry]")
    # Snakemake judges a larger file by its date.
    for path in (study / "data").rglob("*.*"):
        if path.stat().st_size < 1e6:
            path.touch()
    output = study.run().output
    assert "Nothing to be done" in output
    assert f"The results are in {study / 'results'}" in output


def test_a_changed_definition_runs_from_its_phenotype_on(study):
    study.edit(CRC_FILE, ", C20]", "]")
    assert study.pending() == FROM_PHENOTYPE


@pytest.mark.parametrize("change", [{"exclude_histology": []}, {"sources": ["registry"]}])
def test_one_analysis_changes_and_the_other_stands(study, change):
    study.configure(analyses={"other_law": {"phenotype": change}})
    steps = ("phenotype", "cohort", "e_score", "g_score", "scores", "sample", "summarise")
    own = of("other_law", *steps, *OUTPUTS) | fitted("other_law", "cox", "frailty")
    assert study.pending() == own | {"crc/sensitivity"}


def test_a_new_analysis_runs_only_its_own_jobs(study):
    study.configure(analyses={"mi": {"phenotype": "mi", "e_score": True, "bootstrap": 0}})
    steps = ("phenotype", "cohort", "e_score", "scores", "sample", "summarise")
    fits = ("fit cox", "fit frailty", "fit frailty_subsample")
    assert study.pending() == of("mi", *steps, *fits, *OUTPUTS)


def test_equal_work_is_shared_without_inheritance_and_outlives_a_new_name(study):
    twin = SMALL["analyses"]["crc"]
    study.configure(SMALL | {"analyses": {"twin": twin}})
    assert study.pending() == of("twin", "summarise", *OUTPUTS)


def test_new_terms_run_the_e_score_and_what_follows(study):
    terms = [{"name": "height", "fields": [50]}, {"name": "weight", "fields": [21002]}]
    study.configure(analyses={"crc": {"e_score": {"terms": terms}}})
    assert study.pending() == {"crc/fields e_score", "crc/e_score"} | FROM_SCORES


def test_more_replicates_run_the_new_shards_and_the_summaries(study):
    study.configure(analyses={"crc": {"bootstrap": 6}})
    shards = in_both("bootstrap frailty 5-6")
    shards |= of("crc", "bootstrap cox 5-6", "bootstrap frailty_subsample 5-6")
    assert study.pending() == shards | SUMMARIES


def test_a_sensitivity_analysis_starts_where_it_differs(study):
    lag, scale = {"model": {"lag": 2}}, {"frailty": {"life_table_scale": 0.5}}
    varied = {"extends": "other_law", "bootstrap": 0}
    study.configure(analyses={"lag": varied | lag, "scale": varied | scale})
    own = of("lag", "sample", "fit cox") | {"crc/sensitivity"}
    for name in ("lag", "scale"):
        own |= of(name, "fit frailty", "summarise", *OUTPUTS)
    assert study.pending() == own


@pytest.mark.parametrize(
    ("change", "jobs"),
    [
        ({"figures": {"dpi": 100}}, ("figures", "report")),
        ({"tables": {"digits": 2}}, ("tables", "report")),
        ({"phenotype": {"label": "Bowel cancer"}}, OUTPUTS),
    ],
)
def test_presentation_runs_those_outputs_alone(study, change, jobs):
    study.configure(analyses={"other_law": change})
    assert study.pending() == of("other_law", *jobs)


@pytest.mark.parametrize(
    ("name", "jobs"), [("ukb00000.csv", FROM_INGEST), ("life_table.csv", FROM_SAMPLE)]
)
def test_new_content_is_noticed_under_the_old_date_and_size(study, name, jobs):
    path = study / "data/synthetic" / name
    before, content = path.stat(), path.read_bytes()
    head, _, tail = content.rpartition(b"1")
    path.write_bytes(head + b"2" + tail)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert study.pending() == jobs


def test_changed_code_runs_everything(study, tmp_path, monkeypatch):
    no_caches = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(PACKAGE, tmp_path / "frailbank", ignore=no_caches)
    monkeypatch.setattr(fingerprints, "PACKAGE", package)
    assert study.pending() == set()
    with (package / "errors.py").open("a") as file:
        file.write("\nCHANGED = True\n")
    assert study.pending() == {"simulate"} | FROM_WITHDRAWALS


def test_a_new_version_of_a_library_runs_everything(study, monkeypatch):
    versions = fingerprints.versions()
    assert "fmrib-unpack" in versions
    monkeypatch.setattr(fingerprints, "versions", lambda: versions | {"fmrib-unpack": "99"})
    assert study.pending() == {"simulate"} | FROM_WITHDRAWALS


def test_an_analysis_added_before_the_others_takes_over_none_of_their_work(study):
    first = {"a_first": SMALL["analyses"]["crc"]}
    study.configure(SMALL | {"analyses": first | SMALL["analyses"]})
    assert study.pending() == of("a_first", "summarise", *OUTPUTS)


@pytest.mark.parametrize(
    ("path", "jobs"),
    [
        ("results/crc/tables/table_rates.tex", ["tables"]),
        ("results/crc/figures/hazards.png", ["figures", "report"]),
        ("results/crc/provenance.json", ["report"]),
        ("derived/crc/fit.npz", ["summarise", "sensitivity", *OUTPUTS]),
    ],
)
def test_any_deleted_result_runs_the_job_that_writes_it(study, path, jobs):
    (study / path).unlink()
    assert study.pending() == of("crc", *jobs)


def test_reruns_stay_exact_without_snakemakes_own_records(study):
    shutil.rmtree(study / ".snakemake")
    study.configure(analyses={"other_law": {"frailty": {"life_table_scale": 0.5}}})
    (study / "results/crc/tables/table_1.md").unlink()
    changed = fitted("other_law", "frailty") | of("other_law", "summarise", *OUTPUTS)
    assert study.pending() == changed | {"crc/sensitivity", "crc/tables"}

    # With neither a record nor a date to go by.
    study.configure()
    path = study / "data/synthetic/life_table.csv"
    path.write_text(path.read_text() + "\n")
    os.utime(path, (1e9, 1e9))
    assert study.pending() == FROM_SAMPLE


def test_snakemakes_own_switches_apply(study):
    study.configure(analyses={"other_law": {"tables": {"digits": 2}}})
    assert study.pending("--rerun-triggers", "mtime") == set()
    (study / "data/synthetic/ukb00000.csv").touch()
    study.run("--touch", "--forceall")
    assert study.pending() == set()


def test_a_partial_rerun_gives_the_tables_of_a_clean_run(study, finished):
    changes = {"phenotype": {"file": "crc", "icd10": ["C18"]}, "g_score": False, "subsample": 0}
    study.configure(analyses={"crc": changes | {"bootstrap": 0}})
    study.run(TABLES)
    assert study.tables()["events.tsv"] != finished.tables()["events.tsv"]
    assert "g_score_weights.tsv" not in study.tables()
    assert "run again since" in (study / "results/sensitivity/crc/OUT_OF_DATE.txt").read_text()
    detour = study / study.shared("phenotype/*/onsets.parquet")

    # The first config's fits are still there, and older than the tables.
    study.configure()
    shutil.rmtree(study / ".snakemake")
    assert study.run(TABLES).jobs == of("crc", "summarise", "tables")
    assert study.tables() == finished.tables()

    assert detour.exists()
    study.run("derived/.tidy", "--force")
    assert not detour.exists()


def test_a_deleted_table_comes_back_and_dropped_results_are_marked(study, finished):
    before = contents(study / "results")
    study.configure(SMALL | {"analyses": {"crc": SMALL["analyses"]["crc"]}})
    (study / "results/crc/tables/absolute_risk.tsv").unlink()
    _, output, jobs = study.run()
    assert jobs == {"crc/tables"}
    assert "out of date: results/other_law, results/sensitivity/crc." in output
    after = contents(study / "results")
    for folder in ("other_law", "sensitivity/crc"):
        assert b"out of date" in after.pop(f"{folder}/OUT_OF_DATE.txt")
    assert after == before

    study.configure()
    assert study.run().jobs == set()
    assert contents(study / "results") == before
