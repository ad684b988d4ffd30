"""The workflow through the shipped profile, on the private Slurm of with-slurm.sh."""

import os
import re
import subprocess
import time
from typing import NamedTuple

import pytest
from snakemake.utils import available_cpu_count

from tests.workflow.studies import FRAILBANK, SMALL, TABLES, Study, call

pytestmark = pytest.mark.cluster

CRC = SMALL["analyses"]["crc"] | {"e_score": False, "subsample": 0}
CONFIG = SMALL | {"analyses": {"crc": CRC}}
QUICK_LOOKS = ["--slurm-init-seconds-before-status-checks=2", "--seconds-between-status-checks=2"]
SITE = ["--default-resources", "slurm_partition=long"]
PATIENCE = 600
# Cancelled once, as Slurm cancels a job that outgrows its memory or its time.
VICTIM = "dosages"


class Job(NamedTuple):
    id: str
    rule: str
    state: str
    megabytes: int
    minutes: int
    cpus: int
    partition: str


def submitted():
    """Every job that Slurm has been given, in order."""
    fields = "--format=JobID,Comment,State,ReqMem,TimelimitRaw,ReqCPUS,Partition"
    lines = call("sacct", "--allocations", "--noheader", "--noconvert", "--parsable2", fields)
    return [parse_job(*line.split("|")) for line in lines.splitlines()]


def parse_job(number, comment, state, memory, minutes, cpus, partition):
    rule = comment.removeprefix("rule_").split("_wildcards")[0]
    megabytes = int(memory.removesuffix("M"))
    return Job(number, rule, state.split()[0], megabytes, int(minutes), int(cpus), partition)


def new_study(folder):
    study = Study(folder)
    study.configure(CONFIG)
    return study


@pytest.fixture(scope="module")
def on_slurm(tmp_path_factory):
    # Never on a cluster that the machine happens to belong to.
    assert os.environ.get("FRAILBANK_PRIVATE_SLURM"), "run this with `make test-cluster`"
    study = new_study(tmp_path_factory.mktemp("slurm") / "my study [1] $HOME")
    command = [FRAILBANK, "run", "--profile", "slurm", *QUICK_LOOKS, *SITE]
    with (study / "output.txt").open("w") as output:
        run = subprocess.Popen(command, cwd=study.folder, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + PATIENCE
        while run.poll() is None and time.monotonic() < deadline:
            if victims := re.findall(rf"(\d+) rule_{VICTIM}", call("squeue", "--format=%i %k")):
                call("scancel", victims[0])
                run.wait(PATIENCE)
            time.sleep(0.3)
    finally:
        run.kill()
        run.wait()
    assert run.returncode == 0, (study / "output.txt").read_text()[-5000:]
    return study


def test_the_tables_are_those_of_a_local_run(on_slurm, tmp_path):
    local = new_study(tmp_path)
    local.configure(CONFIG, shard_size=3)
    local.run(TABLES)
    assert "coefficients.tsv" in local.tables()
    assert on_slurm.tables() == local.tables()


def test_small_steps_and_shards_are_submitted_in_groups(on_slurm):
    done = [job.rule for job in submitted() if job.state == "COMPLETED"]
    assert sorted(rule.split("_")[0] for rule in done) == [
        *("bootstrap", "dosages", "fit", "ingest", "results", "simulate")
    ]


def test_a_job_gets_the_threads_that_it_asked_for(on_slurm):
    (ingest,) = (job for job in submitted() if job.rule == "ingest")
    assert ingest.cpus > 1
    # The node claims more cores than the machine may have, so that jobs run side by side.
    threads = min(ingest.cpus, available_cpu_count())
    assert f"with {threads} thread" in next((on_slurm / "logs/ingest").iterdir()).read_text()


def test_jobs_go_to_the_partition_that_was_named(on_slurm):
    assert {job.partition for job in submitted()} == {"long"}


def test_a_second_attempt_asks_for_twice_as_much(on_slurm):
    first, second = (job for job in submitted() if job.rule == VICTIM)
    assert (first.state, second.state) == ("CANCELLED", "COMPLETED")
    assert second.megabytes == pytest.approx(2 * first.megabytes, abs=1)
    assert second.minutes == pytest.approx(2 * first.minutes, abs=1)


def test_the_run_ends_as_a_local_one_does(on_slurm):
    output = (on_slurm / "output.txt").read_text()
    assert output.count("The results are in") == 1
    assert not on_slurm.pending()
