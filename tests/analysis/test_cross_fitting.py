import numpy as np
import polars as pl
import pytest

from frailbank.aggregates import Aggregates
from frailbank.analysis.inference.cross_fitting import widen
from frailbank.simulate.simulation.null_score import null_score
from tests.analysis.cohorts import analyse, cohort


@pytest.fixture(scope="module")
def tables():
    people = cohort().rename({"z1": "g_score"}).with_columns(site=pl.col("id") % 2)
    return analyse(people, strata="site", since_onset="none").tables


@pytest.mark.parametrize(("z", "factor"), [(1, 1.5**0.5), (30, 1)], ids=["noise", "signal"])
def test_only_a_weak_scores_own_effect_on_onset_is_widened(tables, z, factor):
    aggregates = Aggregates(tables | {"g_score_weights": pl.DataFrame({"z": [z] * 20})})
    widen(aggregates, "g_score", folds=5)
    before, after = tables["coefficients"], aggregates.tables["coefficients"]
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
