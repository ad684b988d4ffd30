"""Turn aggregates into tables that can leave the server. All that is published comes from here."""

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.audit import FLOW, Audit
from frailbank.disclosure.columns import ABOUT, CURVES, MASKED, MEANS, TABLES, header
from frailbank.disclosure.crossings import CROSSED_TABLES
from frailbank.disclosure.exposures import guard_exposures
from frailbank.disclosure.figures import drop_empty_curves, thin_curve, withhold_second_mean
from frailbank.disclosure.ids import Ids
from frailbank.disclosure.imputation import IMPUTATION_TABLES, round_imputed_counts
from frailbank.disclosure.rare_levels import DESCRIPTIONS, RareLevels
from frailbank.disclosure.sums import mask_counts

Tables = dict[str, pl.DataFrame]


def disclose(aggregates: Aggregates, min_count: int) -> Tables:
    """Return the tables for programs, in which a count is text: a number, "<5" or "masked"."""
    return without_approximations(disclose_for_reading(aggregates, min_count))


def disclose_for_reading(aggregates: Aggregates, min_count: int) -> Tables:
    """Return the tables that have rows, with `flow` and `audit`, masked.

    A large count that must be masked is given roughly where that is safe, as in "≈1230".
    """
    tables = {name: table for name, table in aggregates.tables.items() if not table.is_empty()}
    tables |= guard_exposures(tables)
    for name, table in tables.items():
        _require_declared(name, table.columns, aggregates.audit)
    ids = Ids.in_definitions(tables.get("definitions"))
    rare = RareLevels.of(tables, min_count)
    for name in tables.keys() & DESCRIPTIONS:
        tables[name] = rare.pool(tables[name])
    if "calibration" in tables:
        # Each tenth of a few people would be small, and the number of rows would count them.
        large = pl.col("people").min().over("stratum", "model", "years") >= min_count
        tables["calibration"] = tables["calibration"].filter(large)
    masked = mask_counts(tables | _audit_tables(aggregates.audit), aggregates.audit, min_count)
    for name in tables.keys() & {"exposure_effects", "joint_effects"}:
        masked[name] = round_imputed_counts(tables[name], masked[name], min_count)
    for name in tables.keys() & CURVES:
        masked[name] = thin_curve(CURVES[name], tables[name], masked[name], min_count)
    for name in tables.keys() & MEANS:
        masked[name] = withhold_second_mean(MEANS[name], tables[name], masked[name])
    published = {name: _withhold(name, table) for name, table in masked.items()}
    if "survival_check" in published:
        published["survival_check"] = drop_empty_curves(published["survival_check"])
    return {name: _hide_ids(name, rare.rename(table), ids) for name, table in published.items()}


def without_approximations(tables: Tables) -> Tables:
    """Return these tables with "masked" in place of each rough count."""
    return {
        name: table.with_columns(
            pl.col(column).str.replace(f"^{ABOUT}.*", MASKED)
            for column in table.columns
            if TABLES[name][column].is_count
        )
        for name, table in tables.items()
    }


def _require_declared(name: str, columns: list[str], audit: Audit) -> None:
    declared = TABLES.get(name, {})
    if differing := set(columns).symmetric_difference(declared):
        raise ValueError(
            f"The table {name} cannot be published: it differs from its declaration in "
            f"disclosure/columns.py by {sorted(differing)}"
        )
    if name in (*CROSSED_TABLES, *IMPUTATION_TABLES):
        return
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


def _withhold(name: str, table: pl.DataFrame) -> pl.DataFrame:
    """Empty each figure that rests on a masked count, and drop the counts that are not printed."""

    def is_shown(count: str) -> pl.Expr:
        return pl.col(count).str.contains(r"^[1-9]" if TABLES[name][count].is_size else r"^\d")

    return table.with_columns(
        pl.when(pl.all_horizontal(map(is_shown, column.rests_on))).then(figure).alias(figure)
        for figure, column in TABLES[name].items()
        if column.rests_on
    ).select(header(name))


def _hide_ids(name: str, table: pl.DataFrame, ids: Ids) -> pl.DataFrame:
    texts = [c for c in table if c.dtype == pl.String and not TABLES[name][c.name].is_count]
    return table.with_columns(map(ids.hide, texts))
