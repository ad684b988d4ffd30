"""The rows of one outcome, against R's coxph and in the cases where a fit cannot be trusted."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from frailbank.models.histories import Histories
from frailbank.scans.fitting import CORRECTED
from frailbank.scans.gather import q_values
from frailbank.scans.people import Exposure
from frailbank.scans.rows import OVERFITTED, TOO_FEW, fit_outcome
from frailbank.scans.shares import share_of


def cohort(size=3000):
    """Return people whose ages are in 64ths of a year, so that some events are tied."""
    rng = np.random.default_rng(5)
    a, b, x = rng.normal(size=size), rng.random(size) < 0.4, rng.normal(size=size)
    rare, entry = rng.random(size) < 0.02, rng.uniform(40, 70, size)
    onset = entry - 3 + rng.exponential(150 / np.exp(0.3 * a + 0.2 * x + 1.4 * rare))
    death = np.maximum(onset, entry) + rng.exponential(8 / np.exp(0.3 * b + 0.3 * x))
    entry, onset, exit = (
        np.ceil(64 * age) / 64 for age in (entry, onset, np.fmin(death, entry + 12))
    )
    exposures = {
        "x_complete": x,
        "x_gaps": np.where(rng.random(size) < 0.3, np.nan, 1000 + x + a),
        "x_skewed": np.exp(x).astype(np.float32),
        "x_rare": np.where(rng.random(size) < 0.05, np.nan, rare),
        "x_levels": np.where(rng.random(size) < 0.1, np.nan, np.where(rare, 2, x > 0)),
    }
    history = {"entry": entry, "onset": np.where(onset < exit, onset, np.nan), "exit": exit}
    columns = history | {"died": death <= exit, "a": a, "b": 1.0 * b} | exposures
    return pl.DataFrame(columns, nan_to_null=True).with_row_index("id")


def rows_of(people, names, adjust=("a", "b"), min_events=20, **more):
    arrays = {name: people[name].to_numpy(writable=True) for name in people.columns}
    histories = Histories(*(arrays[name] for name in ("entry", "onset", "exit", "died")))
    exposures = [
        (
            Exposure(name=name, levels=("one", "two") if name == "x_levels" else (), **more),
            arrays[name],
        )
        for name in names
    ]
    covariates, everyone = {name: arrays[name] for name in adjust}, np.ones(len(people), bool)
    return fit_outcome("I21", histories, everyone, exposures, covariates, ("12", "23"), min_events)


def test_rows_are_those_of_coxph(run_r):
    table = cohort()
    script = Path(__file__).with_name("peer.R").read_text()
    expected = run_r(table.cast({"died": pl.Int8, "x_skewed": pl.Float64}), script)
    rows = rows_of(table, [name for name in table.columns if name.startswith("x")])
    assert set(rows["status"]) == {"ok", CORRECTED}
    for row, numbers in zip(rows.rows(named=True), np.reshape(expected, (-1, 6)), strict=True):
        people, events, coefficient, se, wald, ratio = numbers
        assert (row["people"], row["events"]) == (people, events)
        assert_allclose([row["coefficient"], row["se"]], [coefficient, se], rtol=1e-4)
        p_value = ratio if row["status"] == CORRECTED else wald
        assert_allclose(np.log(row["p_value"]), np.log(p_value), rtol=2e-4)


def test_four_events_where_half_of_one_is_expected_are_no_discovery():
    people = cohort().with_columns(pl.col("onset").is_not_null().alias("is_case"))
    people = people.filter(
        ~pl.col("is_case") | ((pl.col("onset") > pl.col("entry")) & (pl.col("id") < 700))
    )
    place = pl.int_range(pl.len()).over("is_case")
    people = people.with_columns(x=(place < pl.when("is_case").then(4).otherwise(27)).cast(float))
    row = rows_of(people, ["x"]).row(0, named=True)
    assert row["coefficient"] / row["se"] > 3.3, "Wald's p-value is below 0.001"
    assert (row["status"], row["fewest_events"]) == (CORRECTED, 4)
    assert row["p_value"] > 0.001


def test_rows_without_an_estimate_say_why():
    has_onset = pl.col("onset").is_not_null()
    people = cohort().with_columns(
        copy=2 * pl.col("a"),
        never_ill=(~has_onset & (pl.col("id") % 9 == 0)).cast(float),
        few=pl.when(pl.col("id") < 100).then("x_complete"),
        foretells=pl.when(has_onset).then(200 - pl.col("onset")).otherwise(0),
    )
    rows = rows_of(people, ["copy", "never_ill", "few", "foretells"]).filter(transition="12")
    starts = "not estimable: it is collinear", "not estimable: it or its", TOO_FEW, "failed: "
    assert all(map(str.startswith, rows["status"], starts))
    assert rows["p_value"].count() == rows["coefficient"].count() == 0


def test_an_exposure_is_not_adjusted_for_itself_and_needs_no_covariate():
    people = cohort()
    without_itself = rows_of(people, ["a"], adjust=["a"], own_terms=("a",))
    assert without_itself.equals(rows_of(people, ["a"], adjust=[]))
    assert without_itself["coefficient"][0] == pytest.approx(0.3, abs=0.15)


def test_a_covariate_with_an_infinite_coefficient_leaves_the_exposure_its_estimate():
    first = pl.col("onset") == pl.col("onset").filter(pl.col("onset") > pl.col("entry")).min()
    people = cohort().with_columns(alone=first.fill_null(False).cast(float))
    found = rows_of(people, ["x_complete"], adjust=["a", "alone"]).row(0, named=True)
    expected = rows_of(people.filter(alone=0), ["x_complete"], adjust=["a"]).row(0, named=True)
    assert found["coefficient"] == pytest.approx(expected["coefficient"], rel=1e-6)


def test_a_fit_to_few_people_for_each_term_is_marked():
    rows = rows_of(cohort(400), ["x_complete"], min_events=10)
    assert rows["people"][1] < 50
    assert rows["status"].to_list() == ["ok", OVERFITTED]


def test_q_values_are_benjamini_and_hochbergs_over_the_rows_that_were_fitted():
    found = q_values(pl.Series([0.01, None, 0.04, 0.03, 0.5]))
    assert found.to_list() == pytest.approx([0.04, None, 0.16 / 3, 0.16 / 3, 0.5])


@pytest.mark.parametrize(("outcomes", "exposures"), [(1, 1), (50, 1), (3, 200), (300, 200), (5, 4)])
def test_the_jobs_fit_every_pair_once(outcomes, exposures):
    shares = [share_of(range(outcomes), range(exposures), job, 8) for job in range(1, 9)]
    pairs = [(one, x) for share in shares for one in share.outcomes for x in share.exposures]
    assert len(pairs) == len(set(pairs)) == outcomes * exposures
    assert sorted(one for share in shares for one in share.own_outcomes) == [*range(outcomes)]
