import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from frailbank.models.band_names import band_terms
from frailbank.models.bands import MIN_DEATHS, choose_bands
from frailbank.models.estimate import Estimate, TransitionEstimate
from frailbank.models.hazards import Baseline
from frailbank.models.histories import Histories
from frailbank.models.prediction import case_hazard


def dying_after(times):
    onset = np.full(len(times), 61.3)
    return Histories(onset - 1, onset, onset + times, np.ones(len(times), dtype=bool))


def test_terms_are_named_by_their_ends():
    assert band_terms([0.05, 1, 2000000]) == [
        "since_onset 0-0.05",
        "since_onset 0.05-1",
        "since_onset 1-2000000",
    ]


@pytest.mark.parametrize("unit", [0.01, 1, 1000])
def test_bands_end_at_every_round_time_that_leaves_them_enough_deaths(unit):
    # 8% of the deaths come after 10 and under 1% after 20; 22% by 1, and 12% by 0.5.
    times = -4 * np.log1p(-(np.arange(1000) + 0.5) / 1000)
    assert choose_bands(dying_after(unit * times)) == pytest.approx(
        unit * np.array([1, 2, 3, 5, 10])
    )


@given(deaths=st.integers(0, 400), step=st.sampled_from([1e-3, 1, 5, 100]), seed=st.integers(0, 99))
def test_every_band_holds_enough_deaths(deaths, step, seed):
    times = step * np.ceil(np.random.default_rng(seed).exponential(3, deaths) / step)
    if ends := choose_bands(dying_after(times)):
        counts = np.bincount(np.searchsorted(ends, times - 1e-9), minlength=len(ends) + 1)
        assert counts.min() >= MIN_DEATHS
    else:
        assert deaths < 4 * MIN_DEATHS or step > 1


def test_survival_in_bands_worked_by_hand():
    nothing = np.empty(0)
    health = TransitionEstimate(nothing, nothing, Baseline(np.array([0.05]), np.array([0.1])))
    jumps = Baseline(np.array([0.05, 0.3, 0.4]), np.array([0.2, 0.4, 0.6]))
    parts = {
        "12": health,
        "13": health,
        "23": TransitionEstimate(np.log([3.0]), nothing, jumps, (0.2,)),
    }
    risks, ages = dict.fromkeys(parts, np.ones(1)), np.array([0.2, 0.3, 0.5])
    # From an onset at 0.1, the death at 0.3 is at the very end of the first band.
    assert_allclose(case_hazard(Estimate(parts), risks, 0.1, ages), [0, 1.2, 1.8])
    u = np.exp(0.2) + np.cumsum([0, 3 * (np.exp(0.3) - np.exp(0.1)), np.exp(0.6) - np.exp(0.3)])
    assert_allclose(case_hazard(Estimate(parts, 1.0), risks, 0.1, ages), 2 * np.log(u / u[0]))
