"""Start Snakemake on the shipped workflow, wherever the package is installed."""

import os
import socket
from argparse import Namespace
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path

from snakemake.cli import args_to_api, parse_args, parse_config
from snakemake.common.configfile import load_configfile
from snakemake.exceptions import print_exception
from snakemake.utils import available_cpu_count

from frailbank.bundle import bundled
from frailbank.errors import InputError
from frailbank.pipeline import failures, hooks
from frailbank.pipeline.config import DEFAULT_CONFIG

LOCKS = Path(".snakemake/locks")
# Snakemake's options that look at the workflow, or tidy up after it, and run no job.
_LOOKS = (
    *("dryrun", "unlock", "lint", "report", "dag", "rulegraph", "filegraph", "d3dag", "summary"),
    *("detailed_summary", "list_rules", "list_target_rules", "list_changes", "list_untracked"),
    *("cleanup_metadata", "delete_all_output", "delete_temp_output", "touch"),
)


def launch(arguments: Sequence[str]) -> int:
    """Run Snakemake, and return the exit status."""
    # Outputs are written whole, so a job that was cut off can always be run again.
    fixed = ["--snakefile", str(bundled("workflow/Snakefile")), "--rerun-incomplete"]
    try:
        parser, args = parse_args([*fixed, *_with_shipped_profiles(arguments)])
    except Exception as error:
        raise InputError(str(error)) from None
    if args.cores is None and args.jobs is None:
        args.cores = available_cpu_count()
    runs_jobs = not any(getattr(args, option) for option in _LOOKS)
    configs = [Path(path).resolve() for path in args.configfile or ()]
    study = Path(args.directory or ".").resolve()
    study.mkdir(parents=True, exist_ok=True)
    with chdir(study):
        # Before Snakemake reads the config, whose own complaints give no line and no fix.
        plan = hooks.load_plan(configs, _overrides(args))
        for path in configs:
            _refuse_if_snakemake_would(path)
        if runs_jobs:
            _refuse_if_locked()
            failures.clear_all()
    try:
        succeeded = args_to_api(args, parser)
    except Exception as error:
        print_exception(error)
        succeeded = False
    with chdir(study):
        if succeeded and runs_jobs and not hooks.ran_here():
            hooks.succeed(plan)
        return 0 if succeeded else failures.exit_status()


def _with_shipped_profiles(arguments: Sequence[str]) -> list[str]:
    """`--profile slurm` means the shipped profile, unless the study has a folder of that name."""
    words = [
        part
        for word in arguments
        for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    for place, word in enumerate(words[1:], start=1):
        if words[place - 1] == "--profile" and not Path(word).exists():
            shipped = bundled("workflow/profiles") / Path(word).name
            words[place] = str(shipped) if shipped.is_dir() else word
    return words


def _overrides(args: Namespace) -> dict[str, object]:
    try:
        return parse_config(args.config)
    except Exception as error:
        raise InputError(f"--config: {error}") from None


def _refuse_if_snakemake_would(config: Path) -> None:
    try:
        load_configfile(config)
    except Exception:
        raise InputError(
            f"{config}: Snakemake reads a --configfile too, and cannot read this one. "
            f"Save it as UTF-8, indented with plain spaces, or move it to {DEFAULT_CONFIG}."
        ) from None


def _refuse_if_locked() -> None:
    if not any(LOCKS.glob("*.lock")):
        return
    unlock = "run `frailbank run --unlock`, and then this command again. Finished work is kept."
    owner = hooks.owner()
    if owner and owner["host"] == socket.gethostname():
        if _is_alive(owner["pid"]):
            raise InputError(
                f"This study is locked by another run (process {owner['pid']}). Wait for it to "
                f"end. If that process is something else, the lock is stale: {unlock}"
            )
        raise InputError(
            f"This study has a stale lock, from a run that was killed. Once any cluster jobs "
            f"of that run have ended, {unlock}"
        )
    where = f" on {owner['host']}" if owner else ""
    raise InputError(
        f"This study is locked by a run{where}. If that run has ended, the lock is stale: {unlock}"
    )


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass  # It is another user's.
    return True
