"""Intervals for a cross-fitted score, whose weights come from the very people that it scores.

Each fold is scored with the others' onsets, so each pair of folds meets twice in the score's effect
on onset. A model's variance, or a bootstrap's, counts the pair once. What is missed is the share of
the score that is noise in its weights, times the stratum's share of the onsets behind them.
"""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl
from scipy.special import chdtri

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.sample.strata import Sample


def noise_share(weights: pl.DataFrame, folds: int) -> float:
    """Return the share of a cross-fitted score that is noise, from its table of weights."""
    z = weights["z"].drop_nulls().to_numpy()
    # Only what chance cannot explain is signal, lest a lucky score also get a narrower interval.
    signal = max(z @ z - chdtri(len(z), 0.05), 0)
    noise = len(z) * folds / (folds - 1)
    return float(noise / (noise + signal))


def widen(fits: list[Fit], sample: Sample, noise: Mapping[str, float]) -> list[Fit]:
    """Return the fits, with wider errors for the scores whose `noise_share` is given."""
    if not noise:
        return fits
    onsets = {stratum.name: len(stratum.event_ages("12")) for stratum in sample.strata()}
    widened = []
    for fit in fits:
        share = onsets[fit.spec.stratum] / sum(onsets.values())
        scores = [score for score in noise if ("12", score) in fit.spec.parameters]
        factors = {score: (1 + share * noise[score]) ** 0.5 for score in scores}
        widened.append(replace(fit, widening=factors))
    return widened
