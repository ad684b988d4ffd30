"""What each job made, and from what.

Snakemake forgets how a file was made once .snakemake/ is deleted, judges large inputs by their
dates, and never knows of files that the config has stopped asking for. Receipts lie under derived/,
so they last as long as the work does.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from platform import python_version

from frailbank.files.atomic import write_text
from frailbank.pipeline.fingerprints import fingerprint, sha256
from frailbank.pipeline.layout import DERIVED, RESULTS, close_to_others

FOLDER = DERIVED / ".receipts"
PACKAGES = (
    *("frailbank", "bgen", "cyvcf2", "fastexcel", "jinja2", "matplotlib", "numba"),
    *("numpy", "pandas", "pgenlib", "polars", "pyarrow", "pydantic", "scipy"),
)


@dataclass
class Receipt:
    job: str
    files: list[str]
    # Fingerprints, as the job found them: of the raw files, and of the withdrawal list in force.
    raw: dict[str, str | None]
    withdrawals: str | None
    # The hash of the recipe, once the job has finished.
    recipe: str | None = None
    versions: dict[str, str] = field(default_factory=dict)

    def write(self) -> None:
        write_text(path_of(self.job), json.dumps(asdict(self), indent=1) + "\n")
        close_to_others(path_of(self.job))

    def is_for(self, recipe: str) -> bool:
        """Whether the job finished this recipe, on the raw files as they are now."""
        return (
            self.recipe == sha256(recipe)
            and all(fingerprint(Path(path)) == found for path, found in self.raw.items())
            # A rule names only the first of its tables or figures.
            and all(path.exists() for path in self.files_in(RESULTS))
        )

    def files_in(self, folder: Path) -> list[Path]:
        return [path for path in map(Path, self.files) if path.is_relative_to(folder)]


def read(job: str) -> Receipt | None:
    """None also for a receipt that is damaged or of another format, so that its job runs again."""
    try:
        return Receipt(**json.loads(path_of(job).read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        return None


@contextmanager
def recording(recipe: str, outputs: list[Path]) -> Iterator[Receipt]:
    """Clear away what the job made last time, and sign for `outputs` if the block succeeds."""
    given = json.loads(recipe)
    if earlier := read(given["job"]):
        _remove(earlier.files_in(DERIVED) + earlier.files_in(RESULTS))
    raw = {path: fingerprint(Path(path)) for path in given["raw"]}
    receipt = Receipt(given["job"], list(map(str, outputs)), raw, raw.get(given["withdrawals"]))
    receipt.write()
    yield receipt
    receipt.recipe = sha256(recipe)
    receipt.versions = loaded_versions()
    receipt.write()


def loaded_versions() -> dict[str, str]:
    loaded = {name: version(name) for name in PACKAGES if name in sys.modules}
    return {"python": python_version()} | loaded


def purge(withdrawals: Path) -> list[Path] | None:
    """Delete what was derived under another withdrawal list, even if no config still wants it.

    Returns the files under derived/ that no job accounts for, or None if nothing had to go.
    """
    in_force, purged, kept = fingerprint(withdrawals), False, set()
    for path in FOLDER.rglob("*.json"):
        receipt = read(path.relative_to(FOLDER).with_suffix("").as_posix())
        if receipt is None or receipt.withdrawals == in_force:
            kept.update(receipt.files_in(DERIVED) if receipt else [])
        elif files := receipt.files_in(DERIVED):
            _remove([*files, path])
            purged = True
    if not purged:
        return None
    spared = (FOLDER, DERIVED / "simulation")
    return [
        path
        for path in sorted(DERIVED.rglob("*"))
        if path.is_file() and path not in kept and not any(map(path.is_relative_to, spared))
    ]


def path_of(job: str) -> Path:
    return FOLDER / f"{job}.json"


def _remove(files: list[Path]) -> None:
    for path in files:
        path.unlink(missing_ok=True)
        path.with_name(f".partial.{path.name}").unlink(missing_ok=True)
