"""Estimates beside the values that the synthetic biobank was drawn from."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from frailbank.models.band_names import PREFIX, band_limits
from frailbank.models.registry import MODELS


def beside_truth(coefficients: pl.DataFrame, truth_file: Path) -> pl.DataFrame:
    """`covered` is empty where a model lacks something that the data were drawn with."""
    schema = {**dict.fromkeys(["stratum", "transition", "term"], pl.String), "truth": pl.Float64}
    truths = pl.read_csv(truth_file, separator="\t", schema_overrides=schema, glob=False)
    fits = coefficients.with_row_index().partition_by("stratum", "model")
    joined = pl.concat(_of_one_fit(fit, truths.filter(stratum=fit["stratum"][0])) for fit in fits)
    return joined.sort("index").select(
        *("stratum", "model", "transition", "term", "truth", "estimate", "se", "ci_low", "ci_high"),
        covered=pl.when("attainable").then(pl.col("truth").is_between("ci_low", "ci_high")),
        status="status",
    )


def _of_one_fit(fit: pl.DataFrame, truths: pl.DataFrame) -> pl.DataFrame:
    truth = {(t, term): size for t, term, size in truths["transition", "term", "truth"].rows()}
    true_bands, bands = _bands(truths["term"]), _bands(fit["term"])
    has_the_bands = true_bands.keys() <= bands.keys()
    if has_the_bands:
        # Each of its bands lies within a true one, or past them all.
        for end, term in bands.items():
            around = [true_term for true_end, true_term in true_bands.items() if end <= true_end]
            truth["23", term] = truth["23", around[0]] if around else 0.0
    else:
        truth = {key: size for key, size in truth.items() if key[1] not in true_bands.values()}
    has_the_frailty = MODELS[fit["model"][0]].has_frailty or not truth.get((None, "theta"))
    sizes = [truth.get(key) for key in fit["transition", "term"].rows()]
    # The hazards of leaving health are marginal, so their effects are the same in every model.
    is_marginal = pl.col("transition").is_in(["12", "13"]).fill_null(False)
    return fit.with_columns(
        truth=pl.Series(sizes, dtype=pl.Float64),
        attainable=is_marginal | (has_the_bands and has_the_frailty),
    ).drop_nulls("truth")


def _bands(terms: Iterable[str]) -> dict[float, str]:
    """The terms of time since onset, by their ends."""
    return {band_limits(term)[1]: term for term in terms if term.startswith(PREFIX)}
