from pathlib import Path

from frailbank.audit import Audit
from frailbank.records import ingest as reading
from frailbank.records.cohort_table import read_cohort
from frailbank.records.dictionary import read_dictionary
from frailbank.records.withdrawals import read_withdrawals
from frailbank.steps.frames import write_frame


def ingest(
    files: list[Path],
    dictionary: list[Path],
    withdrawals: Path | None,
    out: list[Path],
    audit: Audit,
) -> None:
    withdrawn = read_withdrawals(withdrawals)
    reading.ingest(files, withdrawn, audit, read_dictionary(dictionary)).write(out[0].parent)


def ingest_field(
    files: list[Path], field: int, withdrawals: Path | None, out: Path, audit: Audit
) -> None:
    write_frame(reading.ingest_field(files, field, read_withdrawals(withdrawals), audit), out)


def cohort_table(file: Path, withdrawals: Path | None, out: Path, audit: Audit) -> None:
    withdrawn = read_withdrawals(withdrawals) if withdrawals else None
    write_frame(read_cohort(file, audit, withdrawn=withdrawn), out)
