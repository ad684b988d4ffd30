"""Bands of time since onset. They are given by their ends; the last, open one is the reference."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories
from frailbank.models.risk_sets import RiskSets

# A time this little past a band's end belongs to it, so that rounding in ages decides nothing.
SLACK = 1e-9
# Of the deaths after onset, a band that is chosen holds this many and this share at least.
MIN_DEATHS, _SHARE, _FIRST_SHARE = 20, 0.02, 0.125
_ROUND = (5, 3, 2, 1)


def last_ages(onset: ArrayLike, ends: Iterable[float]) -> list[Floats]:
    """For each band but the reference, the age up to which it runs."""
    return [np.asarray(onset) + (end + SLACK) for end in ends]


def choose_bands(histories: Histories) -> tuple[float, ...]:
    """Return every round time that leaves its bands enough deaths, taken from the latest down."""
    entry, exit, died = histories.intervals("23")
    times = (exit - histories.onset[histories.cases])[died & (entry < exit)]
    if len(times) < 2 * MIN_DEATHS:
        return ()
    least, first = (max(MIN_DEATHS, share * len(times)) for share in (_SHARE, _FIRST_SHARE))
    top = int(np.log10(times.max())) + 1
    ends: list[float] = []
    later = 0
    for end in (float(f"{k}e{power}") for power in range(top, top - 9, -1) for k in _ROUND):
        beyond = int(np.sum(times > end + SLACK))
        if beyond - later >= least and len(times) - beyond >= first:
            ends, later = [end, *ends], beyond
    return tuple(ends)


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
