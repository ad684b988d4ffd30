"""Mask the counts of every table together, under the sums that were declared among them."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from frailbank.audit import ANALYSED, FLOW, LEFT, READ, Audit, Cells, Sum, cells
from frailbank.disclosure.columns import TABLES
from frailbank.disclosure.suppression import Ledger

# A table, a column and a row.
Key = tuple[str, str, int]
Rows = dict[str, list[dict]]


def mask_counts(
    tables: dict[str, pl.DataFrame], audit: Audit, min_count: int
) -> dict[str, pl.DataFrame]:
    rows = {name: table.rows(named=True) for name, table in tables.items()}
    columns = {name: [c for c, kind in TABLES[name].items() if kind.is_count] for name in rows}
    values = {
        (name, column, at): row[column] or 0
        for name in rows
        for column in columns[name]
        for at, row in enumerate(rows[name])
    }
    flow = {"whole": [READ], "parts": [cells(FLOW, "people", step="excluded"), ANALYSED]}
    declared = [flow | {"by": [], "step": None}, *audit.sums]
    ledger = Ledger(values, min_count)
    for known in declared:
        for whole, parts in _instances(known, rows):
            ledger.relate(whole, parts)
    printed = ledger.solve()
    for at, row in enumerate(rows.get("audit", [])):
        if [row["section"], row["item"]] in audit.not_people:
            printed["audit", "count", at] = str(row["count"])
    return {
        name: table.with_columns(
            pl.Series(column, [printed[name, column, at] for at in range(len(table))], pl.String)
            for column in columns[name]
        )
        for name, table in tables.items()
    }


def _instances(known: Sum, rows: Rows) -> Iterator[tuple[list[Key], list[Key]]]:
    """The sum for each value of its columns `by`. A table that lacks one of them ignores it."""
    whole, parts = (
        [_grouped(term, known, rows) for term in known[side]] for side in ("whole", "parts")
    )
    for group in dict.fromkeys(g for by, found in parts if by == known["by"] for g in found):
        value = dict(zip(known["by"], group, strict=True))
        first, second = (
            [key for by, found in side for key in found.get(tuple(value[c] for c in by), [])]
            for side in (whole, parts)
        )
        if first:
            yield first, second


def _grouped(term: Cells, known: Sum, rows: Rows) -> tuple[list[str], dict[tuple, list[Key]]]:
    name, where = term["table"], term["where"]
    if term == LEFT:
        items = [row["item"] for row in rows.get(FLOW, [])]
        where = {"item": items[items.index(known["step"]) + 1 :] if known["step"] else []}
    by = [column for column in known["by"] if column in TABLES[name] and column not in where]
    found: dict[tuple, list[Key]] = defaultdict(list)
    for at, row in enumerate(rows.get(name, [])):
        if all(row[column] in values for column, values in where.items()):
            found[tuple(row[c] for c in by)] += [(name, c, at) for c in term["columns"]]
    return by, found
