"""How rules name each other's work, so that analyses share it and none of it is stale.

A shared rule has one wildcard, `{key}`: a hash of its settings and of the keys of the jobs that it
needs. Analyses with equal settings therefore ask for the same files. Any other rule belongs to an
`{analysis}`, or to the whole study. Snakemake decides what runs, from inputs and params.

Whatever a rule gives to `needs` or `step` may be a function, whose arguments are filled by name:
`a`, the analysis's settings; its `name`; the study's `config`; or a key of the job's variant, which
tells an analysis's jobs of one rule apart.
"""

import json
import re
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python
from snakemake.io import ancient, expand, local

from frailbank.bundle import PACKAGE
from frailbank.config.layout import SCRATCH, STEPS
from frailbank.config.reading import Config
from frailbank.errors import InputError
from frailbank.steps.fingerprints import fingerprint, sha256, software

# As old as Snakemake's records of how each file was made.
RECORDS_BEGAN = SCRATCH / "records_began"


class Job(NamedTuple):
    rule: str
    analysis: str | None
    variant: tuple[tuple[str, Any], ...] = ()


class Wiring:
    config: Config
    root: Path

    def __init__(self, rules: Any, in_conda: bool) -> None:
        self._rules, self._software = rules, software()
        self._python = _in_conda() if in_conda else f"exec {shlex.quote(sys.executable)}"
        self._needs: dict[str, dict[str, Any]] = {}
        self._raw: dict[str, Any] = {}
        self._settings: dict[str, Any] = {}
        self._keys: dict[Job, str] = {}
        self._jobs: dict[str, list[Job]] = {}
        self.upstream = cache(self._upstream)

    def needs(self, rule: str, raw: Any = None, gated: bool = True, **needs: Any) -> dict[str, Any]:
        """A rule's inputs. Each of `needs` gives a rule, a (rule, variant), a list of them or None.

        `raw` gives the files that the settings name. A `gated` job waits for the withdrawals.
        """
        self._needs[rule], self._raw[rule] = needs, raw

        def files(need: Any) -> Callable[[Any], list[str]]:
            return lambda w: self.outputs(self._needed(self._job(rule, w), need))

        def watched(wildcards: Any) -> list[str]:
            job = self._job(rule, wildcards)
            # Snakemake reads these brackets as wildcards. The fingerprint watches such a file.
            paths = [local(path) for path in self.raw([job]) if not set(path) & set("{}<>")]
            gate = list(self._rules.withdrawals.output) if gated else []
            return [*paths, *gate, self._records(job, wildcards)]

        return {name: files(need) for name, need in needs.items()} | {"watched": watched}

    def step(self, function: str, /, **settings: Any) -> dict[str, Any]:
        """The params that call `module.function` of `steps`. The rule has the function's name."""
        module, rule = function.split(".")
        self._settings[rule] = settings

        # Since it takes the files, Snakemake does not rerun a job for a change to this.
        def command(wildcards: Any, input: Any, output: Any) -> str:
            job = self._job(rule, wildcards)
            sharing = self._jobs[wildcards.key] if wildcards.get("key") else [job]
            names = ", ".join(filter(None, (other.analysis for other in sharing)))
            label = " ".join([rule, *(str(value) for _, value in job.variant)])
            order = {
                "step": f"frailbank.steps.{module}:{rule}",
                "label": f"{label} of {names}" if names else label,
                "digest": self._digest(job),
                "settings": self._chosen(job),
                "known": dict(job.variant, fingerprints=self._fingerprints(job), root=self.root),
                "input": dict(input.items()),
                "output": dict(output.items()),
            }
            # -P keeps the study's folder off the path, and stdin takes an order of any length.
            return f"<<< {shlex.quote(_json(order))} {self._python} -P -m frailbank.steps"

        return {
            "settings": lambda w: _json(self._chosen(self._job(rule, w))),
            "fingerprints": lambda w: _json(self._fingerprints(self._job(rule, w))),
            "software": self._software,
            "command": command,
        }

    def outputs(self, jobs: list[Job], name: str = "out") -> list[str]:
        """That output of each of the shared jobs whose rule has one."""
        patterns = [(job, getattr(self._rules, job.rule).output.get(name)) for job in jobs]
        return [p for job, form in patterns if form for p in expand(form, key=self._key(job))]

    def folders(self, name: str) -> list[str]:
        return [str(STEPS / job.rule / self._key(job)) for job in self.upstream(name)]

    def raw(self, jobs: list[Job]) -> list[str]:
        paths = (path for job in jobs for path in self._listed(job, self._raw[job.rule]))
        return list(dict.fromkeys(map(str, paths)))

    def _upstream(self, analysis: str) -> list[Job]:
        """The shared jobs behind an analysis, in the order in which their rules are written."""

        def behind(job: Job) -> Iterator[Job]:
            for need in self._needs[job.rule].values():
                for other in self._needed(job, need):
                    if other not in found:
                        found.append(other)
                        yield from (other, *behind(other))

        found: list[Job] = []
        order = list(self._needs)
        return sorted(behind(Job("summarise", analysis)), key=lambda job: order.index(job.rule))

    def _job(self, rule: str, wildcards: Any) -> Job:
        variant = dict(wildcards.items())
        if "key" not in variant:
            return Job(rule, variant.pop("analysis", None), tuple(variant.items()))
        if not self._jobs:
            for job in (job for name in self.config.analyses for job in self.upstream(name)):
                self._jobs.setdefault(self._key(job), []).append(job)
        if variant["key"] not in self._jobs:
            raise InputError(f"{self.config.path} asks for no job {rule} {variant['key']}.")
        return self._jobs[variant["key"]][0]

    def _ask(self, job: Job, question: Any) -> Any:
        if not callable(question):
            return question
        analysis = self.config.analyses.get(job.analysis or "")
        known = dict(job.variant, a=analysis, name=job.analysis, config=self.config)
        return question(*(known[name] for name in signature(question).parameters))

    def _listed(self, job: Job, question: Any) -> list[Any]:
        found = self._ask(job, question)
        return list(filter(None, found if isinstance(found, list) else [found]))

    def _chosen(self, job: Job) -> dict[str, Any]:
        return {name: self._ask(job, value) for name, value in self._settings[job.rule].items()}

    def _needed(self, job: Job, need: Any) -> list[Job]:
        named = self._listed(job, need)
        pairs: list[Any] = [(one, {}) if isinstance(one, str) else one for one in named]
        return [Job(rule, job.analysis, tuple(variant.items())) for rule, variant in pairs]

    def _key(self, job: Job) -> str:
        if job not in self._keys:
            needs = self._needs[job.rule].values()
            keys = [[self._key(other) for other in self._needed(job, need)] for need in needs]
            made_of = [job.rule, job.variant, self._chosen(job), keys]
            words = [re.sub(r"\W", "", str(value))[:30] for _, value in job.variant]
            self._keys[job] = "-".join([*words, sha256(_json(made_of))[:12]])
        return self._keys[job]

    def _fingerprints(self, job: Job) -> dict[str, str | None]:
        return {path: fingerprint(Path(path)) for path in sorted(self.raw([job]))}

    def _digest(self, job: Job) -> str:
        return sha256(_json([self._key(job), self._fingerprints(job), self._software]))[:16]

    def _records(self, job: Job, wildcards: Any) -> str:
        """Without its records, Snakemake compares no params, and takes any output to be current.

        This input is newer than such an output, and counts unless the job's log vouches for it.
        No rule may make it: if a job with an `ancient` output runs, Snakemake checks none after it.
        """
        if not RECORDS_BEGAN.exists():
            SCRATCH.mkdir(parents=True, exist_ok=True)
            RECORDS_BEGAN.touch()
        (log,) = expand(getattr(self._rules, job.rule).log, **dict(wildcards.items()))
        with suppress(OSError):
            if f"Finished {self._digest(job)}".encode() in Path(log).read_bytes():
                return ancient(local(str(RECORDS_BEGAN)))
        return local(str(RECORDS_BEGAN))


def _json(value: Any) -> str:
    """Snakemake compares text exactly, but overlooks a change within a model, a date or a path."""
    return json.dumps(to_jsonable_python(value), separators=(",", ":"))


def _in_conda() -> str:
    """The conda environment's Python and libraries, with this installation's frailbank alone."""
    folder = SCRATCH.absolute() / "packages" / sha256(str(PACKAGE))[:12]
    folder.mkdir(parents=True, exist_ok=True)
    files = distribution("frailbank").files or []
    for target in (PACKAGE, *(Path(f.locate()).parent for f in files if f.name == "METADATA")):
        with suppress(FileExistsError):
            (folder / target.name).symlink_to(target)
    return f"PYTHONPATH={shlex.quote(str(folder))} exec python"
