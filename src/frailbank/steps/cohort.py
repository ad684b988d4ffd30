"""The steps from tidy records to a cohort."""

from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.config import CAUTION
from frailbank.cohort import births as dating
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.follow_up import build_cohort
from frailbank.cohort.phenotype import find_onsets
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.records.tidy import Records
from frailbank.steps.frames import Frame, write_frame


def birth_dates(records: list[Path], settings: CohortSettings, out: Path, audit: Audit) -> None:
    dated = Records.read(records[0].parent, ("participants", "cancers", "deaths"))
    write_frame(dating.birth_dates(dated, settings, audit), out)


def phenotype(
    records: list[Path],
    field_dates: list[Frame],
    column_dates: list[Frame],
    gp: list[Path],
    births: Frame,
    phenotype: Phenotype,
    settings: CohortSettings,
    out: Path,
    audit: Audit,
) -> None:
    tidy = all_records(records, field_dates + column_dates, gp)
    write_frame(find_onsets(tidy, phenotype, births, settings, audit), out)


def cohort(
    records: list[Path],
    field_dates: list[Frame],
    column_dates: list[Frame],
    gp: list[Path],
    births: Frame,
    onsets: Frame,
    phenotype: Phenotype,
    censor_dates: CensorDates,
    settings: CohortSettings,
    cautions: list[str],
    out: Path,
    audit: Audit,
) -> None:
    tidy = all_records(records, field_dates + column_dates, gp)
    for caution in cautions:
        audit.warn(CAUTION(problem=caution))
    write_frame(build_cohort(tidy, births, onsets, phenotype, censor_dates, settings, audit), out)


def all_records(records: list[Path], dates: list[pl.DataFrame], gp: list[Path]) -> Records:
    tidy = Records.read(records[0].parent).with_dates(dates)
    return tidy.with_primary_care(gp[0], pl.read_parquet(gp[1], glob=False)) if gp else tidy
