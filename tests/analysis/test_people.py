import polars as pl
import pytest

from frailbank.analysis.sample.people import eligible_people
from frailbank.analysis.settings import FollowUpSettings
from frailbank.audit import FLOW, Audit
from frailbank.covariates.variables import Defined

COHORT = pl.DataFrame(
    {
        "id": range(6),
        "entry_age": 50.0,
        "onset_age": pl.Series([None] * 6, dtype=pl.Float64),
        "exit_age": [51.0, 60, 60, 60, 60, 60],
        "died": False,
        "bmi": [20.0, 22, 24, 30, 40, None],
        "packs": [0.0, 1, 2, None, None, 3],
    }
)
VARIABLES = {"half": {"of": "bmi", "quantiles": 2}, "age": {"sql": "entry_age"}}


@pytest.fixture
def people():
    variables = Defined.of(VARIABLES, None, None, "test")
    return eligible_people(COHORT, FollowUpSettings(lag=2), Audit(), variables)


def test_the_table_has_everyone_with_follow_up_and_keeps_their_gaps(people):
    table, _ = people.with_scales_of(people.recipes)
    assert table["id"].to_list() == [1, 2, 3, 4, 5]
    assert table["half"].to_list() == ["Q1", "Q1", "Q2", "Q2", None]
    assert (people.follow_up["entry_age"][0], table["age"][0]) == (52, 50)


def test_each_list_of_variables_has_its_own_complete_cases(people):
    audit = Audit()
    assert len(people.complete_cases(["half"], Audit()).table) == 4
    assert people.complete_cases(["half", "packs"], audit).table["id"].to_list() == [1, 2]
    assert audit.counts[FLOW] == {"no value for half": 1, "no value for packs": 2}


def test_the_complete_cases_quantiles_can_be_applied_to_everyone(people):
    recipes = people.complete_cases(["half", "packs"], Audit()).recipes
    assert people.with_scales_of(recipes)[0]["half"].to_list() == ["Q1", "Q2", "Q2", "Q2", None]
