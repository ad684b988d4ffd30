from dataclasses import replace

import numpy as np
import pytest

from frailbank.analysis.checks import caveats
from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.fitting.store import load_fits, save_fits
from frailbank.analysis.inference import estimates
from frailbank.analysis.inference.bootstrap import gather, resample
from frailbank.analysis.inference.covariance import standard_errors
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.models.registry import MAIN, MODELS
from tests.analysis.cohorts import cohort

SAMPLE = select_sample(cohort(), ModelSettings(), None, Audit())


@pytest.fixture(scope="module")
def fits():
    return fit_models(SAMPLE, [model for model in MODELS.values() if not model.subsample])


def test_shards_threads_and_a_trip_to_disk_change_no_byte(fits, tmp_path):
    save_fits(resample(SAMPLE, fits, range(6), seed=3), tmp_path / "whole")
    save_fits(fits, tmp_path / "fits")
    stored = load_fits(tmp_path / "fits")
    shards = [resample(SAMPLE, stored, part, 3, threads=2) for part in (range(4, 6), range(4))]
    save_fits(gather(stored, shards), tmp_path / "sharded")
    save_fits(resample(SAMPLE, fits, range(6), seed=4), tmp_path / "other seed")
    whole, sharded, other = (
        (tmp_path / n).read_bytes() for n in ("whole", "sharded", "other seed")
    )
    assert whole == sharded != other


def test_the_bootstrap_spread_of_cox_coefficients_is_their_standard_error(fits):
    (cox,) = resample(SAMPLE, fits[:1], range(300), seed=1)
    found, expected = (standard_errors(cox, method) for method in ("bootstrap", "analytic"))
    assert found == pytest.approx(expected, rel=0.2)


def test_a_failed_replicate_is_counted_warned_of_and_stored(fits, tmp_path):
    (fit,) = resample(SAMPLE, fits[-1:], range(4), seed=1)
    save_fits([replace(fit, replicates=fit.replicates | {1: None})], tmp_path / "fit")
    (fit,), audit = load_fits(tmp_path / "fit"), Audit()
    audit.warn(*caveats.about_fits(next(SAMPLE.strata()), [fit]))
    assert estimates.diagnostics(fit)["replicates", "failed_replicates"].row(0) == (4, 1)
    assert any("replicates failed" in text and ": 1 of 4)" in text for text in audit.warnings)


def test_when_most_replicates_fail_there_is_no_interval(fits):
    (fit,) = resample(SAMPLE, fits[-1:], range(7), seed=1)
    fit, audit = replace(fit, replicates=fit.replicates | dict.fromkeys(range(4))), Audit()
    audit.warn(*caveats.about_fits(next(SAMPLE.strata()), [fit]))
    hazards = estimates.baseline_hazards(fit, dict.fromkeys(("12", "13", "23"), np.array([30.0])))
    coefficients = estimates.coefficients(fit)
    # Theta keeps its profile-likelihood interval, which needs no replicates.
    for column in (
        *coefficients["se", "hazard_ratio_high", "se_kind"],
        coefficients.remove(term="theta")["ci_low"],
        hazards["ci_low"],
    ):
        assert column.is_null().all()
    assert not coefficients["estimate"].has_nulls()
    assert any("4 of 7" in text and "no bootstrap intervals" in text for text in audit.warnings)


def test_analytic_errors_stand_in_for_the_bootstrap_and_agree_with_it(fits):
    (resampled,) = resample(SAMPLE, fits[-1:], range(150), seed=1)
    alone, both = (estimates.coefficients(fit) for fit in (fits[-1], resampled))
    assert (set(alone["se_kind"]), set(both["se_kind"])) == ({"analytic"}, {"bootstrap"})
    assert alone["se"].to_list() == both["se_analytic"].to_list()
    assert both["se"].to_list() == pytest.approx(alone["se"].to_list(), rel=0.2)
    ratios = both.select("^hazard_ratio.*$").to_numpy()
    assert np.log(ratios[:-1]) == pytest.approx(
        both["estimate", "ci_low", "ci_high"][:-1].to_numpy()
    )
    assert np.isnan(ratios[-1]).all()


def test_near_zero_theta_has_an_interval_but_no_analytic_error():
    sample, audit = select_sample(cohort(theta=0), ModelSettings(), None, Audit()), Audit()
    (fit,) = fit_models(sample, [MODELS["frailty"]])
    audit.warn(*caveats.about_fits(next(sample.strata()), [fit]))
    theta = estimates.coefficients(fit).row(-1, named=True)
    assert (theta["se"], theta["se_analytic"], theta["ci_low"]) == (None, None, 0)
    assert 0 < theta["ci_high"] < 1
    assert any("too near 0" in text for text in audit.notes)


@pytest.mark.parametrize(
    ("replicates", "expected"),
    [
        ([], [0.804, 1.196]),
        ([0.9, 1.1], [0.804, 1.196]),
        ([0.1, 1.1], [0.1, 1.196]),
        ([0.9, 5], [0.804, 5]),
    ],
)
def test_thetas_interval_holds_both_the_percentiles_and_the_profiles(fits, replicates, expected):
    # The log-likelihood of a normal estimate with an error of 0.1, on a grid far coarser than that.
    shape = {"profile": ((0, 1, -50), (2, -1, -50), (3, -1, -200)), "solutions": ((1, 0, 0),)}
    shape |= {"log_likelihood": 0}
    (fit,) = resample(SAMPLE, [fit for fit in fits if fit.model is MAIN], range(2), seed=1)
    thetas = {k: replace(fit.replicates[k], theta=theta) for k, theta in enumerate(replicates)}
    fit = replace(fit, diagnostics=fit.diagnostics.model_copy(update=shape), replicates=thetas)
    ends = estimates.coefficients(fit).filter(term="theta")["ci_low", "ci_high"].row(0)
    assert ends == pytest.approx(expected, abs=1e-3)
