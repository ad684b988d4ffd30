"""The step that makes the exposures' tables."""

from pathlib import Path

import polars as pl

from frailbank.analysis.sample.people import People, eligible_people
from frailbank.analysis.sample.strata import Sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.covariates.doubts import doubts_of_timing
from frailbank.covariates.variables import Variable
from frailbank.exposures.analysis import analyse_exposures
from frailbank.exposures.settings import ExposureSettings
from frailbank.records.catalogue import Slot
from frailbank.records.dictionary import read_dictionary
from frailbank.steps.frames import Frame


def exposures(
    cohort: Frame,
    values: list[Frame],
    sample: Path,
    dictionary: list[Path],
    variables: dict[str, Variable],
    in_conditions: list[str],
    measured: dict[str, Slot],
    entry: Slot | None,
    settings: ExposureSettings,
    model: ModelSettings,
    aggregates: Path,
) -> None:
    # The step `sample` has counted those without follow-up, so only warnings are kept.
    audit = Audit()
    people = read_people(cohort, values, dictionary, variables, model, audit)
    found = analyse_exposures(people, settings, model, Sample.read(sample), in_conditions)
    found.audit.warn(*audit.caveats, *doubts_of_timing(measured, entry))
    found.write(aggregates)


def read_people(
    cohort: pl.DataFrame,
    values: list[pl.DataFrame],
    dictionary: list[Path],
    variables: dict[str, Variable],
    model: ModelSettings,
    audit: Audit,
) -> People:
    """Return the eligible people, from a job's inputs."""
    # Each table of values has a row for everyone in the cohort, in the same order.
    columns = {column.name: column for table in values for column in table}
    raw = pl.DataFrame(columns) if values else None
    return eligible_people(cohort, model, audit, variables, raw, read_dictionary(dictionary))
