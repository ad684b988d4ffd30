"""Whatever kind of variable a fit accepts, new people get the terms that its own people had."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.prediction import from_fit
from frailbank.analysis.prediction.new_people import NewPeople
from frailbank.analysis.sample.frames import as_cohort, as_table
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import Horizon, ModelSettings
from frailbank.audit import Audit
from frailbank.covariates.variables import Defined
from frailbank.models.registry import REFERENCE
from tests.analysis.cohorts import cohort

PEOPLE = 700
RNG = np.random.default_rng(5)
COLUMNS = {
    "bmi": RNG.normal(27, 4, PEOPLE),
    "sex": RNG.choice([1, 2], PEOPLE),
    "code": RNG.choice([1, 2, 7], PEOPLE),
    "half": RNG.choice([0.5, 1.5], PEOPLE),
    "truth": RNG.random(PEOPLE) < 0.5,
    "answer": RNG.choice(["yes", "no"], PEOPLE),
    "town": RNG.choice(["Leeds", "Bury", "7"], PEOPLE),
    "declared": pl.Series(RNG.choice(["1", "2"], PEOPLE), dtype=pl.Categorical),
    "gappy": pl.Series(RNG.choice([1.0, 2.0, np.nan], PEOPLE), nan_to_null=True),
}
COHORT = cohort(PEOPLE).drop("z1", "z2").with_columns(**COLUMNS)
DISCRETE = {
    "whole numbers": {"of": "code", "categorical": True},
    "flag": {"sql": "bmi >= 27"},
    "flag of a flag": {"sql": "not truth"},
    "flag of text": {"sql": "town = 'Leeds'"},
    "flag of sex": {"sql": "sex = 1"},
    "flag as categories": {"sql": "bmi >= 27", "categorical": True},
    "text by cases": {"sql": "case when bmi > 27 then 'high' else 'low' end"},
    "levels of codes": {"of": "code", "levels": {"low": [1, 2], "high": 7}},
    "levels of sex": {"of": "sex", "levels": {"female": 2, "male": 1}},
    "levels of text": {"of": "town", "levels": {"north": ["Leeds", "Bury"], "other": "7"}},
    "levels of yes and no": {"of": "answer", "categorical": True},
    "levels of a flag": {"column": "truth", "categorical": True},
    "a level for gaps": {"column": "gappy", "categorical": True, "missing": "unknown"},
    "bands": {"of": "bmi", "cuts": [27]},
    "quantiles": {"column": "bmi", "quantiles": 2},
}
CONTINUOUS = {
    "spline": {"of": "bmi", "spline": 3},
    "standardized": {"of": "bmi", "standardize": True},
    "standardized flag": {"sql": "bmi >= 27", "standardize": True},
    "per": {"column": "bmi", "per": 5},
    "recoded": {"of": "code", "recode": {7: 3}},
    "filled": {"of": "gappy", "missing": 0},
    "of the age at entry": {"sql": "entry_age * bmi / 100"},
}
DEFINED = DISCRETE | CONTINUOUS
CASES = [(kind, "covariate") for kind in (*COLUMNS, *DEFINED) if kind != "gappy"]
CASES += [(kind, "strata") for kind in (*COLUMNS, *DISCRETE) if kind not in ("gappy", "bmi")]


@cache
def fitted(kind, role):
    """The fits, and each person's risk from the terms that they were fitted with."""
    name, variables = ("x", {"x": DEFINED[kind]}) if kind in DEFINED else (kind, {})
    terms = {"z12": [], "strata": name} if role == "strata" else {"z12": [name]}
    model = ModelSettings(z13=[], z23=[], **terms)
    table, defined = as_cohort(COHORT, None, Audit()), Defined.of(variables, None, None, "test")
    sample = select_sample(table, model, None, Audit(), variables=defined)
    # Cox I is the quickest model, and all of them read new people alike.
    fits, risks = fit_models(sample, [REFERENCE]), {}
    for stratum, fit in zip(sample.strata(), fits, strict=True):
        z = {t: fit.spec.design.matrix(stratum.people, t) for t in ("12", "13")}
        entry = stratum.people["entry_age"].to_numpy()
        own = from_fit.onset_risk(fit, z, entry, entry + 10)[0]
        risks |= dict(zip(stratum.people["id"].cast(int), own, strict=True))
    return fits, risks


@pytest.mark.parametrize(("kind", "role"), CASES)
@settings(max_examples=4)
@given(rows=st.lists(st.integers(0, PEOPLE - 1), min_size=1, max_size=4), as_pandas=st.booleans())
def test_a_few_new_people_get_the_risks_of_their_doubles_in_the_fit(kind, role, rows, as_pandas):
    fits, risks = fitted(kind, role)
    people = COHORT[rows].drop("onset_age", "exit_age", "died")
    table = as_table(people.to_pandas() if as_pandas else people)
    found = NewPeople(fits, table, Audit(), REFERENCE.name).onset_risk(Horizon())["risk"]
    expected = [risks[person] for person in people["id"]]
    np.testing.assert_allclose(found.to_numpy(), expected, rtol=1e-12)
