"""A small cohort table with gaps, and the way from it to the imputed tables."""

import numpy as np
import polars as pl

from frailbank.analysis.sample.people import eligible_people
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.covariates.variables import Defined
from frailbank.exposures.settings import ExposureSettings
from frailbank.imputation.fits import fit_imputations
from frailbank.imputation.strata import eligible_strata
from frailbank.imputation.tables import imputed_tables

SMOKING = {"levels": {"never": [0], "previous": [1], "current": [2]}}


def cohort(size=3000, seed=1, delayed=True):
    """Return everyone's true values. Never-smokers have no pack-years."""
    rng = np.random.default_rng(seed)
    male, score = rng.random(size) < 0.5, rng.normal(size=size)
    smoking = np.digitize(rng.normal(0.5 * score + 0.3 * male), [0, 1])
    height = rng.normal(1.62 + 0.13 * male, 0.06).round(2)
    bmi = rng.normal(26 + score, 3.5)
    diabetes = rng.random(size) < 1 / (1 + np.exp(1.5 - 0.1 * (bmi - 26)))
    risk = np.exp(0.4 * smoking + 0.06 * (bmi - 26) + 0.3 * score + 0.4 * diabetes - 0.5)
    entry = rng.uniform(40, 70, size).round(2) if delayed else np.zeros(size)
    onset = (entry + (-2 if delayed else 0.01) + rng.exponential(40 / risk)).round(2)
    death = entry + 0.1 + rng.exponential(70 / risk**0.5)
    ill = np.maximum(onset, entry) + 0.1 + rng.exponential(15 / risk)
    death = np.where(onset < death, ill, death)
    exit = np.minimum(death, entry + 10).round(2)
    return pl.DataFrame(
        {
            "id": np.arange(size),
            "entry_age": entry,
            "onset_age": np.where(onset < exit, onset, np.nan),
            "exit_age": exit,
            "died": death < entry + 10,
            "sex": np.where(male, "male", "female"),
            "score": score,
            "smoking": smoking,
            "pack_years": np.where(smoking > 0, rng.integers(1, 30, size) * smoking, np.nan),
            "height": height,
            "weight": (bmi * height**2).round(1),
            "bmi": bmi,
            "diabetes": diabetes,
        },
        nan_to_null=True,
    )


def with_gaps(table, seed=2, **shares):
    """Empty these shares of these columns, at random."""
    rng = np.random.default_rng(seed)
    return table.with_columns(
        table[name].set(pl.Series(rng.random(len(table)) < share), None)
        for name, share in shares.items()
    )


def people_of(table, variables=None, values=None, **model):
    defined = Defined.parse({"variables": variables or {}}, "test").variables
    settings = ModelSettings(**model)
    return eligible_people(table, settings, Audit(), defined, values), settings


def strata_of(table, variables=None, values=None, model=None, **exposures):
    people, settings = people_of(table, variables, values, **model or {})
    return eligible_strata(people, ExposureSettings(**exposures), settings)


def analyse(table, variables=None, imputations=5, **settings):
    strata = strata_of(table, variables, **settings)
    fits = list(fit_imputations(strata, range(imputations), seed=1))
    return imputed_tables(strata, fits, len(table))
