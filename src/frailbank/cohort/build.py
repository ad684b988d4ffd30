"""From tidy records to the cohort table, in one call."""

from typing import TYPE_CHECKING

import polars as pl

from frailbank.audit import Audit
from frailbank.cohort.births import birth_dates
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.follow_up import build_cohort
from frailbank.cohort.phenotype import find_onsets
from frailbank.cohort.settings import CensorDates, CohortSettings

if TYPE_CHECKING:
    from frailbank.records.tidy import Records


def cohort_from_records(
    records: "Records",
    phenotype: Phenotype,
    censor_dates: CensorDates,
    settings: CohortSettings,
    audit: Audit,
) -> pl.DataFrame:
    births = birth_dates(records, settings, audit)
    onsets = find_onsets(records, phenotype, births, settings, audit)
    return build_cohort(records, births, onsets, phenotype, censor_dates, settings, audit)
