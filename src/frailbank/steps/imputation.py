"""The steps that impute missing values, and that pool the fits."""

from pathlib import Path

from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.covariates.variables import Variable
from frailbank.exposures.settings import ExposureSettings
from frailbank.imputation.fits import fit_imputations, read_fits, write_fits
from frailbank.imputation.strata import eligible_strata
from frailbank.imputation.tables import imputed_tables
from frailbank.steps.exposures import read_people
from frailbank.steps.frames import Frame


def impute(
    cohort: Frame,
    values: list[Frame],
    dictionary: list[Path],
    variables: dict[str, Variable],
    settings: ExposureSettings,
    model: ModelSettings,
    imputations: str,
    seed: int,
    out: Path,
) -> None:
    people = read_people(cohort, values, dictionary, variables, model, Audit())
    first, last = map(int, imputations.split("-"))
    strata = eligible_strata(people, settings, model)
    write_fits(fit_imputations(strata, range(first, last + 1), seed), out)


def pool(
    cohort: Frame,
    values: list[Frame],
    dictionary: list[Path],
    fits: list[Path],
    variables: dict[str, Variable],
    settings: ExposureSettings,
    model: ModelSettings,
    aggregates: Path,
) -> None:
    people = read_people(cohort, values, dictionary, variables, model, Audit())
    imputations = [one for path in fits for one in read_fits(path)]
    strata = eligible_strata(people, settings, model)
    imputed_tables(strata, imputations, eligible=len(people.sources)).write(aggregates)
