"""Cohorts for the scores' tests, in which onset follows a known linear predictor."""

import numpy as np
import polars as pl


def draw_cohort(rng, predictor):
    size = len(predictor)
    entry = rng.uniform(40, 70, size)
    onset = 35 + rng.exponential(60 * np.exp(-predictor))
    end = entry + 8
    return pl.DataFrame(
        {
            "id": np.arange(size) + 1000,
            "entry_age": entry,
            "onset_age": pl.Series(np.where(onset < end, onset, np.nan), nan_to_null=True),
            "exit_age": end,
            "died": 0,
            "sex": rng.choice(["female", "male"], size),
        }
    )


def draw_genotyped(seed, size, weights):
    """A cohort, its dosages, and the list of their variants."""
    rng = np.random.default_rng(seed)
    counts = rng.binomial(2, 0.3, (size, len(weights)))
    cohort = draw_cohort(rng, (counts - 0.6) @ weights)
    names = [f"rs{number}" for number in range(len(weights))]
    dosages = pl.DataFrame(counts.astype(np.float32), names).insert_column(0, cohort["id"])
    variants = pl.DataFrame(
        {"variant": names, "rsid": names, "effect_allele": "A", "weight": weights}
    ).with_columns(
        dosage_weights=pl.lit(None, pl.List(float)), weight_type=None, supported=True, complete=True
    )
    return cohort, dosages, variants


def lifelines_cox(cohort, columns):
    """The summary of a Cox model for onset, by an implementation that is not ours."""
    from lifelines import CoxPHFitter

    spells = cohort.select(
        "entry_age",
        *columns,
        end=pl.coalesce("onset_age", "exit_age"),
        ill=pl.col("onset_age").is_not_null(),
    ).filter(pl.col("end") > pl.col("entry_age"))
    fitter = CoxPHFitter().fit(
        spells.to_pandas(), "end", "ill", entry_col="entry_age", fit_options={"precision": 1e-10}
    )
    return fitter.summary
