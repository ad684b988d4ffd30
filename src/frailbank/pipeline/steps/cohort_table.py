from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.pipeline.frames import write_frame
from frailbank.records.cohort_table import read_cohort, remove_withdrawn
from frailbank.records.withdrawals import read_withdrawals


def run(file: Path, withdrawals: Path | None, out: Path, out_summary: Path) -> None:
    audit = Audit()
    cohort = read_cohort(file, audit)
    if withdrawals:
        cohort = remove_withdrawn(cohort, read_withdrawals(withdrawals), audit)
    write_frame(cohort, out)
    Aggregates(audit=audit).write(out_summary)
