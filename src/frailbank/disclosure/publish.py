"""Turn aggregates into tables that can leave the server. All that is published comes from here."""

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.audit import FLOW
from frailbank.disclosure import sums
from frailbank.disclosure.suppression import Ledger
from frailbank.report.labels import INTERVAL

Tables = dict[str, pl.DataFrame]

ANALYSED = "analysed"
RARE_LEVELS = "(rare levels)"
_PERSONAL = {"id", "eid", "entry_age", "exit_age"}
_DESCRIPTIONS = ("percent", "mean", "sd")
# Counts that serve only to tell which figures rest on too few people, and are never printed.
_BASES = {
    "score_summaries": (("people",), ("mean", "sd")),
    "survival_check": (("people", "at_risk", "deaths"), ("survival", *INTERVAL)),
    "effect_by_age": (("events",), ("age", "effect", *INTERVAL)),
}
_COUNTS = ("people", "onsets", "deaths", "events", "at_risk")


def disclose(summary: Aggregates, min_count: int) -> Tables:
    """The tables, with `flow` and `audit`. Columns of counts become text."""
    tables = {name: table for name, table in summary.tables.items() if not table.is_empty()}
    for name, table in tables.items():
        if personal := _PERSONAL.intersection(table.columns):
            raise ValueError(f"The table {name} has {sorted(personal)}, so it cannot be published")
    for name, (bases, figures) in _BASES.items():
        if name in tables:
            tables[name] = _withhold_thin(tables[name], bases, figures, min_count)
    if "characteristics" in tables:
        tables["characteristics"] = _with_percent(_pool_rare(tables["characteristics"], min_count))
    tables |= _audit_tables(summary)

    ledger = Ledger(min_count)
    keys = _enter(ledger, tables, summary)
    printed = ledger.solve()
    for name, columns in keys.items():
        tables[name] = tables[name].with_columns(
            pl.Series(column, [printed[key] for key in row], pl.String)
            for column, row in columns.items()
        )
    if "characteristics" in tables:
        shown = _withhold(tables["characteristics"], ["people", "group_size"], _DESCRIPTIONS)
        tables["characteristics"] = shown.drop("group_size")
    if "calibration" in tables:
        shown = _withhold(tables["calibration"], ["people"], ("predicted",))
        tables["calibration"] = _withhold(shown, ["people", "onsets"], ("observed", *INTERVAL))
    return tables


def _enter(ledger: Ledger, tables: Tables, summary: Aggregates) -> dict[str, sums.Keys]:
    keys: dict[str, sums.Keys] = {}
    strata = tables["events"]["stratum"].to_list() if "events" in tables else []
    if "events" in tables:
        keys["events"] = sums.enter_events(ledger, tables["events"])
    if "flow" in tables:
        keys["flow"] = sums.enter_flow(ledger, summary.audit.counts[FLOW], keys.get("events", {}))
    if "audit" in tables:
        flow, events = keys.get("flow", {}), keys.get("events", {})
        keys["audit"] = sums.enter_audit(ledger, summary.audit, flow, events)
    if "characteristics" in tables:
        table = tables["characteristics"]
        keys["characteristics"] = sums.enter_characteristics(ledger, table, strata)
    if "calibration" in tables:
        keys["calibration"] = sums.enter_calibration(ledger, tables["calibration"], strata)
    for name in [name for name in tables if name not in keys]:
        keys[name] = {
            column: [ledger.add((name, column, at), n or 0) for at, n in enumerate(values)]
            for column, values in tables[name].to_dict().items()
            if column in _COUNTS
        }
    return keys


def _audit_tables(summary: Aggregates) -> Tables:
    counts = summary.audit.counts
    tables = {}
    # No running remainders: two of them would give away the exclusion between.
    if counts.get(FLOW):
        kinds = ["read"] + ["excluded"] * (len(counts[FLOW]) - 1) + [ANALYSED]
        tables["flow"] = pl.DataFrame({"step": kinds, "item": [*counts[FLOW], ANALYSED]})
    if rows := [(name, item) for name, items in counts.items() if name != FLOW for item in items]:
        tables["audit"] = pl.DataFrame(rows, schema=["section", "item"], orient="row")
    return tables


def _pool_rare(table: pl.DataFrame, min_count: int) -> pl.DataFrame:
    """The name of a level that one or two people hold may be theirs alone, as a postcode is."""
    table = table.with_columns(pl.col("level").cast(pl.String))
    few = pl.col("people").sum().over("variable", "level") < min_count
    rare = pl.col("level").is_not_null() & few
    several = pl.col("level").filter(pl.col("rare")).n_unique().over("variable") > 1
    level = pl.when(pl.col("rare") & several).then(pl.lit(RARE_LEVELS)).otherwise("level")
    return (
        table.with_columns(rare=rare)
        .with_columns(level=level)
        .group_by("stratum", "group", "variable", "level", maintain_order=True)
        .agg(pl.col("people").sum(), pl.col("mean", "sd").cast(pl.Float64).first())
    )


def _with_percent(table: pl.DataFrame) -> pl.DataFrame:
    is_level = pl.col("level").is_not_null()
    size = pl.col("people").filter(is_level).sum().over("stratum", "group", "variable")
    return table.with_columns(
        # At full length, a mean of whole numbers would give away its denominator.
        pl.when(~is_level).then(pl.col("mean", "sd").round_sig_figs(5)).name.keep(),
        percent=pl.when(is_level).then((100 * pl.col("people") / size).round(1).fill_nan(None)),
    )


def _withhold(table: pl.DataFrame, counts: list[str], figures: tuple[str, ...]) -> pl.DataFrame:
    printed = pl.all_horizontal(pl.col(counts).str.contains(r"^\d+$"))
    return table.with_columns(pl.when(printed).then(name).alias(name) for name in figures)


def _withhold_thin(
    table: pl.DataFrame, bases: tuple[str, ...], figures: tuple[str, ...], min_count: int
) -> pl.DataFrame:
    present = [name for name in bases if name in table.columns]
    if not present:
        return table
    thin = pl.any_horizontal(pl.col(present).is_between(1, min_count - 1).fill_null(False))
    return table.with_columns(pl.when(~thin).then(n).alias(n) for n in figures).drop(present)
