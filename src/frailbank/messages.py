"""How errors, warnings and progress reach the terminal and the log."""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from frailbank.caveats.joining import join
from frailbank.caveats.kinds import Caveat
from frailbank.errors import InputError

log = logging.getLogger("frailbank")

# The exit status for a user's mistake.
MISTAKE = 2
# In a job's log, this comes before the exit status and the cause.
FAILED = "Failed with status"
# `frailbank run` sets this variable, since it prints warnings and failures itself.
QUIET = "FRAILBANK_QUIET"


def explain(error: Exception) -> str | None:
    """Return the message for an error that the user can correct, or None if it is a bug."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, InputError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The memory ran out. Give the job more, or bring fewer rows or columns."
    # polars reports a full disk as a malformed parquet file.
    found = re.search(r"\(os error (\d+)\)", str(error))
    return os.strerror(int(found[1])) if found else None


def log_caveat(caveat: Caveat) -> None:
    """Write a warning or a note to the log."""
    (message,) = join([caveat])
    level = logging.INFO if message.is_note else logging.WARNING
    log.log(level, message.text, extra={"caveat": caveat})


def show_warnings() -> AbstractContextManager[None]:
    """Print the block's warnings on stderr when it ends, with like ones joined."""
    return _logging_to(_Terminal(logging.WARNING), "%(message)s")


def flush_warnings() -> None:
    """Print the warnings so far, so that a command's closing words come after them."""
    for handler in log.handlers:
        handler.flush()


class _Terminal(logging.Handler):
    """Holds caveats back until it is flushed, so that they can be joined and put in order."""

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self.waiting: list[Caveat] = []

    def emit(self, record: logging.LogRecord) -> None:
        if caveat := getattr(record, "caveat", None):
            self.waiting.append(caveat)
        elif record.levelno == logging.WARNING:
            print(f"Warning: {record.getMessage()}", file=sys.stderr)

    def flush(self) -> None:
        for message in join(self.waiting):
            print(f"Warning: {message.text}", file=sys.stderr)
        self.waiting = []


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
        handler.flush()
        handler.close()
