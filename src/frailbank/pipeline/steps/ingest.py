from pathlib import Path

from frailbank.audit import Audit
from frailbank.records.ingest import ingest
from frailbank.records.withdrawals import read_withdrawals
from frailbank.summary import Summary


def run(files: list[Path], withdrawals: Path | None, out: list[Path], out_summary: Path) -> None:
    audit = Audit()
    ingest(files, read_withdrawals(withdrawals), audit).write(out[0].parent)
    Summary(audit=audit).write(out_summary)
