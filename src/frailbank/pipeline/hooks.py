"""What happens as the workflow starts and ends, whichever command started it."""

import atexit
import csv
import json
import os
import socket
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import yaml

from frailbank.errors import InputError
from frailbank.files.atomic import write_text
from frailbank.messages import MISTAKE, explain
from frailbank.pipeline import failures, receipts
from frailbank.pipeline.config import choose_config, read_config
from frailbank.pipeline.layout import DERIVED, LOGS, RESULTS, SCRATCH, close_to_others
from frailbank.pipeline.plan import Plan

# An input of every job, and new at each run. It is `ancient` for the jobs whose receipts hold.
CHANGED = SCRATCH / "settings_code_or_input_changed"
OWNER = SCRATCH / "owner.json"


def load_plan(configfiles: Sequence[Path], overrides: dict[str, Any]) -> Plan:
    """The plan of a sound config. Otherwise its problems are printed, and the process ends."""
    with _ending_on_a_mistake():
        config = read_config(choose_config(configfiles), _typed(overrides))
        if missing := config.missing_files():
            raise InputError("\n".join(missing))
        return Plan(config)


def renew_changed() -> None:
    """New content too, since Snakemake overlooks a newer file whose checksum it knows."""
    with _ending_on_a_mistake():
        SCRATCH.mkdir(parents=True, exist_ok=True)
        CHANGED.write_text(uuid4().hex, encoding="utf-8")


def start(plan: Plan) -> None:
    failures.clear_all()
    write_text(OWNER, json.dumps(_this_process()))
    for folder in (DERIVED, LOGS):
        folder.mkdir(exist_ok=True)
        close_to_others(folder)
    withdrawals = plan.config.inputs.withdrawals
    if withdrawals and (strangers := receipts.purge(withdrawals)) is not None:
        print(f"The withdrawal list has changed, so {DERIVED}/ is made afresh.", file=sys.stderr)
        if strangers:
            say_last(
                f"Warning: the workflow did not write {', '.join(map(str, strangers))}. "
                "Delete any of these that holds withdrawn participants."
            )


def succeed(plan: Plan) -> None:
    finished = [name for name in plan.config.analyses if _has_results(plan, name)]
    if not finished:
        return
    lines = [f"The results are in {RESULTS.resolve()}"]
    lines += [
        f"  {RESULTS / name}/report.html, with tables/ and figures/{_caveats(name)}"
        for name in finished
    ]
    lines += [
        f"  {RESULTS}/sensitivity/{family}/ sets {family} beside the analyses that extend it"
        for family in plan.families
        if plan.jobs[f"sensitivity/{family}"].is_done()
    ]
    others = sorted({path.parent.name for path in RESULTS.glob("*/provenance.json")} - {*finished})
    if others:
        lines.append(f"Left from earlier runs, and not brought up to date: {', '.join(others)}.")
    if plan.config.is_synthetic:
        lines.append("They come from synthetic data, and say nothing about real people.")
    say_last("\n".join(lines))


def fail() -> None:
    say_last(failures.summary())


def say_last(text: str) -> None:
    """Print below Snakemake's own last words, where it will be seen."""
    if text:
        atexit.register(print, f"\n{text}", file=sys.stderr)


def owner() -> dict[str, Any] | None:
    """The host and the process of the last run that started jobs."""
    return json.loads(OWNER.read_text(encoding="utf-8")) if OWNER.exists() else None


def ran_here() -> bool:
    return owner() == _this_process()


@cache
def _this_process() -> dict[str, Any]:
    # Containers reuse process ids.
    return {"host": socket.gethostname(), "pid": os.getpid(), "run": uuid4().hex}


@contextmanager
def _ending_on_a_mistake() -> Iterator[None]:
    """Snakemake would wrap the message in a traceback, and exit with another status."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"Error: {explain(error)}", file=sys.stderr)
        sys.exit(MISTAKE)


def _caveats(name: str) -> str:
    with (RESULTS / name / "tables/warnings.tsv").open(encoding="utf-8", newline="") as file:
        count = sum(1 for _ in csv.DictReader(file, delimiter="\t"))
    return f" (it opens with {count} warning{'s' * (count > 1)})" if count else ""


def _has_results(plan: Plan, name: str) -> bool:
    return all(job.is_done() for job in plan.serving[name])


def _typed(given: Any) -> Any:
    """Snakemake leaves the values within `--config KEY={...}` as text."""
    if isinstance(given, dict):
        return {key: _typed(value) for key, value in given.items()}
    if isinstance(given, list):
        return [_typed(value) for value in given]
    if isinstance(given, str) and given in ("true", "false", "null"):
        return yaml.safe_load(given)
    is_whole = isinstance(given, str) and given.isdecimal() and str(int(given)) == given
    return int(given) if is_whole else given
