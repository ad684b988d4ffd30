"""Tell input files, and installations of the package, apart by their content."""

import hashlib
from contextlib import suppress
from importlib.metadata import distributions
from pathlib import Path
from platform import python_version

from frailbank.bundle import PACKAGE, bundled
from frailbank.config.layout import SCRATCH
from frailbank.files.atomic import write_text
from frailbank.files.packing import parts_of

SMALL_BYTES = 2**20
HUGE_BYTES = 2**30
# These run to terabytes, of which a step reads a few megabytes.
_GENOTYPES = (".bgen", ".pgen", ".bed", ".vcf", ".vcf.gz", ".vcf.bgz", ".bcf")
# Those whose versions can change a result.
_LIBRARIES = (
    *("frailbank", "bgen", "cyvcf2", "fastexcel", "jinja2", "lifelines", "matplotlib", "numba"),
    *("numpy", "pandas", "pgenlib", "polars", "pyarrow", "pydantic", "scipy"),
)


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()


def fingerprint(path: Path) -> str | None:
    """The file's checksum, remembered until the file system says that it may have changed."""
    if path.is_dir():
        return sha256(str([(part.name, fingerprint(part)) for part in sorted(path.iterdir())]))
    if not path.is_file():
        return None
    status = path.stat()
    if status.st_size <= SMALL_BYTES:
        return checksum(path)
    state = f"size:{status.st_size} mtime_ns:{status.st_mtime_ns}"
    if status.st_size > HUGE_BYTES and path.name.endswith(_GENOTYPES):
        return state
    # Unlike the modification time, the change time cannot be set back.
    state += f" {status.st_ctime_ns} "
    note = SCRATCH / "fingerprints" / sha256(str(path))
    if note.exists() and (known := note.read_text(encoding="utf-8")).startswith(state):
        return known.removeprefix(state)
    found = checksum(path)
    with suppress(OSError):  # Another job may be writing the same note.
        write_text(note, state + found)
    return found


def checksum(path: Path) -> str:
    if path.is_dir():
        return f"sha256:{sha256(''.join(map(checksum, parts_of(path))))}"
    with path.open("rb") as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"


def versions() -> dict[str, str]:
    found = {name: next(iter(distributions(name=name)), None) for name in _LIBRARIES}
    installed = {name: package.version for name, package in found.items() if package}
    return dict(sorted((installed | {"python": python_version()}).items()))


def software() -> str:
    """A hash of our code and resources, wherever they lie, and of the libraries' versions."""
    digest = hashlib.sha256(str(versions()).encode())
    for folder in (PACKAGE, bundled("resources")):
        for path in sorted(folder.rglob("[!.]*.*")):
            if not {"__pycache__", "bundled"}.intersection(path.relative_to(folder).parts):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
