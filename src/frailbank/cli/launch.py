"""Start Snakemake on the shipped workflow, wherever the package is installed."""

import gc
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import chdir
from functools import reduce
from pathlib import Path
from typing import Any

from snakemake.cli import args_to_api, parse_args, parse_config
from snakemake.common.configfile import load_configfile
from snakemake.exceptions import print_exception
from snakemake.utils import available_cpu_count

from frailbank import SNAKEFILE
from frailbank.bundle import bundled
from frailbank.caches import keep_caches_writable
from frailbank.cli.outcome import Watcher, say_what_was_found
from frailbank.cli.slurm import keep_jobs_in_sight
from frailbank.config.given import load_config
from frailbank.config.inheritance import merge
from frailbank.config.layout import SCRATCH
from frailbank.config.reading import DEFAULT_CONFIG, Config, choose_config
from frailbank.errors import InputError
from frailbank.files.yaml import read_yaml
from frailbank.steps.upkeep import is_withdrawal_pending

# Snakemake's options that look at the workflow, or tidy up after it, and run no job.
_LOOKS = (
    *("dryrun", "unlock", "lint", "report", "dag", "rulegraph", "filegraph", "d3dag", "summary"),
    *("detailed_summary", "list_rules", "list_target_rules", "list_changes", "list_untracked"),
    *("cleanup_metadata", "delete_all_output", "delete_temp_output", "touch"),
)
# Those that say what Snakemake is to print.
_PRINTS = ("verbose", "printshellcmds", "debug_dag", "show_failed_logs", "logger")
_WITHDRAWAL_PENDING = (
    "The withdrawal list has changed, and --touch does not apply it. The next run will delete the "
    "withdrawn participants' data and repeat every analysis."
)


def launch(arguments: Sequence[str], in_full: bool) -> int:
    """Run Snakemake, and return the exit status."""
    # Outputs are written whole, so a job that was cut off can always be run again.
    words = ["--snakefile", SNAKEFILE, "--rerun-incomplete"]
    # The default scheduler starts a solver each time that it chooses jobs.
    words += ["--scheduler", "greedy", *_with_shipped_profiles(arguments)]
    # Planning makes a great many objects and little garbage.
    gc.set_threshold(100_000)
    try:
        parser, args = parse_args(words)
        # Of an option that is given twice, Snakemake would drop the first.
        args.config = _every(words, str, "--config", "-C") or args.config
        args.configfile = _every(words, Path, "--configfile", "--configfiles") or args.configfile
    except Exception as error:
        raise InputError(str(error)) from None
    if args.cores is None and args.jobs is None:
        args.cores = available_cpu_count()
    looks = any(getattr(args, option) for option in _LOOKS)
    files = [Path(path).resolve() for path in args.configfile or ()]
    study = Path(args.directory or ".").resolve()
    study.mkdir(parents=True, exist_ok=True)
    # Within the study, which a cluster's nodes can see.
    keep_caches_writable(study / SCRATCH / "cache")
    if args.executor == "slurm":
        keep_jobs_in_sight(args, study / SCRATCH / "bin")
    with chdir(study):
        config = _checked_config(files, _overrides(args))
    with Watcher(in_full or looks or any(getattr(args, option) for option in _PRINTS)) as watcher:
        try:
            succeeded = args_to_api(args, parser)
        except Exception as error:
            print_exception(error)
            succeeded = False
    with chdir(study):
        if not succeeded:
            return watcher.say_what_failed()
        if args.touch and is_withdrawal_pending(Path(), config.inputs.withdrawals):
            print(f"Warning: {_WITHDRAWAL_PENDING}", file=sys.stderr)
        if not (looks or args.targets or args.until or args.omit_from):
            say_what_was_found(config)
    return 0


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


def _every(words: list[str], kind: type, *flags: str) -> list[Any] | None:
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument(*flags, dest="values", type=kind, nargs="*", action="extend")
    return parser.parse_known_args(words)[0].values


def _overrides(args: Namespace) -> dict[str, Any]:
    for key, _, value in (entry.partition("=") for entry in args.config or ()):
        top, *within = key.split(".")
        if within:
            block = reduce(lambda inner, name: f"{{{name}: {inner}}}", reversed(within), value)
            raise InputError(f"--config takes no dots in a key. Write --config '{top}={block}'")
    try:
        return parse_config(args.config)
    except Exception as error:
        raise InputError(f"--config: {error}") from None


def _checked_config(files: list[Path], overrides: dict[str, Any]) -> Config:
    """Check the config before Snakemake reads it, as its errors give neither line nor remedy."""
    read_yaml(path := choose_config(files))
    try:
        given = load_configfile(path) if files else {}
    except Exception:
        raise InputError(
            f"{path}: Snakemake reads a --configfile too, and cannot read this one. "
            f"Save it as UTF-8, indented with plain spaces, or move it to {DEFAULT_CONFIG}."
        ) from None
    config = load_config(merge(given, overrides), files)
    if missing := config.missing_files():
        raise InputError("\n".join(missing))
    return config
