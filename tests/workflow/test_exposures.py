"""Exposures, death as the outcome and `frailty: false`, through the workflow."""

import polars as pl
import pytest

from frailbank.covariates.recipes import raw_name
from tests.exposures.people import cohort
from tests.workflow.studies import Study, read

ON_A_TABLE = {
    "version": 1,
    "inputs": {"cohort_table": "cohort.csv"},
    "analyses": {"a": {"exposures": {"of": "score", "adjust": "sex"}, "bootstrap": 0}},
}


def tables(study, analysis, *names):
    paths = [f"results/{analysis}/tables/{name}.tsv" for name in names]
    jobs = study.run(*paths).jobs
    return jobs, *(read(study / path) for path in paths)


def with_cohort(folder, table):
    table.rename({raw_name("bmi"): "bmi"}).write_csv(folder / "cohort.csv")
    return Study(folder)


def test_a_new_subgroup_refits_no_illness_death_model(tmp_path):
    # A column that cannot be read, and that nothing uses, must hide no other.
    notes = pl.Series(["1", "2", "3", "?!"] * 500)
    study = with_cohort(tmp_path, cohort(2000).with_columns(notes=notes))
    study.configure(ON_A_TABLE)
    jobs, before, coefficients, covariance = tables(
        study, "a", "exposure_effects", "coefficients", "covariance"
    )
    assert "a/fit frailty" in jobs
    own = {"model": "cox1", "transition": "12", "term": "score"}
    variance = covariance.filter(**own, other_transition="12", other_term="score")["covariance"]
    cox = coefficients.filter(**own).row(0, named=True)
    assert float(variance.item()) == pytest.approx(float(cox["se"]) ** 2)
    assert float(before["hazard_ratio"][0]) == pytest.approx(float(cox["hazard_ratio"]))

    more = {"variables": {"weight": {"of": "bmi", "cuts": [25]}}}
    more["exposures"] = {"subgroups": ["centre", "weight"]}
    study.configure(ON_A_TABLE, analyses={"a": more})
    jobs, after = tables(study, "a", "exposure_effects")
    assert jobs == {"a/exposures", "a/summarise", "a/tables"}
    assert after.filter(pl.col("by").is_null()).equals(before)
    assert set(after["by"]) == {None, "centre", "weight"}


def test_the_exposures_are_reported_even_if_no_illness_death_model_can_be_fitted(tmp_path):
    nobody_dies_ill = pl.col("died") & pl.col("onset_age").is_null()
    study = with_cohort(tmp_path, cohort(2000).with_columns(nobody_dies_ill))
    study.configure(ON_A_TABLE, analyses={"a": {"frailty": False, "figures": {"dpi": 72}}})
    assert "a/fit frailty" not in study.run().jobs
    effects = read(study / "results/a/tables/exposure_effects.tsv")
    assert effects["hazard_ratio"].is_not_null().to_list() == [True, True, False]


def test_deaths_from_a_cause_and_from_the_others_add_up_to_all_deaths(tmp_path):
    smoking = {"field": 20116, "levels": {"never": [0], "ever": [1, 2]}}
    every = {"phenotype": "death", "variables": {"smoking": smoking}, "exposures": "smoking"}
    every |= {"bootstrap": 2, "tables": {"min_count": 1}}
    cause = {"extends": "every", "phenotype": {"file": "death", "icd10": ["C18-C20"]}}
    study = Study(tmp_path)
    synthetic = {"participants": 4000, "event_scale": 10}
    study.configure(
        {"version": 1, "synthetic": synthetic, "analyses": {"every": every, "cause": cause}}
    )
    events = {}
    for name in ("every", "cause"):
        _, effects, rates, fits = tables(study, name, "exposure_effects", "rates", "fits")
        counted = effects.group_by("transition").agg(pl.col("events").cast(int).sum())
        events[name] = dict(counted.rows())
        assert events[name] == dict(rates.select("transition", pl.col("events").cast(int)).rows())
        assert fits["model", "status"].rows() == [("cox1", "ok")]
    assert events["every"] == {"12": events["cause"]["12"] + events["cause"]["13"]}
