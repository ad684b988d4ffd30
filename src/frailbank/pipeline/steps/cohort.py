from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.follow_up import build_cohort
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.pipeline.frames import read_frame, write_frame
from frailbank.records.tidy import Records


def run(
    records: list[Path],
    births: Path,
    onsets: Path,
    phenotype: Phenotype,
    censor_dates: CensorDates,
    settings: CohortSettings,
    out: Path,
    out_summary: Path,
) -> None:
    audit, tidy = Audit(), Records.read(records[0].parent)
    cohort = build_cohort(
        tidy, read_frame(births), read_frame(onsets), phenotype, censor_dates, settings, audit
    )
    write_frame(cohort, out)
    Aggregates(audit=audit).write(out_summary)
