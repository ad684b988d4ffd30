"""The steps that read the main exports, or a cohort table."""

from pathlib import Path

from frailbank.audit import Audit
from frailbank.records import ingest as reading
from frailbank.records.catalogue import Slot
from frailbank.records.cohort_table import read_all_that_can_be
from frailbank.records.dictionary import read_dictionary
from frailbank.records.exports import open_exports
from frailbank.records.values import read_fields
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


def fields(
    files: list[Path],
    dictionary: list[Path],
    slots: list[Slot],
    withdrawals: Path | None,
    out: Path,
    audit: Audit,
) -> None:
    exports = open_exports(files, read_dictionary(dictionary))
    write_frame(read_fields(exports, slots, read_withdrawals(withdrawals), audit), out)


def cohort_table(
    file: Path, used: list[str] | None, withdrawals: Path | None, out: Path, audit: Audit
) -> None:
    withdrawn = read_withdrawals(withdrawals) if withdrawals else None
    write_frame(read_all_that_can_be(file, audit, used, withdrawn), out)
