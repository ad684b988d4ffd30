"""Checksums of the user's input files and of the software, to tell when either has changed."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from platform import python_version

from frailbank.bundle import PACKAGE, bundled
from frailbank.config.layout import SCRATCH
from frailbank.errors import InputError
from frailbank.files.atomic import write_text
from frailbank.files.packing import parts_of

SMALL_BYTES = 2**20
HUGE_BYTES = 2**30
# These run to terabytes, of which a step reads a few megabytes.
_GENOTYPES = (".bgen", ".pgen", ".bed", ".vcf", ".vcf.gz", ".vcf.bgz", ".bcf")
# The packages whose versions can change a result. llvmlite compiles numba's code.
LIBRARIES = (
    *("bgen", "cyvcf2", "fastexcel", "fmrib-unpack", "fmrib-unpack-fmrib-config", "fonttools"),
    *("frailbank", "jinja2", "lark", "lifelines", "llvmlite", "matplotlib", "numba", "numpy"),
    *("pandas", "pgenlib", "pillow", "polars", "pyarrow", "pydantic", "python-docx", "pyyaml"),
    *("scipy", "xlsxwriter"),
)


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()


def fingerprint(path: Path) -> str | None:
    """Return the file's checksum, or None if it is absent. That of a large file is remembered."""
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


@contextmanager
def require_unchanged(fingerprints: dict[str, str | None]) -> Iterator[None]:
    """Raise an InputError unless these files keep these fingerprints while the block runs."""
    # The states also show a file that was changed, and then changed back.
    states = {name: _state(Path(name)) for name in fingerprints}

    def check() -> None:
        for name, expected in fingerprints.items():
            if _state(Path(name)) != states[name] or fingerprint(Path(name)) != expected:
                raise changed_during_run(name)

    check()
    try:
        yield
    except Exception:
        check()  # A half-written file is the likelier cause, and the more useful one to hear of.
        raise
    check()


def changed_during_run(name: str) -> InputError:
    return InputError(
        f"{name} changed while the workflow was using it, so the results could mix two versions. "
        "Run the workflow again once the file is complete."
    )


def _state(path: Path) -> list[tuple[int, int, int]]:
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    statuses = [file.stat() for file in files if file.exists()]
    return [(status.st_ino, status.st_size, status.st_ctime_ns) for status in statuses]


def versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that can change a result."""
    from importlib.metadata import distributions

    found = {name: next(iter(distributions(name=name)), None) for name in LIBRARIES}
    installed = {name: package.version for name, package in found.items() if package}
    return dict(sorted((installed | {"python": python_version()}).items()))


def software() -> str:
    """Return a hash of frailbank's code and resources, and of the libraries' versions."""
    digest = hashlib.sha256(str(versions()).encode())
    for folder in (PACKAGE, bundled("resources")):
        for path in sorted(folder.rglob("[!.]*.*")):
            if not {"__pycache__", "bundled"}.intersection(path.relative_to(folder).parts):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
