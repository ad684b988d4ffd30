"""Run one job: `python -m frailbank.steps MODULE.FUNCTION JOB_FILE [THREADS]`.

The job file holds the rule's inputs, outputs, params and wildcards. The function is passed every
param, and whichever of the others it has an argument for, each converted to the argument's type.
It may also have these arguments:

    threads       the number that the job was given
    audit         an empty Audit, which is saved afterwards as the output `aggregates`
    fingerprints  the checksums of the user's files among its inputs
    root          the study's folder, which is a module's prefix
"""

import fcntl
import gc
import io
import json
import os
import re
import shlex
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, get_origin, get_type_hints

from pydantic import TypeAdapter

from frailbank.config.layout import DERIVED, LOGS, RESULTS, SCRATCH
from frailbank.messages import FAILED, MISTAKE, QUIET, explain, log, show_warnings, write_log
from frailbank.steps.fingerprints import require_unchanged

BLAS_POOLS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Arrow sizes its pool from OpenMP's variable.
JOB_POOLS = ("POLARS_MAX_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS")


def main(function: str, job_file: str, threads: str = "1") -> int:
    """Run the job, write its log, and return the exit status."""
    job = json.loads(Path(job_file).read_text(encoding="utf-8"))
    label, log_path, started = _label(job), Path(job["log"]), time.perf_counter()
    # Set before any library loads. One BLAS thread keeps sums, and so results, the same to the bit.
    os.environ.update(dict.fromkeys(BLAS_POOLS, "1") | dict.fromkeys(JOB_POOLS, threads))
    if QUIET in os.environ:
        sys.stderr = io.StringIO()
    try:
        with _lock(log_path), write_log(log_path):
            log.info("Started %s with %s thread(s)", label, threads)
            log.info("To run it by hand: %s", shlex.join(sys.orig_argv))
            with show_warnings():
                run_step(function, job, int(threads))
            seconds = time.perf_counter() - started
            log.info("Finished %s in %.1f s%s", job["checksum"], seconds, _peak_memory())
        return 0
    except KeyboardInterrupt:
        cause, status = "it was interrupted", 1
    except Exception as error:
        mistake = explain(error)
        cause, status = (mistake, MISTAKE) if mistake else (traceback.format_exc().strip(), 1)
    try:
        with log_path.open("a", encoding="utf-8") as file:
            print(f"{FAILED} {status}: {cause}", file=file)
    except OSError:  # On a full disk, only the terminal can be told.
        sys.stderr = sys.__stderr__
    print(f"Error in {label}: {cause}", file=sys.stderr, flush=True)
    return status


def run_step(function: str, job: dict[str, Any], threads: int) -> None:
    """Call the step's function. If it fails, leave none of its outputs."""
    outputs = [Path(path) for paths in job["output"].values() for path in paths]
    _close_to_others(Path(job["root"]), outputs)
    # Collecting among the libraries' objects, none of them garbage, takes a fifth of a short job.
    gc.disable()
    step = resolve_name(f"frailbank.steps.{function.replace('.', ':')}")
    gc.freeze()
    gc.enable()
    hints = get_type_hints(step, include_extras=True)
    try:
        with require_unchanged(job["fingerprints"]):
            arguments = _arguments(hints, job, threads)
            if "audit" in hints:
                from frailbank.aggregates import Aggregates

                aggregates = Aggregates()
                step(**arguments, audit=aggregates.audit)
                aggregates.write(Path(*job["output"]["aggregates"]))
            else:
                step(**arguments)
    except Exception:
        # Snakemake would delete them too, but the job may have been run by hand.
        for path in outputs:
            path.unlink(missing_ok=True)
        raise


def _arguments(hints: dict[str, Any], job: dict[str, Any], threads: int) -> dict[str, Any]:
    offered = job["wildcards"] | {"threads": threads}
    offered |= {name: job[name] for name in ("fingerprints", "root")}
    for name, paths in (job["input"] | job["output"]).items():
        if name in hints:
            is_list = get_origin(hints[name]) is list
            (offered[name],) = [paths] if is_list else paths or [None]
    given = {name: offered[name] for name in hints if name in offered} | job["params"]
    return {name: TypeAdapter(hints[name]).validate_python(given[name]) for name in given}


def _label(job: dict[str, Any]) -> str:
    """Return a name for the job, such as "bootstrap frailty 1-50 of crc, crc_lag"."""
    label = " ".join([job["step"], *job["wildcards"].values()])
    return f"{label} of {', '.join(job['analyses'])}" if job["analyses"] else label


def _close_to_others(root: Path, outputs: list[Path]) -> None:
    """Shut out users outside the owner's group. A log's error may quote a participant's row."""
    for folder in (root / DERIVED, root / LOGS):
        if folder.exists() and (mode := folder.stat().st_mode) & 0o007:
            folder.chmod(mode & 0o7770)
    if not any(path.is_relative_to(root / RESULTS) for path in outputs):
        os.umask(os.umask(0o077) | 0o007)


@contextmanager
def _lock(log_path: Path) -> Iterator[None]:
    """Wait for any copy of this job that outlived a killed Snakemake, as both write one file."""
    lock = SCRATCH / "running" / "-".join(log_path.parts[-3:])
    lock.parent.mkdir(parents=True, exist_ok=True)
    with lock.open("a") as file:
        with suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _peak_memory() -> str:
    # getrusage would not do, as it starts from the peak of the process that launched this one.
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return f", with {int(found[1]) * 1024 / 1e6:.0f} MB of memory at most"
    return ""


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    # Every file is closed by now, and unloading the libraries would take as long as some steps.
    os._exit(main(*sys.argv[1:]))
