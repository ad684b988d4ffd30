"""Take one stratum's rates from a life table or an incidence table."""

import numpy as np
import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.sample import GAP_BEFORE_ENTRY, INCIDENCE_NOT_BY_SEX, SEXES_AVERAGED
from frailbank.errors import InputError
from frailbank.models.life_table import LifeTable

# The edges of the cells, and the hazard in each.
Cells = tuple[tuple[float, ...], tuple[float, ...]]
LIFE_TABLE, INCIDENCE_TABLE = "life table", "incidence table"


def life_table_cells(
    table: pl.DataFrame,
    people: pl.DataFrame,
    first_age: float | None,
    audit: Audit,
    name: str = LIFE_TABLE,
) -> Cells:
    """Return the hazards below `first_age`, with the sexes mixed as they are among `people`."""
    event = "death" if name == LIFE_TABLE else "onset"
    if not first_age:
        raise InputError(
            f"The {name} needs a minimum entry age above 0: it supplies the {event}s below it."
        )
    first_entry, last_exit = people.select(pl.min("entry_age"), pl.max("exit_age")).row(0)
    if first_entry - first_age > 0.05 * (last_exit - first_age):
        audit.warn(GAP_BEFORE_ENTRY(table=name, event=event))
    shares = _people_by_sex(table["sex"], people, audit, name)
    parts = []
    for sex in shares:
        rows = table.filter(pl.col("sex").eq_missing(sex))
        starts, widths, rates = (rows[column].to_numpy() for column in ("age", "width", "hazard"))
        parts.append(LifeTable.below(first_age, starts, widths, rates, name))
    edges = np.unique(np.concatenate([part.edges for part in parts]))
    hazards = [part.hazards[np.searchsorted(part.edges, edges[:-1], "right") - 1] for part in parts]
    return tuple(edges), tuple(np.average(hazards, axis=0, weights=list(shares.values())))


def _people_by_sex(
    sexes: pl.Series, people: pl.DataFrame, audit: Audit, name: str
) -> dict[str | None, int]:
    tabulated = sexes.unique().sort().to_list()
    known = people["sex"].cast(pl.String).value_counts().rows() if "sex" in people.columns else []
    counts = dict(sorted(row for row in known if row[0] in ("female", "male")))
    if tabulated == [None]:
        if name == INCIDENCE_TABLE and len(counts) == 1:
            audit.warn(INCIDENCE_NOT_BY_SEX())
        return {None: 1}
    if lacking := [sex for sex in counts if sex not in tabulated]:
        raise InputError(f"The {name} has no rows for sex {lacking[0]}. Add them.")
    if not counts and len(tabulated) > 1:
        audit.warn(SEXES_AVERAGED(table=name))
    return counts or dict.fromkeys(tabulated, 1)
