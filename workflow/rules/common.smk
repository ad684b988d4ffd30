# How to read a rule
#
# shell        It runs a function of src/frailbank/steps/, such as `models.fit`, whose arguments are
#              the rule's inputs, outputs, params and wildcards, by name.
# {work}       An analysis's name and a hash of the job's settings, such as crc-8c57b8169d88.
#              Analyses with the same settings share the job.
# shared       An input that another rule writes, with {work} filled in for this job's analysis.
# user_files   An input that the config names. A change to its content runs the job again.
# {reader}     Who reads some fields or variables: `variables` for the illness-death models,
#              `exposures` for what only the exposures use, or `e_score`.
# analysis(w)  The settings of this job's analysis.
# guard, job   Every rule has these. `guard` waits until withdrawn participants are deleted. `job`
#              is a checksum of the settings and the software, and `job.file` is a JSON file that
#              holds all the function's arguments.
# aggregates   An output with the step's counts, warnings and tables, which reach the report.

import os
import re
from pathlib import Path

from frailbank.analysis.settings import FrailtySettings, Incidence
from frailbank.bundle import bundled
from frailbank.config.analyses import NAME, RESERVED
from frailbank.config.describe import in_full, labels, parts, seeds, truth_file
from frailbank.config.describe_scans import about_scan
from frailbank.config.given import load_config
from frailbank.config.layout import EXPORTS, OUT_OF_DATE
from frailbank.covariates.settings import GScoreSettings
from frailbank.errors import InputError
from frailbank.models import registry
from frailbank.records.catalogue import RISK_FACTOR_FIELDS, Slot
from frailbank.records.layout import TABLES
from frailbank.report.outputs import (
    DOCUMENTS,
    PAPER_SUFFIXES,
    SENSITIVITY_FILES,
    figure_files,
    table_files,
)
from frailbank.report.scans.outputs import SCAN_FIGURE_FILES, SCAN_TABLE_FILES
from frailbank.steps.fingerprints import sha256
from frailbank.steps.graph import JobGraph, user_files
from frailbank.steps.job_files import JobFiles
from frailbank.steps.upkeep import left_over, withdrawal_guard

graph = JobGraph(rules)
job_files = JobFiles(graph, rules, workflow)
shared, guard, job = graph.shared, job_files.guard, job_files.job

ENVIRONMENT = str(bundled("envs/environment.yaml"))
IS_MAIN_WORKFLOW = Path(workflow.main_snakefile).resolve() in {
    bundled("Snakefile"),
    bundled("workflow/Snakefile"),
}
IMPUTATIONS_IN_A_JOB = 5
# The models that are fitted together, by the value of the wildcard {models}.
MODEL_SETS = registry.jobs(subsample=True)


def analysis(w):
    """Return the settings of the job's analysis."""
    name = graph.analysis_of(w)
    if name in study.scans:
        return study.scans[name].people
    if name not in study.analyses:
        raise InputError(f"{study.path} has no analysis {name}.")
    return study.analyses[name]


def only(settings, *keys):
    """Return some keys of a block of settings, so that a change to the others reruns nothing."""
    return settings.model_dump(include=set(keys))


def without(settings, *keys):
    """Return a block of settings, if there is one, without some keys that a job does not use."""
    return settings and settings.model_dump(exclude=set(keys))


def scaled(fixed, per_million=0):
    """Return a resource that grows with the number of participants, and with each attempt."""
    amount = fixed + per_million * study.participants() / 1e6
    return lambda w, attempt: round(amount * attempt)


def on_cluster(group):
    """Return a rule's group if the run has `--jobs`, as every run on a cluster must.

    Only a cluster uses groups, but Snakemake would check them in every dry run, in a time that
    grows with the square of their size.
    """
    return group if workflow.resource_settings.nodes else None


# Records


def extra_fields(w, reader):
    """Return the fields that one of the {reader}s needs, and that ingest has not read."""
    return sorted(set(analysis(w).slots(reader)) - set(map(Slot, RISK_FACTOR_FIELDS)), key=str)


def by_short_name(lists):
    """Return lists of fields or columns, each under a name that can be part of a path."""
    return {f"{re.sub('[^A-Za-z0-9]', '', str(x[0]))[:20]}_{sha256(str(x))[:6]}": x for x in lists}


def date_fields(phenotypes, entry_field=None):
    """Return a list of date fields for each phenotype, so that changing one rereads no other's."""
    lists = [one.date_fields for one in phenotypes if one.codes("date_fields")]
    return by_short_name([(entry_field,), *lists] if entry_field else lists)


def date_columns(phenotypes):
    """Return a list of date columns in the user's tables for each phenotype."""
    return by_short_name(one.date_columns for one in phenotypes if one.codes("date_columns"))


def disease(w):
    return [analysis(w).phenotype]


def cohort_phenotypes(w):
    """Return the disease, and the phenotypes that exclude or censor people."""
    return analysis(w).needs.phenotypes


def histories(w):
    """Return the phenotypes that are this reader's variables, as a history before entry."""
    return analysis(w).read_by(w.reader).histories


def every_phenotype(w):
    scan = study.scans.get(graph.analysis_of(w))
    return [*(scan.every_phenotype if scan else cohort_phenotypes(w)), *analysis(w).histories]


def uses_gp(phenotypes):
    return any("primary_care" in one.sources for one in phenotypes)


# Variables and scores


def of_models(w):
    """Return the analysis without the variables that only its exposures use."""
    return analysis(w).read_by("variables")


def values_of(*readers):
    """Return an input function for the raw values of these readers' variables, if they have any.

    A cohort table's own columns are in the cohort already.
    """

    def with_values(w):
        has_files = inputs.records or inputs.tables
        return [name for name in readers if has_files and analysis(w).read_by(name).sources]

    return shared("derived/steps/variables/{work}.{reader}/values.parquet", reader=with_values)


def later_exclusions(w):
    """Return the settings that exclude people after eligibility, if relatives are to be chosen."""
    chosen = analysis(w)
    if not chosen.unrelated:
        return None
    e_score = chosen.e_score and only(chosen.e_score, "terms", "unanswered", "missing_number")
    return chosen.model, e_score, chosen.g_score and only(chosen.g_score, "missing_dosage")


# Models


def model_sets(w):
    sets = registry.jobs(subsample=analysis(w).subsample > 0)
    return [name for name in sets if analysis(w).frailty.fit or not sets[name][0].has_frailty]


def subsample(w):
    """Return the size and seed of the subsample, if these models are fitted to one."""
    return (analysis(w).subsample, analysis(w).seed) if MODEL_SETS[w.models][0].subsample else None


def frailty_settings(w):
    has_frailty = MODEL_SETS[w.models][0].has_frailty
    return only(analysis(w).frailty, *FrailtySettings.model_fields) if has_frailty else None


def since_onset(w):
    return analysis(w).model.since_onset if any(m.banded for m in MODEL_SETS[w.models]) else None


def default_shard_size():
    """With few people, starting a job takes longer than 50 replicates do."""
    # In a user's own workflow, a rule may write the cohort table, and so change its size mid-run.
    is_size_known = inputs.records or IS_MAIN_WORKFLOW
    return 500 if is_size_known and study.participants() < 50_000 else 50


def ranges(total, size):
    """Return ranges such as 1-50 and 51-100. Asking for more leaves the full ones as they are."""
    return [f"{start + 1}-{min(start + size, total)}" for start in range(0, total, size)]


def replicate_ranges(w):
    return ranges(analysis(w).bootstrap, study.shard_size or default_shard_size())


def imputation_ranges(w):
    return ranges(analysis(w).imputations, IMPUTATIONS_IN_A_JOB)


# Scans


def scan(w):
    """Return the settings of the job's scan."""
    return study.scans[graph.analysis_of(w)]


def scan_phenotypes(w):
    return scan(w).every_phenotype


def scan_censor_dates(w):
    sources = {source for needs in scan(w).needs for source in needs.sources}
    return inputs.censor_dates and inputs.censor_dates.of_sources(sources)


def shares(w):
    """Return the names of the jobs that share a scan's fits, such as 3-of-8."""
    return [f"{number}-of-{scan(w).jobs}" for number in range(1, scan(w).jobs + 1)]


# Results


def shared_jobs(w):
    """Return the shared jobs behind an analysis or a scan."""
    return graph.upstream("scan_results" if w.analysis in study.scans else "summarise", w.analysis)


def shared_folders(w):
    """Return the folders of the shared work that an analysis is made from."""
    return [one.folder for one in shared_jobs(w)]


def earlier_aggregates(w):
    """Return the aggregates of the shared work behind an analysis, in AUDIT_ORDER."""
    jobs = shared_jobs(w)
    jobs = [one for one in jobs if "aggregates" in getattr(rules, one.rule).output.keys()]
    unlisted = {one.rule for one in jobs}.difference(AUDIT_ORDER)
    if unlisted:
        raise ValueError(f"Add {', '.join(unlisted)} to AUDIT_ORDER, in rules/models.smk.")
    jobs.sort(key=lambda one: AUDIT_ORDER.index(one.rule))
    return [f"{one.folder}/aggregates.zip" for one in jobs]


def files_read(w):
    """Return every file of the user's that an analysis is made from."""
    paths = [path for one in shared_jobs(w) for path in one.user_files]
    return [*dict.fromkeys(paths), truth_file(study, w.analysis)]


def analyses_by_parts():
    """Return the analyses, grouped by which of the optional tables they have."""
    groups = {}
    for name in sorted(study.analyses):
        groups.setdefault(parts(study, name), []).append(name)
    return groups


def has_exposures(name):
    return "exposures" in parts(study, name)


def figures_in_report(w):
    names = figure_files(has_exposures(w.analysis))
    return [f"results/{w.analysis}/figures/{name}" for name in names if name.endswith(".svg")]


def published(folder, names):
    """Return these files of a folder of results, marked for Snakemake's own report."""
    return [report(Path(folder, name).as_posix(), category="{analysis}") for name in names]


def final_outputs():
    """Return one output of each job that writes results: a missing one, if there is any.

    That runs the same jobs as asking for every file would, and is much quicker to plan.
    """

    def one_of(folder, names):
        missing = (name for name in names if not os.path.exists(f"{ROOT}/{folder}/{name}"))
        return f"{folder}/{next(missing, names[0])}"

    for optional_parts, names in analyses_by_parts().items():
        tables = table_files(optional_parts)
        for name in names:
            yield one_of(f"results/{name}/tables", tables)
            yield one_of(f"results/{name}", DOCUMENTS)
            yield one_of(f"results/{name}/figures", figure_files(has_exposures(name)))
            yield one_of(f"results/{name}", [Path(path).name for path in rules.report.output])
            yield one_of(f"derived/{name}", [Path(path).name for path in rules.summarise.output])
            for file_format in study.analyses[name].export:
                yield one_of(f"derived/{name}", EXPORTS[file_format])
    for name in study.scans:
        yield one_of(f"results/{name}/tables", SCAN_TABLE_FILES)
        yield one_of(f"results/{name}/figures", SCAN_FIGURE_FILES)
        yield one_of(f"results/{name}", [Path(path).name for path in rules.report.output])
    for name in families:
        yield one_of(f"results/sensitivity/{name}", SENSITIVITY_FILES)
