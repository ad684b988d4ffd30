"""Turn aggregates into tables that can leave the server. All that is published comes from here."""

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.audit import FLOW, Audit
from frailbank.disclosure.columns import CURVES, MASKED, TABLES, Curve, header
from frailbank.disclosure.sums import mask_counts

Tables = dict[str, pl.DataFrame]
RARE_LEVELS = "(rare levels)"


def disclose(aggregates: Aggregates, min_count: int) -> Tables:
    """The tables that have rows, with `flow` and `audit`. Columns of counts become text."""
    tables = {name: table for name, table in aggregates.tables.items() if not table.is_empty()}
    for name, table in tables.items():
        _require_declared(name, table.columns, aggregates.audit)
    if "characteristics" in tables:
        tables["characteristics"] = _pool_rare(tables["characteristics"], min_count)
    masked = mask_counts(tables | _audit_tables(aggregates.audit), aggregates.audit, min_count)
    for name in tables.keys() & CURVES:
        masked[name] = _thin(CURVES[name], tables[name], masked[name], min_count)
    return {name: _withhold(name, table) for name, table in masked.items()}


def _require_declared(name: str, columns: list[str], audit: Audit) -> None:
    declared = TABLES.get(name, {})
    if differing := set(columns).symmetric_difference(declared):
        raise ValueError(
            f"The table {name} cannot be published: it differs from its declaration in "
            f"disclosure/columns.py by {sorted(differing)}"
        )
    terms = [cells for known in audit.sums for cells in known["whole"] + known["parts"]]
    related = {column for cells in terms if cells["table"] == name for column in cells["columns"]}
    if loose := [c for c in header(name) if declared[c].is_count and c not in related]:
        raise ValueError(f"The table {name} cannot be published: no sum is declared for {loose}")


def _audit_tables(audit: Audit) -> Tables:
    tables = {}
    # No running remainders: two of them would give away the exclusion between.
    if flow := audit.counts.get(FLOW):
        read, *excluded = flow.values()
        tables[FLOW] = pl.DataFrame(
            {
                "step": ["read", *["excluded"] * len(excluded), "analysed"],
                "item": [*flow, "analysed"],
                "people": [read, *excluded, read - sum(excluded)],
            }
        )
    sections = {name: items for name, items in audit.counts.items() if name != FLOW}
    if rows := [(name, *item) for name, items in sections.items() for item in items.items()]:
        tables["audit"] = pl.DataFrame(rows, schema=header("audit"), orient="row")
    return tables


def _pool_rare(table: pl.DataFrame, min_count: int) -> pl.DataFrame:
    """The name of a level that one or two people hold may be theirs alone, as a postcode is."""
    few = pl.col("people").sum().over("variable", "level") < min_count
    rare = pl.col("level").is_not_null() & few
    several = pl.col("level").filter(pl.col("rare")).n_unique().over("variable") > 1
    level = pl.when(pl.col("rare") & several).then(pl.lit(RARE_LEVELS)).otherwise("level")
    percent = (100 * pl.col("people") / pl.col("group_size")).round(1).fill_nan(None)
    return (
        table.with_columns(rare=rare)
        .with_columns(level=level)
        .group_by("stratum", "group", "variable", "level", maintain_order=True)
        .agg(pl.col("people").sum(), pl.col("mean", "sd", "percent", "group_size").first())
        .with_columns(
            percent=pl.when(pl.col("level") == RARE_LEVELS).then(percent).otherwise("percent")
        )
    )


def _thin(curve: Curve, table: pl.DataFrame, masked: pl.DataFrame, min_count: int) -> pl.DataFrame:
    """Mask each point that lies a few people on from the last one shown. Points are in order."""
    last: dict[tuple, tuple[int, ...]] = {}
    close = []
    for key, counts in zip(table[curve.keys].rows(), table[curve.running].rows(), strict=True):
        steps = (abs(n - m) for n, m in zip(counts, last.get(key, counts), strict=True))
        close.append(any(0 < step < min_count for step in steps))
        last[key] = last[key] if close[-1] else counts
    shown = curve.running[0]
    return masked.with_columns(
        pl.when(pl.Series(close)).then(pl.lit(MASKED)).otherwise(shown).alias(shown)
    )


def _withhold(name: str, table: pl.DataFrame) -> pl.DataFrame:
    """Empty each figure that rests on a masked count, and drop the counts that are not printed."""
    return table.with_columns(
        pl.when(pl.all_horizontal(pl.col(column.rests_on).str.contains(r"^\d+$")))
        .then(figure)
        .alias(figure)
        for figure, column in TABLES[name].items()
        if column.rests_on
    ).select(header(name))
