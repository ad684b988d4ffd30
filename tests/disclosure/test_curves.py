"""No curve, risk or check shows when a few people had their events."""

import numpy as np
import polars as pl
import pytest

from frailbank.analysis.pipeline import conclude, fit_and_resample
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import FrailtySettings, ModelSettings, Resampling, SummarySettings
from frailbank.analysis.summarise import summarise
from frailbank.audit import Audit
from frailbank.disclosure.publish import disclose
from frailbank.models.registry import MAIN
from tests.analysis.cohorts import analyse, cohort
from tests.disclosure.reader import described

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


@pytest.mark.parametrize("seed", range(4))
def test_no_step_of_a_curve_and_no_fall_in_the_numbers_at_risk_is_of_a_few_people(seed):
    people = cohort(250, seed).filter(CASE.not_() | INCIDENT)
    onset, exit = pl.col("onset_age"), pl.col("exit_age")
    events = {
        "12": people.select(onset).drop_nulls().to_series(),
        "23": people.filter(CASE & DIED).select(exit - onset).to_series(),
    }
    aggregates = described(people, **NO_COVARIATES)

    def few(min_count):
        tables, steps = disclose(aggregates, min_count), []
        for t, times in events.items():
            points = tables["observed_curves"].filter(transition=t).drop_nulls("estimate")["time"]
            assert len(points) >= 4
            steps += [*np.diff([(times <= time).sum() for time in (*points, np.inf)])]
            numbers = tables["numbers_at_risk"].filter(transition=t)["at_risk"]
            steps += [*numbers.cast(int, strict=False).drop_nulls().diff().abs()[1:]]
        return sum(0 < step < 5 for step in steps)

    assert few(5) == 0 < few(1)


def test_a_rate_and_its_person_years_do_not_give_back_a_masked_count():
    tables = disclose(described(with_deaths(~CASE, 2)), 5)
    row = tables["rates"].filter(transition="13").row(0, named=True)
    assert (row["events"], row["rate"], row["ci_low"], row["ci_high"]) == ("<5", None, None, None)
    assert row["person_years"] > 0


def test_a_total_of_deaths_gives_way_to_its_parts():
    tables = disclose(described(with_deaths(CASE & ~INCIDENT, 2)), 5)
    assert tables["events"]["prevalent_deaths"].item() == "<5"
    assert tables["events"]["incident_deaths"].item().isdigit()
    assert tables["rates"].filter(transition="23")["events", "rate"].row(0) == ("masked", None)


def test_the_numbers_at_risk_do_not_give_back_a_masked_count_of_the_baseline_table():
    few = INCIDENT & (INCIDENT.cum_sum() <= 3)
    level = pl.when(few | (~CASE & (pl.col("z1") > 0.5))).then(pl.lit("b")).otherwise(pl.lit("a"))
    aggregates = described(cohort(600).with_columns(kind=level), z12=("kind",))
    for min_count in (1, 5):
        tables = disclose(aggregates, min_count)
        cases = tables["characteristics"].filter(group="incident", level="a")["people"].item()
        first = tables["numbers_at_risk"].filter(transition="23", level="a", time=0)
        assert first["at_risk"].item() == cases
    assert cases == "masked"


def test_no_risk_is_given_at_a_percentile_that_only_a_few_people_reach():
    people = select_sample(cohort(600), ModelSettings(), None, Audit())
    fits = fit_and_resample(people, [MAIN], FrailtySettings(), Resampling(bootstrap=0), ())
    settings = SummarySettings(percentiles=(0.01, 50, 99.9))
    aggregates = summarise(conclude(people, fits, Audit()), settings)
    for name, figure in (("absolute_risk", "risk"), ("case_survival", "survival")):
        profiles = set(disclose(aggregates, 5)[name].drop_nulls(figure)["profile"])
        assert profiles == {"average", "z1 p50", "z2 p50"}
        assert "z1 p99.9" in disclose(aggregates, 1)[name].drop_nulls(figure)["profile"]
