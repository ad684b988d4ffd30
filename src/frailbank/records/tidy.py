"""Participants' records as tidy tables, the same whatever files they came from."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import polars as pl

from frailbank.errors import InputError
from frailbank.files.atomic import atomic_path
from frailbank.records.faults import Faults
from frailbank.records.layout import TABLES

_VERSION = 2
_EVENT = {"id": pl.Int64, "system": pl.String, "code": pl.String, "date": pl.Date}
_AGE = {"age": pl.Float64, "age_decimals": pl.Int8}

SCHEMAS: dict[str, dict[str, Any]] = {
    "participants": {
        "id": pl.Int64,
        "sex": pl.String,  # female or male
        "birth_year": pl.Int32,
        "birth_month": pl.Int32,
        "recruited": pl.Date,
        "country": pl.String,  # england, wales or scotland
        "lost": pl.Date,
    },
    "cancers": {
        "id": pl.Int64,
        "date": pl.Date,
        "icd10": pl.String,
        "icd9": pl.String,
        **_AGE,
        "histology": pl.Int32,
        "behaviour": pl.Int32,
    },
    "deaths": {"id": pl.Int64, "instance": pl.Int32, "date": pl.Date, **_AGE},
    "death_causes": {
        "id": pl.Int64,
        "instance": pl.Int32,
        "code": pl.String,
        "underlying": pl.Boolean,
    },
    # icd10 or icd9. `primary` is null from the summary fields, which do not say.
    "hospital": _EVENT | {"primary": pl.Boolean},
    "self_reports": {
        "id": pl.Int64,
        "field": pl.Int32,
        "code": pl.String,
        "instance": pl.Int32,
        "year": pl.Float64,
        "visit": pl.Date,
    },
    # Then a column for each risk factor, named by its field number.
    "answers": {"id": pl.Int64},
    "procedures": _EVENT,  # opcs4 or opcs3
    # The rest are read apart from ingest, and only for the studies that use them.
    "dates": _EVENT | {"instance": pl.Int32},  # date_fields or date_columns; the code names which
    "gp_events": _EVENT,  # read2 or ctv3
    # A row for each provider that has GP events of a person: the last, and the day that they left.
    "practices": {"id": pl.Int64, "provider": pl.String, "last": pl.Date, "left": pl.Date},
}


def shaped(table: str, frame: pl.DataFrame) -> pl.DataFrame:
    """The columns of one of `SCHEMAS`, in its order and its types."""
    return frame.select(pl.col(name).cast(kind) for name, kind in SCHEMAS[table].items())


def _empty(table: str) -> Callable[[], pl.DataFrame]:
    return lambda: pl.DataFrame(schema=SCHEMAS[table])


@dataclass(frozen=True)
class Records:
    """The tables of `SCHEMAS`, sorted by id but for GP events. Any value may be null.

    ICD and OPCS codes have no dots. A record of disease may be dated `AT_BIRTH`.
    """

    participants: pl.DataFrame = field(default_factory=_empty("participants"))
    cancers: pl.DataFrame = field(default_factory=_empty("cancers"))
    deaths: pl.DataFrame = field(default_factory=_empty("deaths"))
    death_causes: pl.DataFrame = field(default_factory=_empty("death_causes"))
    hospital: pl.DataFrame = field(default_factory=_empty("hospital"))
    self_reports: pl.DataFrame = field(default_factory=_empty("self_reports"))
    answers: pl.DataFrame = field(default_factory=_empty("answers"))
    procedures: pl.DataFrame = field(default_factory=_empty("procedures"))
    dates: pl.DataFrame = field(default_factory=_empty("dates"))
    gp_events: pl.LazyFrame = field(default_factory=lambda: _empty("gp_events")().lazy())
    practices: pl.DataFrame = field(default_factory=_empty("practices"))
    # The fields that the files had columns for: an empty table alone cannot tell none from unknown.
    fields: frozenset[int] = frozenset()
    faults: Faults = field(default_factory=dict)

    def with_dates(self, tables: Sequence[pl.DataFrame]) -> Self:
        return replace(self, dates=pl.concat([self.dates, *tables]).unique(maintain_order=True))

    def with_primary_care(self, events: Path, practices: pl.DataFrame) -> Self:
        return replace(self, gp_events=pl.scan_parquet(events, glob=False), practices=practices)

    def write(self, folder: Path) -> None:
        """Write `<table>.parquet` for each of `TABLES`. The fields go in each file's metadata."""
        fields = {"fields": sorted(self.fields), "faults": sorted(self.faults.items())}
        about = json.dumps({"version": _VERSION} | fields)
        for table in TABLES:
            with atomic_path(folder / f"{table}.parquet") as partial, partial.open("wb") as file:
                getattr(self, table).rechunk().write_parquet(file, metadata={"frailbank": about})

    @classmethod
    def read(cls, folder: Path, tables: tuple[str, ...] = TABLES) -> Self:
        """Read what `write` wrote. Tables that are not asked for are left empty."""
        with (folder / f"{tables[0]}.parquet").open("rb") as file:
            about = json.loads(pl.read_parquet_metadata(file).get("frailbank", "{}"))
        if about.get("version") != _VERSION:
            raise InputError(f"{folder}: another version wrote these records. Remove the folder.")
        frames: dict[str, Any] = {
            name: pl.read_parquet(folder / f"{name}.parquet", glob=False) for name in tables
        }
        return cls(**frames, fields=frozenset(about["fields"]), faults=dict(about["faults"]))
