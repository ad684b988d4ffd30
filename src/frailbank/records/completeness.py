"""Signs that an export has only part of a field, or codes that do not pair with their dates."""

from collections.abc import Sequence

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.records import (
    CANCERS_WITHOUT_CODES,
    EMPTY_FIELD,
    ONLY_FIRST_VALUE,
    UNPAIRED_DATES,
)
from frailbank.errors import InputError
from frailbank.records.catalogue import DIAGNOSES, PROCEDURES, SELF_REPORTS
from frailbank.records.dictionary import Dictionary
from frailbank.records.exports import Basket, Column
from frailbank.records.faults import Faults, deferring
from frailbank.records.joining import ENTRY, has_column
from frailbank.records.main_table import Fields

# A few codes of one release lack a date. Many do if the dates are of an older one.
_UNDATED_SHARE = 0.01
_MANY = 10_000
_HOSPITAL = [*DIAGNOSES.values(), *PROCEDURES.values()]
_REGISTRY = [(40006, 40005), (40013, 40005)]


def warn_of_partial_fields(
    ids: pl.Series, fields: Fields, dictionary: Dictionary, audit: Audit
) -> None:
    """A field can be there in name, and have lost most of its values to the export's options."""
    for number, table in fields.items():
        field = dictionary[number]
        coded = field.kind in ("category", "choices") or number in (40011, 40012)
        if coded and not field.system and table.is_empty() and len(ids) >= _MANY:
            audit.warn(EMPTY_FIELD(field=number, title=field.title))
        repeats = number in (40006, 41270, 41272, 20002, 20107, 20110, 6138)
        if repeats and table.height >= _MANY and not (table["instance"] + table["array"]).max():
            audit.warn(ONLY_FIRST_VALUE(field=number, title=field.title))


def check_pairs(fields: Fields, baskets: Sequence[Basket], faults: Faults, audit: Audit) -> None:
    """Codes and dates are tied by position alone, so both must be whole and of one release."""
    for codes, dates in (*_REGISTRY, *_HOSPITAL, *SELF_REPORTS.values()):
        if not {codes, dates} <= fields.keys() - faults.keys():
            continue
        with_codes, with_dates = ([b for b in baskets if f in b.columns] for f in (codes, dates))
        with deferring(faults, codes):
            if (codes, dates) not in SELF_REPORTS.values():
                _refuse_missing_columns(fields[codes], codes, dates, with_dates)
            if with_codes != with_dates and (codes, dates) in _HOSPITAL:
                _refuse_two_releases(fields, codes, dates, with_codes[-1], with_dates[-1])
            if (codes, dates) not in _REGISTRY:
                _check_spare_dates(fields, codes, dates, with_codes, audit)
    coded = [column for code, _ in _REGISTRY for column in _columns(baskets, code)]
    if coded and 40005 in fields and fields[40005].filter(~has_column(coded)).height:
        audit.warn(CANCERS_WITHOUT_CODES())


def _columns(baskets: Sequence[Basket], field: int) -> list[Column]:
    return [column for basket in baskets for column in basket.columns.get(field, ())]


def _refuse_missing_columns(
    table: pl.DataFrame, codes: int, dates: int, baskets: Sequence[Basket]
) -> None:
    columns = [column._replace(array=column.array or 0) for column in _columns(baskets, dates)]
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


def _check_spare_dates(
    fields: Fields, codes: int, dates: int, baskets: Sequence[Basket], audit: Audit
) -> None:
    """UK Biobank gives no date without a code, so codes were lost on the way."""
    # Both tables are sorted, so the last of a person's dates at a visit is the last of a run.
    visit = ENTRY // (1 << 16)
    last_codes, last_dates = (
        fields[field]
        .filter(visit.ne_missing(visit.shift(-1)))
        .select("person", "instance", "array")
        for field in (codes, dates)
    )
    both = last_dates.join(last_codes, on=["person", "instance"], how="left", suffix="_coded")
    if not both.select((pl.col("array") > pl.col("array_coded")).fill_null(True).any()).item():
        return
    problem = (
        f"some participants have more dates in field {dates} than codes in field {codes}, so codes "
        f"and dates do not pair. Export field {codes} whole, and do not filter or sort its codes."
    )
    # In a column for each position a code keeps its date, while in a list it takes another's.
    if any(column.array is None for column in _columns(baskets, codes)):
        raise InputError(f"{baskets[-1].header.path}: {problem}")
    audit.warn(UNPAIRED_DATES(file=baskets[-1].header.path.name, problem=problem))
