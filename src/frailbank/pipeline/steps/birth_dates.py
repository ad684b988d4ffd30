from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.cohort.births import birth_dates
from frailbank.cohort.settings import CohortSettings
from frailbank.pipeline.frames import write_frame
from frailbank.records.tidy import Records


def run(records: list[Path], settings: CohortSettings, out: Path, out_summary: Path) -> None:
    audit = Audit()
    dated = Records.read(records[0].parent, ("participants", "cancers", "deaths"))
    write_frame(birth_dates(dated, settings, audit), out)
    Aggregates(audit=audit).write(out_summary)
