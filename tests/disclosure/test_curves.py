"""No curve, risk or check shows when a few people had their events."""

import polars as pl
import pytest

from frailbank.disclosure.publish import disclose
from tests.analysis.cohorts import analyse, cohort

CASE, DIED = pl.col("onset_age").is_not_null(), pl.col("died") == 1
INCIDENT = (pl.col("onset_age") > pl.col("entry_age")).fill_null(False)
NO_COVARIATES = {"z12": (), "z13": (), "z23": ()}


def with_deaths(who, number):
    return cohort(600).with_columns(
        died=pl.when(who & ((who & DIED).cum_sum() > number)).then(0).otherwise("died")
    )


def shown(table, figure, **where):
    return (table.filter(**where) if where else table)[figure].count()


@pytest.mark.parametrize(("deaths", "min_count"), [(3, 5), (8, 10)])
def test_a_few_deaths_after_onset_show_nowhere(deaths, min_count):
    aggregates = analyse(with_deaths(CASE, deaths), z23=())
    masked, unmasked = disclose(aggregates, min_count), disclose(aggregates, 1)
    assert masked["events"]["incident_deaths"].item() != str(deaths)
    for name, figure, where in [
        ("baseline_hazards", "cumulative_hazard", {"transition": "23"}),
        ("case_survival", "survival", {}),
        ("survival_check", "survival", {}),
        ("state_probabilities", "probability", {"state": "ill"}),
        ("state_probabilities", "probability", {"state": "dead_after_disease"}),
    ]:
        assert shown(masked[name], figure, **where) == 0 < shown(unmasked[name], figure, **where)
    assert not shown(masked["hazard_curves"], "cumulative_hazard", transition="23")
    assert shown(masked["baseline_hazards"], "cumulative_hazard", transition="12")
    assert shown(masked["absolute_risk"], "risk")


def test_a_few_deaths_without_the_disease_show_nowhere():
    tables = disclose(analyse(with_deaths(~CASE, 2), z13=()), 5)
    assert not shown(tables["baseline_hazards"], "cumulative_hazard", transition="13")
    assert not shown(tables["state_probabilities"], "probability")


def test_a_few_onsets_give_no_risk_and_no_age_at_onset():
    people = cohort(1500).filter(~INCIDENT | (INCIDENT.cum_sum() <= 1))
    tables = disclose(analyse(people, **NO_COVARIATES), 5)
    assert not shown(tables["absolute_risk"], "risk")
    assert not shown(tables["case_survival"], "onset_age")


def test_neither_end_of_a_hazard_rests_on_a_few_events():
    people = cohort(300)
    ages = people.filter(CASE & DIED)["exit_age"]
    aggregates = analyse(people, **NO_COVARIATES)

    def thin_points(name, min_count):
        rows = disclose(aggregates, min_count)[name].filter(transition="23")
        points = rows.drop_nulls("cumulative_hazard")["age"]
        return sum(0 < n < 7 for age in points for n in ((ages <= age).sum(), (ages > age).sum()))

    for name in ("baseline_hazards", "hazard_curves"):
        assert thin_points(name, 7) == 0 < thin_points(name, 1)
