"""Fill a folder of results, and know afterwards which of its files are ours."""

import shutil
from collections.abc import Callable
from pathlib import Path


def fill(folder: Path, write: Callable[[Path], None]) -> list[Path]:
    """Have `write` fill a hidden folder, and move its files into `folder` once all are written."""
    scratch = folder / ".partial"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        write(scratch)
        return [path.replace(folder / path.name) for path in sorted(scratch.iterdir())]
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
