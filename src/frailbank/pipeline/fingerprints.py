"""Tell input files apart by their content, without reading them again on every run."""

import hashlib
from contextlib import suppress
from pathlib import Path

from frailbank.files.atomic import write_text
from frailbank.pipeline.layout import SCRATCH

SMALL_BYTES = 2**20
HUGE_BYTES = 2**30
# These run to terabytes, of which a step reads a few megabytes.
_GENOTYPES = (".bgen", ".pgen", ".bed", ".vcf", ".vcf.gz", ".vcf.bgz", ".bcf")


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()


def fingerprint(path: Path) -> str | None:
    """The file's checksum, remembered until the file system says that it may have changed."""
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
    with path.open("rb") as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
