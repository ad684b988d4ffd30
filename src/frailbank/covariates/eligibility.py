"""Who may be analysed: those who meet a study's conditions, and who are unrelated."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import polars as pl

from frailbank.audit import FLOW, Audit
from frailbank.cohort.tally import exclude
from frailbank.covariates.recipes import Recipes, blaming, derive, evaluate, quantiles_behind
from frailbank.covariates.sql import Sql
from frailbank.errors import InputError

RELATED = "related to someone who is kept"


def meeting(
    people: pl.DataFrame, conditions: Mapping[str, str], recipes: Recipes, audit: Audit
) -> pl.DataFrame:
    """Each person who is left out is counted under the first condition that is not true of them."""
    everyone = len(people)
    for name, text in conditions.items():
        met = condition(people, name, text, recipes)
        audit.count(FLOW, f"not met: {name}", int((~met).sum()))
        if met.null_count():
            audit.count(FLOW, f"not known: {name}", met.null_count())
            warn_of_loss(met.null_count(), everyone, f"the condition {name!r}", audit)
        people = people.filter(met)
        if people.is_empty():
            raise InputError(f"include.{name}: nobody is left after this condition. Check it.")
    return people


def condition(people: pl.DataFrame, name: str, text: str, recipes: Recipes) -> pl.Series:
    names = Sql(text).names
    people = derive(people, recipes, names)
    with blaming(f"include.{name}"):
        if late := [other for one in names for other in quantiles_behind(recipes, one)]:
            raise InputError(
                f"the quantiles of {late[0]} are those of the people analysed, so they cannot "
                "choose those people; use cuts"
            )
        met = evaluate(text, people, recipes)
        if met.dtype != pl.Boolean:
            raise InputError("should be true or false; compare it with something, as in `x = 1`")
    return met


def warn_of_loss(lost: int, everyone: int, what: str, audit: Audit) -> None:
    if 10 * lost > everyone:
        audit.warn(
            f"Over a tenth of the cohort is left out for want of a value for {what}, so those "
            "analysed may not stand for the rest. Check whether an empty cell means none, as it "
            "does for pack-years in those who never smoked."
        )


def unrelated(
    people: pl.DataFrame, pairs: pl.DataFrame, usable: pl.Series, audit: Audit
) -> pl.DataFrame:
    """A set of `people` with no pair in it, to which nobody could be added.

    The ids in `usable` are chosen among first, so that none of them is lost for a relative whom a
    later exclusion takes. `pairs` has two columns of ids, as text.
    """
    ids = people["id"].cast(pl.String)
    relatives = defaultdict(set)
    both = pl.all_horizontal(pl.all().is_in(ids.implode()))
    for one, other in pairs.filter(both).iter_rows():
        if one != other:
            relatives[one].add(other)
            relatives[other].add(one)
    related = pl.Series(list(relatives), dtype=pl.String)
    first = set(related.filter(related.is_in(usable.cast(pl.String).implode())))
    kept = _independent(relatives, first)
    kept |= _independent(relatives, [p for p in relatives if kept.isdisjoint({p, *relatives[p]})])
    dropped = pl.Series(list(relatives.keys() - kept), dtype=pl.String)
    return exclude(people, {RELATED: pl.lit(ids.is_in(dropped.implode()))}, audit, FLOW)


def _independent(relatives: Mapping[str, Collection[str]], among: Iterable[str]) -> set[str]:
    """Keep whoever has the fewest relatives left, or the first id of those, and drop the latter."""
    free, kept = set(among), set()
    left = {person: len(free.intersection(relatives[person])) for person in free}
    queue = sorted((count, person) for person, count in left.items())
    while queue:
        _, person = heapq.heappop(queue)
        if person in free:
            kept.add(person)
            dropped = free.intersection(relatives[person])
            free -= {person, *dropped}
            for other in (other for one in dropped for other in relatives[one] if other in free):
                left[other] -= 1
                heapq.heappush(queue, (left[other], other))
    return kept
