"""Bias, spread and coverage over the study's repetitions, beside the published figures."""

import polars as pl

from frailbank.bundle import bundled

FIGURE = ("setting", "model", "law", "transition", "term", "age")
STATISTICS = ("mean", "sd", "se", "coverage")


def performance(repetitions: pl.DataFrame) -> pl.DataFrame:
    """`bias_z` is the bias in Monte Carlo errors. Failed fits are counted, and left out."""
    estimate, truth, is_theta = pl.col("estimate"), pl.col("truth"), pl.col("term") == "theta"
    by_percentiles = truth.is_between("theta_percentile_low", "theta_percentile_high")
    # H023 is zero, and so estimated, before anyone can die of the disease.
    informative = repetitions.filter((truth > 0) | (pl.col("term") != "H0"))
    measured = informative.group_by(FIGURE, maintain_order=True).agg(
        truth.first(),
        mean=estimate.mean(),
        median=estimate.median(),
        sd=estimate.std(),
        se=pl.col("se").mean(),
        coverage=truth.is_between("ci_low", "ci_high").mean(),
        percentile_coverage=by_percentiles.filter(is_theta).mean(),
        bias_z=(estimate.mean() - truth.first()) / estimate.std() * estimate.count().sqrt(),
        rejects_theta_zero=(pl.col("p_value") < 0.05).filter(is_theta).mean(),
        repetitions=pl.len(),
        failed_fits=(pl.col("status") != "ok").sum(),
        replicates=pl.col("replicates").sum(),
        failed_replicates=pl.col("failed_replicates").sum(),
    )
    keys = [name for name in FIGURE if name != "law"]
    return measured.join(_published(), on=keys, how="left", nulls_equal=True, maintain_order="left")


def _published() -> pl.DataFrame:
    published = pl.read_csv(
        bundled("resources/paper_simulation.tsv"),
        separator="\t",
        comment_prefix="#",
        schema_overrides={"transition": pl.String, "age": pl.Float64},
        glob=False,
    )
    return published.rename({name: f"published_{name}" for name in STATISTICS})
