"""The step that writes the analysis table for R or Stata."""

from pathlib import Path

import polars as pl

from frailbank.analysis.sample.people import CompleteCases
from frailbank.analysis.sample.selection import complete_cases, model_terms
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.config.layout import EXPORTED
from frailbank.covariates.variables import Variable
from frailbank.exposures import export as exporting
from frailbank.exposures.people import exposure_strata
from frailbank.exposures.settings import ExposureSettings
from frailbank.files.atomic import write_text
from frailbank.steps.exposures import read_people
from frailbank.steps.frames import Frame


def export(
    cohort: Frame,
    values: list[Frame],
    dictionary: list[Path],
    variables: dict[str, Variable],
    exposures: ExposureSettings | None,
    model: ModelSettings,
    transitions: tuple[str, ...],
    out: list[Path],
) -> None:
    # The steps `sample` and `exposures` report the same counts and warnings.
    audit = Audit()
    people = read_people(cohort, values, dictionary, variables, model, audit)
    if exposures:
        strata = exposure_strata(people, exposures, model, audit)
        ids = pl.concat(stratum.people.select("id") for stratum in strata)
        complete = CompleteCases(ids, strata[0].design.recipes)
    else:
        complete = complete_cases(people, *model_terms(people, model, audit), audit)
    found = exporting.export(people, complete, transitions)
    # First, since it is how a withdrawal knows that the files beside it are the workflow's.
    write_text(out[0].with_name(EXPORTED), "")
    if out[0].suffix == ".csv":
        exporting.write_csv(found, *out)
    else:
        exporting.write_dta(found, *out)
