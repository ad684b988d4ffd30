from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.pipeline.frames import read_frame
from frailbank.records.life_table import read_life_table


def run(
    cohort: Path,
    settings: ModelSettings,
    life_table: Path | None,
    period: str | None,
    out: Path,
    out_summary: Path,
) -> None:
    audit = Audit()
    mortality = read_life_table(life_table, period) if life_table else None
    select_sample(read_frame(cohort), settings, mortality, audit).write(out)
    Aggregates(audit=audit).write(out_summary)
