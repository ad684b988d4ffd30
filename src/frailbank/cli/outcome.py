"""What `frailbank run` tells its user: progress, and then what was found or what failed."""

import csv
import logging
import os
import re
import sys
from contextlib import ExitStack, redirect_stderr
from pathlib import Path
from typing import Any, Self

from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from frailbank.config.layout import OUT_OF_DATE, RESULTS
from frailbank.config.reading import Config
from frailbank.messages import FAILED, MISTAKE, QUIET

KILLED = "it stopped without saying why. It was probably killed for lack of memory, time or disk."
LOCKED = (
    "Error: This study is locked by another run, or has a stale lock from one that was killed. "
    "Once that run and any cluster jobs of it have ended, run `frailbank run --unlock`, and then "
    "this command again. Finished work is kept."
)


class Watcher(ExitStack):
    """Follows Snakemake's log, and shows progress in its place unless it is wanted `in_full`."""

    def __init__(self, in_full: bool) -> None:
        super().__init__()
        self.in_full, self.terminal, self.tenths = in_full, sys.stderr, 0
        self.errors: list[str] = []
        self.failed_logs: dict[str, None] = {}

    def __enter__(self) -> Self:
        # A filter, since Snakemake replaces its logger's handlers.
        logger = logging.getLogger("snakemake.logging")
        logger.addFilter(self._see)
        self.callback(logger.removeFilter, self._see)
        layout = "{l_bar}{bar}| {n_fmt} of {total_fmt} jobs, {elapsed}"
        self.bar = tqdm(disable=self.in_full or None, leave=False, delay=1, bar_format=layout)
        self.enter_context(self.bar)
        if not self.in_full:
            self.enter_context(redirect_stderr(self.enter_context(Path(os.devnull).open("w"))))
            os.environ[QUIET] = "1"
            self.callback(os.environ.pop, QUIET)
        return self

    def _see(self, record: Any) -> bool:
        event = getattr(record, "event", None)
        if event == LogEvent.JOB_ERROR:
            self.failed_logs |= dict.fromkeys(map(str, record.log))
            self.errors += filter(None, [record.rule_msg])
        elif record.levelno >= logging.ERROR:
            self.errors.append(record.getMessage())
        elif self.in_full:
            pass
        elif event == LogEvent.PROGRESS:
            self.bar.total = record.total
            self.bar.update(record.done - self.bar.n)
            if self.bar.disable and (tenths := 10 * record.done // record.total) > self.tenths:
                self.tenths = tenths
                print(f"{record.done} of {record.total} jobs done", file=self.terminal)
        elif str(record.msg).startswith(("Nothing to be done", "SLURM run ID")):
            print(record.msg, file=self.terminal)
        return True

    def say_what_failed(self) -> int:
        """Print each cause once. Return status 2 if all are the user's to correct, or else 1."""
        if any("Directory cannot be locked" in text for text in self.errors):
            print(LOCKED, file=sys.stderr)
            return MISTAKE
        causes: dict[tuple[int, str], list[tuple[str, Path]]] = {}
        for log in filter(Path.exists, map(Path, self.failed_logs)):
            text = log.read_text(encoding="utf-8", errors="replace")
            label = re.search(r"Started (.*) with \d+ thread", text)
            found = re.search(rf"^{FAILED} (\d): (.*)", text, re.MULTILINE | re.DOTALL)
            # A job that was tried again, or was in a group with one that failed, may have finished.
            if found or " INFO Finished " not in text:
                cause = (int(found[1]), found[2].strip()) if found else (1, KILLED)
                causes.setdefault(cause, []).append((label[1] if label else log.stem, log))
        if not causes and not self.in_full:
            print(*dict.fromkeys(self.errors), sep="\n", file=sys.stderr)
        for (_, text), jobs in causes.items():
            labels = "; ".join(label for label, _ in jobs)
            print(f"Error in {labels} (see {jobs[0][1]}): {text}", file=sys.stderr)
        return min((status for status, _ in causes), default=1)


def say_what_was_found(config: Config) -> None:
    """Print the warnings, the main estimates, and where the results are."""
    names = [name for name in config.analyses if (RESULTS / name / "provenance.json").exists()]
    scans = [name for name in config.scans if (RESULTS / name / "provenance.json").exists()]
    warnings = _warnings(names + scans)
    places = [f"  {RESULTS / one}/report.html, with tables/ and figures/" for one in names + scans]
    for name in config.families():
        places.append(f"  {RESULTS}/sensitivity/{name}/ compares {name} with its variations")
    lines = [
        *_at_most(17, warnings, "in the reports"),
        *(_estimates(names) if names else []),
        *(_discoveries(scans) if scans else []),
        f"\nThe results are in {RESULTS.resolve()}",
        *_at_most(7, places, "beside these"),
    ]
    if old := [str(path.parent) for path in sorted(RESULTS.rglob(OUT_OF_DATE))]:
        lines.append(f"Left from earlier runs, and marked as out of date: {', '.join(old)}.")
    if config.is_synthetic:
        lines.append("They come from synthetic data, and say nothing about real people.")
    print(*lines, sep="\n", file=sys.stderr)


def _warnings(names: list[str]) -> list[str]:
    """Return each warning once, with the analyses that it concerns.

    Each analysis lists its most serious warning first, so all the first ones are printed first.
    """
    analyses: dict[str, list[str]] = {}
    rank: dict[str, int] = {}
    for name in names:
        for place, row in enumerate(_rows(name, "warnings")):
            analyses.setdefault(text := row["warning"], []).append(name)
            rank[text] = min(place, rank.get(text, place))
    ordered = sorted(rank, key=lambda text: rank[text])
    return [f"Warning ({_some_of(analyses[text])}): {text}" for text in ordered]


def _some_of(names: list[str]) -> str:
    return ", ".join(names if len(names) <= 4 else [*names[:3], f"and {len(names) - 3} more"])


def _estimates(names: list[str]) -> list[str]:
    """Return the main estimates, in the reports' own words."""
    # It loads polars, which a run that fails or only plans need not wait for.
    from frailbank.report.findings import in_brief

    lines, notes = in_brief({name: RESULTS / name / "tables" for name in names})
    heading = "\nHazard ratios for the outcome, and theta where it was fitted, with 95% intervals"
    return [heading, *_at_most(12, lines, "in the reports"), *notes]


def _discoveries(scans: list[str]) -> list[str]:
    from frailbank.report.scans.tables import in_brief

    lines = [f"  {name}, {line}" for name in scans for line in in_brief(RESULTS / name / "tables")]
    return ["\nScans", *_at_most(12, lines, "in the reports")]


def _rows(name: str, table: str) -> list[dict[str, str]]:
    with (RESULTS / name / f"tables/{table}.tsv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def _at_most(count: int, lines: list[str], where: str) -> list[str]:
    if len(lines) <= count:
        return lines
    return [*lines[:count], f"  ... and {len(lines) - count} more, {where}"]
