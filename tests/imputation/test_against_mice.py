"""Pooling, and the imputations themselves, against R's mice."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from frailbank.imputation.fits import fit_imputations, read_fits, write_fits
from frailbank.imputation.pooling import pool
from frailbank.imputation.tables import imputed_tables
from tests.imputation.people import SMOKING, cohort, strata_of, with_gaps

COUNT_PACKAGES = 'cat(length(find.package(c("mice", "mitml", "nnet"), quiet = TRUE)))'
OPENING = """
suppressMessages(library(mice))
d$smoking <- factor(d$smoking, c("never", "previous", "current"))
d$diabetes <- factor(d$diabetes)
d$event <- !is.na(d$onset_age)
d$stop <- ifelse(d$event, d$onset_age, d$exit_age)
"""
POOLING = """
d <- subset(d, entry_age < stop)
fit <- function(terms) as.mira(lapply(split(d, d$number), function(one)
  coxph(reformulate(terms, "Surv(entry_age, stop, event)"), one, ties = "breslow")))
full <- fit(c("smoking", "bmi", "diabetes"))
pooled <- pool(full)
s <- summary(pooled, conf.int = TRUE, exponentiate = TRUE)
cat(t(s[1:3, c("estimate", "2.5 %", "97.5 %", "p.value")]), pooled$pooled$fmi[1:3], "")
# mice's D1 calls this, but always with a correction for small samples.
d1 <- mitml::testModels(full$analyses, fit(c("bmi", "diabetes"))$analyses, method = "D1")
cat(d1$test[, c("F.value", "P(>F)")])
"""
# As White and Royston advise, with each transition's event and cumulative hazard.
IMPUTING = """
d$healthy_death <- !d$event & d$died == "true"
d$ill_death <- d$event & d$died == "true"
d$h12 <- nelsonaalen(d, stop, event)
d$h13 <- nelsonaalen(d, stop, healthy_death)
d$h23 <- 0
d$h23[d$event] <- with(d[d$event, ],
  ill_death - resid(coxph(Surv(onset_age, exit_age, ill_death) ~ 1, ties = "breslow")))
given <- c("smoking", "bmi", "diabetes", "score", "event", "healthy_death", "ill_death",
           "h12", "h13", "h23")
tables <- complete(mice(d[given], m = 20, maxit = 5, seed = 1, printFlag = FALSE), "all")
for (outcome in c("Surv(d$stop, event)", "Surv(d$stop, healthy_death)",
                  "Surv(d$onset_age, d$exit_age, ill_death)")) {
  pooled <- pool(lapply(tables, function(one)
    coxph(reformulate(given[1:4], outcome), one, ties = "breslow")))$pooled
  cat(t(pooled[1:4, c("estimate", "t", "b")]), "")
}
"""
SETTINGS = {"variables": {"smoking": SMOKING}, "model": {"since_onset": ()}}


@pytest.fixture(scope="module")
def run_mice(run_r):
    (found,) = run_r(pl.DataFrame({"x": [1]}), COUNT_PACKAGES)
    if found < 3:
        pytest.skip("R's packages mice, mitml and nnet are not all installed")
    return lambda table, code: run_r(table, OPENING + code)


# D1's degrees of freedom have one formula for few imputations, and another for more.
@pytest.mark.parametrize("count", [3, 8])
def test_pooling_agrees_with_mice_on_the_same_imputations(run_mice, count, tmp_path):
    table, names = with_gaps(cohort(600), smoking=0.3, bmi=0.3), ["smoking", "bmi", "diabetes"]
    (stratum,) = strata_of(table, of=names[:2], adjust=names, transitions=12, **SETTINGS)
    write_fits(fit_imputations([stratum], range(count), seed=1), tmp_path / "fits.json")
    tables = imputed_tables([stratum], list(read_fits(tmp_path / "fits.json")), 600).tables
    stacked = pl.concat(stratum.impute(1, k)[0].with_columns(number=k) for k in range(count))

    effects, tests = tables["exposure_effects"].drop_nulls("ci_low"), tables["exposure_tests"]
    figures = effects["hazard_ratio", "ci_low", "ci_high", "p_value"].to_numpy().ravel()
    d1 = tests.filter(exposure="smoking", test="overall")["statistic", "p_value"].row(0)
    expected = run_mice(stacked, POOLING)
    assert_allclose([*figures, *d1], expected[:12] + expected[15:], rtol=2e-4)
    assert_allclose(tables["missing_information"]["fraction"], expected[12:15], atol=6e-4)
    # The test of a single term is that of its hazard ratio.
    assert_allclose(tests.filter(exposure="bmi")["p_value"], effects["p_value"][2])


def test_without_delayed_entry_the_estimates_are_those_of_mice_within_monte_carlo_error(run_mice):
    table = with_gaps(cohort(1500, delayed=False), smoking=0.25, bmi=0.25, diabetes=0.25)
    names, count = ["smoking", "bmi", "diabetes"], 20
    (stratum,) = strata_of(table, of=names, adjust=[*names, "score"], cycles=5, **SETTINGS)
    pooled = pool([one.fits for one in fit_imputations([stratum], range(count), seed=1)])
    own = [fit for model, fit in pooled.estimates.items() if model.is_main]
    estimate = np.concatenate([fit.coefficients for fit in own])
    between = np.concatenate([fit.between.diagonal() for fit in own])
    total = np.concatenate([fit.covariance.diagonal() for fit in own]) + (1 + 1 / count) * between

    theirs, their_total, their_between = np.reshape(
        run_mice(stratum.table({}), IMPUTING), (-1, 3)
    ).T
    z = (estimate - theirs) / np.sqrt((between + their_between) / count)
    assert np.abs(z).max() < 3
    assert_allclose(np.sqrt(total / their_total), 1, atol=0.2)
