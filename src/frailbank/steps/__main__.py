"""Run one step for a rule: `python -m frailbank.steps THREADS LOG`, with its order on stdin.

The step's arguments are its rule's settings, and whichever inputs and outputs it names, converted
by their annotations. It may also ask for `threads`, for what the order calls `known`, or for an
`audit`, which is then saved as its `aggregates`.
"""

import fcntl
import gc
import json
import os
import re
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

BLAS_POOLS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Arrow sizes its pool from OpenMP's variable.
JOB_POOLS = ("POLARS_MAX_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS")


def main(threads: str, log_name: str) -> int:
    order, log_path, started = json.load(sys.stdin), Path(log_name), time.perf_counter()
    # Set before any library loads. One BLAS thread keeps sums, and so results, the same to the bit.
    os.environ.update(dict.fromkeys(BLAS_POOLS, "1") | dict.fromkeys(JOB_POOLS, threads))
    if QUIET in os.environ:
        sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
    try:
        with _alone(log_path), show_warnings(), write_log(log_path):
            log.info("Started %s with %s thread(s)", order["label"], threads)
            _run(order, int(threads))
            seconds = time.perf_counter() - started
            log.info("Finished %s in %.1f s%s", order["digest"], seconds, _peak_memory())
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
    print(f"Error in {order['label']}: {cause}", file=sys.stderr, flush=True)
    return status


def _run(order: dict[str, Any], threads: int) -> None:
    _close_to_others(Path(order["known"]["root"]), order["output"])
    # Collecting among the libraries' objects, none of them garbage, takes a fifth of a short job.
    gc.disable()
    step = resolve_name(order["step"])
    gc.freeze()
    gc.enable()
    hints = get_type_hints(step, include_extras=True)
    offered = order["known"] | {"threads": threads}
    for name, paths in (order["input"] | order["output"]).items():
        if isinstance(paths, list) and name in hints and get_origin(hints[name]) is not list:
            (paths,) = paths or [None]
        offered[name] = paths
    given = {name: offered[name] for name in hints if name in offered} | order["settings"]
    arguments = {name: TypeAdapter(hints[name]).validate_python(given[name]) for name in given}
    if "audit" in hints:
        from frailbank.aggregates import Aggregates

        aggregates = Aggregates()
        step(**arguments, audit=aggregates.audit)
        aggregates.write(Path(offered["aggregates"]))
    else:
        step(**arguments)


def _close_to_others(root: Path, outputs: dict[str, Any]) -> None:
    """Shut out users outside the owner's group. A log's error may quote a participant's row."""
    for folder in (root / DERIVED, root / LOGS):
        if folder.exists() and (mode := folder.stat().st_mode) & 0o007:
            folder.chmod(mode & 0o7770)
    paths = [path for some in outputs.values() for path in ([some] if type(some) is str else some)]
    if not any(Path(path).is_relative_to(root / RESULTS) for path in paths):
        os.umask(os.umask(0o077) | 0o007)


@contextmanager
def _alone(log_path: Path) -> Iterator[None]:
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
    # Every file is closed by now, and unloading the libraries would take as long as some steps.
    os._exit(main(*sys.argv[1:]))
