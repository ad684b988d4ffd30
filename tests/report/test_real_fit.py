"""The report of a fitted cohort, where the other tests have invented aggregates."""

import re
from pathlib import Path

import polars as pl
import pytest

from frailbank.aggregates import Aggregates
from frailbank.covariates.variables import Variable
from frailbank.disclosure.columns import TABLES, header
from frailbank.report.paper_tables import paper_tables
from frailbank.report.published import publish
from frailbank.report.settings import TableSettings
from frailbank.report.tables import write_tables
from tests.analysis.cohorts import analyse, cohort
from tests.disclosure.reader import described
from tests.report.invented import ABOUT, invent

MANUAL = Path(__file__).parents[2] / "docs/results.md"


@pytest.fixture(scope="module")
def people():
    return cohort(500)


@pytest.fixture(scope="module")
def tables(people, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    aggregates = analyse(people, bootstrap=3)
    aggregates.audit.count("stage", "item", 50)
    scores = {name: table for name, table in invent().tables.items() if "score" in name}
    write_tables(Aggregates.merge([aggregates, Aggregates(scores)]), folder, TableSettings(), ABOUT)
    return {
        path.name: pl.read_csv(path, separator="\t", infer_schema=False)
        for path in folder.glob("*.tsv")
        if not path.name.startswith(("table_", "variant_fates"))
    }


def test_the_manual_lists_every_table_with_its_columns():
    rows = re.findall(r"^\| `(\w+)\.tsv` \| `(.*?)`", MANUAL.read_text("utf-8"), re.MULTILINE)
    # The page on genotypes has the columns of variant_fates.
    declared = {name: ", ".join(header(name)) for name in TABLES if name != "variant_fates"}
    assert dict(rows) == declared


def test_no_table_has_anyones_age_at_an_event(people, tables):
    events = pl.concat([people["onset_age"].drop_nulls(), people.filter(died=1)["exit_age"]])
    published = [
        table[column].cast(pl.Float64)
        for table in tables.values()
        for column in table.columns
        if column == "age" or column.endswith("_age")
    ]
    assert len(published) >= 6
    assert not set(pl.concat(published).round(5)) & set(events.round(5))


def test_the_baseline_table_has_a_total_and_no_variable_that_only_serves_another(people):
    variables = {
        "twice": Variable(sql="2 * z1"),
        "band": Variable(of="twice", cuts=[1], label="Band"),
        "second": Variable(of="z2", label="Second", unit="cm"),
    }
    aggregates = described(people, variables, z12=("band", "second"), z13=(), z23=())
    tables = publish(aggregates, 5, ABOUT).tables
    made = paper_tables(tables, 3, ABOUT)
    outcomes = ["Disease-free", "Incident cases", "Prevalent cases"]
    assert made["table_baseline"].header == ["Characteristic", *outcomes, "Total"]
    assert made["baseline"].header == ["Characteristic", "Total", *outcomes]
    low = (people["z1"] < 0.5).sum()
    assert {row[0]: row[1] for row in made["baseline"].rows} == {
        "People": "500",
        "Age at entry": f"{people['entry_age'].mean():.1f} ({people['entry_age'].std():.1f})",
        "Band: under 1": f"{low} ({low / 5:.1f}%)",
        "Band: 1 or more": f"{500 - low} ({100 - low / 5:.1f}%)",
        "Second, cm": f"{people['z2'].mean():.2f} ({people['z2'].std():.2f})",
    }
