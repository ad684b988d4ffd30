from pathlib import Path

from frailbank.audit import Audit
from frailbank.pipeline.frames import write_frame
from frailbank.records.ingest import ingest_field
from frailbank.records.withdrawals import read_withdrawals
from frailbank.summary import Summary


def run(
    files: list[Path], field: int, withdrawals: Path | None, out: Path, out_summary: Path
) -> None:
    audit = Audit()
    write_frame(ingest_field(files, field, read_withdrawals(withdrawals), audit), out)
    Summary(audit=audit).write(out_summary)
