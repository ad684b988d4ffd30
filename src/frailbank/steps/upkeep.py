"""What Snakemake does not know of: files that the config has stopped asking for."""

import json
import shutil
import sys
from collections.abc import Container
from contextlib import suppress
from pathlib import Path

from frailbank.config.layout import DERIVED, LOGS, MADE_FROM, OUT_OF_DATE, RESULTS, STEPS
from frailbank.files.atomic import write_text

_OF_AN_ANALYSIS = ("cohort.parquet", "fit.npz", "aggregates.zip", MADE_FROM)
_LEFT_OVER = (
    "These results are out of date: the config that was last run does not ask for them, so later\n"
    "changes to the inputs, withdrawals included, are not in them.\n"
)


def withdrawals(fingerprints: dict[str, str], root: Path, done: Path) -> None:
    """Delete what was derived under another withdrawal list, even if no config still wants it."""
    in_force = next(iter(fingerprints.values()), "")
    # Not an output, which Snakemake would delete before the job.
    note = done.with_suffix(".checksum")
    purged = _clear_version_0_1(root, in_force)
    if in_force and (not note.exists() or note.read_text(encoding="utf-8") != in_force):
        for listed in list((root / DERIVED).glob(f"*/{MADE_FROM}")):
            _remove([listed.with_name(name) for name in _OF_AN_ANALYSIS])
        for folder in _shared_folders(root):
            shutil.rmtree(folder)
        purged |= note.exists()
    write_text(note, in_force)
    if purged:
        _warn_of_strangers(root / DERIVED)
    write_text(done, "")


def tidy(asked_for: dict[str, list[str]], root: Path, notices: list[Path], done: Path) -> None:
    """Shared work stays while the config asks for it, or some analysis was last made from it."""
    kept = set().union(*asked_for.values())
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
    """The folders of results that the config does not ask for, without the prefix `root`."""
    found = [
        *(p for p in root.glob(f"{RESULTS}/*/provenance.json") if p.parent.name not in analyses),
        *(p for p in root.glob(f"{RESULTS}/sensitivity/*/*.tsv") if p.parent.name not in families),
    ]
    return sorted({path.parent.relative_to(root) for path in found})


def _shared_folders(root: Path) -> list[Path]:
    return list((root / STEPS).glob(f"*/*{'[0-9a-f]' * 12}"))


def _clear_version_0_1(root: Path, in_force: str) -> bool:
    """Its receipts list its files. A saved fit and its cohort stay, but for a withdrawal."""
    purged = False
    for path in (root / DERIVED).glob(".receipts/**/*.json"):
        with suppress(ValueError, KeyError):
            receipt = json.loads(path.read_text(encoding="utf-8"))
            ours = [root / name for name in receipt["files"] if Path(name).is_relative_to(DERIVED)]
            is_void = bool(in_force) and receipt["withdrawals"] != in_force
            kept = [] if is_void else [file for file in ours if file.name in _OF_AN_ANALYSIS]
            _remove([file for file in ours if file not in kept] + ([] if kept else [path]))
            purged |= is_void and bool(ours)
    return purged


def _warn_of_strangers(derived: Path) -> None:
    files = (path for path in sorted(derived.glob("[!.]*/**/*")) + sorted(derived.glob("[!.]*")))
    names = [str(p) for p in files if p.is_file() and not p.is_relative_to(derived / "simulation")]
    text = f"The withdrawal list has changed, so {derived}/ is made afresh."
    if names:
        text += f"\nWarning: the workflow did not write {', '.join(names)}."
        text += " Delete any of these that holds withdrawn participants."
    print(text, file=sys.__stderr__)


def _remove(files: list[Path]) -> None:
    for path in files:
        path.with_name(f".partial.{path.name}").unlink(missing_ok=True)
        path.unlink(missing_ok=True)
