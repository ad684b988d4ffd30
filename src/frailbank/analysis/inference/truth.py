"""Estimates beside the values that the synthetic biobank was drawn from."""

from pathlib import Path

import polars as pl


def beside_truth(coefficients: pl.DataFrame, truth_file: Path) -> pl.DataFrame:
    keys = ["stratum", "transition", "term"]
    schema = {**dict.fromkeys(keys, pl.String), "truth": pl.Float64}
    truth = pl.read_csv(truth_file, separator="\t", schema_overrides=schema, glob=False)
    joined = coefficients.join(truth, on=keys, nulls_equal=True, maintain_order="left")
    return joined.select(
        *("stratum", "model", "transition", "term", "truth", "estimate", "se", "ci_low", "ci_high"),
        covered=pl.col("truth").is_between("ci_low", "ci_high"),
        status="status",
    )
