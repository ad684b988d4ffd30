"""Where the workflow, the configs and the resources lie, in a checkout or an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def bundled(relative: str) -> Path:
    """The path of a shipped file, named as it is from the root of the repository."""
    installed = PACKAGE / "bundled"
    return (installed if installed.is_dir() else PACKAGE.parents[1]) / relative
