"""The weighted bootstrap of fitted models, in shards of any size."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.fitting.per_stratum import family_of
from frailbank.analysis.sample.strata import Sample, Stratum
from frailbank.models.estimate import Estimate
from frailbank.models.families import Refit
from frailbank.models.sampling import replicate_weights
from frailbank.progress import progress


def every_core() -> int:
    """Return how many cores this process may use, which a scheduler may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def resample(
    sample: Sample, fits: list[Fit], replicates: range, seed: int, threads: int = 1
) -> list[Fit]:
    """Return the fits with these bootstrap replicates, drawn on the sample they were fitted to."""
    strata = {stratum.name: stratum for stratum in sample.strata()}
    resampled = []
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        for fit in fits:
            if fit.estimate and replicates:
                stratum = strata[fit.spec.stratum]
                run = partial(_replicate, _refit(fit, stratum), stratum, seed)
                label = f"Bootstrap of {fit.spec.model}, {stratum.name}"
                found = progress(pool.map(run, replicates), label, len(replicates))
                fit = replace(fit, replicates=dict(zip(replicates, found, strict=True)))
            resampled.append(fit)
    return resampled


def gather(fits: list[Fit], shards: Iterable[list[Fit]]) -> list[Fit]:
    """Return the fits, each with its replicates from all the shards, in order."""
    found: dict[tuple[str, str], dict[int, Estimate | None]] = {}
    for shard in shards:
        for part in shard:
            found.setdefault((part.spec.stratum, part.spec.model), {}).update(part.replicates)
    return [
        replace(
            fit, replicates=dict(sorted(found.get((fit.spec.stratum, fit.spec.model), {}).items()))
        )
        for fit in fits
    ]


def _replicate(refit: Refit, stratum: Stratum, seed: int, number: int) -> Estimate | None:
    return refit(replicate_weights(stratum.weights, seed, stratum.name, number))


def _refit(fit: Fit, stratum: Stratum) -> Refit:
    assert fit.estimate
    return family_of(fit.spec, stratum).refit(fit.estimate)
