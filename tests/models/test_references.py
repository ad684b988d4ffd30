"""Cohorts with an incidence table or collinear terms, against a separate implementation."""

import numpy as np
import polars as pl
import pytest

from frailbank.models.frailty import fit_frailty
from frailbank.models.histories import TRANSITIONS
from frailbank.models.laws import LAWS
from frailbank.models.life_table import LifeTable
from tests.models.cohorts import arrays


def read(path, terms=None):
    return arrays(pl.read_csv(path, infer_schema_length=None), terms)


def expected(path, **only):
    table = pl.read_csv(path, separator="\t", schema_overrides={"transition": pl.String})
    return pytest.approx({(t, term): x for *_, t, term, x in table.filter(**only).rows()}, abs=1e-4)


def named(estimate, terms):
    return {(None, "theta"): estimate.theta} | {
        (t, term): value
        for t, part in estimate.transitions.items()
        for term, value in zip(terms[t], part.coefficients, strict=True)
    }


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
