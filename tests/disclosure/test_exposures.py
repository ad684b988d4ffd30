"""No small count comes back from the exposures' levels, subgroups and joint cells together."""

from itertools import product

import numpy as np
import polars as pl
import pytest
from scipy.optimize import LinearConstraint, milp

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import disclose, disclose_for_reading
from tests.disclosure.reader import limits
from tests.exposures.people import analyse, cohort

ONSET, ENTRY = pl.col("onset_age"), pl.col("entry_age")
HISTORY = pl.when(ONSET.is_null()).then(0).when(ONSET > ENTRY).then(1).otherwise(2)
HEALTHY, INCIDENT, PREVALENT = range(3)
# Every kind of person that the tables can tell apart.
KINDS = pl.DataFrame(
    product(["never", "previous", "current"], ["female", "male"], "abc", range(3), [False, True]),
    ["smoking", "sex", "centre", "history", "died"],
)
KIND, DIED = pl.col("history"), pl.col("died")
COUNTED = {
    "12": {"people": KIND != PREVALENT, "events": KIND == INCIDENT},
    "13": {"people": KIND != PREVALENT, "events": (KIND == HEALTHY) & DIED},
    "23": {"people": KIND != HEALTHY, "events": (KIND != HEALTHY) & DIED},
}
SETTINGS = {"of": ["smoking", "bmi"], "subgroups": ["sex", "centre"], "joint": ["sex"]}


def counts_in(tables):
    """Each printed count, with the kinds of person that it adds up."""
    found = {}
    for row in [*tables["exposure_effects"].rows(named=True), *tables["joint_effects"].to_dicts()]:
        who = KINDS.select(
            (pl.col("smoking") == row["level"]) if row["level"] else pl.col("died").is_not_null()
        ).to_series()
        who &= KINDS[row["by"]] == row["group"] if row["by"] else True
        for column, rule in COUNTED[row["transition"]].items():
            kinds = tuple(who & KINDS.select(rule).to_series())
            assert found.setdefault(kinds, row[column]) == row[column]
    return np.array(list(found), int), list(found.values())


def worked_out(rules, texts, sizes):
    low, high = limits(texts)
    assert all((low <= rules @ sizes) & (rules @ sizes <= high))
    same = LinearConstraint(rules, low, high)
    return [
        value
        for rule, value in zip(rules, rules @ sizes, strict=True)
        if 0 < value < 5
        and not any(
            milp(0 * rule, integrality=1, constraints=[same, LinearConstraint(rule, *side)]).success
            for side in ((-1, value - 1), (value + 1, np.inf))
        )
    ]


@pytest.mark.parametrize("size", [350, 700])
def test_no_small_cell_can_be_worked_out_from_its_margins(size):
    tables, people = analyse(cohort(size), **SETTINGS)
    present = people.with_columns(history=HISTORY).group_by(KINDS.columns).len()
    sizes = KINDS.join(present, on=KINDS.columns, how="left", maintain_order="left")
    sizes = sizes["len"].fill_null(0).to_numpy()
    rules, texts = counts_in(disclose_for_reading(Aggregates(tables), 5))
    assert "<5" in texts
    assert worked_out(rules, texts, sizes) == []
    small_alone = ["<5" if 0 < n < 5 else str(n) for n in rules @ sizes]
    assert worked_out(rules, small_alone, sizes)


def test_a_ratio_is_withheld_only_where_it_or_its_reference_has_a_few_events():
    tables, _ = analyse(cohort(700), **SETTINGS)
    true, shown = tables["exposure_effects"], disclose(Aggregates(tables), 5)["exposure_effects"]
    reference = pl.col("events").first().over("transition", "exposure", "by", "group")
    rows = true.with_columns(
        few=(pl.col("events") < 5) | (reference < 5), withheld=shown["ci_low"].is_null()
    ).drop_nulls("ci_low")
    assert 0 < rows["few"].sum() < len(rows)
    assert rows["withheld"].equals(rows["few"])


def test_rare_levels_are_named_in_no_estimate():
    terms = ["town=Ely", "town=Wells:bmi", "town=Leeds", "county=Ely"]
    levels = {"Leeds": 90, "Ely": 1, "Wells": 2}
    people = pl.DataFrame({"level": list(levels), "people": list(levels.values())}).with_columns(
        **{name: pl.lit("all") for name in ("stratum", "group")},
        **{name: pl.lit(None, pl.Float64) for name in ("mean", "sd", "percent")},
        exposure=pl.lit(None, pl.String),
        variable=pl.lit("town"),
        group_size=93,
        singled_out=0,
    )
    tests = pl.DataFrame({"term": terms}).with_columns(
        stratum=pl.lit("all"), transition=pl.lit("12"), chi2=1.0, df=1, p_value=0.3
    )
    tables = {"exposure_characteristics": people, "proportional_hazards": tests}
    assert disclose(Aggregates(tables), 5)["proportional_hazards"]["term"].to_list() == [
        *("town=(rare level 1)", "town=(rare level 2):bmi", "town=Leeds", "county=Ely")
    ]
