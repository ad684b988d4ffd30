"""Each change runs exactly the jobs that it should. A job is known by the name of its log."""

import os
import shutil

import polars as pl
import pytest

from tests.pipeline.studies import TABLES, WITHDRAWALS, jobs_in, site_packages

CRC_FILE = "config/phenotypes/crc.yaml"


def of(analysis, *jobs):
    return {f"{analysis}/{job}" for job in jobs}


def in_both(*jobs):
    return of("crc", *jobs) | of("other_law", *jobs)


def fitted(analysis, *models):
    return of(analysis, *models, *(f"bootstrap/{model}_1-4" for model in models))


OUTPUTS = ("tables", "figures", "report")
SUMMARIES = in_both("summarise", *OUTPUTS) | {"sensitivity/crc"}
FROM_SAMPLE = (
    of("crc", "sample", "subsample")
    | fitted("crc", "cox", "frailty", "frailty_subsample")
    | fitted("other_law", "frailty")
    | SUMMARIES
)
FROM_SCORES = of("crc", "scores") | FROM_SAMPLE
FROM_PHENOTYPE = of("crc", "phenotype", "cohort", "e_score", "g_score") | FROM_SCORES
FROM_INGEST = {"records/ingest", "records/births_recovered_15"} | FROM_PHENOTYPE


def dosages(study):
    return {f"dosages/{log.stem}" for log in (study / "logs/dosages").iterdir()}


def test_the_first_run_does_each_job_once_and_shares_what_is_inherited(finished):
    output = (finished.folder.parent / "output.txt").read_text()
    everything = {"simulate"} | dosages(finished) | FROM_INGEST
    assert jobs_in(output) == everything
    assert output.count("    log: logs/") == len(everything)


def test_changes_of_form_run_nothing(study):
    study.edit("config/config.yaml", "version: 1\n", "")
    study.edit("config/config.yaml", "analyses:\n", "# A comment\nversion: 1\nanalyses:\n")
    study.edit("config/config.yaml", "e_score: true", "e_score: {cross_fit: false}")
    study.edit(CRC_FILE, "[C18.0, C18.2-C18.9, C19, C20]", "[C20, C19, C182-C189, C180] # sites")
    study.edit(CRC_FILE, "[registry, death_certificate]", "[death_certificate, registry]")
    for path in (study / "data").rglob("*.*"):
        path.touch()
    output = study.run()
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
    assert study.pending() == own | {"sensitivity/crc"}


def test_a_new_analysis_runs_only_its_own_jobs(study):
    study.configure(analyses={"mi": {"phenotype": "mi", "e_score": True, "bootstrap": 0}})
    steps = ("phenotype", "cohort", "e_score", "scores", "sample", "subsample", "summarise")
    assert study.pending() == of("mi", *steps, "cox", "frailty", "frailty_subsample", *OUTPUTS)


def test_new_terms_run_the_e_score_and_what_follows(study):
    terms = [{"name": "height", "fields": [50]}, {"name": "weight", "fields": [21002]}]
    study.configure(analyses={"crc": {"e_score": {"terms": terms}}})
    assert study.pending() == {"records/field_21002", "crc/e_score"} | FROM_SCORES


def test_more_replicates_run_the_new_shards_and_the_summaries(study):
    study.configure(analyses={"crc": {"bootstrap": 6}})
    shards = in_both("bootstrap/frailty_5-6")
    shards |= of("crc", "bootstrap/cox_5-6", "bootstrap/frailty_subsample_5-6")
    assert study.pending() == shards | SUMMARIES


@pytest.mark.parametrize(
    ("change", "jobs"),
    [
        ({"figures": {"dpi": 100}}, ("figures", "report")),
        ({"tables": {"digits": 2}}, ("tables", "report")),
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


def test_changed_code_runs_its_step_and_what_follows(study, tmp_path):
    package = shutil.copytree(
        site_packages(study.environment) / "frailbank", tmp_path / "frailbank"
    )
    with (package / "scores/risk_factors.py").open("a") as file:
        file.write("\nCHANGED = True\n")
    assert study.pending(PYTHONPATH=str(tmp_path)) == {"crc/e_score"} | FROM_SCORES


def test_reruns_stay_exact_without_snakemakes_own_records(study):
    shutil.rmtree(study / ".snakemake")
    study.configure(analyses={"other_law": {"frailty": {"life_table_scale": 0.5}}})
    (study / "results/crc/tables/table_1.md").unlink()
    changed = fitted("other_law", "frailty") | of("other_law", "summarise", *OUTPUTS)
    assert study.pending() == changed | {"sensitivity/crc", "crc/tables"}


def test_a_partial_rerun_gives_the_tables_of_a_clean_run(study, finished):
    changes = {"phenotype": {"file": "crc", "icd10": ["C18"]}, "g_score": False, "subsample": 0}
    study.configure(analyses={"crc": changes | {"bootstrap": 2}})
    study.run(TABLES)
    assert study.tables()["events.tsv"] != finished.tables()["events.tsv"]
    assert "g_score_weights.tsv" not in study.tables()

    study.configure()
    assert "records/ingest" not in jobs_in(study.run(TABLES))
    assert study.tables() == finished.tables()


def test_a_new_withdrawal_list_leaves_no_trace_of_the_withdrawn(study):
    def holders(people):
        files = (study / "derived").rglob("*.parquet")
        return {path for path in files if people & set(pl.read_parquet(path, glob=False)["id"])}

    cohort = pl.read_parquet(study / "derived/other_law/cohort.parquet", glob=False)
    leaving = set(cohort.drop_nulls("onset_age")["id"][:7])
    assert study / "derived/other_law/cohort.parquet" in holders(leaving)
    with (study / WITHDRAWALS).open("a") as file:
        file.writelines(f"{person}\n" for person in leaving)
    assert study.pending() == dosages(study) | FROM_INGEST

    # Most of the files are not asked for again, and must go all the same.
    (study / "derived/mine.csv").write_text("id\n")
    before = {path: path.stat().st_mtime_ns for path in (study / "derived").rglob("*.*")}
    output = study.run("derived/crc/steps/scored.parquet")
    assert not holders(leaving)
    untouched = [p for p, time in before.items() if p.is_file() and p.stat().st_mtime_ns == time]
    assert [path.name for path in untouched if ".receipts" not in path.parts] == ["mine.csv"]
    assert "did not write derived/mine.csv" in output
