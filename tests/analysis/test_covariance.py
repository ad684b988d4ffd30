import numpy as np
import pytest

from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.inference.bootstrap import resample
from frailbank.analysis.inference.covariance import covariance, covariance_table
from frailbank.analysis.inference.estimates import coefficients
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.models.registry import MAIN, REFERENCE
from tests.analysis.cohorts import cohort

COHORT = cohort()


def fitted(table, model, replicates=0):
    sample = select_sample(table, ModelSettings(), None, Audit())
    return resample(sample, fit_models(sample, [model]), range(replicates), seed=1)[0]


@pytest.mark.parametrize(("model", "replicates"), [(REFERENCE, 0), (MAIN, 0), (MAIN, 5)])
def test_the_covariance_gives_the_error_of_a_contrast(model, replicates):
    # With z1 + z2 in place of z1, the coefficient of z2 is the difference between the two.
    changed = fitted(COHORT.with_columns(z1=COHORT["z1"] + COHORT["z2"]), model, replicates)
    pairs = covariance_table(fitted(COHORT, model, replicates))
    for t in ("12", "13", "23"):
        block = pairs.filter(transition=t, other_transition=t)["covariance"].to_numpy()
        expected = coefficients(changed).filter(transition=t, term="z2")["se"].item()
        assert np.sqrt(block @ [1, -1, -1, 1]) == pytest.approx(expected, rel=5e-3)


def test_the_analytic_correlations_are_the_bootstraps_across_transitions_too():
    fit = fitted(COHORT, MAIN, 200)
    analytic, bootstrap = (covariance(fit, method) for method in ("analytic", "bootstrap"))
    scale = np.sqrt(np.outer(np.diag(analytic), np.diag(analytic)))
    # A correlation from 200 replicates has a standard error of at most 0.07, and a variance 0.1.
    assert bootstrap / scale == pytest.approx(analytic / scale, abs=0.3)
    # Between the transitions out of health and the rest, it is nearer than independence is.
    across, expected = (analytic / scale)[:4, 4:], (bootstrap / scale)[:4, 4:]
    assert np.linalg.norm(across - expected) < np.linalg.norm(expected)
