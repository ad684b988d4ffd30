from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.records.ingest import ingest
from frailbank.records.withdrawals import read_withdrawals


def run(files: list[Path], withdrawals: Path | None, out: list[Path], out_summary: Path) -> None:
    audit = Audit()
    ingest(files, read_withdrawals(withdrawals), audit).write(out[0].parent)
    Aggregates(audit=audit).write(out_summary)
