"""Find the fewest events behind each of the exposures' estimates.

The width of a hazard ratio's interval tells how many events there were in its level and in the
reference. So a ratio is withheld if either count is small, but not if it is masked only to cover
for another.
"""

import polars as pl

from frailbank.disclosure.imputation import SAME_ROW

_EXPOSURE = ["stratum", "transition", "data", "exposure"]
# A reference has a ratio of exactly 1, and no interval.
IS_REFERENCE = ((pl.col("hazard_ratio") == 1) & pl.col("ci_low").is_null()).fill_null(False)


def guard_exposures(tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Return the exposures' tables, each with the unprinted counts that its figures rest on."""
    if "exposure_effects" not in tables:
        return {}
    # The person-years of a few people could be found from their total and those of the others.
    # So could those of the few whom imputation adds to a row.
    people, effects = pl.col("people"), tables["exposure_effects"]
    effects = effects.with_columns(fewest_people=(people - people.first().over(SAME_ROW)).abs())
    fewest = (
        counts.filter(counts > 0).min().over(*_EXPOSURE, "by")
        for counts in (people, pl.col("fewest_people"))
    )
    effects = effects.with_columns(fewest_people=pl.min_horizontal(fewest))
    guarded = {"exposure_effects": _with_fewest(effects, [*_EXPOSURE, "adjustment", "by", "group"])}
    totals = (
        effects.filter(pl.col("by").is_null(), data="complete")
        .group_by("stratum", "transition", "exposure", "adjustment")
        .agg(pl.sum("events"))
        .group_by("stratum", "transition", "exposure")
        .agg(fewest=pl.min("events"))
    )
    for name in tables.keys() & {"exposure_tests", "dose_response", "added_value"}:
        keys = totals.columns[:-1]
        guarded[name] = tables[name].join(totals, on=keys, how="left", maintain_order="left")
    if "dose_response" in guarded:
        # In full, the median would be one person's value.
        rounded = pl.col("value").round_sig_figs(4)
        guarded["dose_response"] = guarded["dose_response"].with_columns(rounded)
    if "joint_effects" in tables:
        guarded["joint_effects"] = _with_fewest_of_four(tables["joint_effects"])
    return guarded


def _with_fewest(table: pl.DataFrame, fit: list[str]) -> pl.DataFrame:
    """`fit` are the columns that are equal in the rows of one model."""
    of_reference = pl.col("events").filter(IS_REFERENCE).first().over(fit)
    fewest = pl.min_horizontal("events", of_reference)
    return table.with_columns(fewest=pl.when(IS_REFERENCE).then(0).otherwise(fewest))


def _with_fewest_of_four(joint: pl.DataFrame) -> pl.DataFrame:
    """A RERI rests on its own cell, on the reference, and on the two cells between them."""
    fit = [*_EXPOSURE, "by"]
    joint = _with_fewest(joint, fit).with_columns(
        (pl.col(name) == pl.col(name).filter(IS_REFERENCE).first().over(fit)).alias(f"first {name}")
        for name in ("level", "group")
    )
    between = [
        pl.col("events").filter(pl.col(f"first {one}")).first().over(*fit, other)
        for one, other in (("level", "group"), ("group", "level"))
    ]
    fewest = pl.min_horizontal("fewest", *between)
    return joint.with_columns(fewest_of_four=fewest).drop("first level", "first group")
