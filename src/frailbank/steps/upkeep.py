"""Delete what Snakemake does not know of: withdrawn participants, and work that nothing needs."""

import json
import re
import shutil
import sys
import time
from collections.abc import Container
from contextlib import suppress
from pathlib import Path

from frailbank.config.layout import (
    DERIVED,
    EXPORTED,
    EXPORTS,
    JOB_FILE,
    LOGS,
    MADE_FROM,
    OUT_OF_DATE,
    RESULTS,
    STEPS,
    WITHDRAWAL_ALARM,
    WITHDRAWALS_DONE,
)
from frailbank.files.atomic import write_text
from frailbank.steps.fingerprints import fingerprint

# What the workflow writes in derived/<analysis>/. A withdrawal deletes these, and no others.
ANALYSIS_FILES = ("cohort.parquet", "fit.npz", "aggregates.zip", MADE_FROM)
# The checksum of the list that was last applied. It is no rule's output, so that neither
# Snakemake's deletion of outputs before a job nor `--touch` affects it.
_LIST_APPLIED = WITHDRAWALS_DONE.with_suffix(".checksum")
_LEFT_OVER = (
    "These results are out of date: the config that was last run does not ask for them, so later\n"
    "changes to the inputs, withdrawals included, are not in them.\n"
)


def withdrawals(fingerprints: dict[str, str], root: Path, done: Path) -> None:
    """Delete what was derived under another withdrawal list, even if no config still wants it."""
    checksum = next(iter(fingerprints.values()), "")
    has_deleted = _clear_version_0_1(root, checksum)
    if _is_new_list(root, checksum):
        for listed in list((root / DERIVED).glob(f"*/{MADE_FROM}")):
            _remove([listed.with_name(name) for name in ANALYSIS_FILES])
        for mark in list((root / DERIVED).glob(f"*/{EXPORTED}")):
            _remove([*(mark.with_name(name) for own in EXPORTS.values() for name in own), mark])
        for folder in _shared_folders(root):
            shutil.rmtree(folder)
            folder.mkdir()  # Jobs that are already planned go by its name.
        _remove(_logs_of_participants(root))
        has_deleted |= (root / _LIST_APPLIED).exists()
    write_text(root / _LIST_APPLIED, checksum)
    if has_deleted:
        _warn_of_other_files(root / DERIVED)
    write_text(done, "")


def is_withdrawal_pending(root: Path, listed: Path | None) -> bool:
    """Return whether derived/ was made under another withdrawal list than this one."""
    checksum = fingerprint(listed) if listed else None
    return (root / WITHDRAWALS_DONE).exists() and _is_new_list(root, checksum or "")


def withdrawal_guard(root: Path, listed: Path | None) -> list[str]:
    """Return an input that is always new while a withdrawal is pending, and ignored otherwise.

    After `--touch`, Snakemake would take a list that was never applied to be in force.
    """
    from snakemake.io import ancient, local

    alarm, is_pending = WITHDRAWAL_ALARM, is_withdrawal_pending(root, listed)
    if is_pending or not alarm.exists():
        write_text(alarm, str(time.time_ns()))
    return [local(str(alarm)) if is_pending else ancient(local(str(alarm)))]


def tidy(needed: dict[str, list[str]], root: Path, notices: list[Path], done: Path) -> None:
    """Delete shared work that the config does not need and no analysis was last made from."""
    kept = set().union(*needed.values())
    for listed in (root / DERIVED).glob(f"*/{MADE_FROM}"):
        with suppress(FileNotFoundError):  # Its analysis may have just begun to run again.
            kept.update(listed.read_text(encoding="utf-8").splitlines())
    for folder in _shared_folders(root):
        if str(folder.relative_to(root)) not in kept:
            shutil.rmtree(folder)
            (root / LOGS / folder.parent.name / f"{folder.name}.log").unlink(missing_ok=True)
    for notice in (root / RESULTS).rglob(OUT_OF_DATE):
        if notice.read_text(encoding="utf-8") == _LEFT_OVER:
            notice.unlink()
    for notice in notices:
        write_text(notice, _LEFT_OVER)
    write_text(done, "")


def left_over(root: Path, analyses: Container[str], families: Container[str]) -> list[Path]:
    """Return the folders of results that the config does not ask for, without the prefix `root`."""
    found = [
        *(p for p in root.glob(f"{RESULTS}/*/provenance.json") if p.parent.name not in analyses),
        *(p for p in root.glob(f"{RESULTS}/sensitivity/*/*.tsv") if p.parent.name not in families),
    ]
    return sorted({path.parent.relative_to(root) for path in found})


def _is_new_list(root: Path, checksum: str) -> bool:
    applied = root / _LIST_APPLIED
    return bool(checksum) and not (applied.exists() and applied.read_text("utf-8") == checksum)


def _shared_folders(root: Path) -> list[Path]:
    return [path for path in (root / STEPS).glob(f"*/*{'[0-9a-f]' * 12}*") if path.is_dir()]


def _logs_of_participants(root: Path) -> list[Path]:
    """Return the logs whose errors may quote a participant, and their job files.

    A user's own rules may write to logs/ too, so each of ours is known by its first line.
    """
    found = [path for path in (root / LOGS).glob("slurm/**/*.log") if path.is_file()]
    for path in (root / LOGS).glob("*/**/*.log"):
        if path.is_file() and not path.is_relative_to(root / LOGS / "simulation"):
            with path.open("rb") as file:
                if re.search(rb" INFO Started .* thread", file.readline()):
                    found += [path, path.with_suffix(f".{JOB_FILE}")]
    return found


def _clear_version_0_1(root: Path, checksum: str) -> bool:
    """Delete the files that version 0.1 listed in its receipts. Return whether for a withdrawal.

    A saved fit and its cohort are kept, unless the withdrawal list has changed.
    """
    has_deleted = False
    for path in (root / DERIVED).glob(".receipts/**/*.json"):
        with suppress(ValueError, KeyError):
            receipt = json.loads(path.read_text(encoding="utf-8"))
            ours = [root / name for name in receipt["files"] if Path(name).is_relative_to(DERIVED)]
            is_void = bool(checksum) and receipt["withdrawals"] != checksum
            kept = [] if is_void else [file for file in ours if file.name in ANALYSIS_FILES]
            _remove([file for file in ours if file not in kept] + ([] if kept else [path]))
            has_deleted |= is_void and bool(ours)
    return has_deleted


def _warn_of_other_files(derived: Path) -> None:
    files = (path for path in sorted(derived.glob("[!.]*/**/*")) + sorted(derived.glob("[!.]*")))
    names = [str(p) for p in files if p.is_file() and not p.is_relative_to(derived / "simulation")]
    text = f"The withdrawal list has changed, so {derived}/ and the logs are written again."
    if names:
        text += f"\nWarning: the workflow did not write {', '.join(names)}."
        text += " Delete any of these that holds withdrawn participants."
    print(text, file=sys.__stderr__)


def _remove(files: list[Path]) -> None:
    for path in files:
        path.with_name(f".partial.{path.name}").unlink(missing_ok=True)
        path.unlink(missing_ok=True)
