"""Several baskets as one main table, joined on eid.

A participant must be in every basket, since one who is not has no known outcome, and has usually
withdrawn between two releases. Where baskets share a field, a participant's values come whole from
the last basket listed that has any, because array positions move from one release to the next.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import polars as pl

from frailbank.audit import FLOW, Audit
from frailbank.caveats.records import BASKETS_DISAGREE, NOT_IN_EVERY_BASKET
from frailbank.errors import InputError
from frailbank.records.baskets import SECTION, Values
from frailbank.records.catalogue import DATED_RECORDS
from frailbank.records.exports import Basket, Column
from frailbank.records.withdrawals import warn_of_other_ids

# Withdrawals between two releases come to well under one participant in a hundred.
_TOLERATED_SHARE = 0.02
_TOLERATED_PEOPLE = 10

person = pl.col("person")
# One number for a person, an instance and an array position, since one sorts faster than three.
ENTRY = (person.cast(pl.Int64) * (1 << 16) + pl.col("instance")) * (1 << 16) + pl.col("array")


class _Side(NamedTuple):
    """One basket's part in a field."""

    table: pl.DataFrame
    people: pl.Series
    columns: list[Column]


def join_people(baskets: Sequence[Values], withdrawn: pl.Series, audit: Audit) -> pl.Series:
    """The sorted eids of those who are in every basket and have not withdrawn."""
    everyone = pl.concat([values.ids for values in baskets]).unique().sort()
    # UK Biobank gives a negative eid to one who has withdrawn.
    consenting = everyone.filter(~everyone.is_in(withdrawn.implode()) & (everyone > 0))
    audit.count(FLOW, "in the records", len(everyone))
    audit.count(FLOW, "withdrawn", len(everyone) - len(consenting))
    if not everyone.is_in(withdrawn.implode()).any():
        warn_of_other_ids([everyone], withdrawn, audit)
    wholes, kept = _wholes(baskets), consenting
    if len(wholes) > 1:
        for basket, ids in wholes:
            _refuse_other_people(basket, consenting.is_in(ids.implode()))
            kept = kept.filter(kept.is_in(ids.implode()))
        audit.count(FLOW, "not in every basket", len(consenting) - len(kept))
    if len(kept) < len(consenting):
        audit.warn(NOT_IN_EVERY_BASKET())
    return kept


def join_fields(baskets: Sequence[Values], ids: pl.Series, audit: Audit) -> dict[int, pl.DataFrame]:
    """For each field: person (an index into `ids`), instance, array and value.

    Fields of dated records are sorted by `ENTRY`. The baskets give up their tables, so that memory
    never holds both.
    """
    places = ids.to_frame("id").with_row_index("person")
    sides = defaultdict(list)
    for values in baskets:
        rows = values.ids.to_frame("id").join(places, on="id", how="left", maintain_order="left")
        for field in list(values.fields):
            table = values.fields.pop(field)
            table = table.select(rows["person"].gather(table["row"]), pl.exclude("row"))
            side = _Side(table.drop_nulls("person"), rows["person"], values.basket.columns[field])
            sides[field].append(side)
    joined = {}
    for field in sorted(sides):
        table = _overlay(sides.pop(field), field, audit)
        joined[field] = in_order(table) if field in DATED_RECORDS else table
    return joined


def has_column(columns: Sequence[Column]) -> pl.Expr:
    """Whether the instance and array position of a row are among those of the columns."""
    whole = [column.instance for column in columns if column.array is None]
    slots = [column.instance << 16 | column.array for column in columns if column.array is not None]
    return pl.col("instance").is_in(whole) | (ENTRY % (1 << 32)).is_in(slots)


def in_order(table: pl.DataFrame) -> pl.DataFrame:
    entries = table.select(ENTRY).to_series()
    return table if entries.is_sorted() else table[entries.to_numpy().argsort().astype(np.uint32)]


def _overlay(sides: Sequence[_Side], field: int, audit: Audit) -> pl.DataFrame:
    joined = sides[0].table
    for later in sides[1:]:
        replaced = person.is_in(later.table["person"].implode()) & has_column(later.columns)
        joined = pl.concat([joined.filter(~replaced), later.table])
    disputed = [_disagreements(*pair) for pair in combinations(sides, 2)]
    if disputed and (people := pl.concat(disputed).n_unique()):
        audit.count(SECTION, f"participants whose baskets disagree on field {field}", people)
        audit.warn(BASKETS_DISAGREE())
    return joined


def _wholes(baskets: Sequence[Values]) -> list[tuple[Basket, pl.Series]]:
    """The people of each basket, taking files of the same fields and other people as its parts."""
    alike = defaultdict(list)
    for values in baskets:
        alike[frozenset(values.basket.columns)].append((values.basket, values.ids))
    wholes = []
    for files in alike.values():
        stacked = pl.concat([ids for _, ids in files])
        in_parts = len(files) > 1 and stacked.n_unique() == len(stacked)
        wholes += [(files[0][0], stacked)] if in_parts else files
    return wholes


def _refuse_other_people(basket: Basket, present: pl.Series) -> None:
    absent = int((~present).sum())
    if absent > min(max(_TOLERATED_PEOPLE, _TOLERATED_SHARE * len(present)), len(present) // 3):
        raise InputError(
            f"{basket.header.path}: {absent:,} of the {len(present):,} participants in the records "
            "are not in this file, which is more than withdrawals explain. It may be cut short or "
            "filtered, or belong to another application, whose eids cannot be joined."
        )


def _disagreements(one: _Side, other: _Side) -> pl.Series:
    """The people whose values differ, in the rows and columns that both baskets have."""
    left, right = (
        side.table.filter(person.is_in(peer.people.implode()) & has_column(peer.columns))
        for side, peer in [(one, other), (other, one)]
    )
    both = left.join(right, on=["person", "instance", "array"], how="full", coalesce=True)
    return both.filter(pl.col("value").ne_missing(pl.col("value_right")))["person"]
