"""Bands of time since onset. They are given by their ends; the last, open one is the reference."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories
from frailbank.models.risk_sets import RiskSets

# A time this little past a band's end belongs to it, so that rounding in ages decides nothing.
SLACK = 1e-9
MIN_DEATHS = 20
MOST_BANDS = 5
_ROUND = (1, 2, 3, 5, 10)


def band_terms(ends: Sequence[float]) -> list[str]:
    times = [np.format_float_positional(float(time), trim="-") for time in (0, *ends)]
    return [f"since_onset {start}-{end}" for start, end in pairwise(times)]


def last_ages(onset: ArrayLike, ends: Sequence[float]) -> list[Floats]:
    """For each band but the reference, the age up to which it runs."""
    return [np.asarray(onset) + (end + SLACK) for end in ends]


def choose_bands(histories: Histories) -> tuple[float, ...]:
    """Round times that share the deaths after onset about evenly; none if the deaths are few."""
    entry, exit, died = histories.intervals("23")
    times = (exit - histories.onset[histories.cases])[died & (entry < exit)]
    bands = min(len(times) // (2 * MIN_DEATHS), MOST_BANDS)
    ends: list[float] = []
    for share in range(1, bands):
        end = _nearest_round(float(np.quantile(times, share / bands)))
        beyond = int(np.sum(times > end + SLACK))
        within = int(np.sum(times > (ends[-1] + SLACK if ends else 0))) - beyond
        if min(within, beyond) >= MIN_DEATHS:
            ends.append(end)
    return tuple(ends)


def _nearest_round(time: float) -> float:
    power = int(np.floor(np.log10(time)))
    return min((float(f"{k}e{power}") for k in _ROUND), key=lambda end: abs(np.log(end / time)))


def split_follow_up(
    histories: Histories, z: Floats, ends: Sequence[float]
) -> tuple[RiskSets, Floats, NDArray[np.intp]]:
    """Transition 23 with a row for each case and band: risk sets, covariates, and whose row it is.

    `z` has a row for each case, and gains a column for each band but the reference.
    """
    entry, exit, died = histories.intervals("23")
    cuts = np.clip(last_ages(histories.onset[histories.cases], ends), entry, exit)
    ages = np.vstack([entry, cuts, exit])
    band, case = np.nonzero(ages[:-1] < ages[1:])
    start, stop = ages[band, case], ages[band + 1, case]
    risk_sets = RiskSets(start, stop, died[case] & (stop == exit[case]))
    columns = np.hstack([z[case], band[:, None] == np.arange(len(ends))], dtype=float)
    return risk_sets, columns, histories.cases[case]


def p_no_bands(with_bands: float, without: float, ends: Sequence[float]) -> float:
    """The test that time since onset does not matter, from two fits' log-likelihoods."""
    from scipy.special import chdtrc

    return float(chdtrc(len(ends), 2 * max(with_bands - without, 0)))
