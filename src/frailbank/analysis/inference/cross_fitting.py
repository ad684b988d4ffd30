"""Intervals for a cross-fitted score, whose weights come from the very people that it scores.

Each fold is scored with the others' onsets, so each pair of folds meets twice in the score's effect
on onset. A model's variance, or a bootstrap's, counts the pair once. What is missed is the share of
the score that is noise in its weights, times the stratum's share of the onsets behind them.
"""

import numpy as np
import polars as pl
from scipy.special import chdtri

from frailbank.aggregates import Aggregates
from frailbank.analysis.inference.estimates import wald
from frailbank.analysis.inference.intervals import table

WIDENED = ", widened for cross-fitting"


def widen(aggregates: Aggregates, score: str, folds: int) -> None:
    """Widen the intervals of `score` in transition 12, by its table of weights."""
    rows, events = aggregates.tables["coefficients"], aggregates.tables["events"]
    shares = events["onsets"] / events["onsets"].sum()
    share = rows["stratum"].replace_strict(events["stratum"], shares).to_numpy()
    noise = _noise(aggregates.tables[f"{score}_weights"]["z"].drop_nulls().to_numpy(), folds)
    factor = np.sqrt(1 + share * noise)
    widened = table(
        **wald(rows["estimate"].to_numpy(), factor * rows["se"].to_numpy()),
        se_analytic=factor * rows["se_analytic"].to_numpy(),
    ).with_columns(rows["se_kind"] + WIDENED)
    is_own = (pl.col("term") == score) & (pl.col("transition") == "12")
    aggregates.tables["coefficients"] = rows.with_columns(
        pl.when(is_own).then(column).otherwise(column.name).alias(column.name) for column in widened
    )
    aggregates.audit.warn(
        f"{score} is cross-fitted, and the interval of its effect on onset is widened to allow for "
        "that. Those of risks, and of terms made from it, take it as given and may be too short."
    )


def _noise(z: np.ndarray, folds: int) -> float:
    # Only what chance cannot explain is signal, lest a lucky score also get a narrower interval.
    signal = max(z @ z - chdtri(len(z), 0.05), 0)
    noise = len(z) * folds / (folds - 1)
    return noise / (noise + signal)
