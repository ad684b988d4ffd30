"""After any fault, running again ends with the same tables and repeats no finished work."""

import os
import resource
import signal
import stat
import subprocess
import time
from contextlib import suppress

import psutil

from tests.workflow.studies import TABLES, Study, contents, jobs_in

SHARD = ("bootstrap/frailty-1-4", "fits.npz")


def start_until(study, step, *arguments):
    """A run, in a process group of its own, once that step has started."""

    def has_started():
        with suppress(FileNotFoundError):  # Snakemake deletes a job's log before it runs.
            texts = (log.read_text() for log in (study / "logs").rglob("*.log"))
            return any(f"Started {step}" in text and "Finished" not in text for text in texts)

    with (study / "killed.txt").open("w") as output:
        run = subprocess.Popen(
            study.command(*arguments), cwd=study.folder, stderr=output, start_new_session=True
        )
    while not has_started():
        assert run.poll() is None, (study / "killed.txt").read_text()
        time.sleep(0.03)
    return run


def finished_logs(study):
    logs = (study / "logs").rglob("*.log")
    return {log: log.stat().st_mtime_ns for log in logs if "Finished" in log.read_text()}


def test_kills_cores_and_shard_size_change_no_table(finished, tmp_path):
    """The study to compare with ran undisturbed, on two cores, in shards of four."""
    study = Study(tmp_path, finished.environment)
    study.configure(shard_size=3)
    arguments, done = (TABLES, "--cores", "1"), {}
    for step in ("simulate", "ingest", "bootstrap", "summarise", "tables"):
        run = start_until(study, step, *arguments)
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        done = finished_logs(study) | done
        if step == "simulate":
            status, errors = study.fail(*arguments)
            assert status == 2
            assert "stale lock" in errors
            assert "frailbank run --unlock" in errors
        study.run("--unlock")
    study.run(*arguments)
    assert len(done) >= 20
    assert {log: log.stat().st_mtime_ns for log in done} == done
    assert study.tables() == finished.tables()


def test_a_job_that_is_killed_is_named_at_the_end_of_the_run(study):
    (study / study.shared(*SHARD)).unlink()
    run = start_until(study, "bootstrap", study.shared(*SHARD))
    for job in psutil.Process(run.pid).children(recursive=True):
        job.kill()
    assert run.wait() == 1
    last = (study / "killed.txt").read_text().splitlines()[-1]
    assert last.startswith("Error in bootstrap frailty 1 4 of crc")
    assert "lack of memory" in last


def test_a_failed_shard_gives_its_cause_and_is_all_that_is_refitted(study, finished):
    shard = study.shared(*SHARD)
    (study / shard).unlink()
    obstacle = (study / shard).with_name(".partial.fits.npz")
    obstacle.mkdir()
    _, errors = study.fail(TABLES, "--forcerun", "summarise")
    last = errors.splitlines()[-1]
    assert last.startswith("Error in bootstrap frailty 1 4 of crc (see logs/")
    assert "Is a directory" in last

    obstacle.rmdir()
    ran = jobs_in(study.run(shard, TABLES, "-p"))
    assert ran == {"crc/bootstrap frailty 1 4", "crc/summarise", "crc/tables"}
    assert study.tables() == finished.tables()


def test_a_disk_that_takes_no_more_leaves_no_partial_file(study, finished):
    def limit_files():
        # Snakemake's own files fit in this, and the step's do not.
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    (study / "derived/crc/aggregates.zip").unlink()
    (study / TABLES).unlink()
    _, errors = study.fail(TABLES, preexec_fn=limit_files)
    assert "Error in summarise of crc" in errors.splitlines()[-1]
    assert "File too large" in errors.splitlines()[-1]
    assert not list((study / "derived").glob("crc/*"))

    assert jobs_in(study.run(TABLES, "-p")) == {"crc/summarise", "crc/tables"}
    assert study.tables() == finished.tables()


def test_a_damaged_input_is_the_users_mistake_and_is_left_as_it_is(study):
    records = study / "data/synthetic/ukb00000.csv"
    records.write_bytes(records.read_bytes()[:-200])
    before = contents(study / "data")
    status, errors = study.fail(study.shared("ingest", "aggregates.zip"))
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
