"""The records that are read apart from ingest, and only for a cohort that needs them."""

from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.records.catalogue import Slot
from frailbank.records.dictionary import read_dictionary
from frailbank.records.exports import open_exports
from frailbank.records.outcome_dates import read_date_columns, read_date_fields
from frailbank.records.primary_care import ingest_primary_care
from frailbank.records.tidy import Records
from frailbank.records.withdrawals import read_withdrawals
from frailbank.steps.frames import write_frame


def ingest_dates(
    files: list[Path],
    dictionary: list[Path],
    fields: list[int],
    withdrawals: Path | None,
    out: Path,
    audit: Audit,
) -> None:
    exports = open_exports(files, read_dictionary(dictionary))
    slots = [Slot(field, None) for field in fields]
    write_frame(read_date_fields(exports, slots, read_withdrawals(withdrawals), audit), out)


def own_dates(
    records: list[Path],
    tables: list[Path],
    columns: list[str],
    withdrawals: Path | None,
    out: Path,
    audit: Audit,
) -> None:
    withdrawn = read_withdrawals(withdrawals)
    write_frame(read_date_columns(tables, columns, _ids(records), withdrawn, audit), out)


def ingest_gp(
    records: list[Path], files: list[Path], withdrawals: Path | None, out: list[Path], audit: Audit
) -> None:
    exports, withdrawn = open_exports(files), read_withdrawals(withdrawals)
    events, practices = out
    write_frame(ingest_primary_care(exports, _ids(records), withdrawn, events, audit), practices)


def _ids(records: list[Path]) -> pl.Series:
    return Records.read(records[0].parent, ("participants",)).participants["id"]
