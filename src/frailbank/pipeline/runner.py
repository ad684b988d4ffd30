"""Run one step for a rule: `python -m frailbank.pipeline.runner STEP --log FILE --NAME VALUE...`.

Each `--NAME` fills the keyword argument of that name in the step's `run`, by its annotation:
a list takes any number of values, an optional argument none or one, and settings take JSON.
`--recipe` supplies the remaining arguments, and makes the job leave a receipt. `--threads` caps the
libraries' thread pools, and is passed on if the step asks for it. A step that writes more files
than its rule names returns their paths.
"""

import fcntl
import json
import os
import re
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, get_origin, get_type_hints

from pydantic import TypeAdapter

from frailbank.messages import MISTAKE, explain, log, show_warnings, write_log
from frailbank.pipeline import failures, receipts
from frailbank.pipeline.fingerprints import sha256
from frailbank.pipeline.layout import RESULTS, SCRATCH, close_to_others

BLAS_POOLS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Arrow sizes its pool from OpenMP's variable.
JOB_POOLS = ("POLARS_MAX_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS")


def main(step: str, *words: str) -> int:
    flags = parse_flags(words)
    log_path = Path(*flags.pop("log"))
    try:
        with _alone(log_path), show_warnings(), write_log(log_path):
            failures.expect(log_path)
            close_to_others(log_path)
            _run(step, flags)
    except KeyboardInterrupt:
        return _fail(log_path, "it was interrupted", 1)
    except Exception as error:
        if cause := explain(error):
            return _fail(log_path, cause, MISTAKE)
        return _fail(log_path, traceback.format_exc().strip(), 1)
    failures.clear(log_path)
    return 0


def parse_flags(words: tuple[str, ...]) -> dict[str, list[str]]:
    flags: dict[str, list[str]] = {}
    values: list[str] = []
    for word in words:
        if word.startswith("--"):
            values = flags.setdefault(word[2:].replace("-", "_"), [])
        else:
            values.append(word)
    return flags


def fill_arguments(
    run: Callable[..., Any], flags: dict[str, list[str]], settings: dict[str, Any]
) -> dict[str, Any]:
    hints = get_type_hints(run)
    given = dict(settings)
    for name, values in flags.items():
        if get_origin(hints[name]) is list:
            given[name] = values
        elif values:
            (value,) = values
            given[name] = json.loads(value) if value.startswith('{"') or value == "{}" else value
        else:
            given[name] = None
    return {name: TypeAdapter(hints[name]).validate_python(value) for name, value in given.items()}


@contextmanager
def _alone(log_path: Path) -> Iterator[None]:
    """Wait for any copy of this job that outlived a killed Snakemake, as both write one file."""
    lock = SCRATCH / "running" / sha256(str(log_path))
    lock.parent.mkdir(parents=True, exist_ok=True)
    with lock.open("a") as file:
        with suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _run(step: str, flags: dict[str, list[str]]) -> None:
    started = time.perf_counter()
    (threads,) = flags.setdefault("threads", ["1"])
    # Set before any library loads. One BLAS thread keeps sums, and so results, the same to the bit.
    os.environ.update(dict.fromkeys(BLAS_POOLS, "1") | dict.fromkeys(JOB_POOLS, threads))
    run = import_module(f"frailbank.pipeline.steps.{step}").run
    if "threads" not in get_type_hints(run):
        del flags["threads"]

    outputs = [Path(path) for name in flags if name.startswith("out") for path in flags[name]]
    if not any(path.is_relative_to(RESULTS) for path in outputs):
        os.umask(os.umask(0o077) | 0o007)
    for path in outputs:
        close_to_others(path.parent)

    (recipe,) = flags.pop("recipe", [None])
    arguments = fill_arguments(run, flags, json.loads(recipe)["settings"] if recipe else {})
    log.info("Started %s with %s thread(s)", step, threads)
    if recipe:
        with receipts.recording(recipe, outputs) as receipt:
            further = run(**arguments) or []
            receipt.files = sorted({*receipt.files, *map(str, further)})
    else:
        run(**arguments)
    log.info("Finished in %.1f s%s", time.perf_counter() - started, _peak_memory())


def _peak_memory() -> str:
    # getrusage would not do, as it starts from the peak of the process that launched this one.
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return f", with {int(found[1]) * 1024 / 1e6:.0f} MB of memory at most"
    return ""


def _fail(log_path: Path, cause: str, status: int) -> int:
    # The terminal comes first, since on a full disk nothing else can be written.
    print(f"Error in {failures.label(log_path)}: {cause}", file=sys.stderr)
    with suppress(OSError):
        failures.record(log_path, cause, status)
        with log_path.open("a", encoding="utf-8") as file:
            print(cause, file=file)
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
