"""After any fault, running again ends with the same tables and repeats no finished work."""

import os
import re
import resource
import signal
import stat
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

from frailbank.steps import models
from tests.workflow.studies import FRAILBANK, TABLES, Study, call, contents

SHARD = "bootstrap/*.frailty.1-4/fits.npz"
LIFE_TABLE = "data/synthetic/life_table.csv"


def start_until(study, step, *arguments):
    """A run, in a process group of its own, once that step has started."""

    def has_started():
        with suppress(FileNotFoundError):  # Snakemake deletes a job's log before it runs.
            texts = (log.read_text() for log in (study / "logs").rglob("*.log"))
            return any(f"Started {step}" in text and "Finished" not in text for text in texts)

    with (study / "killed.txt").open("w") as output:
        command = [FRAILBANK, "run", *arguments, "--cores", "1"]
        run = subprocess.Popen(command, cwd=study.folder, stderr=output, start_new_session=True)
    while not has_started():
        assert run.poll() is None, (study / "killed.txt").read_text()
        time.sleep(0.03)
    return run


def finished_logs(study):
    logs = (study / "logs").rglob("*.log")
    return {log: log.stat().st_mtime_ns for log in logs if "Finished" in log.read_text()}


def test_kills_cores_and_shard_size_change_no_table(finished, tmp_path):
    """The study to compare with ran undisturbed, on two cores, in shards of four."""
    study = Study(tmp_path)
    study.configure(shard_size=3)
    done = {}
    for step in ("simulate", "ingest", "bootstrap", "summarise", "tables"):
        if step != "simulate":
            study.run(TABLES, "--omit-from", step)
        run = start_until(study, step, TABLES)
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        done = finished_logs(study) | done
        if step == "simulate":
            status, errors, _ = study.fail(TABLES)
            assert status == 2
            assert "stale lock" in errors
            assert "frailbank run --unlock" in errors
        study.run("--unlock")
    study.run(TABLES)
    assert len(done) >= 20
    assert {log: log.stat().st_mtime_ns for log in done} == done
    assert study.tables() == finished.tables()


def test_a_job_that_is_killed_is_named_at_the_end_of_the_run(study):
    (study / study.shared(SHARD)).unlink()
    run = start_until(study, "bootstrap", study.shared(SHARD))
    for job in psutil.Process(run.pid).children(recursive=True):
        job.kill()
    assert run.wait() == 1
    last = (study / "killed.txt").read_text().splitlines()[-1]
    assert last.startswith("Error in bootstrap frailty 1-4 of crc")
    assert "lack of memory" in last


def test_a_failed_shard_gives_its_cause_and_is_all_that_is_refitted(study, finished):
    shard = study.shared(SHARD)
    (study / shard).unlink()
    obstacle = (study / shard).with_name(".partial.fits.npz")
    obstacle.mkdir()
    errors = study.fail(TABLES, "--forcerun", "summarise").output
    last = errors.splitlines()[-1]
    assert last.startswith("Error in bootstrap frailty 1-4 of crc (see logs/")
    assert "Is a directory" in last

    obstacle.rmdir()
    ran = study.run(shard, TABLES).jobs
    assert ran == {"crc/bootstrap frailty 1-4", "crc/summarise", "crc/tables"}
    assert study.tables() == finished.tables()


def test_a_job_runs_again_by_hand_from_the_command_in_its_log(study):
    sample = study / study.shared("sample/*/sample.parquet")
    before = sample.read_bytes()
    sample.unlink()
    (log,) = (study / "logs/sample").iterdir()
    call("bash", "-c", re.search("To run it by hand: (.*)", log.read_text())[1], cwd=study.folder)
    assert sample.read_bytes() == before


@pytest.mark.parametrize("is_put_back", [False, True])
def test_an_input_that_changes_while_it_is_read_stops_the_run(study, monkeypatch, is_put_back):
    table, read_life_table = study / LIFE_TABLE, models.read_life_table
    content = table.read_bytes()

    def read_during_a_change(*arguments):
        table.write_bytes(content + b"\n")
        found = read_life_table(*arguments)
        if is_put_back:
            table.write_bytes(content)
        return found

    monkeypatch.setattr(models, "read_life_table", read_during_a_change)
    sample = study.shared("sample/*/sample.parquet")
    status, errors, _ = study.fail(sample, "--force")
    assert status == 2
    assert f"{LIFE_TABLE} changed while the workflow was using it" in errors.splitlines()[-1]
    assert not (study / sample).exists()


def test_an_input_replaced_after_it_was_read_never_enters_the_provenance(study):
    """Snakemake has planned by then, so only the jobs that it had yet to run see the new file."""
    (study / LIFE_TABLE).write_bytes((study / LIFE_TABLE).read_bytes() + b"\n")
    errors = study.fail("results/crc/report.html", "--allowed-rules", "report").output
    assert f"{LIFE_TABLE} changed while the workflow was using it" in errors.splitlines()[-1]
    assert not (study / "results/crc/provenance.json").exists()


def test_a_disk_that_takes_no_more_leaves_no_partial_file(study, finished):
    def limit_files():
        # Snakemake's own files fit in this, and the step's do not.
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    (study / "derived/crc/aggregates.zip").unlink()
    (study / TABLES).unlink()
    options = {"capture_output": True, "text": True, "preexec_fn": limit_files}
    errors = subprocess.run([FRAILBANK, "run", TABLES], cwd=study.folder, **options).stderr
    assert "Error in summarise of crc" in errors.splitlines()[-1]
    assert "File too large" in errors.splitlines()[-1]
    assert not list((study / "derived").glob("crc/*"))

    assert study.run(TABLES).jobs == {"crc/summarise", "crc/tables"}
    assert study.tables() == finished.tables()


def test_a_damaged_input_is_the_users_mistake_and_is_left_as_it_is(study):
    records = study / "data/synthetic/ukb00000.csv"
    records.write_bytes(records.read_bytes()[:-200])
    before = contents(study / "data")
    status, errors, _ = study.fail(study.shared("ingest/*/aggregates.zip"))
    assert status == 2
    assert "ukb00000.csv" in errors.splitlines()[-1]
    assert "Traceback" not in errors
    assert contents(study / "data") == before


def test_only_results_are_open_to_other_users(finished):
    def is_open(path):
        return bool(path.stat().st_mode & stat.S_IRWXO)

    assert not is_open(finished / "derived")
    assert not is_open(finished / "logs")
    assert not any(is_open(path) for path in (finished / "derived").rglob("*") if path.is_file())
    assert is_open(finished / TABLES) == is_open(finished / "config/config.yaml")
