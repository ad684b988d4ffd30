from collections import Counter

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

from frailbank.aggregates import Aggregates
from frailbank.analysis.sample import describe
from frailbank.audit import FLOW, Audit, cells, counted
from frailbank.disclosure.columns import TABLES
from frailbank.disclosure.publish import disclose, disclose_for_reading
from frailbank.disclosure.rare_levels import RARE_LEVELS
from frailbank.report.figures import write_figures
from frailbank.report.page import write_page
from frailbank.report.settings import FigureSettings, TableSettings
from frailbank.report.tables import write_tables
from tests.disclosure.reader import limits
from tests.report.invented import ABOUT, invent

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


def aggregates_of(kinds):
    events = {"stratum": "all", **{name: int(rule @ kinds) for name, rule in EVENTS.items()}}
    traits = [
        ("all", *trait, int(rule @ kinds), 50.0, 5.0, 50.0, int(who(trait[:1]) @ kinds), 0)
        for *trait, rule in TRAITS
    ]
    audit = Audit({FLOW: {name: int(rule @ kinds) for name, rule in STEPS.items()}})
    describe.declare_sums(audit)
    characteristics = pl.DataFrame(traits, list(TABLES["characteristics"]), orient="row")
    return Aggregates({"events": pl.DataFrame([events]), "characteristics": characteristics}, audit)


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
    low, high = limits(text for text, _ in printed)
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
    tables = disclose_for_reading(aggregates_of(kinds), 5)
    printed = printed_counts(tables)
    low, high = limits(text for text, _ in printed)
    truth = [rule @ kinds for _, rule in printed]
    assert all((low <= truth) & (truth <= high))
    survivors = [who([group], [0]) for group in GROUPS]
    for rule in [*(rule for _, rule in printed), *survivors]:
        if 1 <= rule @ kinds <= 4:
            assert can_differ(rule, rule @ kinds, printed)
    hidden = tables["characteristics"].filter(~pl.col("people").str.contains(r"^\d"))
    assert hidden.select("percent", "mean", "sd").null_count().row(0) == (len(hidden),) * 3


def test_the_reader_finds_a_small_count_that_stands_alone():
    kinds = np.array([20] * 12 + [3, 20])
    printed = [
        ("<5" if text == "3" else text, rule)
        for text, rule in printed_counts(disclose(aggregates_of(kinds), 1))
    ]
    assert not can_differ(STEPS["withdrawn"], 3, printed)


def test_nothing_is_masked_without_need():
    tables = disclose(invent(), 5)
    assert tables["flow"]["people"].to_list() == ["2070", "70", "0", "2000"]
    cells = Counter(text for table in tables.values() for row in table.rows() for text in row)
    assert not cells["masked"] + cells["<5"]


def test_a_large_count_that_covers_for_a_small_one_is_given_roughly_for_reading(tmp_path):
    flow = {"read": 9000, "no follow-up": 2, "no height": 1231}
    write_tables(Aggregates(audit=Audit({FLOW: flow})), tmp_path, TableSettings(), ABOUT)
    assert "no height\tmasked\n" in (tmp_path / "flow.tsv").read_text()
    assert "No height\t≈1,230\n" in (tmp_path / "table_flow.tsv").read_text()


def audit_of(items, *sums, **how):
    aggregates = invent(only=["events"])
    for item, number in zip("abc", items, strict=False):
        aggregates.audit.count("section", item, number, **how)
    for known in sums:
        aggregates.audit.relate(*known)
    return disclose(aggregates, 5)["audit"].filter(section="section")["count"].to_list()


def test_a_sum_is_guarded_when_it_is_declared_and_not_for_holding_by_chance():
    cases = [cells("events", "onsets", "prevalent")], [counted("section")]
    assert audit_of([2, 38, 260], cases) == ["<5", "masked", "260"]
    assert audit_of([2, 38, 260]) == ["<5", "38", "260"]


@pytest.mark.parametrize(
    ("part", "by"),
    [
        (counted("section", "A"), []),
        (counted("sektion"), []),
        (counted(FLOW, "withdrew"), []),
        (cells("events", "onset"), []),
        (cells("events", "onsets", stratum="men"), []),
        (cells("events", "onsets"), ["strata"]),
    ],
)
def test_a_misspelt_name_in_a_sum_stops_the_write(part, by):
    with pytest.raises(ValueError, match="no stage counted"):
        audit_of([50], ([cells("events", "people")], [part], by))


def test_a_sum_may_name_what_was_sought_and_not_found():
    aggregates, stage = invent(only=["events"]), Audit()
    stage.seek(FLOW, "withdrew")
    stage.relate([cells("events", "people")], [counted(FLOW, "withdrew")])
    assert (
        "withdrew"
        not in disclose(Aggregates.merge([aggregates, Aggregates(audit=stage)]), 5)["flow"]["item"]
    )


def test_a_count_is_among_those_left_unless_it_is_not_of_people():
    assert audit_of([1998, 3]) == ["masked", "<5"]
    assert audit_of([1998, 3], people=False) == ["1998", "3"]


def test_those_left_are_counted_where_the_stage_stands_in_the_flow(tmp_path):
    first, second, third = Audit({FLOW: {"read": 900}}), Audit(), Audit({FLOW: {"later": 300}})
    second.count("section", "nearly all who were read", 898)
    Aggregates(audit=second).write(tmp_path / "stage.zip")
    stages = (
        Aggregates(audit=first),
        Aggregates.read(tmp_path / "stage.zip"),
        Aggregates(audit=third),
    )
    assert disclose(Aggregates.merge(stages), 5)["audit"]["count"].to_list() == ["masked"]


def test_figures_that_rest_on_a_few_people_are_withheld():
    aggregates = invent(strata=["all"])
    first = pl.int_range(pl.len()) == 0
    thin = {
        "calibration": "onsets",
        "survival_check": "deaths",
        "effect_by_age": "events",
        "score_summaries": "people",
    }
    for name, column in thin.items():
        few = pl.when(first).then(2).otherwise(column).alias(column)
        aggregates.tables[name] = aggregates.tables[name].with_columns(few)
    tables = disclose(aggregates, 5)
    for name, figure in zip(thin, ("observed", "survival", "effect", "mean"), strict=True):
        assert tables[name][figure][0] is None
        assert tables[name][figure][-1] is not None
    assert tables["calibration"]["onsets"][0] == "<5"
    assert not {"at_risk", "deaths"} & set(tables["survival_check"].columns)


def test_the_names_of_rare_levels_are_pooled():
    levels = {"Leeds": 500, "AB1 2CD": 1, "EF3 4GH": 2, "IJ5 6KL": 4}
    aggregates = invent(["all"], only=["characteristics"])
    place = pl.DataFrame({"level": list(levels), "people": list(levels.values())})
    age = aggregates.tables["characteristics"].head(1).with_columns(people=507, group_size=507)
    place = place.join(age.drop(place.columns), how="cross").with_columns(
        variable=pl.lit("place"), percent=pl.col("people") / 5.07
    )
    aggregates.audit.seek("characteristics", "incident", "prevalent")
    aggregates.tables["characteristics"] = pl.concat([age, place], how="diagonal_relaxed")
    shown = disclose(aggregates, 5)["characteristics"][1:]
    assert shown.select("level", "people").rows() == [("Leeds", "500"), (RARE_LEVELS, "7")]
    assert shown["percent"][1] == 1.4


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda a: a.tables.update(cohort=pl.DataFrame({"id": [1]})), id="a table"),
        pytest.param(
            lambda a: a.tables.update(events=a.tables["events"].with_columns(lost=2)), id="a column"
        ),
        pytest.param(
            lambda a: a.tables.update(concordance=a.tables["concordance"].drop("events")),
            id="no count behind a figure",
        ),
        pytest.param(lambda a: a.audit.sums.clear(), id="no sums"),
    ],
)
def test_what_is_not_declared_stops_every_writer(change, tmp_path):
    aggregates = invent()
    change(aggregates)
    for write in (write_tables, write_page):
        with pytest.raises(ValueError, match="cannot be published"):
            write(aggregates, tmp_path / "out", TableSettings(), ABOUT)
    with pytest.raises(ValueError, match="cannot be published"):
        write_figures(aggregates, tmp_path, FigureSettings(), TableSettings(), ABOUT)
    assert not list(tmp_path.iterdir())
