import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose

from frailbank.errors import FitError
from frailbank.models.adjusted import AdjustedFits
from frailbank.models.concordance import concordance, concordance_gain
from frailbank.models.cox import fit_cox
from frailbank.models.estimability import COLLINEAR, CONSTANT, NO_EVENTS
from frailbank.models.proportionality import Proportionality
from frailbank.models.risk_sets import RiskSets, TreeSums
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


@given(people, st.randoms())
def test_strata_and_subsets_have_the_risk_sets_of_their_own_people(rows, random):
    entry, exit, event, values = np.array(rows, dtype=float).T
    strata = np.array([random.randrange(3) for _ in rows])
    everyone, expected = RiskSets(entry, exit, event), []
    for own in (np.flatnonzero(strata == stratum) for stratum in range(3)):
        alone = RiskSets(entry[own], exit[own], event[own]).at_risk(values[own])
        assert_allclose(everyone.subset(own).at_risk(values[own]), alone)
        expected.extend(alone)
    assert_allclose(everyone.stratified(strata).at_risk(values.copy()), expected)


@given(people.filter(lambda rows: any(event and entry < exit for entry, exit, event, _ in rows)))
def test_tree_sums_keep_their_digits_when_some_values_dwarf_the_rest(rows):
    entry, exit, event, power = np.array(rows, dtype=float).T
    risk_sets, values = RiskSets(entry, exit, event), 1e20**power
    at_risk = (entry < risk_sets.ages[:, None]) & (risk_sets.ages[:, None] <= exit)
    sums, jumps = TreeSums(risk_sets), 1e-20**risk_sets.ages
    assert_allclose(sums.at_risk(values), at_risk @ values)
    assert_allclose(sums.expected_events(values, jumps), values * (jumps @ at_risk))


def centres(size=1500):
    """People in centres a, b and c, whose ages tie. x raises the hazard."""
    rng = np.random.default_rng(1)
    x, entry = rng.normal(size=size), rng.uniform(40, 70, size).round(1)
    wait = rng.exponential(20 * np.exp(-0.5 * x)).round(1) + 0.1
    return pl.DataFrame({"entry": entry, "x": x}).with_columns(
        exit=(entry + np.minimum(wait, 10)).round(1),
        event=1 * (wait < 10),
        centre=rng.choice(["a", "b", "c"], size),
        y=rng.integers(0, 3, size) + (wait < 5),
    )


def risk_sets_of(table):
    return RiskSets(table["entry"], table["exit"], table["event"])


def test_a_covariate_that_rises_with_age_has_a_finite_estimate(run_r):
    # Relative risks span exp(100) over all ages, though little within any risk set.
    table = centres().with_columns(pl.col("x") + 8 * pl.col("entry").floordiv(15) * 15)
    table = table.with_columns(pl.col("entry", "exit") + 20 * pl.col("entry").floordiv(15))
    expected = run_r(
        table,
        """d$near <- d$x - ave(d$x, d$entry %/% 35)
        fit <- coxph(Surv(entry, exit, event) ~ near + y, d, ties = "breslow")
        cat(coef(fit), sqrt(diag(vcov(fit))))""",
    )
    fit = fit_cox(risk_sets_of(table), table["x", "y"].to_numpy())
    assert np.ptp(table["x"].to_numpy()) * fit.coefficients[0] > 100
    assert_allclose([*fit.coefficients, *fit.se], expected, rtol=1e-6)


@pytest.mark.parametrize(("empty", "marked"), [("b", ["b"]), ("a", ["b", "c"])])
def test_a_level_without_events_is_marked_and_the_rest_agree_with_r(run_r, empty, marked):
    table = centres().with_columns(pl.col("event") * (pl.col("centre") != empty))
    expected = run_r(
        table,
        """options(warn = -1)
        fit <- coxph(Surv(entry, exit, event) ~ x + centre, d, ties = "breslow")
        cat(coef(fit), sqrt(diag(vcov(fit))))""",
    )
    z = table.select("x", b=pl.col("centre") == "b", c=pl.col("centre") == "c")
    given = risk_sets_of(table), z.to_numpy(), None, z.columns
    with pytest.raises(FitError, match="runs to infinity"):
        fit_cox(*given)
    fit = fit_cox(*given, skip_inestimable=True)
    assert fit.not_estimable == dict.fromkeys(marked, NO_EVENTS)
    known = ~np.isin(z.columns, marked)
    assert np.array_equal(np.isfinite(fit.se), known)
    found = np.array([fit.coefficients, fit.se])
    assert_allclose(found[:, known], np.reshape(expected, (2, 3))[:, known], rtol=1e-5)


def test_constant_and_collinear_terms_can_be_skipped():
    table = centres()
    z = table.select("y", "x", one=1.0, twice=2 * pl.col("y"))
    fit = fit_cox(risk_sets_of(table), z.to_numpy(), None, z.columns, skip_inestimable=True)
    plain = fit_cox(risk_sets_of(table), z["y", "x"].to_numpy())
    assert fit.not_estimable == {"y": COLLINEAR, "one": CONSTANT, "twice": COLLINEAR}
    assert_allclose([fit.coefficients[1], fit.se[1]], [plain.coefficients[1], plain.se[1]])


def test_strata_covariance_and_gain_in_concordance_agree_with_r(run_r):
    table = centres()
    expected = run_r(
        table,
        """a <- coxph(Surv(entry, exit, event) ~ y + strata(centre), d, ties = "breslow")
        b <- update(a, . ~ . + x)
        both <- concordance(a, b)
        cat(coef(b), vcov(b), coef(both), sqrt(c(-1, 1) %*% vcov(both) %*% c(-1, 1)))""",
    )
    risk_sets = risk_sets_of(table).stratified(table["centre"].rank("dense"))
    z = table["y", "x"].to_numpy()
    fit = fit_cox(risk_sets, z)
    gain = concordance_gain(risk_sets, z[:, 0], z @ fit.coefficients)
    assert_allclose([*fit.coefficients, *fit.covariance.ravel(), *gain], expected, rtol=1e-6)


@pytest.mark.parametrize("guess", [np.eye(2), 1e6 * np.eye(2), np.ones((2, 2))])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, np.float32])
def test_neither_poor_guesses_nor_the_layout_change_a_fit(guess, layout):
    table = centres()
    risk_sets, z = risk_sets_of(table), table["y", "x"].to_numpy()
    plain = fit_cox(risk_sets, z)
    fit = fit_cox(risk_sets, layout(z), start=np.array([3.0, -2]), information=guess)
    assert_allclose([fit.coefficients, fit.se], [plain.coefficients, plain.se], rtol=1e-6)


@pytest.mark.parametrize("covariates", [0, 3])
@pytest.mark.parametrize(
    "kind", ["null", "strong", "shifted", "rare", "skewed", "without events", "constant", "a copy"]
)
def test_a_fit_from_the_base_model_is_the_fit_to_those_who_have_the_exposure(kind, covariates):
    table = centres(6000).with_columns(pl.col("event") * (pl.col("centre") != "b"))
    z = table.select("y", b=pl.col("centre") == "b", c=pl.col("centre") == "c").to_numpy() * 1.0
    x, event, y = table["x"].to_numpy(), table["event"].to_numpy(), z[:, 0]
    noise = np.random.default_rng(2).normal(size=len(x))
    exposure = {
        "null": noise + y,
        "strong": x + y,
        "shifted": 2000 + noise,
        "rare": 1.0 * (noise + 0.3 * x > 2.5),
        "skewed": np.exp(noise + 0.1 * x + y),
        "without events": (x > 1.0) * (1.0 - event),
        "constant": 0 * x + 3,
        "a copy": 2 * y,
    }[kind]
    exposure[::17], z = np.nan, z[:, :covariates]
    effect = AdjustedFits(risk_sets_of(table), z, ["y", "b", "c"][:covariates]).fit(exposure)
    rows = np.flatnonzero(~np.isnan(exposure))
    own = risk_sets_of(table[rows]), np.column_stack([z, exposure])[rows]
    expected = fit_cox(*own, skip_inestimable=True)
    assert effect.not_estimable == expected.not_estimable.get(expected.terms[-1])
    assert_allclose(effect.se, expected.se[-1], rtol=1e-4)
    if not effect.not_estimable:
        assert effect.estimate == pytest.approx(expected.coefficients[-1], abs=1e-4 * effect.se)
