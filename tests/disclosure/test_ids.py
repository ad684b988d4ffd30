"""A participant's id in a setting reaches no published file."""

import polars as pl
import pytest

from frailbank.audit import FLOW
from frailbank.caveats.kinds import warning
from frailbank.covariates.definitions import of_eligibility
from frailbank.disclosure.ids import Ids, without_ids
from frailbank.report.page import write_page
from frailbank.report.settings import TableSettings
from frailbank.report.tables import write_tables
from tests.report.invented import ABOUT, invent

A, B = "<withheld id A>", "<withheld id B>"


@pytest.mark.parametrize(
    ("condition", "published"),
    [
        ("id <> '4410382'", f"id <> {A}"),
        ("ID NOT IN (7, 12)", f"ID NOT IN ({A}, {B})"),
        ("\"eid\" <> 'P-x'", f'"eid" <> {A}'),
        ("sibling <> 4410382 AND bmi < 30", f"sibling <> {A} AND bmi < 30"),
        ("bmi < 60 -- as 4410382 has 74", f"bmi < 60 -- as {A} has 74"),
        ("income < 1000000 AND rs4410382 = 2", "income < 1000000 AND rs4410382 = 2"),
        ("ARRAY_CONTAINS(drugs, 1140861958)", "ARRAY_CONTAINS(drugs, 1140861958)"),
    ],
)
def test_an_id_in_a_condition_is_hidden_in_the_settings_and_the_definitions(condition, published):
    assert without_ids({"include": {"a": condition}}) == {"include": {"a": published}}
    definitions = of_eligibility({"a": condition}, None)
    assert Ids.in_definitions(definitions).hide(definitions["definition"]).item() == published


def test_a_short_id_is_hidden_through_a_copy_of_the_column_and_nowhere_else():
    settings = {
        "variables": {
            "who": {"of": "id"},
            "odd": {"of": "who", "levels": {"yes": [7]}},
            "bmi": {"field": 21001, "spline": 7},
        },
        "include": {"a": "who <> 12", "b": "bmi > 12"},
        "phenotype": {"snomed": [4410382]},
    }
    assert without_ids(settings) == settings | {
        "variables": settings["variables"] | {"odd": {"of": "who", "levels": {"yes": [A]}}},
        "include": {"a": f"who <> {B}", "b": "bmi > 12"},
    }


def test_an_id_reaches_no_table_no_warning_and_no_page(tmp_path):
    conditions = {"Not 4410382": "id <> '4410382'", "Not 5523917": "bmi < 60"}
    aggregates = invent(["all"], only=["events"])
    aggregates.tables["definitions"] = of_eligibility(conditions, None)
    aggregates.audit.counts[FLOW] |= {f"not met: {name}": 0 for name in conditions}
    aggregates.audit.warn(warning("{name} excludes nobody.")(name="Not 5523917"))
    about = ABOUT.model_copy(update={"settings": {"include": conditions}})
    write_tables(aggregates, tmp_path, TableSettings(), about)
    write_page(aggregates, tmp_path / "report.html", TableSettings(), about)
    for path in tmp_path.iterdir():
        assert not any(one in path.read_text() for one in ("4410382", "5523917")), path.name
    flow = pl.read_csv(tmp_path / "flow.tsv", separator="\t")
    assert flow["item"][-3:-1].to_list() == [f"not met: Not {A}", f"not met: Not {B}"]
