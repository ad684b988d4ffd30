"""From the fields of the main table to the tidy tables."""

from collections.abc import Mapping, Sequence

import polars as pl

from frailbank.errors import InputError
from frailbank.records.catalogue import COUNTRY_OF_CENTRE, FIELDS, field_of
from frailbank.records.exports import Basket
from frailbank.records.joining import has_column

# For each field: id, instance, array and value.
Fields = Mapping[int, pl.DataFrame]

HOSPITAL = {"icd10": (41270, 41280), "icd9": (41271, 41281)}
_SELF_REPORTS = {20001: 20006, 20002: 20008}
_RECORD, _ENTRY = ["id", "instance"], ["id", "instance", "array"]
_EMPTY = pl.DataFrame(
    schema={"id": pl.Int64, "instance": pl.UInt16, "array": pl.UInt16, "value": pl.Null}
)
# A few codes of one release lack a date. Many do if the dates are of an older one.
_UNDATED_SHARE = 0.01


def participants(ids: pl.Series, fields: Fields) -> pl.DataFrame:
    def column(field: int) -> pl.Series:
        return _for_each(ids, _get(fields, field).filter(instance=0, array=0))

    centre = column(54).cast(pl.Int32)
    country = centre.replace_strict(COUNTRY_OF_CENTRE, default="england", return_dtype=pl.String)
    return pl.DataFrame(
        {
            "id": ids,
            "sex": pl.Series(["female", "male"]).gather(column(31).cast(pl.UInt32)),
            "birth_year": column(34),
            "birth_month": column(52),
            "recruited": column(53),
            "country": country.set(centre.is_null(), None),
            "lost": column(191),
        }
    )


def cancers(fields: Fields) -> pl.DataFrame:
    names = {"date": 40005, "icd10": 40006, "icd9": 40013, "age": 40008}
    return _by_instance(fields, **names, histology=40011, behaviour=40012)


def deaths(fields: Fields) -> pl.DataFrame:
    return _by_instance(fields, date=40000, age=40007)


def death_causes(fields: Fields) -> pl.DataFrame:
    return pl.concat(
        _get(fields, field).select(
            *_RECORD, code=pl.col("value").cast(pl.String), underlying=field == 40001
        )
        for field in (40001, 40002)
    )


def hospital(fields: Fields, system: str) -> pl.DataFrame:
    paired = _paired(fields, *HOSPITAL[system])
    return paired.select("id", system=pl.lit(system), code="value", date="when", primary=None)


def self_reports(fields: Fields) -> pl.DataFrame:
    visits = _get(fields, 53).filter(array=0).select(*_RECORD, visit="value")
    reports = pl.concat(
        _paired(fields, codes, years).select(
            *_RECORD,
            field=pl.lit(codes),
            code=pl.col("value").cast(pl.String),
            year=pl.col("when").cast(pl.Float64),
        )
        for codes, years in _SELF_REPORTS.items()
    )
    # Negative years stand for "unknown" and "declined".
    known = pl.when(pl.col("year") > 0).then("year")
    return reports.with_columns(year=known).join(visits, on=_RECORD, how="left")


def answer(ids: pl.Series, field: int, table: pl.DataFrame) -> pl.Series:
    """A risk factor for each person: a number, or the sorted codes of a multi-select field."""
    kind = field_of(field).kind
    if kind == "choices" or (kind == "other" and table["array"].max()):
        if not (table["value"] % 1 == 0).all():
            raise InputError(
                f"Field {field} holds several measurements for a visit, so cannot be a risk "
                f"factor as it is. Export only the one to use, such as {field}-0.0."
            )
        codes = table.select("id", pl.col("value").cast(pl.Int32)).sort("id", "value")
        table = codes.group_by("id", maintain_order=True).agg("value")
    else:
        table = table.filter(array=0).cast({"value": pl.Float64})
    return _for_each(ids, table).alias(str(field))


def require_dates(fields: Fields, baskets: Sequence[Basket]) -> None:
    """Codes and dates are tied by position alone, so both must be whole and of one release."""
    for codes, dates in [(40006, 40005), (40013, 40005), *HOSPITAL.values()]:
        if codes in fields and dates in fields:
            with_codes, with_dates = ([b for b in baskets if f in b.fields] for f in (codes, dates))
            _refuse_missing_columns(fields[codes], codes, dates, with_dates)
            if with_codes != with_dates and FIELDS[codes].table == "hospital":
                _refuse_two_releases(fields, codes, dates, with_codes[-1], with_dates[-1])


def _refuse_missing_columns(
    table: pl.DataFrame, codes: int, dates: int, baskets: Sequence[Basket]
) -> None:
    columns = [c._replace(array=c.array or 0) for b in baskets for c in b.columns[dates]]
    undated = table.filter(~has_column(columns))
    if undated.height:
        instance, array = undated.select("instance", "array").row(0)
        raise InputError(
            f"{baskets[-1].header.path}: field {codes} has codes at instance {instance}, array "
            f"position {array}, but field {dates} has no column there for their dates. "
            f"Export every column of field {dates}."
        )


def _refuse_two_releases(
    fields: Fields, codes: int, dates: int, one: Basket, other: Basket
) -> None:
    undated = fields[codes].join(fields[dates], on=_ENTRY, how="anti").height
    uncoded = fields[dates].join(fields[codes], on=_ENTRY, how="anti").height
    if uncoded or undated > _UNDATED_SHARE * fields[codes].height:
        raise InputError(
            f"{one.header.path}: the codes of field {codes} do not line up with the dates of field "
            f"{dates} in {other.header.path}. Take both fields from one release."
        )


def _get(fields: Fields, field: int) -> pl.DataFrame:
    return fields.get(field, _EMPTY)


def _for_each(ids: pl.Series, table: pl.DataFrame) -> pl.Series:
    return ids.to_frame().join(table, on="id", how="left", maintain_order="left")["value"]


def _paired(fields: Fields, codes: int, whens: int) -> pl.DataFrame:
    return _get(fields, codes).join(
        _get(fields, whens).rename({"value": "when"}), on=_ENTRY, how="left", maintain_order="left"
    )


def _by_instance(fields: Fields, **names: int) -> pl.DataFrame:
    """A row for each registry record, which is an instance across several fields."""
    records = _EMPTY.select(_RECORD)
    for name, field in names.items():
        values = _get(fields, field).filter(array=0).select(*_RECORD, pl.col("value").alias(name))
        records = records.join(values, on=_RECORD, how="full", coalesce=True)
    # Programs drop the zeros that end a number, so an age is held to the decimals that it shows.
    age = pl.col("age").cast(pl.Float64)
    decimals = pl.coalesce(pl.when(age == age.round(places)).then(places) for places in range(1, 5))
    return records.with_columns(age_decimals=decimals).sort(_RECORD)
