import numpy as np
import polars as pl
import pytest

from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.fitting.store import load_fits, save_fits
from frailbank.analysis.inference.cross_fitting import noise_share, widen
from frailbank.analysis.inference.estimates import coefficients
from frailbank.analysis.inference.intervals import stack
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.models.registry import MAIN, REFERENCE
from frailbank.simulate.simulation.null_score import null_score
from tests.analysis.cohorts import cohort


@pytest.mark.parametrize(("z", "factor"), [(1, 1.5**0.5), (30, 1)], ids=["noise", "signal"])
def test_only_a_weak_scores_own_effect_on_onset_is_widened(tmp_path, z, factor):
    people = cohort().rename({"z1": "g_score"}).with_columns(site=pl.col("id") % 2)
    sample = select_sample(people, ModelSettings(strata="site"), None, Audit())
    fits = fit_models(sample, [REFERENCE, MAIN])
    noise = {"g_score": noise_share(pl.DataFrame({"z": [z] * 20}), folds=5)}
    save_fits(widen(fits, sample, noise), tmp_path / "fit.npz")
    before = stack(map(coefficients, fits))
    after = stack(map(coefficients, load_fits(tmp_path / "fit.npz")))
    is_own = pl.col("transition").eq_missing("12") & (pl.col("term") == "g_score")
    assert after.filter(~is_own).equals(before.filter(~is_own))
    old, new = before.filter(is_own), after.filter(is_own)
    assert set(new["se_kind"]) == {"analytic, widened for cross-fitting"}
    spans = (
        new["ci_high"] - new["ci_low"],
        np.log(new["hazard_ratio_high"] / new["hazard_ratio_low"]),
    )
    for span in spans:
        assert (span / 3.92 / old["se"]).to_list() == pytest.approx([factor] * 4, rel=0.02)


def test_the_widened_error_is_the_spread_of_a_null_scores_effect():
    _, widened = null_score(terms=8, cohorts=30).filter(by_sex=False).iter_rows(named=True)
    # The spread of 30 estimates is known to about 13%.
    assert widened["sd"] == pytest.approx(widened["se"], rel=0.28)
