"""Recover the config as the user wrote it from the one that Snakemake has parsed."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from frailbank.config.inheritance import merge
from frailbank.config.reading import Config, choose_config, read_config
from frailbank.errors import InputError
from frailbank.files.yaml import read_yaml
from frailbank.messages import MISTAKE, explain


def load_config(given: dict[str, Any], files: Sequence[Path], root: Path = Path()) -> Config:
    """Return the validated config, or print its problems and exit.

    `given` is Snakemake's `config`, which came from `files`, `--config` or a module statement.
    """
    try:
        if not given or not (files or "version" in given):
            path = choose_config([])
            return read_config(path, merge(read_yaml(path), _as_written(given, None, None)), root)
        theirs: dict[str, Any] = {}
        ours: dict[str, Any] = {}
        for path in map(Path, files):
            ours = merge(ours, read_yaml(path))
            theirs = merge(theirs, yaml.safe_load(path.read_text(encoding="utf-8")) or {})
        # A module may have been given one block of its user's file.
        block = next((key for key in ours if theirs.get(key) == given), None)
        written = ours[block] if block else _as_written(given, theirs, ours)
        return read_config(Path(files[-1] if files else "config"), written, root)
    except (InputError, OSError) as error:
        # Snakemake would wrap the message in a traceback, and exit with another status.
        print(f"Error: {explain(error)}", file=sys.stderr)
        sys.exit(MISTAKE)


def _as_written(given: Any, theirs: Any, ours: Any) -> Any:
    """Return `given` with each value as the user wrote it.

    Snakemake reads the code 0010 in a file as 8, and leaves values in `--config` as text. `theirs`
    is the file as Snakemake parses it, and `ours` as frailbank does.
    """
    if given == theirs:
        return ours
    if isinstance(given, dict):
        theirs, ours = (block if isinstance(block, dict) else {} for block in (theirs, ours))
        return {k: _as_written(v, theirs.get(k), ours.get(k)) for k, v in given.items()}
    if isinstance(given, list):
        return [_as_written(value, None, None) for value in given]
    if isinstance(given, str) and given in ("true", "false", "null"):
        return yaml.safe_load(given)
    is_whole = isinstance(given, str) and given.isdecimal() and str(int(given)) == given
    return int(given) if is_whole else given
