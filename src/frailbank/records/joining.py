"""Several baskets as one main table, joined on eid.

A participant must be in every basket, since one who is not has no known outcome, and has usually
withdrawn between two releases. Where baskets share a field, a participant's values come whole from
the last basket listed that has any, because array positions move from one release to the next.
"""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from frailbank.audit import FLOW, Audit
from frailbank.errors import InputError
from frailbank.records.baskets import SECTION, Values
from frailbank.records.exports import Basket, Column

# Withdrawals between two releases come to well under one participant in a hundred.
_TOLERATED_SHARE = 0.02
_TOLERATED_PEOPLE = 10
_SLOT = ["id", "instance", "array"]


def join_people(baskets: Sequence[Values], withdrawn: pl.Series, audit: Audit) -> pl.Series:
    """The sorted eids of those who are in every basket and have not withdrawn."""
    everyone = pl.concat([values.ids for values in baskets]).unique().sort()
    # UK Biobank gives a negative eid to one who has withdrawn.
    consenting = everyone.filter(~everyone.is_in(withdrawn.implode()) & (everyone > 0))
    audit.count(FLOW, "in the records", len(everyone))
    audit.count(FLOW, "withdrawn", len(everyone) - len(consenting))
    wholes, kept = _wholes(baskets), consenting
    if len(wholes) > 1:
        for basket, ids in wholes:
            _refuse_other_people(basket, consenting.is_in(ids.implode()))
            kept = kept.filter(kept.is_in(ids.implode()))
        audit.count(FLOW, "not in every basket", len(consenting) - len(kept))
    if len(kept) < len(consenting):
        audit.warn("Participants who are not in every basket are left out; the flow counts them.")
    return kept


def join_field(baskets: Sequence[Values], field: int, ids: pl.Series, audit: Audit) -> pl.DataFrame:
    """id, instance, array and value for these people. The baskets give up their copies."""
    joined, earlier, disputed = pl.DataFrame(), list[Values](), []
    for values in (values for values in baskets if field in values.fields):
        table = values.fields.pop(field).filter(pl.col("id").is_in(ids.implode()))
        if earlier:
            disputed.append(_disagreements(joined, earlier, table, values, field))
            replaced = pl.col("id").is_in(table["id"].implode()) & _within([values], field)
            table = pl.concat([joined.filter(~replaced), table])
        joined = table
        earlier.append(values)
    if disputed and (people := pl.concat(disputed).n_unique()):
        audit.count(SECTION, f"participants whose baskets disagree on field {field}", people)
        audit.warn(
            "The baskets disagree on some fields; the audit counts the participants. The last "
            "basket listed that has a value is used, so list the newest release last."
        )
    return joined


def _wholes(baskets: Sequence[Values]) -> list[tuple[Basket, pl.Series]]:
    """The people of each basket, taking files of the same fields and other people as its parts."""
    alike = defaultdict(list)
    for values in baskets:
        alike[values.basket.fields].append((values.basket, values.ids))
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


def _disagreements(
    old: pl.DataFrame, earlier: Sequence[Values], new: pl.DataFrame, later: Values, field: int
) -> pl.Series:
    """The people whose values differ, in the rows and columns that both sides have."""
    earlier_ids = pl.concat([values.ids for values in earlier]).implode()
    old = old.filter(pl.col("id").is_in(later.ids.implode()) & _within([later], field))
    new = new.filter(pl.col("id").is_in(earlier_ids) & _within(earlier, field))
    both = old.join(new, on=_SLOT, how="full", coalesce=True)
    return both.filter(pl.col("value").ne_missing(pl.col("value_right")))["id"]


def _within(baskets: Sequence[Values], field: int) -> pl.Expr:
    return has_column([c for values in baskets for c in values.basket.columns[field]])


def has_column(columns: Sequence[Column]) -> pl.Expr:
    """Whether the instance and array position of a row are among those of the columns."""
    whole = [column.instance for column in columns if column.array is None]
    slots = [column.instance << 16 | column.array for column in columns if column.array is not None]
    slot = pl.col("instance").cast(pl.Int64) * (1 << 16) + pl.col("array")
    return pl.col("instance").is_in(whole) | slot.is_in(slots)
