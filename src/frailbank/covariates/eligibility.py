"""Who may be analysed: those who meet a study's conditions, and who are unrelated."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import polars as pl

from frailbank.audit import FLOW, Audit
from frailbank.caveats.variables import EXCLUDES_NOBODY
from frailbank.cohort.tally import exclude
from frailbank.covariates.doubts import absent_levels
from frailbank.covariates.expressions.syntax import parse
from frailbank.covariates.recipes import Recipes, derive, evaluate, quantiles_behind
from frailbank.covariates.variables import in_order
from frailbank.errors import InputError, with_error_context

RELATED = "related to someone who is kept"


def meeting(
    people: pl.DataFrame, conditions: Mapping[str, str], recipes: Recipes, audit: Audit
) -> pl.DataFrame:
    """Return the people who meet every condition. Others are counted under the first they fail."""
    # On everyone, since an earlier condition may exclude all who have a level.
    texts = {f"include.{name}": text for name, text in conditions.items()}
    behind = in_order(recipes, [name for text in texts.values() for name in parse(text).names])
    texts |= {f"variables.{name}": sql for name in behind if (sql := recipes[name].sql)}
    for key, text in texts.items():
        tested = derive(people, recipes, dict(parse(text).level_tests))
        audit.warn(*absent_levels(tested, recipes, key, text))
    for name, text in conditions.items():
        met = condition(people, name, text, recipes)
        audit.count(FLOW, f"not met: {name}", int((~met).sum()))
        if met.null_count():
            audit.count_missing(f"not known: {name}", f"the condition {name!r}", met.null_count())
        elif met.all():
            audit.warn(EXCLUDES_NOBODY(variable=repr(name)))
        people = people.filter(met)
        if people.is_empty():
            raise InputError(
                f"include.{name}: nobody is left after this condition. A condition says who is "
                "kept; check its values and units."
            )
    return people


def condition(people: pl.DataFrame, name: str, text: str, recipes: Recipes) -> pl.Series:
    """Return whether each person meets a condition, or null where that is not known."""
    names = parse(text).names
    people = derive(people, recipes, names)
    with with_error_context(f"include.{name}"):
        if late := [other for one in names for other in quantiles_behind(recipes, one)]:
            raise InputError(
                f"the quantile groups of {late[0]} are computed among the people analysed, so "
                "they cannot decide who is analysed; use cuts"
            )
        met = evaluate(text, people, recipes)
        if met.dtype != pl.Boolean:
            raise InputError("should be true or false; compare it with something, as in `x = 1`")
    return met


def unrelated(
    people: pl.DataFrame, pairs: pl.DataFrame, usable: pl.Series, audit: Audit
) -> pl.DataFrame:
    """Return a set of unrelated people, to which nobody could be added.

    The ids in `usable` are chosen first, so that none of them is dropped for a relative who is
    excluded later anyway. `pairs` has two columns of ids, as text.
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
    """Repeatedly keep the person with the fewest relatives left, and drop those relatives."""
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
