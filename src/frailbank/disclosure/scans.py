"""Declare and mask a scan's tables.

A scan may have a million rows, which are too many for the search in suppression.py. But the sums
that a reader can form stay within one outcome and exposure, so each row carries their remainders.
"""

import polars as pl

from frailbank.disclosure.columns import MASKED, Columns, counts, plain, unprinted
from frailbank.disclosure.rare_levels import RARE_LEVELS

Tables = dict[str, pl.DataFrame]

_ESTIMATES = "hazard_ratio ci_low ci_high p_value q_value"
# Users' scripts rely on these columns, in this order.
SCAN_TABLES: dict[str, Columns] = {
    "scan": plain("outcome label exposure level transition")
    | counts("people events")
    | plain(f"{_ESTIMATES} status")
    | unprinted("unmeasured unmeasured_events not_at_risk prevalent fewest_events in_level"),
    "scan_outcomes": plain("outcome label chapter sex transition")
    | counts("excluded")
    | plain("status"),
    "scan_exposures": plain("exposure label per reference")
    | counts("people")
    | plain("sd status")
    | unprinted("unmeasured in_reference"),
    "scan_frailty": plain("outcome label theta ci_low ci_high p_theta_zero q_value aic_lead")
    | plain("verdict status"),
}


def disclose_scan(tables: Tables, min_count: int) -> Tables:
    """Return a scan's own tables, in which a count is text: a number, "<5" or "masked"."""
    for name, declared in SCAN_TABLES.items():
        if differing := set(tables[name].columns).symmetric_difference(declared):
            raise ValueError(
                f"The table {name} cannot be published: it differs from its declaration in "
                f"disclosure/scans.py by {sorted(differing)}"
            )

    def is_small(count: str | pl.Expr) -> pl.Expr:
        return (pl.col(count) if isinstance(count, str) else count).is_between(1, min_count - 1)

    def shown(count: str, *remainders: str | pl.Expr) -> pl.Expr:
        """Return the count, unless it is small or differs from a known count by a small number."""
        # "<2" would say 1.
        mark = f"<{min_count}" if min_count > 2 else MASKED
        return pl.coalesce(
            pl.when(is_small(count)).then(pl.lit(mark)),
            *(pl.when(is_small(remainder)).then(pl.lit(MASKED)) for remainder in remainders),
            pl.col(count).cast(pl.String),
        ).alias(count)

    def named(level: str, people: str) -> pl.Expr:
        return pl.when(is_small(people)).then(pl.lit(RARE_LEVELS)).otherwise(level).alias(level)

    # An exposure that everyone has shows an outcome's totals, and so what the others' rows lack.
    has_totals = bool((tables["scan_exposures"]["unmeasured"] == 0).any())
    lacking = {name: [name] if has_totals else [] for name in ("unmeasured", "unmeasured_events")}
    without_event = pl.col("people") - pl.col("events")
    # An estimate would show how few of the events have a rare value.
    is_withheld = is_small("fewest_events") & pl.col("p_value").is_not_null()
    withheld = f"{MASKED}: under {min_count} of the events have one of the exposure's values"
    masked = {
        "scan": tables["scan"].with_columns(
            shown("people", without_event, "not_at_risk", "prevalent", *lacking["unmeasured"]),
            shown("events", *lacking["unmeasured_events"]),
            named("level", "in_level"),
            *(pl.when(~is_withheld).then(name).alias(name) for name in _ESTIMATES.split()),
            status=pl.when(is_withheld).then(pl.lit(withheld)).otherwise("status"),
        ),
        "scan_outcomes": tables["scan_outcomes"].with_columns(shown("excluded")),
        "scan_exposures": tables["scan_exposures"].with_columns(
            shown("people", "unmeasured"),
            named("reference", "in_reference"),
            sd=pl.when(~is_small("people")).then("sd"),
        ),
        "scan_frailty": tables["scan_frailty"],
    }
    return {
        name: masked[name].select(column for column, kind in declared.items() if kind.is_printed)
        for name, declared in SCAN_TABLES.items()
    }
