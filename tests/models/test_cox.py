import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose

from frailbank.models.concordance import concordance
from frailbank.models.cox import fit_cox
from frailbank.models.proportionality import Proportionality
from frailbank.models.risk_sets import RiskSets
from tests.models.cohorts import drawn

people = st.lists(
    st.tuples(st.integers(0, 5), st.integers(0, 7), st.booleans(), st.integers(0, 3)),
    min_size=1,
    max_size=15,
)


def test_a_case_worked_by_hand():
    # At age 2, one of two exposed falls ill with one other at risk: r / (2r + 1). At 4, one of two
    # unexposed (one entered at 3) with one exposed at risk: 1 / (r + 2). The maximum is at r = 1.
    risk_sets = RiskSets([0, 0, 0, 3], [2, 5, 4, 6], [True, False, True, False])
    fit = fit_cox(risk_sets, np.array([[1.0], [1], [0], [0]]), start=np.array([1.0]))
    assert fit.coefficients == pytest.approx([0], abs=1e-8)
    assert fit.se == pytest.approx([1.5])  # The information is 2/9 + 2/9.
    assert fit.estimate.baseline_at_zero(np.array([1, 2, 4])) == pytest.approx([0, 1 / 3, 2 / 3])


@given(people)
def test_risk_sets_are_open_on_the_left_and_closed_on_the_right(rows):
    entry, exit, event, values = np.array(rows, dtype=float).T
    risk_sets = RiskSets(entry, exit, event)
    assert set(risk_sets.ages) == set(exit[(event == 1) & (entry < exit)])
    expected = [values[(entry < age) & (age <= exit)].sum() for age in risk_sets.ages]
    assert_allclose(risk_sets.at_risk(values.copy()), expected)


@given(people)
def test_concordance_counts_every_comparable_pair(rows):
    pairs = [
        (risk > other) + (risk == other) / 2
        for entry, age, event, risk in rows
        for joined, left, failed, other in rows
        if event and entry < age and joined < age and (age < left or (age == left and not failed))
    ]
    found = concordance(*np.array(rows, dtype=float).T)
    assert found == pytest.approx(np.mean(pairs) if pairs else np.nan, nan_ok=True)


def test_coefficients_and_errors_agree_with_lifelines_where_no_ages_tie():
    _, histories, z = drawn(500)
    entry, exit, event = histories.intervals("23")
    frame = pd.DataFrame({"entry": entry, "exit": exit, "event": event, "a": z["23"][:, 0]})
    peer = CoxPHFitter().fit(frame, "exit", "event", entry_col="entry")
    fit = fit_cox(histories.risk_sets["23"], z["23"][:, :1])
    assert_allclose([fit.coefficients, fit.se], [peer.params_, peer.standard_errors_], atol=1e-4)


def test_a_tied_weighted_fit_with_its_checks_agrees_with_r(run_r):
    _, histories, z = drawn(1000, resolution=0.01)
    entry, exit, event = histories.intervals("12")
    weights = np.random.default_rng(0).uniform(0.5, 2, 1000)
    table = pl.DataFrame(z["12"], schema=["a", "b", "c"]).with_columns(
        entry=entry, exit=exit, event=1 * event, w=weights
    )
    expected = run_r(
        table.filter(entry < exit),
        """model <- Surv(entry, exit, event) ~ a + b + c
        weighted <- coxph(model, d, weights = w, ties = "breslow", robust = FALSE)
        plain <- coxph(model, d, ties = "breslow")
        cat(coef(weighted), sqrt(diag(vcov(weighted))),
            max(basehaz(weighted, centered = FALSE)$hazard),
            concordance(plain)$concordance, cox.zph(plain)$table[, "chisq"])""",
    )
    risk_sets = histories.risk_sets["12"]
    weighted, plain = fit_cox(risk_sets, z["12"], weights), fit_cox(risk_sets, z["12"])
    found = [
        *weighted.coefficients,
        *weighted.se,
        *weighted.estimate.baseline_at_zero(np.array([1.0])),
        concordance(entry, exit, event, z["12"] @ plain.coefficients),
        *Proportionality(risk_sets, z["12"], plain.coefficients).test(),
    ]
    assert_allclose(found, expected, rtol=1e-5)


def test_bands_of_age_show_an_effect_that_ends():
    rng = np.random.default_rng(0)
    exposed = rng.integers(0, 2, 20_000)
    early = rng.exponential(np.exp(-0.4 * exposed))
    exit = np.where(early < 0.6, early, 0.6 + rng.exponential(1, 20_000))
    risk_sets, z = RiskSets(0 * exit, exit, exit > 0), exposed[:, None].astype(float)
    residuals = Proportionality(risk_sets, z, fit_cox(risk_sets, z).coefficients)
    first, _, _, last = residuals.bands(4)
    assert first.effect == pytest.approx(0.4, abs=3 * first.se[0])
    assert last.effect == pytest.approx(0, abs=3 * last.se[0])
    assert residuals.test()[0] > 100
