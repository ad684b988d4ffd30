"""Random weights: the paper's subsample of the censored, and the weighted bootstrap."""

import zlib

import numpy as np

from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories


def generator(seed: int, purpose: str, stratum: str, number: int = 0) -> np.random.Generator:
    """A stream that depends on nothing else, so that shards and threads change no result."""
    labels = [zlib.crc32(label.encode()) for label in (purpose, stratum)]
    return np.random.default_rng([seed, *labels, number])


def subsample_weights(histories: Histories, size: int, rng: np.random.Generator) -> Floats:
    """1 with an event; of the n0 others, n0 / size for `size` of them and 0 for the rest."""
    weights = np.ones(len(histories.entry))
    censored = np.flatnonzero(np.isnan(histories.onset) & ~histories.died)
    if len(censored) > size:
        weights[censored] = 0
        weights[rng.choice(censored, size, replace=False)] = len(censored) / size
    return weights


def replicate_weights(weights: Floats, seed: int, stratum: str, replicate: int) -> Floats:
    rng = generator(seed, "bootstrap", stratum, replicate)
    return weights * rng.standard_exponential(len(weights))
