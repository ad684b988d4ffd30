"""Mask the counts of every table together, under the sums that were declared among them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from frailbank.audit import ANALYSED, FLOW, LEFT, READ, Audit, Cells, Sum, cells
from frailbank.disclosure.columns import TABLES
from frailbank.disclosure.crossings import Key, Rows, declare_crossings
from frailbank.disclosure.imputation import IMPUTATION_TABLES, declare_imputation
from frailbank.disclosure.suppression import Ledger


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
    for known in audit.sums:
        _require_known(known, rows, audit)
    flow = {"whole": [READ], "parts": [cells(FLOW, "people", step="excluded"), ANALYSED]}
    declared = [flow | {"by": [], "step": None}, *audit.sums]
    repeats = {key for key in values if TABLES[key[0]][key[1]].gives_way}
    repeats |= {key for key in values if key[0] in IMPUTATION_TABLES}
    ledger = Ledger(values, min_count, repeats)
    for known in declared:
        for whole, parts in _instances(known, rows):
            ledger.relate(whole, parts)
    declare_crossings(ledger, rows)
    declare_imputation(ledger, rows)
    _declare_even_splits(ledger, rows)
    printed = ledger.solve(approximately=True)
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


def _declare_even_splits(ledger: Ledger, rows: Rows) -> None:
    """Tell the ledger of groups of equal size, since the size of one gives away the others'."""
    tenths: dict[tuple, list[list[Key]]] = defaultdict(list)
    for at, row in enumerate(rows.get("calibration", [])):
        tenths[row["stratum"], row["model"], row["years"]].append([("calibration", "people", at)])
    for groups in tenths.values():
        # The first tenths take the people who are left over, one each.
        for first, second in (*pairwise(groups), (groups[0], groups[-1])):
            ledger.bound_difference(first, second, 0, 1)

    levels: dict[tuple, dict[str, list[Key]]] = defaultdict(lambda: defaultdict(list))
    for name in ("characteristics", "exposure_characteristics"):
        for at, row in enumerate(rows.get(name, [])):
            if row["level"] is not None and not row.get("exposure"):
                levels[name, row["variable"]][row["level"]].append((name, "people", at))
    for keys in levels.values():
        # Quantile groups are known by their sizes, since a user's own table may hold them too.
        sizes = [(ledger.total(group), group) for group in keys.values()]
        if max(sizes)[0] - min(sizes)[0] <= 1:
            for (n, first), (m, second) in pairwise(sizes):
                ledger.bound_difference(first, second, n - m, n - m)


def _require_known(known: Sum, rows: Rows, audit: Audit) -> None:
    """A misspelt name would match no count, and so leave the sum unguarded."""
    unknown = []
    for term in known["whole"] + known["parts"]:
        name, where = term["table"], term["where"]
        unknown += [c for c in (*term["columns"], *where) if c not in TABLES[name]]
        if name == "audit" or "item" in where:
            (section,) = where.get("section", [FLOW])
            if section not in audit.counts and [section] not in audit.sought:
                unknown.append(section)
            named, present = where.get("item", []), list(audit.counts.get(section, {}))
        elif name in rows and name != FLOW:
            section, named = name, [v for some in where.values() for v in some if type(v) is str]
            present = list({str(row.get(column)) for row in rows[name] for column in where})
        else:
            continue
        unknown += [v for v in named if v not in present and [section, v] not in audit.sought]
    if not any(_by(term, known) == known["by"] for term in known["parts"]):
        unknown += known["by"]
    if unknown:
        raise ValueError(
            f"The counts cannot be published: a sum names {unknown}, which no stage counted. "
            "What is absent when there is nobody must be declared with `Audit.seek`."
        )


def _by(term: Cells, known: Sum) -> list[str]:
    return [c for c in known["by"] if c in TABLES[term["table"]] and c not in term["where"]]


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
    by = _by(term, known)
    found: dict[tuple, list[Key]] = defaultdict(list)
    for at, row in enumerate(rows.get(name, [])):
        if all(row[column] in values for column, values in where.items()):
            found[tuple(row[c] for c in by)] += [(name, c, at) for c in term["columns"]]
    return by, found
