"""From files to records, and from records to the cohort table, without the workflow."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.cohort.births import birth_dates
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.follow_up import build_cohort
from frailbank.cohort.needs import Needs
from frailbank.cohort.phenotype import find_onsets
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.records.exports import Exports
from frailbank.records.ingest import ingest
from frailbank.records.outcome_dates import read_date_columns, read_date_fields
from frailbank.records.primary_care import ingest_primary_care
from frailbank.records.tidy import Records


def read_records(
    exports: Exports,
    tables: Sequence[Path],
    needs: Needs,
    withdrawn: pl.Series,
    scratch: Path,
    audit: Audit,
) -> Records:
    """Ingest, and what else is needed. GP events are kept in `scratch`, and read from there."""
    records = ingest(exports.paths, withdrawn, audit, exports.dictionary)
    ids, dates = records.participants["id"], []
    if needs.date_slots:
        dates.append(read_date_fields(exports, needs.date_slots, withdrawn, audit))
    if needs.date_columns:
        dates.append(read_date_columns(tables, needs.date_columns, ids, withdrawn, audit))
    if "primary_care" in needs.sources:
        events = scratch / "events.parquet"
        practices = ingest_primary_care(exports, ids, withdrawn, events, audit)
        records = records.with_primary_care(events, practices)
    return records.with_dates(dates)


def cohort_from_records(
    records: Records,
    phenotype: Phenotype,
    censor_dates: CensorDates,
    settings: CohortSettings,
    audit: Audit,
) -> pl.DataFrame:
    births = birth_dates(records, settings, audit)
    onsets = find_onsets(records, phenotype, births, settings, audit)
    return build_cohort(records, births, onsets, phenotype, censor_dates, settings, audit)
