"""From the fields of the main table to the tidy tables."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from frailbank.records.catalogue import (
    CANCERS,
    CAUSES,
    COUNTRY_OF_CENTRE,
    DEATHS,
    DIAGNOSES,
    PROCEDURES,
    SELF_REPORTS,
)
from frailbank.records.decoding import real
from frailbank.records.joining import ENTRY
from frailbank.records.tidy import shaped
from frailbank.records.values import for_each

# For each field: person, instance, array and value, as `join_fields` gives them.
Fields = Mapping[int, pl.DataFrame]

_RECORD = ["person", "instance"]
_EMPTY = pl.DataFrame(
    schema={"person": pl.UInt32, "instance": pl.UInt16, "array": pl.UInt16, "value": pl.Null}
)


def tidy_tables(ids: pl.Series, fields: Fields) -> dict[str, pl.DataFrame]:
    """Every tidy table but the answers."""
    tables = {
        "participants": _participants(ids, fields).with_columns(
            real(pl.col(n)) for n in ("recruited", "lost")
        ),
        "cancers": _by_instance(fields, CANCERS).with_columns(date=_unless_the_age_tells()),
        "deaths": _by_instance(fields, DEATHS).with_columns(real(pl.col("date"))),
        "death_causes": _death_causes(fields),
        "hospital": _by_position(fields, DIAGNOSES).with_columns(primary=None),
        "procedures": _by_position(fields, PROCEDURES),
        "self_reports": _self_reports(fields),
    }
    return {
        name: shaped(name, table.with_columns(id=ids.gather(table["person"])))
        for name, table in tables.items()
    }


def _participants(ids: pl.Series, fields: Fields) -> pl.DataFrame:
    def column(field: int) -> pl.Series:
        return for_each(ids, _get(fields, field).filter(instance=0, array=0))

    centre = column(54).cast(pl.Int32)
    country = centre.replace_strict(COUNTRY_OF_CENTRE, default="england", return_dtype=pl.String)
    return pl.DataFrame(
        {
            "person": pl.int_range(len(ids), dtype=pl.UInt32, eager=True),
            "sex": pl.Series(["female", "male"]).gather(column(31).cast(pl.UInt32)),
            "birth_year": column(34),
            "birth_month": column(52),
            "recruited": column(53),
            "country": country.set(centre.is_null(), None),
            "lost": column(191),
        }
    )


def _death_causes(fields: Fields) -> pl.DataFrame:
    return pl.concat(
        _get(fields, field).select(
            *_RECORD, code=pl.col("value").cast(pl.String), underlying=field == 40001
        )
        for field in CAUSES
    ).sort(*_RECORD, "code", "underlying")


def _unless_the_age_tells() -> pl.Expr:
    return pl.when(pl.col("age").is_null()).then("date").otherwise(real(pl.col("date")))


def _by_position(fields: Fields, pairs: Mapping[str, tuple[int, int]]) -> pl.DataFrame:
    newer, older = (
        _paired(fields, *pair).select(
            "person",
            system=pl.lit(system, pl.Categorical),
            code=pl.col("value").cast(pl.Categorical),
            date=pl.col("when").cast(pl.Date),
        )
        for system, pair in pairs.items()
    )
    return newer.merge_sorted(older, "person", maintain_order=True)


def _self_reports(fields: Fields) -> pl.DataFrame:
    # Negative years stand for "unknown" and "declined".
    year = pl.col("when").cast(pl.Float64)
    reports = pl.concat(
        _paired(fields, codes, years).select(
            *_RECORD,
            field=pl.lit(codes),
            code=pl.col("value").cast(pl.String),
            year=pl.when(year > 0).then(year),
        )
        for codes, years in SELF_REPORTS.values()
    ).sort("person", maintain_order=True)
    visits = _look_up(reports.with_columns(array=0), _get(fields, 53))
    return reports.with_columns(visit=real(pl.lit(visits)))


def _get(fields: Fields, field: int) -> pl.DataFrame:
    return fields.get(field, _EMPTY)


def _look_up(entries: pl.DataFrame, table: pl.DataFrame) -> pl.Series:
    """The value in `table` at each entry, or null. Both are sorted, so this beats a join."""
    sought, keys = (frame.select(ENTRY).to_series().to_numpy() for frame in (entries, table))
    places = np.searchsorted(keys, sought)
    places[np.append(keys, -1)[places] != sought] = len(keys)
    return table["value"].extend_constant(None, 1).gather(places)


def _paired(fields: Fields, codes: int, whens: int) -> pl.DataFrame:
    table = _get(fields, codes)
    return table.with_columns(when=_look_up(table, _get(fields, whens)))


def _by_instance(fields: Fields, names: Mapping[str, int]) -> pl.DataFrame:
    """A row for each registry record, which is an instance across several fields."""
    tables = {name: _get(fields, field).filter(array=0) for name, field in names.items()}
    entries = pl.concat(table.drop("value") for table in tables.values())
    records = entries.filter(ENTRY.is_first_distinct()).sort(ENTRY)
    records = records.with_columns(**{name: _look_up(records, t) for name, t in tables.items()})
    # Programs drop the zeros that end a number, so an age is held to the decimals that it shows.
    age = pl.col("age").cast(pl.Float64)
    decimals = pl.coalesce(pl.when(age == age.round(places)).then(places) for places in range(1, 5))
    return records.with_columns(age_decimals=decimals)
