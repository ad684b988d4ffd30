"""Line up the people of several genotype files, each of which has its own samples and order."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from frailbank.audit import FLOW, Audit, counted
from frailbank.caveats.genotypes import DIFFERENT_PEOPLE, SORTED_SAMPLES
from frailbank.errors import InputError
from frailbank.genotypes.source import Source
from frailbank.records.withdrawals import has_withdrawn

SECTION = "genotyped people"
WITH_AN_ID = counted(SECTION, "with an id")
DROPPED = counted(SECTION, "not in every genotype file", "withdrawn")

# Each application has its own ids, drawn from one range, so about a tenth coincide by chance.
_LEAST_OVERLAP = 0.5
_TOO_MANY_TO_SORT_BY_CHANCE = 20
_ANOTHER_APPLICATION = (
    "They are likely from another application, as each has its own ids. "
    "Use the .sample, .fam or .psam file issued to the same application as the records."
)


def line_up(
    sources: Sequence[Source], withdrawn: pl.Series, audit: Audit
) -> tuple[pl.Series, list[NDArray[np.uint32]]]:
    """The sorted ids of the people who are in every file, and their rows in each file."""
    rosters, roster_of = _distinct_rosters(sources, audit)
    everyone = common = rosters[0][1].select("id")
    for path, roster in rosters[1:]:
        if _overlap(rosters[0][1]["id"], roster["id"]) < _LEAST_OVERLAP:
            raise InputError(
                f"{path}: shares few of its ids with {rosters[0][0]}. {_ANOTHER_APPLICATION}"
            )
        common = common.join(roster, on="id", how="semi")
        everyone = pl.concat([everyone, roster.select("id")]).unique()
    ids = common["id"].filter(~has_withdrawn(common["id"], withdrawn))
    if ids.is_empty():
        raise InputError(f"{sources[0].path}: nobody is left once the withdrawn are removed.")
    audit.count(SECTION, "with an id", len(everyone))
    audit.count(SECTION, "not in every genotype file", len(everyone) - len(common))
    audit.count(SECTION, "withdrawn", len(common) - len(ids))
    audit.relate([WITH_AN_ID], [DROPPED])
    audit.relate([counted(FLOW, "withdrawn")], [counted(SECTION, "withdrawn")])
    if len(common) < len(everyone):
        audit.warn(DIFFERENT_PEOPLE())
    numbers = ids.cast(pl.Int64, strict=False)
    typed = numbers if numbers.cast(pl.String).equals(ids) else ids
    order = typed.arg_sort()
    kept = ids.gather(order).to_frame()
    rows = [
        kept.join(roster, on="id", how="left", maintain_order="left")["row"].to_numpy()
        for _, roster in rosters
    ]
    return typed.gather(order), [rows[number] for number in roster_of]


def _distinct_rosters(
    sources: Sequence[Source], audit: Audit
) -> tuple[list[tuple[Path, pl.DataFrame]], list[int]]:
    """Most files share one list of samples, which is then checked and joined only once."""
    seen: list[pl.Series] = []
    rosters, roster_of = [], []
    for source in sources:
        ids = source.samples()
        number = next(
            (n for n, earlier in enumerate(seen) if earlier is ids or earlier.equals(ids)),
            len(seen),
        )
        if number == len(seen):
            seen.append(ids)
            rosters.append((source.path, _list_people(ids, source.path)))
        roster_of.append(number)
    if any(map(_looks_sorted, seen)):
        audit.warn(SORTED_SAMPLES())
    negative = max(len(ids) - len(people) for ids, (_, people) in zip(seen, rosters, strict=True))
    audit.count(SECTION, "rows with a negative id", negative)
    return rosters, roster_of


def _looks_sorted(ids: pl.Series) -> bool:
    """Negative ids mark a list as UK Biobank's, where they lie scattered among the others."""
    if len(ids) < _TOO_MANY_TO_SORT_BY_CHANCE or not ids[0].startswith("-"):
        return False
    numbers = ids.cast(pl.Int64, strict=False)
    return not numbers.has_nulls() and numbers.filter(numbers > 0).is_sorted()


def _list_people(ids: pl.Series, path: Path) -> pl.DataFrame:
    """Each id with its row, less the negative ids that stand in for people who withdrew."""
    people = ids.to_frame("id").with_row_index("row").filter(~pl.col("id").str.contains(r"^-\d+$"))
    if people["id"].n_unique() < len(people):
        repeated = people.filter(pl.col("id").is_duplicated())
        name = repeated["id"][0]
        first, second = repeated.filter(pl.col("id") == name)["row"][:2] + 1
        raise InputError(
            f"{path}: samples {first} and {second} both have the id {name!r}. "
            "Use the list of samples as it was supplied."
        )
    return people


def require_overlap(genotype_ids: pl.Series, participant_ids: pl.Series) -> None:
    """Refuse genotypes whose ids match the participants' no better than by chance."""
    share = _overlap(genotype_ids, participant_ids)
    if share < _LEAST_OVERLAP:
        raise InputError(
            f"The genotype files and the records have only {share:.0%} of their ids in common. "
            f"{_ANOTHER_APPLICATION}"
        )


def _overlap(some: pl.Series, others: pl.Series) -> float:
    """The share of the shorter list that is in the longer, since either may be a subset."""
    if some.dtype != others.dtype:
        some, others = some.cast(pl.String), others.cast(pl.String)
    shorter, longer = sorted([some, others], key=len)
    return int(shorter.is_in(longer.implode()).sum()) / max(len(shorter), 1)
