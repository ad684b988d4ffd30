# What the rules are written with. frailbank/steps/wiring.py explains `needs`, `step` and `{key}`.

from snakemake.settings.types import DeploymentMethod

from frailbank.analysis.settings import FrailtySettings, Incidence
from frailbank.bundle import bundled
from frailbank.config.describe import in_full, labels, parts, seeds, truth_file
from frailbank.config.given import load_config
from frailbank.config.layout import OUT_OF_DATE, SYNTHETIC
from frailbank.covariates.settings import GScoreSettings
from frailbank.models.registry import jobs
from frailbank.records.catalogue import RISK_FACTOR_FIELDS, Slot
from frailbank.records.layout import TABLES
from frailbank.report.outputs import FIGURE_FILES, PAPER_SUFFIXES, SENSITIVITY_FILES, table_files
from frailbank.simulate.biobank_files import biobank_files
from frailbank.steps.upkeep import left_over
from frailbank.steps.wiring import Wiring

wiring = Wiring(rules, DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method)
needs, step, folders = wiring.needs, wiring.step, wiring.folders
STEP = "{params.command} {threads} {log:q}"
ENVIRONMENT = str(bundled("envs/environment.yaml"))


def only(settings, *keys):
    """So that a change to any other key repeats nothing."""
    return settings.model_dump(include=set(keys))


def growing(**resources):
    """Each is a fixed part and a part per million participants, and grows again at each attempt."""

    def resource(fixed, per_million):
        return lambda w, attempt: round(
            (fixed + per_million * study.participants() / 1e6) * attempt
        )

    return {name: resource(*both) for name, both in resources.items()}


def further_slots(a, reader):
    """Those that ingest has not read."""
    return sorted(set(a.slots(reader)) - set(map(Slot, RISK_FACTOR_FIELDS)), key=str)


def fields_job(a, reader):
    return ("fields", {"reader": reader}) if further_slots(a, reader) else None


def own_tables(a):
    return inputs.tables if a.columns else ()


def variables_job(a):
    """A cohort table's own columns need no gathering."""
    return "variables" if a.sources and (inputs.records or inputs.tables) else None


def eligible(a):
    return "eligibility" if a.include or a.unrelated else EVERYONE


def scored(a):
    return "scores" if a.scores else eligible(a)


def later_exclusions(a):
    g_score = a.g_score and only(a.g_score, "missing_dosage")
    return (
        (a.model, a.e_score and only(a.e_score, "terms", "unanswered", "missing_number"), g_score)
        if a.unrelated
        else None
    )


def date_jobs(phenotypes, entry_field=None):
    """Each phenotype has its own, so that a change to one repeats no other's."""
    found = [("ingest_dates", {"fields": (entry_field,)})] if entry_field else []
    for one in phenotypes:
        if one.codes("date_fields"):
            found.append(("ingest_dates", {"fields": one.date_fields}))
        if one.codes("date_columns"):
            found.append(("own_dates", {"columns": one.date_columns}))
    return found


def gp_job(phenotypes):
    return "ingest_gp" if any("primary_care" in one.sources for one in phenotypes) else None


def variants(a):
    return a.g_score.variants_file


def subsample(a, models):
    return (a.subsample, a.seed) if jobs(True)[models][0].subsample else None


def fits(a):
    return [("fit", {"models": models}) for models in jobs(a.subsample > 0)]


def shards(a):
    """Named by their replicates, so that asking for more leaves the full ones standing."""
    size = study.shard_size
    return [
        ("bootstrap", fit | {"first": start + 1, "last": min(start + size, a.bootstrap)})
        for _, fit in fits(a)
        for start in range(0, a.bootstrap, size)
    ]


def by_kind():
    found = {}
    for name in sorted(study.analyses):
        found.setdefault(parts(study, name), []).append(name)
    return found


def published(folder, names):
    return [report(Path(folder, name).as_posix(), category="{analysis}") for name in names]


def every_result():
    for kind, names in by_kind().items():
        yield from expand("results/{a}/tables/{file}", a=names, file=table_files(kind))
        yield from expand("results/{a}/figures/{file}", a=names, file=FIGURE_FILES)
        yield from expand([*rules.report.output, *rules.summarise.output], analysis=names)
    yield from expand("results/sensitivity/{a}/{file}", a=families, file=SENSITIVITY_FILES)
