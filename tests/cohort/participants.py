"""Small participant tables for the cohort's tests, and the cohort that they give, in dates."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

import polars as pl

from frailbank.audit import Audit
from frailbank.bundle import bundled
from frailbank.cohort.build import cohort_from_records
from frailbank.cohort.definition import read_phenotype
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.records.tidy import SCHEMAS, Records

# Everyone is this person, but for the columns that a test gives.
DEFAULTS = {
    "participants": {
        "sex": "male",
        "birth_year": 1950,
        "birth_month": 6,
        "recruited": date(2008, 9, 10),
        "country": "england",
    },
    "deaths": {"instance": 0},
    "death_causes": {"instance": 0, "underlying": True},
    "hospital": {"system": "icd10"},
    "self_reports": {"instance": 0, "visit": date(2008, 9, 10)},
    "procedures": {"system": "opcs4"},
    "dates": {"system": "date_fields", "instance": 0},
    "gp_events": {"system": "read2"},
    "practices": {"provider": "england_vision"},
}
BORN = datetime(1950, 6, 15)
CENSOR_DATES = {"default": "2016-03-31", "scotland": "2015-10-31"}
FIELDS = frozenset(
    {31, 34, 52, 53, 54, 191, 20001, 20002, 20006, 20008, 41270, 41271, 41280, 41281}
    | {41272, 41273, 41282, 41283}
    | {40000, 40001, 40002, 40005, 40006, 40007, 40008, 40011, 40012, 40013}
)


def table(name, text):
    """A tidy table from columns set apart by spaces, with - for an empty cell."""
    header, *lines = (line.split() for line in text.strip().splitlines())
    given = pl.DataFrame(
        [[None if cell == "-" else cell for cell in line] for line in lines],
        dict.fromkeys(header, pl.String),
        orient="row",
    )

    def column(key, dtype):
        if key not in header:
            return pl.lit(DEFAULTS.get(name, {}).get(key), dtype).alias(key)
        if dtype == pl.Date:
            return pl.col(key).str.to_date("%Y-%m-%d")
        return pl.col(key) == "yes" if dtype == pl.Boolean else pl.col(key).cast(dtype)

    return given.select(column(key, dtype) for key, dtype in SCHEMAS[name].items())


def records(fields=FIELDS, **texts):
    tables = {name: table(name, text) for name, text in texts.items()}
    if "participants" not in tables:
        ids = sorted({number for rows in tables.values() for number in rows["id"]})
        tables["participants"] = table("participants", "\n".join(map(str, ["id", *ids])))
    if "gp_events" in tables:
        tables["gp_events"] = tables["gp_events"].lazy()
    return Records(**tables, fields=fields)


class Built(NamedTuple):
    cohort: pl.DataFrame
    audit: Audit

    def dates(self, column):
        """By id, the day on which someone born on BORN has this age, marked if at its noon."""

        def spelt(age):
            moment = BORN + timedelta(hours=round(age * 365.25 * 24))
            return f"{moment:%Y-%m-%d}" + {0: "", 12: " noon"}[moment.hour]

        rows = self.cohort.select("id", column).iter_rows()
        return {number: None if age is None else spelt(age) for number, age in rows}

    @property
    def onsets(self):
        return self.dates("onset_age")

    def counts(self, section):
        return {item: n for item, n in self.audit.counts.get(section, {}).items() if n}


def shipped(disease, overrides=None):
    return read_phenotype(bundled(f"config/phenotypes/{disease}.yaml"), overrides)


def build(given, disease="crc", overrides=None, censor_dates=CENSOR_DATES, **settings):
    audit, phenotype = Audit(), shipped(disease, overrides)
    dates = CensorDates.parse(censor_dates, "test")
    return Built(
        cohort_from_records(given, phenotype, dates, CohortSettings(**settings), audit), audit
    )
