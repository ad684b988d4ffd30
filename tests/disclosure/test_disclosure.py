from collections import Counter

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

from frailbank.aggregates import Aggregates
from frailbank.audit import FLOW, Audit
from frailbank.disclosure.publish import RARE_LEVELS, disclose
from tests.report.invented import invent

GROUPS = ("disease_free", "incident", "prevalent")
# A kind of participant: a group, and whether they died and smoke; or why they were dropped.
KINDS = [(group, died, smoker) for group in GROUPS for died in (0, 1) for smoker in ("no", "yes")]
KINDS += [("withdrawn", 0, ""), ("no genotypes", 0, "")]


def who(groups=GROUPS, died=(0, 1), smoker=("no", "yes", "")):
    return np.array([g in groups and d in died and s in smoker for g, d, s in KINDS], dtype=int)


EVENTS = {
    "people": who(),
    "onsets": who(["incident"]),
    "prevalent": who(["prevalent"]),
    "healthy_deaths": who(["disease_free"], [1]),
    "incident_deaths": who(["incident"], [1]),
    "prevalent_deaths": who(["prevalent"], [1]),
}
STEPS = {"read": np.ones(len(KINDS), int), **{k: who([k]) for k in ("withdrawn", "no genotypes")}}
TRAITS = [(group, "entry_age", None, who([group])) for group in GROUPS]
TRAITS += [
    (g, "smoker", level, who([g], smoker=[level])) for g in GROUPS for level in ("no", "yes")
]


def summary_of(kinds):
    events = {"stratum": "all", **{name: int(rule @ kinds) for name, rule in EVENTS.items()}}
    traits = [("all", *trait, int(rule @ kinds), 50.0, 5.0) for *trait, rule in TRAITS]
    columns = ["stratum", "group", "variable", "level", "people", "mean", "sd"]
    return Aggregates(
        {
            "events": pl.DataFrame([events]),
            "characteristics": pl.DataFrame(traits, columns, orient="row"),
        },
        Audit({FLOW: {name: int(rule @ kinds) for name, rule in STEPS.items()}}),
    )


def printed_counts(tables):
    """Each count that is printed in any table, with the kinds of participant that it adds up."""
    events = tables["events"].row(0, named=True)
    return [
        *((events[name], rule) for name, rule in EVENTS.items()),
        *zip(tables["flow"]["people"], [*STEPS.values(), who()], strict=True),
        *zip(tables["characteristics"]["people"], (rule for *_, rule in TRAITS), strict=True),
    ]


def can_differ(rule, value, printed):
    """Whether some cohort prints the same, with the count of `rule` other than `value`."""
    marked = any(text == "<5" for text, _ in printed)
    limits = {"<5": (1, 4), "masked": (5 if marked else 1, np.inf)}
    low, high = np.transpose([limits.get(text) or (int(text),) * 2 for text, _ in printed])
    same = LinearConstraint([rule for _, rule in printed], low, high)
    return any(
        milp(0 * rule, integrality=1, constraints=[same, LinearConstraint([rule], *side)]).success
        for side in ((1, value - 1), (value + 1, np.inf))
        if side[0] <= side[1]
    )


@settings(max_examples=30)
@given(st.lists(st.integers(0, 4) | st.integers(0, 50), min_size=len(KINDS), max_size=len(KINDS)))
def test_no_small_count_comes_back_from_the_flow_the_events_and_the_baseline_together(kinds):
    kinds = np.array(kinds)
    kinds[:2] += 5  # So that neither level is so rare as to be pooled.
    tables = disclose(summary_of(kinds), 5)
    printed = printed_counts(tables)
    assert all(text in (str(rule @ kinds), "<5", "masked") for text, rule in printed)
    survivors = [who([group], [0]) for group in GROUPS]
    for rule in [*(rule for _, rule in printed), *survivors]:
        if 1 <= rule @ kinds <= 4:
            assert can_differ(rule, rule @ kinds, printed)
    hidden = tables["characteristics"].filter(pl.col("people").is_in(["<5", "masked"]))
    assert hidden.select("percent", "mean", "sd").null_count().row(0) == (len(hidden),) * 3


def test_the_reader_finds_a_small_count_that_stands_alone():
    kinds = np.array([20] * 12 + [3, 20])
    printed = [
        ("<5" if text == "3" else text, rule)
        for text, rule in printed_counts(disclose(summary_of(kinds), 1))
    ]
    assert not can_differ(STEPS["withdrawn"], 3, printed)


def test_nothing_is_masked_without_need():
    tables = disclose(invent(), 5)
    assert tables["flow"]["people"].to_list() == ["2070", "70", "0", "2000"]
    cells = Counter(text for table in tables.values() for row in table.rows() for text in row)
    assert not cells["masked"] + cells["<5"]


def audit_after(counts):
    summary = invent(only=["events"])
    summary.audit = Audit({FLOW: {"read": 2070, "withdrawn": 70}} | counts)
    tables = disclose(summary, 5)
    return tables["audit"]["count"].to_list(), tables


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        pytest.param([2, 38, 260], ["<5", "masked", "260"], id="they add up to all the cases"),
        pytest.param([2, 38, 500], ["<5", "38", "500"], id="their total is nowhere"),
        pytest.param([900, 3, 897], ["900", "<5", "masked"], id="read, dropped, kept"),
        pytest.param([900, 897], ["900", "masked"], id="read, kept"),
    ],
)
def test_sums_within_the_audit(items, expected):
    assert audit_after({"section": dict(zip("abc", items, strict=False))})[0] == expected


def test_the_audit_does_not_undo_the_masking_of_the_flow():
    flow = {"read": 2103, "withdrawn": 3, "no genotypes": 100}
    # 2,103 less 2,003 would give the 100, and so the 3.
    audit, tables = audit_after({FLOW: flow, "genotyped": {"with an id": 2003, "withdrawn": 3}})
    assert tables["flow"]["people"].to_list() == ["2103", "<5", "masked", "2000"]
    assert audit == ["masked", "<5"]


def test_an_equal_count_in_the_audit_does_not_cost_a_count_of_events():
    audit, tables = audit_after({"codes": {"a": 2, "b": 40, "c": 258}})
    assert audit == ["<5", "masked", "258"]
    assert tables["events"]["incident_deaths"].to_list() == ["40", "40"]


def test_variants_are_not_people():
    assert audit_after({"variants": {"listed": 72, "matched": 70, "absent": 2}})[0] == [
        "72",
        "70",
        "2",
    ]


def test_figures_that_rest_on_a_few_people_are_withheld():
    summary = invent(strata=["all"])
    first = pl.int_range(pl.len()) == 0
    thin = {
        "calibration": "onsets",
        "survival_check": "deaths",
        "effect_by_age": "events",
        "score_summaries": "people",
    }
    for name, column in thin.items():
        few = pl.when(first).then(2).otherwise(column).alias(column)
        summary.tables[name] = summary.tables[name].with_columns(few)
    tables = disclose(summary, 5)
    for name, figure in zip(thin, ("observed", "survival", "effect", "mean"), strict=True):
        assert tables[name][figure][0] is None
        assert tables[name][figure][-1] is not None
    assert tables["calibration"]["onsets"][0] == "<5"
    assert not {"at_risk", "deaths"} & set(tables["survival_check"].columns)


def test_the_names_of_rare_levels_are_pooled():
    levels = {"Leeds": 500, "AB1 2CD": 1, "EF3 4GH": 2, "IJ5 6KL": 4}
    table = pl.DataFrame({"level": list(levels), "people": list(levels.values())}).with_columns(
        stratum=pl.lit("all"),
        group=pl.lit("incident"),
        variable=pl.lit("place"),
        mean=None,
        sd=None,
    )
    shown = disclose(Aggregates({"characteristics": table}), 5)["characteristics"]
    assert shown.select("level", "people").rows() == [("Leeds", "500"), (RARE_LEVELS, "7")]


def test_a_table_of_participants_is_refused():
    with pytest.raises(ValueError, match="cannot be published"):
        disclose(Aggregates({"cohort": pl.DataFrame({"id": [1234567]})}), 5)
