"""Public cohorts with bands or an incidence table, against a separate implementation."""

import numpy as np
import polars as pl
import pytest

from frailbank.models.bands import band_terms
from frailbank.models.cox import fit_transitions
from frailbank.models.frailty import fit_frailty
from frailbank.models.histories import TRANSITIONS, Histories
from frailbank.models.laws import LAWS
from frailbank.models.life_table import LifeTable


def read(path, terms=None):
    table = pl.read_csv(path, infer_schema_length=None)
    ages = (table[f"{name}_age"].to_numpy() for name in ("entry", "onset", "exit"))
    histories = Histories(*ages, table["died"].to_numpy() == 1)
    terms = terms or dict.fromkeys(TRANSITIONS, table.columns[5:])
    z = {t: table[terms[t]].to_numpy().astype(float)[histories.rows(t)] for t in terms}
    return (histories, z, np.ones(len(table))), terms


def expected(path, **only):
    table = pl.read_csv(path, separator="\t", schema_overrides={"transition": pl.String})
    return pytest.approx({(t, term): x for *_, t, term, x in table.filter(**only).rows()}, abs=1e-4)


def named(estimate, terms):
    return {(None, "theta"): estimate.theta} | {
        (t, term): value
        for t, part in estimate.transitions.items()
        for term, value in zip(
            terms[t] + band_terms(part.since_onset), part.coefficients, strict=True
        )
    }


@pytest.mark.parametrize("name", ["rotterdam", "nafld_heart_failure", "mgus2"])
def test_fits_with_bands_are_reproduced(shared, name):
    given, terms = read(shared / "cohorts" / f"{name}.csv")
    values = shared / "cohorts" / "expected_since_onset.tsv"
    fit = fit_frailty(*given, LAWS["gamma"], since_onset=(1, 3, 5))
    assert named(fit.estimate, terms) == expected(values, cohort=name, model="frailty_since_onset")
    cox = fit_transitions(*given, terms, since_onset=(1, 3, 5))["23"]
    found = {("23", term): x for term, x in zip(cox.terms, cox.coefficients, strict=True)}
    assert found == expected(values, cohort=name, model="cox4")


def test_the_fit_with_an_incidence_table_is_reproduced(shared):
    def table(name):
        rows = pl.read_csv(shared / "cohorts" / f"gorfine_{name}.csv")
        return LifeTable(np.append(rows["age"], 0.05), rows["hazard"].to_numpy())

    terms = {"12": ["z1", "z2", "z3"], "13": ["z1", "z2"], "23": ["z1", "z4"]}
    given, _ = read(shared / "cohorts" / "gorfine.csv", terms)
    fit = fit_frailty(
        *given, LAWS["gamma"], table("life_table"), incidence_table=table("incidence")
    )
    values = shared / "cohorts" / "expected_incidence.tsv"
    assert named(fit.estimate, terms) == expected(values, cohort="gorfine")


@pytest.mark.parametrize(("name", "theta"), [("kg_lb", 2.327), ("mgus_kg_lb", 0.062)])
def test_weight_in_two_units_does_not_hide_theta(shared, name, theta):
    given, terms = read(shared / "faults" / "cohort-tables" / f"{name}.csv")
    fit = fit_frailty(*given, LAWS["gamma"], terms=terms)
    assert fit.estimate.theta == pytest.approx(theta, abs=5e-4)
    assert fit.conclusive
    assert fit.collinear == dict.fromkeys(TRANSITIONS, ("kg", "lb"))
