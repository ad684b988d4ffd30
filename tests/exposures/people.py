"""A small cohort with delayed entry, prevalent cases and tied ages, and its exposure tables."""

import numpy as np
import polars as pl

from frailbank.covariates.recipes import Recipe, learn, raw_name
from frailbank.exposures.design import ExposureDesign
from frailbank.exposures.fitting import fit_exposures
from frailbank.exposures.settings import ExposureSettings
from frailbank.exposures.tables import exposure_tables
from frailbank.models.histories import Histories

RECIPES = {
    "smoking": Recipe(levels={"never": [0], "previous": [1], "current": [2]}),
    "bmi": Recipe(per=5),
    "bmi_curve": Recipe(of="bmi", spline=4),
    "bmi_band": Recipe(of="bmi", cuts=[22, 25, 30], reference="22 to under 25"),
    "obese": Recipe(sql="bmi >= 30"),
}


def cohort(size=4000):
    rng = np.random.default_rng(1)
    smoking, bmi = rng.integers(0, 3, size), rng.normal(26, 4, size)
    sex, score = rng.choice(["female", "male"], size), rng.normal(size=size) + 0.3 * smoking
    risk = np.exp(0.4 * smoking + 0.01 * (bmi - 25) ** 2 + 0.3 * score + 0.2 * (sex == "male") - 1)
    entry = rng.uniform(40, 70, size).round(1)
    onset = (entry - 3 + rng.exponential(30 / risk)).round(1)
    death = entry + 0.1 + rng.exponential(60 / risk**0.5)
    death = np.where(
        onset < death, np.maximum(onset, entry) + 0.1 + rng.exponential(12 / risk), death
    )
    exit = np.minimum(death, entry + 10).round(1)
    return pl.DataFrame(
        {
            "entry_age": entry,
            "onset_age": np.where(onset < exit, onset, np.nan),
            "exit_age": exit,
            "died": death < entry + 10,
            raw_name("smoking"): smoking,
            raw_name("bmi"): bmi,
            "sex": sex,
            "score": score,
            "centre": rng.choice(["a", "b", "c"], size),
        },
        nan_to_null=True,
    )


def analyse(table, recipes=RECIPES, since_onset=(), **settings):
    """Return the tables of these settings, and the people with their variables."""
    people, recipes = learn(table, recipes)
    design = ExposureDesign.of(people, ExposureSettings(**settings), recipes, since_onset)
    ages = ("entry_age", "onset_age", "exit_age", "died")
    histories = Histories(*(people[name].to_numpy() for name in ages))
    return exposure_tables(fit_exposures(people, histories, design), design), people
