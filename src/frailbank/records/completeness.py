"""Signs that an export has only part of a field."""

from collections.abc import Sequence

import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records.catalogue import FIELDS, field_of
from frailbank.records.exports import Basket
from frailbank.records.joining import ENTRY, has_column
from frailbank.records.main_table import HOSPITAL, Fields

# A few codes of one release lack a date. Many do if the dates are of an older one.
_UNDATED_SHARE = 0.01
_MANY = 10_000


def warn_of_partial_fields(ids: pl.Series, fields: Fields, audit: Audit) -> None:
    """A field can be there in name, and have lost most of its values to the export's options."""
    for number, table in fields.items():
        field = field_of(number)
        coded = field.kind in ("category", "choices") or number == 40011
        if coded and table.is_empty() and len(ids) >= _MANY:
            audit.warn(
                f"Field {number} ({field.title}) is empty for everyone. Table Exporter does this "
                "with coding_option EXCLUDE; export with RAW."
            )
        repeats = number in (40006, 41270, 20002, 20107, 20110, 6138)
        if repeats and table.height >= _MANY and not (table["instance"] + table["array"]).max():
            audit.warn(
                f"Field {number} ({field.title}) has only a first value for each participant, "
                "so the others are missed. Export all its columns."
            )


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
    paired = fields[codes].select(ENTRY.is_in(fields[dates].select(ENTRY).to_series().implode()))
    both = int(paired.to_series().sum())
    undated, uncoded = fields[codes].height - both, fields[dates].height - both
    if uncoded or undated > _UNDATED_SHARE * fields[codes].height:
        raise InputError(
            f"{one.header.path}: the codes of field {codes} do not line up with the dates of field "
            f"{dates} in {other.header.path}. Take both fields from one release."
        )
