"""Rates, curves and numbers at risk, against R's survival package."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from frailbank.analysis.observed import observed
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from tests.analysis.cohorts import cohort

AGES = pl.col("entry_age", "onset_age", "exit_age")


def tables_of(people, **model):
    (stratum,) = select_sample(people, ModelSettings(**model), None, Audit()).strata()
    return stratum.people, observed(stratum)


@pytest.mark.parametrize("whole_years", [False, True])
def test_the_curves_and_the_numbers_at_risk_are_rs(whole_years, run_r):
    people = cohort(3000).with_columns(z1=(pl.col("z1") > 0.5).cast(pl.Float64))
    people, tables = tables_of(people.with_columns(AGES.ceil()) if whole_years else people)
    people = people.filter(z1=1).with_columns(pl.col("died").cast(int))
    ill = pl.col("onset_age").is_not_null()
    spells = {
        "12": people.select(
            entry="entry_age",
            exit=pl.coalesce("onset_age", "exit_age"),
            state=pl.when(ill).then(1).otherwise(2 * pl.col("died")),
        ),
        "23": people.filter(ill).select(
            entry=(pl.col("entry_age") - pl.col("onset_age")).clip(0),
            exit=pl.col("exit_age") - pl.col("onset_age"),
            state="died",
        ),
    }
    fits = {
        "12": ("factor(state, 0:2)", "s$pstate[, 2], s$lower[, 2], s$upper[, 2]"),
        "23": ("state", "s$surv, s$lower, s$upper"),
    }
    for t, (state, figures) in fits.items():
        curve = tables["observed_curves"].filter(transition=t, variable="z1", level="1")
        start, later = curve["time"][0], curve[2:]
        own = spells[t].with_columns(pl.col("entry").clip(start))
        own = own.filter(pl.col("entry") < pl.col("exit"))
        assert own["entry"].max() > later["time"][0]
        expected = run_r(
            own,
            f"""fit <- survfit(Surv(entry, exit, {state}) ~ 1, d, id = seq_len(nrow(d)),
                conf.type = "log-log", robust = {"TRUE" if t == "12" else "FALSE"})
            s <- summary(fit, times = c({", ".join(map(str, later["time"]))}))
            cat({figures})""",
        )
        estimate, *ends = np.reshape(expected, (3, -1))
        assert_allclose(later["estimate"], estimate, rtol=1e-6)
        # For incidence R has the jackknife's variance, and we the delta method's.
        assert_allclose(
            later["ci_low", "ci_high"].to_numpy().T, ends, rtol=0.02 if t == "12" else 1e-6
        )
        numbers = tables["numbers_at_risk"].filter(transition=t, level="1")
        assert len(numbers) >= 3
        for time, at_risk in numbers["time", "at_risk"].rows():
            assert at_risk == ((own["entry"] <= time) & (time < own["exit"])).sum()


def test_rates_and_follow_up_worked_by_hand():
    rows = [(50, None, 60, 0), (50, None, 52, 1), (50, 54, 55, 1), (50, 56, 58, 0), (60, 40, 63, 1)]
    people = pl.DataFrame(rows, ["entry_age", "onset_age", "exit_age", "died"], orient="row")
    _, tables = tables_of(people.with_columns(AGES.cast(float), id=pl.int_range(5)))
    rates = tables["rates"]
    columns = ["people", "events", "person_years", "median_at_risk", "median_follow_up"]
    assert rates[columns].rows() == [(4, 2, 22, 5, 5), (4, 1, 22, 5, 5), (3, 2, 6, 2, 5)]
    # R: poisson.test(2, 22)
    expected = [90.90909, 11.00951, 328.39489]
    assert_allclose(rates["rate", "ci_low", "ci_high"].row(0), expected, rtol=1e-6)
    assert tables["observed_curves"].is_empty()


def test_groups_are_of_the_first_covariate_that_has_a_few_of_some_size():
    people = cohort(600).with_columns(
        rare=(pl.int_range(pl.len()) < 20).cast(float), centre=(pl.col("id") % 6).cast(str)
    )
    for z12, expected in {
        ("rare", "centre", "z2", "z1"): {
            ("z2", f"{k} third") for k in ("lowest", "middle", "highest")
        },
        ("rare",): {(None, "all")},
    }.items():
        curves = tables_of(people, z12=z12)[1]["observed_curves"]
        assert set(curves["variable", "level"].rows()) == expected
