"""What each job made, and from what.

Snakemake forgets how a file was made once .snakemake/ is deleted, and never knows of files that the
config has stopped asking for. Receipts lie under derived/, so they last as long as the work does.
"""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from platform import python_version

from frailbank.files.atomic import write_text
from frailbank.pipeline.fingerprints import checksum, sha256
from frailbank.pipeline.layout import DERIVED, close_to_others

FOLDER = DERIVED / ".receipts"
PACKAGES = (
    *("frailbank", "bgen", "cyvcf2", "fastexcel", "jinja2", "lifelines", "matplotlib", "numba"),
    *("numpy", "pandas", "pgenlib", "polars", "pyarrow", "pydantic", "scipy"),
)


@dataclass
class Receipt:
    job: str
    files: list[str]
    withdrawals: str | None  # the checksum of the list in force
    recipe: str | None = None  # its hash, once the job has finished
    versions: dict[str, str] = field(default_factory=dict)
    version: int = 1

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.job}.json"

    def write(self) -> None:
        write_text(self.path, json.dumps(asdict(self), indent=1) + "\n")
        close_to_others(self.path)


def read(job: str) -> Receipt | None:
    path = FOLDER / f"{job}.json"
    return Receipt(**json.loads(path.read_text(encoding="utf-8"))) if path.exists() else None


def read_all() -> list[Receipt]:
    paths = sorted(FOLDER.rglob("[!.]*.json"))
    return [Receipt(**json.loads(path.read_text(encoding="utf-8"))) for path in paths]


def withdrawals_checksum(path: Path | str | None) -> str | None:
    return checksum(Path(path)) if path and Path(path).exists() else None


@contextmanager
def recording(recipe: str, outputs: list[Path]) -> Iterator[None]:
    """Clear away what the job made last time, and sign for `outputs` if the block succeeds."""
    given = json.loads(recipe)
    if earlier := read(given["job"]):
        remove(earlier.files)
    receipt = Receipt(
        given["job"], [str(path) for path in outputs], withdrawals_checksum(given["withdrawals"])
    )
    receipt.write()
    yield
    receipt = read(receipt.job) or receipt
    receipt.recipe = sha256(recipe)
    receipt.versions = {"python": python_version()}
    receipt.versions |= {name: version(name) for name in PACKAGES if name in sys.modules}
    receipt.write()


def claim(job: str, files: Iterable[Path]) -> None:
    """Add to a running job's receipt the files whose names its rule could not know."""
    if receipt := read(job):
        receipt.files = sorted({*receipt.files, *map(str, files)})
        receipt.write()


def remove(files: Iterable[str]) -> None:
    for path in map(Path, files):
        path.unlink(missing_ok=True)
        path.with_name(f".partial.{path.name}").unlink(missing_ok=True)
