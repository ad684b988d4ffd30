"""Somewhere for the caches of numba, matplotlib and Snakemake, where home cannot be written."""

import os
import tempfile
from pathlib import Path

_USUAL = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111


def keep_caches_writable(instead: Path | None = None) -> None:
    """Use `instead`, or a private temporary folder, unless the usual place will do."""
    nearest = next(path for path in (_USUAL, *_USUAL.parents) if os.access(path, os.F_OK))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        folder = (instead or _private_folder()).absolute()
        os.environ.update(XDG_CACHE_HOME=str(folder), MPLCONFIGDIR=str(folder / "matplotlib"))


def _private_folder() -> Path:
    folder = Path(tempfile.gettempdir(), f"frailbank-{os.getuid()}")
    if not os.path.lexists(folder):
        folder.mkdir(mode=0o700, exist_ok=True)
    # numba runs what it finds in its cache, so one that another user made will not do.
    return folder if folder.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp())
