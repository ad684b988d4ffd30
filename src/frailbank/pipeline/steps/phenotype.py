from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.phenotype import find_onsets
from frailbank.cohort.settings import CohortSettings
from frailbank.pipeline.frames import read_frame, write_frame
from frailbank.records.tidy import Records


def run(
    records: list[Path],
    births: Path,
    phenotype: Phenotype,
    settings: CohortSettings,
    out: Path,
    out_summary: Path,
) -> None:
    audit, tidy = Audit(), Records.read(records[0].parent)
    write_frame(find_onsets(tidy, phenotype, read_frame(births), settings, audit), out)
    Aggregates(audit=audit).write(out_summary)
