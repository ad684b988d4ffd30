"""Keep Snakemake's Slurm plugin from waiting for ever on `sacct`."""

import os
import shlex
import shutil
import subprocess
from argparse import Namespace
from pathlib import Path

from frailbank.files.atomic import write_text

# sacct says who cancelled a job, and plugins 2.4 to 2.8 take "CANCELLED by 0" for still running.
_PLAIN_SACCT = """#!/usr/bin/env bash
set -o pipefail
{sacct} "$@" | sed 's/CANCELLED by [0-9]*/CANCELLED/'
"""


def keep_jobs_in_sight(args: Namespace, programs: Path) -> None:
    """Use squeue if sacct is disabled, or else put a wrapper of sacct in the folder `programs`."""
    if not (sacct := shutil.which("sacct")):
        return
    if b"disabled" in subprocess.run([sacct], capture_output=True).stderr:
        args.slurm_status_command = "squeue"
    elif Path(sacct).parent != programs:
        write_text(programs / "sacct", _PLAIN_SACCT.format(sacct=shlex.quote(sacct)))
        (programs / "sacct").chmod(0o755)
        os.environ["PATH"] = f"{programs}{os.pathsep}{os.environ['PATH']}"
