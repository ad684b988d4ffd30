"""Bias, spread and coverage over the study's repetitions, beside the published figures."""

import polars as pl

from frailbank.analysis.checks.since_onset import MATTERS
from frailbank.analysis.inference.intervals import Z_95
from frailbank.bundle import bundled
from frailbank.caveats.theta import FRAILTY

FIGURE = ("setting", "model", "law", "transition", "term", "age")
STATISTICS = ("mean", "sd", "se", "coverage")


def performance(repetitions: pl.DataFrame) -> pl.DataFrame:
    """`bias_z` is the bias in Monte Carlo errors. Failed fits are counted, and left out."""
    estimate, truth, is_theta = pl.col("estimate"), pl.col("truth"), pl.col("term") == "theta"
    by_percentiles = truth.is_between("theta_percentile_low", "theta_percentile_high")
    by_profile = truth.is_between("theta_profile_low", "theta_profile_high")
    error = estimate - truth
    analytic = (
        pl.when(is_theta).then(by_profile).otherwise(error.abs() <= Z_95 * pl.col("se_analytic"))
    )
    # H023 is zero, and so estimated, before anyone can die of the disease.
    informative = repetitions.filter((truth > 0) | ~pl.col("term").str.starts_with("H0"))
    measured = informative.group_by(FIGURE, maintain_order=True).agg(
        # It varies only with the landmark, which each cohort chooses.
        truth.mean(),
        mean=estimate.mean(),
        median=estimate.median(),
        sd=estimate.std(),
        se=pl.col("se").mean(),
        coverage=truth.is_between("ci_low", "ci_high").mean(),
        percentile_coverage=by_percentiles.filter(is_theta).mean(),
        bias_z=error.mean() / error.std() * estimate.count().sqrt(),
        rejects_theta_zero=(pl.col("p_value") < 0.05).filter(is_theta).mean(),
        repetitions=pl.len(),
        failed_fits=pl.col("status").str.starts_with("failed").sum(),
        replicates=pl.col("replicates").sum(),
        failed_replicates=pl.col("failed_replicates").sum(),
        inconclusive_fits=pl.col("status").str.starts_with("inconclusive").sum(),
        se_analytic=pl.col("se_analytic").mean(),
        analytic_coverage=analytic.mean(),
        width=(pl.col("ci_high") - pl.col("ci_low")).median(),
        rejects_no_bands=(pl.col("p_bands") < 0.05).filter(is_theta).mean(),
        bands_matter=(pl.col("p_bands") < MATTERS).filter(is_theta).mean(),
        claims_frailty=(pl.col("verdict") == FRAILTY).filter(is_theta).mean(),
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
