"""The two lines of bookkeeping in every rule: its `guard` input and its `job` param."""

import json
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from snakemake.io import ancient, local
from snakemake.settings.types import DeploymentMethod

from frailbank.bundle import PACKAGE
from frailbank.config.layout import JOB_FILE, SCRATCH, WITHDRAWAL_ALARM, WITHDRAWALS_DONE
from frailbank.files.atomic import atomic_path
from frailbank.steps.fingerprints import fingerprint, sha256, software
from frailbank.steps.graph import InputFunction, Job, JobGraph

# An empty file that is as old as Snakemake's records of how each output was made.
RECORDS_BEGAN = SCRATCH / "records_began"


class JobParam(str):
    """A checksum of a job's settings, the user's files that it reads, and the software.

    Snakemake records it, and runs the job again when it changes. The shell command takes `python`
    and `file` from it.
    """

    python: str
    write_file: Callable[[], Path]

    @property
    def file(self) -> Path:
        """Write the job file and return its path. Snakemake asks only if the job is to run."""
        return self.write_file()


class JobFiles:
    """`rules` and `workflow` are Snakemake's objects of those names."""

    root: Path

    def __init__(self, graph: JobGraph, rules: Any, workflow: Any) -> None:
        self._graph, self._rules, self._workflow = graph, rules, workflow
        self._software = software()
        in_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
        # -P keeps the study's folder off the import path.
        self._python = f"{_conda_python() if in_conda else shlex.quote(sys.executable)} -P"

    def job(self, rule: str) -> Callable[[Any], JobParam]:
        """Return the function for a rule's `job` param."""

        def param(wildcards: Any) -> JobParam:
            job = self._graph.job(rule, wildcards)
            fingerprints = _fingerprints(job)
            value = JobParam(self._checksum(job, fingerprints))
            value.python = self._python
            value.write_file = lambda: self._write(job, str(value), fingerprints)
            return value

        return param

    def guard(self, rule: str, after_withdrawals: bool = True) -> InputFunction:
        """Return the function for a rule's `guard` input, which does two things.

        It makes the job wait until withdrawn participants are deleted. And it runs a changed job
        again even if .snakemake/ was lost, when Snakemake has no params to compare: RECORDS_BEGAN
        is then newer than every output, and counts unless the job's log shows the same checksum.
        """
        waits_for = [str(WITHDRAWALS_DONE)] if after_withdrawals else []

        def paths(wildcards: Any) -> list[str]:
            # Snakemake lists their folder only once, so both must be there for the first job.
            for path in (RECORDS_BEGAN, WITHDRAWAL_ALARM):
                if not path.exists():
                    SCRATCH.mkdir(parents=True, exist_ok=True)
                    path.touch()
            marker = local(str(RECORDS_BEGAN))
            is_current = self._has_finished(self._graph.job(rule, wildcards))
            return [*waits_for, ancient(marker) if is_current else marker]

        return paths

    def _checksum(self, job: Job, fingerprints: dict[str, str | None]) -> str:
        return sha256(f"{job.hash} {fingerprints} {self._software}")[:16]

    def _log(self, job: Job) -> Path:
        return Path(getattr(self._rules, job.rule).log[0].format_map(job.wildcards))

    def _has_finished(self, job: Job) -> bool:
        try:
            log = self._log(job).read_bytes()
        except OSError:
            return False
        return f"Finished {self._checksum(job, _fingerprints(job))}".encode() in log

    def _write(self, job: Job, checksum: str, fingerprints: dict[str, str | None]) -> Path:
        """Write all that the step needs: in its shared folder, or else beside its log."""
        log = self._log(job)
        path = self.root / job.folder / JOB_FILE if job.folder else log.with_suffix(f".{JOB_FILE}")
        if self._workflow.dryrun:
            return path
        outputs = {
            name: [p.format_map(job.wildcards) for p in ([got] if isinstance(got, str) else got)]
            for name, got in getattr(self._rules, job.rule).output.items()
        }
        wildcards = {k: v for k, v in job.wildcards.items() if k not in ("work", "analysis")}
        analyses = list(dict.fromkeys(job.used_by or filter(None, [job.analysis])))
        content = {
            "step": job.step,
            "analyses": analyses,
            "wildcards": wildcards,
            "params": job.params,
            "input": {name: list(map(str, paths)) for name, paths in job.inputs.items()},
            "output": outputs,
            "log": str(log),
            "root": str(self.root),
            "fingerprints": fingerprints,
            "checksum": checksum,
        }
        text = json.dumps(content, indent=2) + "\n"
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            with atomic_path(path) as partial:
                partial.write_text(text, encoding="utf-8")
                partial.chmod(partial.stat().st_mode & 0o770)
        return path


def _fingerprints(job: Job) -> dict[str, str | None]:
    """Not cached, since an earlier job of the same run may write these files."""
    return {path: fingerprint(Path(path)) for path in sorted(job.user_files)}


def _conda_python() -> str:
    """Return the command for the conda environment's Python, with this installation's frailbank."""
    folder = SCRATCH.absolute() / "packages" / sha256(str(PACKAGE))[:12]
    folder.mkdir(parents=True, exist_ok=True)
    files = distribution("frailbank").files or []
    for target in (PACKAGE, *(Path(f.locate()).parent for f in files if f.name == "METADATA")):
        with suppress(FileExistsError):
            (folder / target.name).symlink_to(target)
    return f"PYTHONPATH={shlex.quote(str(folder))} python"
