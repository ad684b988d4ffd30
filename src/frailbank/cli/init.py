"""frailbank init"""

import shlex
from pathlib import Path

import click

from frailbank.bundle import bundled
from frailbank.errors import InputError
from frailbank.files.atomic import write_text

# So that a study under version control never takes participants' data along.
GITIGNORE = "/.snakemake/\n/data/\n/derived/\n/logs/\n"


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def init(folder: Path) -> None:
    """Start a study in DIR, with a config that runs as it is, on synthetic data."""
    shipped = bundled("config")
    files = {
        folder / "config" / path.relative_to(shipped): path.read_text(encoding="utf-8")
        for path in sorted(shipped.rglob("*"))
        if path.suffix in (".yaml", ".md", ".py")
    }
    if taken := [str(path) for path in files if path.exists()]:
        raise InputError(f"{taken[0]} exists, and is left as it is. Choose another folder.")
    if not (folder / ".gitignore").exists():
        files[folder / ".gitignore"] = GITIGNORE
    for path, text in files.items():
        write_text(path, text)
    click.echo(f"Wrote {folder / 'config/config.yaml'}. To run it:")
    click.echo(f"  cd {shlex.quote(str(folder))} && frailbank run")
