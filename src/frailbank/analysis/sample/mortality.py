"""The part of a life table that stands for one stratum."""

import numpy as np
import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.models.life_table import LifeTable

# The edges of the cells, and the hazard in each.
Cells = tuple[tuple[float, ...], tuple[float, ...]]


def life_table_cells(
    table: pl.DataFrame, people: pl.DataFrame, first_age: float | None, audit: Audit
) -> Cells:
    """The hazards below `first_age`, with the sexes mixed as they are among `people`."""
    if not first_age:
        raise InputError(
            "A life table needs a minimum entry age above 0: it supplies the deaths below that age."
        )
    first_entry, last_exit = people.select(pl.min("entry_age"), pl.max("exit_age")).row(0)
    if first_entry - first_age > 0.05 * (last_exit - first_age):
        audit.warn(
            "The first entry comes well after the minimum entry age, so neither the life table nor "
            "the cohort gives a hazard of death in between. Raise the minimum entry age."
        )
    shares = _shares(table["sex"], people, audit)
    parts = []
    for sex in shares:
        rows = table.filter(pl.col("sex").eq_missing(sex))
        columns = (rows[name].to_numpy() for name in ("age", "width", "hazard"))
        parts.append(LifeTable.below(first_age, *columns))
    edges = np.unique(np.concatenate([part.edges for part in parts]))
    hazards = [part.hazards[np.searchsorted(part.edges, edges[:-1], "right") - 1] for part in parts]
    return tuple(edges), tuple(np.average(hazards, axis=0, weights=list(shares.values())))


def _shares(sexes: pl.Series, people: pl.DataFrame, audit: Audit) -> dict[str | None, int]:
    tabulated = sexes.unique().sort().to_list()
    if tabulated == [None]:
        return {None: 1}
    known = people["sex"].cast(pl.String).value_counts().rows() if "sex" in people.columns else []
    counts = dict(sorted(row for row in known if row[0] in ("female", "male")))
    if lacking := [sex for sex in counts if sex not in tabulated]:
        raise InputError(f"The life table has no rows for sex {lacking[0]}. Add them.")
    if not counts and len(tabulated) > 1:
        audit.warn(
            "The life table is by sex, but the cohort has no column 'sex' of female and male, so "
            "the two sexes' rates are averaged."
        )
    return counts or dict.fromkeys(tabulated, 1)
