"""The names of the bands of time since onset. The report reads them without loading any model."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

PREFIX = "since_onset "


def band_terms(ends: Sequence[float]) -> list[str]:
    """Return a name such as "since_onset 1-3" for each band but the last."""
    times = [np.format_float_positional(float(time), trim="-") for time in (0, *ends)]
    return [f"{PREFIX}{start}-{end}" for start, end in pairwise(times)]


def band_limits(term: str) -> tuple[float, float]:
    """Return the start and the end of the band with this name."""
    start, end = term.removeprefix(PREFIX).split("-")
    return float(start), float(end)
