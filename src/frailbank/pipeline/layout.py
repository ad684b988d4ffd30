"""The folders of a study, relative to the one that the workflow runs in."""

import stat
from pathlib import Path

SYNTHETIC = Path("data/synthetic")
DERIVED = Path("derived")
RESULTS = Path("results")
LOGS = Path("logs")
# Caches and notes that are safe to lose, as the rest of .snakemake/ is.
SCRATCH = Path(".snakemake/frailbank")


def close_to_others(path: Path) -> None:
    """Shut out users outside the owner's group from `path` up to derived/ or logs/, if it is there.

    Logs are closed too, because an error about a damaged file may quote a participant's row.
    """
    for part in (path, *path.parents):
        if (part.is_relative_to(DERIVED) or part.is_relative_to(LOGS)) and part.exists():
            mode = stat.S_IMODE(part.stat().st_mode)
            if mode & stat.S_IRWXO:
                part.chmod(mode & ~stat.S_IRWXO)
