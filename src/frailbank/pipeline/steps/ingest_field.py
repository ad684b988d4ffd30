from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.pipeline.frames import write_frame
from frailbank.records.ingest import ingest_field
from frailbank.records.withdrawals import read_withdrawals


def run(
    files: list[Path], field: int, withdrawals: Path | None, out: Path, out_summary: Path
) -> None:
    audit = Audit()
    write_frame(ingest_field(files, field, read_withdrawals(withdrawals), audit), out)
    Aggregates(audit=audit).write(out_summary)
