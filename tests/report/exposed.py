"""An analysis with exposures: real fits of a small cohort, beside invented models."""

from functools import cache

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.covariates.definitions import of_variables
from frailbank.covariates.recipes import Recipe, learn
from tests.exposures.people import RECIPES, analyse, cohort
from tests.report.invented import invent

LABELLED = RECIPES | {
    "smoking": RECIPES["smoking"].model_copy(update={"label": "Smoking"}),
    "bmi": Recipe(per=5, label="BMI", unit="kg/m²"),
    "bmi_curve": Recipe(of="bmi", origin="bmi", spline=4, label="BMI", unit="kg/m²"),
}


@cache
def _fitted(size):
    return analyse(
        cohort(size),
        LABELLED,
        of=["smoking", "bmi", "bmi_curve"],
        adjust={"Basic": ["sex"], "Full": ["score"]},
        subgroups=["sex", "centre"],
        joint=["sex"],
    )[0]


def exposed(size=4000, **options):
    lists = [("adjustment", "Basic", "sex"), ("adjustment", "Full", "sex, score")]
    lists = pl.DataFrame(lists, ["kind", "name", "definition"], orient="row")
    definitions = pl.concat([of_variables(learn(cohort(size), LABELLED)[1]), lists], how="diagonal")
    own = Aggregates(_fitted(size) | {"definitions": definitions})
    return Aggregates.merge([invent(["all"], **options), own])
