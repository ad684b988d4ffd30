"""Carry each failed job's cause to the terminal, from whichever machine it ran on."""

import json
from pathlib import Path
from typing import Any
from urllib.parse import quote

from frailbank.files.atomic import write_text
from frailbank.pipeline.layout import LOGS, SCRATCH

FOLDER = SCRATCH / "failures"
KILLED = "it stopped without saying why, as when it is killed for lack of memory, time or disk"


def label(log: Path) -> str:
    return log.with_suffix("").as_posix().removeprefix(f"{LOGS}/")


def expect(log: Path) -> None:
    """Leave a note now, since a job that is killed cannot leave one then."""
    record(log, KILLED, 1)


def record(log: Path, cause: str, status: int) -> None:
    write_text(_note(log), json.dumps({"log": str(log), "cause": cause, "status": status}))


def clear(log: Path) -> None:
    _note(log).unlink(missing_ok=True)


def clear_all() -> None:
    for path in FOLDER.glob("*.json"):
        path.unlink()


def summary() -> str:
    """The cause of each failure since `clear_all`, said once for the jobs that share it."""
    logs: dict[str, list[Path]] = {}
    for note in _notes():
        logs.setdefault(note["cause"], []).append(Path(note["log"]))
    return "\n".join(
        f"Error in {', '.join(map(label, paths))} (see {paths[0]}): {cause}"
        for cause, paths in logs.items()
    )


def exit_status() -> int:
    """A user's mistake keeps its status, unless something else failed too."""
    return min((note["status"] for note in _notes()), default=1)


def _note(log: Path) -> Path:
    return FOLDER / f"{quote(label(log), safe='')}.json"


def _notes() -> list[dict[str, Any]]:
    paths = sorted(FOLDER.glob("[!.]*.json"))
    return [json.loads(path.read_text(encoding="utf-8")) for path in paths]
