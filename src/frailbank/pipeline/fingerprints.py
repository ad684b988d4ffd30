"""Tell input files apart by their content, without reading them again on every run."""

import hashlib
from pathlib import Path

from frailbank.files.atomic import write_text
from frailbank.messages import log
from frailbank.pipeline.layout import SCRATCH

LARGE_BYTES = 2**30
SAMPLED_BLOCKS = 256
BLOCK_BYTES = 2**16


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"


def sampled_checksum(path: Path) -> str:
    """A checksum of the size and of evenly spaced blocks, the first and last among them."""
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for block in range(SAMPLED_BLOCKS):
            file.seek(max(size - BLOCK_BYTES, 0) * block // (SAMPLED_BLOCKS - 1))
            digest.update(file.read(BLOCK_BYTES))
    return f"sampled-sha256:{digest.hexdigest()}"


def fingerprint(path: Path, sample_if_large: bool = False) -> str:
    """The file's checksum, remembered until the file system says that it may have changed.

    Sampling is for genotypes, which run to terabytes of which a step reads a few megabytes.
    """
    status = path.stat()
    sampled = sample_if_large and status.st_size > LARGE_BYTES
    # Unlike the modification time, the change time cannot be set back.
    state = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {sampled} "
    note = SCRATCH / "fingerprints" / sha256(str(path))
    if note.exists() and (known := note.read_text(encoding="utf-8")).startswith(state):
        return known.removeprefix(state)
    if status.st_size > LARGE_BYTES and not sampled:
        log.warning("Reading all of %s for its checksum, which is needed only once", path)
    found = sampled_checksum(path) if sampled else checksum(path)
    write_text(note, state + found)
    return found
