"""Withhold the points of curves, and the means, from which a few people could be worked out."""

import polars as pl

from frailbank.disclosure.columns import MASKED, Curve
from frailbank.disclosure.suppression import approximate


def thin_curve(
    curve: Curve, table: pl.DataFrame, masked: pl.DataFrame, min_count: int
) -> pl.DataFrame:
    """Mask each point that lies a few people on from the last one shown. Points are in order."""
    column = curve.running[0]
    last: dict[tuple, tuple[int, ...]] = {}
    texts = masked[column].to_list()
    points = zip(table[curve.keys].rows(), table[curve.running].rows(), strict=True)
    for at, (key, counts) in enumerate(points):
        steps = [n - m for n, m in zip(counts, last.get(key, counts), strict=True)]
        small = [step for step in steps if 0 < abs(step) < min_count]
        if not small:
            last[key] = counts
        elif texts[at].isdigit():
            # The count is rounded as if the small step were none, so the rounding tells nothing.
            texts[at] = approximate(counts[0] - small[0], min_count - 1, min_count)
        elif texts[at].startswith("<"):
            texts[at] = MASKED
    return masked.with_columns(pl.Series(column, texts, pl.String))


def drop_empty_curves(survival: pl.DataFrame) -> pl.DataFrame:
    """Drop the groups with no point to show, whose mere rows would tell one case from two."""
    return survival.filter(pl.col("survival").count().over("stratum", "group") > 0)


def withhold_second_mean(
    keys: list[str], table: pl.DataFrame, masked: pl.DataFrame
) -> pl.DataFrame:
    """Withhold one more mean wherever a withheld one could be found by subtraction.

    The rows that agree in `keys` divide people into groups. The mean of them all may be known, as
    that of a standardized variable is. So a group whose mean would reveal someone is hidden
    together with the smallest group whose values vary enough to cover for it.
    """
    is_number = pl.col("people", "singled_out").str.contains(r"^\d")
    rows = masked.select(
        *keys,
        has_mean=table["mean"].is_not_null(),
        size=table["people"],
        is_withheld=~pl.all_horizontal(is_number),
        covers=pl.col("singled_out").str.contains(r"^[1-9]"),
    )
    withheld = pl.col("has_mean") & pl.col("is_withheld")
    covers = pl.col("has_mean") & pl.col("covers")
    is_exposed = withheld.any() & ~(withheld & covers).any()
    is_smallest = pl.when(covers).then("size").rank("ordinal") == 1
    chosen = rows.select((is_exposed & is_smallest).over(keys)).to_series()
    return masked.with_columns(
        singled_out=pl.when(chosen).then(pl.lit(MASKED)).otherwise("singled_out")
    )
