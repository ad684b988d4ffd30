"""The report of a fitted cohort, where the other tests have invented aggregates."""

import re
from pathlib import Path

import polars as pl
import pytest

from frailbank.aggregates import Aggregates
from frailbank.disclosure.columns import TABLES, header
from frailbank.report.settings import TableSettings
from frailbank.report.tables import write_tables
from tests.analysis.cohorts import analyse, cohort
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
