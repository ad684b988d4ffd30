"""The baseline hazard of death after onset, in one forward sweep over the ages of death.

A case's hazard is the baseline's, times its relative risk, times a ratio of mean frailties that
depends on the baseline so far. So the work grows with the pairs of a case and a death age at which
it is at risk. Each law keeps two numbers for each case at risk and moves them along with short
series in place of exp and log, which lets the compiler work on several cases at once.

The laws' kernels share this file because numba's cache notices a change to no other.
"""

from collections.abc import Callable

import numpy as np
from numba import njit
from numpy.typing import NDArray

from frailbank.models.hazards import Floats
from frailbank.models.laws import Law
from frailbank.models.risk_sets import RiskSets

# The series below are exact to rounding for a step in cumulative hazard under this.
_SHORT_STEP = 0.05

_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
_inlined = njit(inline="always")
Schedule = tuple[NDArray[np.uint32], ...]


class Sweep:
    """The order in which cases join and leave the risk set, worked out once for a cohort."""

    def __init__(self, risk_sets: RiskSets, onset: Floats, law: Law) -> None:
        first, stop = risk_sets.first, risk_sets.stop
        at_risk = np.flatnonzero(first < stop).astype(np.uint32)
        joining = at_risk[np.argsort(first[at_risk], kind="stable")]
        leaving = at_risk[np.argsort(stop[at_risk], kind="stable")]
        self.onset_slot = risk_sets.passed(onset)
        self.pairs = int((stop - first).sum(dtype=np.int64))
        self._schedule = (first, stop, self.onset_slot, joining, leaving)
        self._kernel = _KERNELS[law.name]

    def jumps(
        self, deaths: Floats, risks: Floats, weights: Floats, exposure: Floats, theta: float
    ) -> Floats:
        """`deaths` is the weight that dies at each age, `exposure` each case's up to its onset."""
        return self._kernel(self._schedule, deaths, risks, weights, exposure, float(theta))


@_inlined
def _sweep(
    join: Callable,
    advance: Callable,
    ratio: Callable,
    schedule: Schedule,
    deaths: Floats,
    risks: Floats,
    weights: Floats,
    exposure: Floats,
    theta: float,
) -> Floats:
    first, stop, onset_slot, joining, leaving = schedule
    # The cases at risk are packed into the first `size` places of these.
    risk, weighted = np.empty(len(risks)), np.empty(len(risks))
    moving, fixed = np.empty(len(risks)), np.empty(len(risks))
    case_at, place_of = np.empty(len(risks), np.int64), np.empty(len(risks), np.int64)
    jumps, cumulative = np.zeros(len(deaths)), np.zeros(len(deaths) + 1)
    size, joined, left, jump, top_risk = 0, 0, 0, 0.0, risks.max()
    for k in range(len(deaths)):
        while left < len(leaving) and stop[leaving[left]] == k:
            place = place_of[leaving[left]]
            left += 1
            size -= 1
            risk[place], weighted[place] = risk[size], weighted[size]
            moving[place], fixed[place] = moving[size], fixed[size]
            case_at[place] = case_at[size]
            place_of[case_at[place]] = place
        total = 0.0
        if jump * top_risk < _SHORT_STEP:
            for place in range(size):
                moving[place] = advance(moving[place], jump * risk[place], theta, True)
                total += weighted[place] * ratio(moving[place], fixed[place], theta)
        else:
            for place in range(size):
                moving[place] = advance(moving[place], jump * risk[place], theta, False)
                total += weighted[place] * ratio(moving[place], fixed[place], theta)
        while joined < len(joining) and first[joining[joined]] == k:
            case = joining[joined]
            at_onset = cumulative[onset_slot[case]] * risks[case]
            since = (cumulative[k] - cumulative[onset_slot[case]]) * risks[case]
            state, fixed[size] = join(exposure[case], at_onset, theta)
            moving[size] = advance(state, since, theta, since < _SHORT_STEP)
            risk[size], weighted[size] = risks[case], weights[case] * risks[case]
            total += weighted[size] * ratio(moving[size], fixed[size], theta)
            case_at[size], place_of[case] = case, size
            joined += 1
            size += 1
        jump = deaths[k] / total
        jumps[k], cumulative[k + 1] = jump, cumulative[k] + jump
    return jumps


# Gamma. The moving number is u / G, which relaxes towards 1 and so cannot overflow.


@_inlined
def _gamma_join(exposure: float, hazard: float, theta: float) -> tuple[float, float]:
    return (1 + theta * exposure) * np.exp(-theta / (1 + theta) * hazard), 0.0


@_inlined
def _gamma_advance(state: float, step: float, theta: float, short: bool) -> float:
    x = theta / (1 + theta) * step
    if not short:
        return state * np.exp(-x) - np.expm1(-x)
    tail = 1 / 120 - x * (1 / 720 - x * (1 / 5040 - x * (1 / 40320)))
    return state + (1 - state) * x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * tail))))


@_inlined
def _gamma_ratio(state: float, fixed: float, theta: float) -> float:
    return 1 / state


@_compiled
def _gamma_sweep(
    schedule: Schedule,
    deaths: Floats,
    risks: Floats,
    weights: Floats,
    exposure: Floats,
    theta: float,
) -> Floats:
    return _sweep(
        _gamma_join, _gamma_advance, _gamma_ratio, schedule, deaths, risks, weights, exposure, theta
    )


# Inverse Gaussian. The moving number is y at xi(exp(-H23)); the case's own y^2 is that squared
# plus the fixed number.


@_inlined
def _inverse_gaussian_advance(y: float, step: float, theta: float, short: bool) -> float:
    """y grows by the share z that solves z + a (log(1 + z) - z) = a step."""
    a = theta / (y + theta)
    t = a * step
    if short:
        z = t + a * t * t * (1 / 2 + t * (a / 2 - 1 / 3))
        tail = 1 / 6 - z * (1 / 7 - z * (1 / 8 - z * (1 / 9 - z * (1 / 10))))
        bend = z * z * (1 / 2 - z * (1 / 3 - z * (1 / 4 - z * (1 / 5 - z * tail))))
        return y * (1 + z + (t - z + a * bend) * (1 + z) / (1 + z - a * z))
    z = t
    for _ in range(50):
        newton = (t - z + a * (z - np.log1p(z))) * (1 + z) / (1 + z - a * z)
        z += newton
        if not newton > 1e-9 * z:
            break
    return y * (1 + z)


@_inlined
def _inverse_gaussian_join(exposure: float, hazard: float, theta: float) -> tuple[float, float]:
    y = _inverse_gaussian_advance(1.0, hazard, theta, False)
    return y, 1 + 2 * theta * exposure - y * y


@_inlined
def _inverse_gaussian_ratio(y: float, fixed: float, theta: float) -> float:
    own = y * y + fixed
    return (np.sqrt(own) + theta) * y * y / (own * (y + theta))


@_compiled
def _inverse_gaussian_sweep(
    schedule: Schedule,
    deaths: Floats,
    risks: Floats,
    weights: Floats,
    exposure: Floats,
    theta: float,
) -> Floats:
    join, advance = _inverse_gaussian_join, _inverse_gaussian_advance
    return _sweep(
        join, advance, _inverse_gaussian_ratio, schedule, deaths, risks, weights, exposure, theta
    )


_KERNELS = {"gamma": _gamma_sweep, "inverse_gaussian": _inverse_gaussian_sweep}
