"""How errors, warnings and progress reach the terminal and the log."""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from frailbank.errors import InputError

log = logging.getLogger("frailbank")

# The exit status for a user's mistake.
MISTAKE = 2
# In a job's log, this comes before the exit status and the cause.
FAILED = "Failed with status"
# `frailbank run` sets this variable, since it tells of warnings and failures itself.
QUIET = "FRAILBANK_QUIET"


def explain(error: Exception) -> str | None:
    """The message of an error that is the user's to mend, or None if it is a bug of ours."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, InputError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The memory ran out. Give the job more, or bring fewer rows or columns."
    # polars reports a full disk as a malformed parquet file.
    found = re.search(r"\(os error (\d+)\)", str(error))
    return os.strerror(int(found[1])) if found else None


def show_warnings() -> AbstractContextManager[None]:
    """Print warnings on stderr while the block runs."""
    handler = logging.StreamHandler(sys.stderr)
    handler.addFilter(lambda record: record.levelno == logging.WARNING)
    return _logging_to(handler, "Warning: %(message)s")


def write_log(path: Path) -> AbstractContextManager[None]:
    """Write progress and warnings to a fresh log while the block runs."""
    path.parent.mkdir(parents=True, exist_ok=True)
    handler = logging.FileHandler(path, mode="w", encoding="utf-8")
    return _logging_to(handler, "%(asctime)s %(levelname)s %(message)s")


@contextmanager
def _logging_to(handler: logging.Handler, layout: str) -> Iterator[None]:
    handler.setFormatter(logging.Formatter(layout, "%Y-%m-%d %H:%M:%S"))
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        handler.close()
