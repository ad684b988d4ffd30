# The plan, which holds each job's settings, and the functions by which rules look into it.

import sys

from frailbank.bundle import bundled
from frailbank.pipeline import hooks
from frailbank.pipeline.analyses import NAME
from frailbank.pipeline.code import code_hash
from frailbank.pipeline.jobs import job_name
from frailbank.pipeline.layout import SYNTHETIC
from frailbank.records.layout import TABLES
from frailbank.simulate.biobank_files import biobank_files

plan = hooks.load_plan(workflow.overwrite_configfiles, workflow.config_settings.config)
if workflow.is_main_process:
    hooks.renew_changed()

# `step NAME` runs that module of frailbank.pipeline.steps. The interpreter is not a param, since
# moving it would then rerun everything; -P keeps the study's folder off its path.
STEP = [sys.executable, "-P", "-m", "frailbank.pipeline.runner"]
shell.prefix('step() {{ exec {STEP:q} "$@"; }}; ')
ENVIRONMENT = str(bundled("envs/environment.yaml"))


wildcard_constraints:
    analysis=NAME,
    family=NAME,


def planned(step, wildcards):
    name = job_name(step, dict(wildcards.items()))
    if name not in plan.jobs:
        raise WorkflowError(f"{plan.config.path} asks for no job {name}.")
    return plan.jobs[name]


def recipe(step):
    """Just the settings that the job uses, as JSON, with a hash of its code."""
    return lambda wildcards: planned(step, wildcards).recipe


def if_changed(step):
    """An input that is new only if the job's recipe, or the content of a raw file, has changed."""

    def marker(wildcards):
        is_stale = workflow.is_main_process and not planned(step, wildcards).is_done()
        return str(hooks.CHANGED) if is_stale else ancient(str(hooks.CHANGED))

    return marker


def raw_files(step):
    """The files that the config names. `if_changed` watches their content, so dates are ignored."""

    def files(wildcards):
        job = planned(step, wildcards)
        paths = [str(path) for path in (*job.raw, job.withdrawals) if path]
        if plan.config.synthetic and not plan.jobs["simulate"].is_done():
            return paths
        # The step explains a missing index best, and Snakemake reads these brackets as wildcards.
        return [ancient(p) for p in paths if Path(p).exists() and not set(p) & set("{}<>")]

    return files


def made(*outputs):
    """Those outputs of other rules, for the job's analysis, which may have inherited them."""

    def files(wildcards):
        return [
            output.format(**job.wildcards)
            for output in outputs
            for job in plan.serving[wildcards.analysis]
            if job.rule == output.rule.name
        ]

    return files


def made_for_model(*outputs):
    """Of those outputs, the one that belongs to the job's model."""
    return lambda wildcards: [
        path for path in made(*outputs)(wildcards) if Path(path).stem == wildcards.model
    ]


def fitted_sample(wildcards):
    source = rules.subsample if wildcards.model == "frailty_subsample" else rules.sample
    return made(source.output.table)(wildcards)


def growing(fixed, per_million=0):
    """A resource that grows with the number of participants, and again at each attempt."""
    millions = plan.config.participants() / 1e6
    return lambda wildcards, attempt: round((fixed + per_million * millions) * attempt)
