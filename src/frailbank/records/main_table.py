"""From the fields of the main table to the tidy tables."""

from collections.abc import Mapping

import numpy as np
import polars as pl
import pyarrow as pa

from frailbank.errors import InputError
from frailbank.records.catalogue import COUNTRY_OF_CENTRE, field_of
from frailbank.records.joining import ENTRY
from frailbank.records.tidy import shaped

# For each field: person, instance, array and value, as `join_fields` gives them.
Fields = Mapping[int, pl.DataFrame]

HOSPITAL = {"icd10": (41270, 41280), "icd9": (41271, 41281)}
_CANCERS = {
    "date": 40005,
    "icd10": 40006,
    "icd9": 40013,
    "age": 40008,
    "histology": 40011,
    "behaviour": 40012,
}
_DEATHS = {"date": 40000, "age": 40007}
_SELF_REPORTS = {20001: 20006, 20002: 20008}
_RECORD = ["person", "instance"]
_EMPTY = pl.DataFrame(
    schema={"person": pl.UInt32, "instance": pl.UInt16, "array": pl.UInt16, "value": pl.Null}
)


def tidy_tables(ids: pl.Series, fields: Fields) -> dict[str, pl.DataFrame]:
    """Every tidy table but the answers."""
    tables = {
        "participants": _participants(ids, fields),
        "cancers": _by_instance(fields, _CANCERS),
        "deaths": _by_instance(fields, _DEATHS),
        "death_causes": _death_causes(fields),
        "hospital": _hospital(fields),
        "self_reports": _self_reports(fields),
    }
    return {
        name: shaped(name, table.with_columns(id=ids.gather(table["person"])))
        for name, table in tables.items()
    }


def _participants(ids: pl.Series, fields: Fields) -> pl.DataFrame:
    def column(field: int) -> pl.Series:
        return _for_each(ids, _get(fields, field).filter(instance=0, array=0))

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
        for field in (40001, 40002)
    ).sort(*_RECORD, "code", "underlying")


def _hospital(fields: Fields) -> pl.DataFrame:
    icd10, icd9 = (
        _paired(fields, *pair).select(
            "person",
            system=pl.lit(system, pl.Categorical),
            code=pl.col("value").cast(pl.Categorical),
            date=pl.col("when").cast(pl.Date),
        )
        for system, pair in HOSPITAL.items()
    )
    return icd10.merge_sorted(icd9, "person", maintain_order=True).with_columns(primary=None)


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
        for codes, years in _SELF_REPORTS.items()
    ).sort("person", maintain_order=True)
    return reports.with_columns(visit=_look_up(reports.with_columns(array=0), _get(fields, 53)))


def answer(ids: pl.Series, field: int, table: pl.DataFrame) -> pl.Series:
    """A risk factor for each person: a number, or the sorted codes of a multi-select field."""
    kind = field_of(field).kind
    if kind == "choices" or (kind == "other" and table["array"].n_unique() > 1):
        if not (table["value"] % 1 == 0).all():
            raise InputError(
                f"Field {field} holds several measurements for a visit, so cannot be a risk "
                f"factor as it is. Export only the array position to use."
            )
        table = _as_lists(table)
    else:
        table = (table if kind == "other" else table.filter(array=0)).cast({"value": pl.Float64})
    return _for_each(ids, table).alias(str(field))


def _get(fields: Fields, field: int) -> pl.DataFrame:
    return fields.get(field, _EMPTY)


def _for_each(ids: pl.Series, table: pl.DataFrame) -> pl.Series:
    places = np.full(len(ids), table.height, np.uint32)
    places[table["person"].to_numpy()] = np.arange(table.height)
    return table["value"].extend_constant(None, 1).gather(places)


def _as_lists(table: pl.DataFrame) -> pl.DataFrame:
    """Each person's codes as a sorted list."""
    # A code rides in the low half of a number whose high half is the person.
    halves = pl.col("person").cast(pl.Int64) * (1 << 32) + pl.col("value").cast(pl.Int32)
    packed = np.sort(table.select(halves).to_series().to_numpy())
    people = (packed + (1 << 31)) >> 32
    starts = np.flatnonzero(np.diff(people, prepend=-1))
    lists = pa.LargeListArray.from_arrays(np.append(starts, len(people)), packed.astype(np.int32))
    return pl.DataFrame({"person": people[starts], "value": pl.Series(lists)})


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
