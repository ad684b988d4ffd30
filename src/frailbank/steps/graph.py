"""Find the work that analyses share, by reading the inputs and params of the workflow's rules.

A shared rule writes to `derived/steps/<rule>/{work}/`. The wildcard `work` is an analysis's name
and a hash, as in `crc-8c57b8169d88`. The hash covers the job's params, the paths of the user's
files that it reads, and the hashes of the jobs before it. Analyses with the same settings therefore
ask for the same folder, and a changed setting asks for a new one. The name is that of the first
analysis to need the work. It stays if that analysis is renamed, so that nothing runs again.
"""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from pydantic_core import to_json
from snakemake.io import is_flagged, local

from frailbank.config.layout import STEPS
from frailbank.errors import InputError
from frailbank.steps.fingerprints import sha256

InputFunction = Callable[[Any], list[str]]
# The input and the param that every rule has for its bookkeeping. See job_files.py.
BOOKKEEPING = ("guard", "job")
_WORK = re.compile(r"[^.]+-(?P<hash>[0-9a-f]{12})(?=\.|$)")


class _Wildcards(dict):
    """What a rule's functions are given when this module calls them. It has an `analysis`."""

    __getattr__ = dict.__getitem__


@dataclass(eq=False)
class Job:
    rule: str
    step: str
    # The analysis whose settings it takes. For shared work, the first of those that need it.
    analysis: str | None
    # Those of its output paths.
    wildcards: dict[str, str]
    inputs: dict[str, list[str]]
    # The files among its inputs that the config names.
    user_files: list[str]
    params_json: bytes
    # The shared jobs that write its other inputs.
    needs: list["Job"]
    hash: str
    # For shared work, its folder without any module's prefix, and every analysis that needs it.
    folder: str | None = None
    used_by: list[str] = field(default_factory=list)

    @property
    def params(self) -> dict[str, Any]:
        return json.loads(self.params_json)


class JobGraph:
    """The jobs of a study. `rules` is Snakemake's object of that name."""

    def __init__(self, rules: Any) -> None:
        self._rules = rules
        # By rule and analysis, the shared jobs that each of the study's final jobs reads.
        self._starts: dict[tuple[str, str], list[Job]] = {}
        self._is_explored = False
        self._jobs: dict[tuple, Job] = {}
        self._by_hash: dict[str, Job] = {}
        self._by_folder: dict[str, Job] = {}
        self._on_disk: dict[str, str] = {}

    def start_from(self, rule: str, analyses: Iterable[str], root: Path) -> None:
        """Declare that the study needs whatever shared work this rule reads for these analyses."""
        self._starts |= {(rule, name): [] for name in analyses}
        found = filter(None, (_WORK.match(path.name) for path in (root / STEPS).glob("*/*")))
        self._on_disk = {work["hash"]: work[0] for work in found}

    def shared(self, pattern: str, **values: Any) -> InputFunction:
        """Return an input function that gives `pattern`, with `{work}` filled in for the analysis.

        `values` fill in the other wildcards, as in `expand`. Each is a list, or a function of the
        wildcards that returns one. A wildcard that is not given keeps the job's own value.
        """
        folder, file = pattern.rsplit("/", 1)
        rule = folder.split("/")[-2]
        in_folder = [name for name in re.findall(r"{(\w+)}", folder) if name != "work"]

        def paths(wildcards: Any) -> list[str]:
            analysis, found = self.analysis_of(wildcards), []
            choices = (given(wildcards) if callable(given) else given for given in values.values())
            for choice in product(*choices):
                known = dict(wildcards.items()) | dict(zip(values, choice, strict=True))
                job = self._shared_job(rule, analysis, {k: known[k] for k in in_folder}, folder)
                found.append(f"{job.folder}/{file.format_map(known)}")
            return found

        return paths

    def analysis_of(self, wildcards: Any) -> Any:
        """Return the name of the analysis whose settings a job takes."""
        return wildcards.get("analysis") or self._job_of_work(wildcards.work).analysis

    def job(self, rule: str, wildcards: Any) -> Job:
        """Return the job that Snakemake runs for this rule and these wildcards."""
        if work := wildcards.get("work"):
            return self._job_of_work(work)
        given = dict(wildcards.items())
        key = (rule, *sorted(given.items()))
        if key not in self._jobs:
            self._explore()
            self._jobs[key] = self._read_rule(rule, given.get("analysis"), given)
        return self._jobs[key]

    def upstream(self, rule: str, analysis: str) -> list[Job]:
        """Return every shared job that an analysis's job of this rule depends on."""
        self._explore()
        found: dict[Job, None] = {}

        def visit(jobs: list[Job]) -> None:
            for job in jobs:
                if job not in found:
                    visit(job.needs)
                    found[job] = None

        visit(self._starts[rule, analysis])
        return list(found)

    def folders(self) -> dict[str, list[str | None]]:
        """Return, by analysis, the folders of all the shared work that the study needs."""
        found: dict[str, list[str | None]] = {}
        for rule, name in self._starts:
            found.setdefault(name, []).extend(job.folder for job in self.upstream(rule, name))
        return dict(sorted(found.items()))

    def _explore(self) -> None:
        """Find all shared work at once, in the config's order, so that its names never vary."""
        if not self._is_explored:
            self._is_explored = True
            for rule, name in self._starts:
                self._starts[rule, name] = self._read_rule(rule, name, {}, with_params=False).needs

    def _job_of_work(self, work: str) -> Job:
        self._explore()
        found = _WORK.fullmatch(work)
        job = self._by_hash.get(found["hash"]) if found else None
        if not job or job.wildcards["work"] != work:
            raise InputError(f"No analysis in the config needs the shared work {work}.")
        return job

    def _shared_job(self, rule: str, analysis: str, others: dict[str, str], folder: str) -> Job:
        self._explore()
        key = (rule, analysis, *others.values())
        if key not in self._jobs:
            job = self._read_rule(rule, analysis, others)
            job = self._jobs[key] = self._by_hash.setdefault(job.hash, job)
            job.used_by.append(analysis)
            if not job.folder:
                job.wildcards["work"] = self._on_disk.get(job.hash, f"{analysis}-{job.hash}")
                job.folder = folder.format_map(job.wildcards)
                self._by_folder[job.folder] = job
        return self._jobs[key]

    def _read_rule(
        self, rule: str, analysis: str | None, wildcards: dict[str, str], with_params: bool = True
    ) -> Job:
        """Evaluate a rule's inputs and params for one analysis."""
        definition, given = getattr(self._rules, rule), _Wildcards(wildcards, analysis=analysis)
        inputs = {
            name: _paths(value, given)
            for name, value in definition.input.items()
            if name not in BOOKKEEPING
        }
        params = {
            name: value(given) if callable(value) else value
            for name, value in definition.params.items()
            if name not in BOOKKEEPING and with_params
        }
        user_files, needs, sources = [], [], []
        for name, paths in inputs.items():
            for path in paths:
                if is_flagged(path, "local"):
                    user_files.append(str(path))
                elif job := self._by_folder.get("/".join(path.split("/")[-5:-1])):
                    needs.append(job)
                    path = f"{job.hash}/{path.rpartition('/')[2]}"
                sources.append(f"{name}={path}")
        params_json = to_json(params)
        # A rule such as tables_2 gets another number when the config changes, but not another step.
        step = re.sub(r"_\d+$", "", rule)
        digest = sha256(f"{step} {wildcards} {sources} {params_json.decode()}")[:12]
        return Job(rule, step, analysis, wildcards, inputs, user_files, params_json, needs, digest)


def user_files(files: Any) -> InputFunction:
    """Return an input function for files that the config names. Their content is watched.

    `files` is a path, a list of paths or None, or a function of the wildcards that returns one.
    """

    def paths(wildcards: Any) -> list[str]:
        found = files(wildcards) if callable(files) else files
        listed = found if isinstance(found, list | tuple) else [found]
        names = [str(path) for path in listed if path]
        if not isinstance(wildcards, _Wildcards):
            # Snakemake would take these brackets for wildcards. The checksum watches such a file.
            names = [name for name in names if not re.search("[{}<>]", name)]
        # A module's prefix does not apply to a local file.
        return [local(name) for name in names]

    return paths


def _paths(value: Any, wildcards: _Wildcards) -> list[str]:
    """Return the paths of one named input, which is a function, a pattern or a list of patterns."""
    if callable(value):
        found = value(wildcards)
        return [found] if isinstance(found, str) else found
    return [path.format_map(wildcards) for path in ([value] if isinstance(value, str) else value)]
