"""Run Snakemake, and the workflow's jobs, inside the test's own process.

Snakemake plans, schedules and records as it always does. Only the start of a new Python for each
job is replaced, since importing the libraries takes longer than a small job's work.
"""

import gc
import logging
import os
import shlex
import subprocess
import sys
import threading
import warnings
from contextlib import chdir, contextmanager
from importlib import import_module
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

from click.testing import CliRunner
from snakemake_interface_logger_plugins.common import LogEvent
from threadpoolctl import threadpool_limits

from frailbank.steps.__main__ import main as run_job

# A job sets the process's environment and umask, so only one runs at a time.
_ONE_JOB = threading.Lock()


class Run(NamedTuple):
    status: int
    output: str
    # Those that ran, or that would run, as in "crc/fit cox". `all` and `tidy` are left out.
    jobs: set[str]


def invoke(command, arguments, folder):
    """Run a click command that calls Snakemake, in `folder`."""
    jobs, logger = set(), logging.getLogger("snakemake.logging")

    def note_job(record):
        if getattr(record, "event", None) == LogEvent.JOB_INFO:
            jobs.add(_job_name(record.rule_name, dict(record.wildcards)))
        return True

    logger.addFilter(note_job)
    try:
        with chdir(folder), _jobs_in_this_process():
            result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    finally:
        logger.removeFilter(note_job)
    return Run(result.exit_code, result.output, jobs - {"all", "default", "tidy"})


def _job_name(rule, wildcards):
    analysis = wildcards.pop("analysis", None) or wildcards.pop("work", "").rpartition("-")[0]
    name = " ".join([rule.rstrip("_0123456789"), *wildcards.values()])
    return f"{analysis}/{name}" if analysis else name


@contextmanager
def _jobs_in_this_process():
    processes = SimpleNamespace(**vars(subprocess) | {"Popen": _start})
    with (
        mock.patch.object(import_module("snakemake.shell"), "sp", processes),
        mock.patch.dict(os.environ),
        # A job's own process ends, but this one must go on collecting its garbage.
        mock.patch.object(gc, "freeze"),
        threadpool_limits(1, "blas"),
        # Snakemake leaves files for the garbage collector to close.
        warnings.catch_warnings(action="ignore", category=ResourceWarning),
    ):
        yield


def _start(command, **options):
    _, is_ours, arguments = command.partition(" -m frailbank.steps ")
    if not is_ours:
        return subprocess.Popen(command, **options)
    with _ONE_JOB:
        stderr = sys.stderr
        os.umask(umask := os.umask(0))
        try:
            status = run_job(*shlex.split(arguments))
        finally:
            os.umask(umask)
            sys.stderr = stderr
    return SimpleNamespace(wait=lambda: status)
