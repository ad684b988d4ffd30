"""A public cohort, saved in the ways that people save cohort tables, rightly and wrongly."""

import zipfile
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from frailbank.audit import Audit
from frailbank.records.cohort_table import read_cohort
from tests.analysis.cohorts import fit_tables
from tests.public_cohorts import cohort_table

AGES = pl.col("entry_age", "onset_age", "exit_age")
ENTRY, ONSET, EXIT = pl.col("entry_age"), pl.col("onset_age"), pl.col("exit_age")


def as_dates(age):
    return (pl.lit(date(1900, 1, 1)) + pl.duration(days=(age * 365.25).cast(int))).alias(
        age.meta.output_name()
    )


@pytest.fixture
def people():
    return cohort_table("mgus2")


def with_value_labels(people, path):
    people.to_pandas().to_stata(
        path, write_index=False, value_labels={"died": {0: "Alive", 1: "Dead"}}
    )


def zipped(people, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("cohort.csv", people.write_csv())


def with_row_numbers(people, path):
    """As R writes a table that it has read, shuffled and written before."""
    shuffled = people.with_row_index("X", 1).sample(fraction=1, shuffle=True, seed=1)
    shuffled.with_row_index("", 1).write_csv(path)


@pytest.mark.parametrize(
    ("name", "write", "warning"),
    [
        ("labelled.dta", with_value_labels, None),
        ("eid.csv", lambda people, path: people.rename({"id": "eid"}).write_csv(path), None),
        ("cohort.zip", zipped, None),
        ("stata.csv", lambda people, path: people.write_csv(path, null_value=".a"), None),
        ("r.csv", with_row_numbers, "only numbers the rows"),
    ],
)
def test_tables_that_are_read_as_the_plain_one(people, tmp_path, name, write, warning):
    write(people, tmp_path / name)
    audit = Audit()
    found = read_cohort(tmp_path / name, audit).select(people.columns).cast(people.schema)
    assert_frame_equal(found.sort("id"), people)
    assert [warning in text for text in audit.warnings] == ([True] if warning else [])


def test_categories_that_differ_in_letter_case_are_pointed_out(people, tmp_path):
    size = (pl.col("id") % 3).replace_strict({0: "small", 1: "Small", 2: "large"})
    people.with_columns(size=size).write_csv(tmp_path / "t.csv")
    read_cohort(tmp_path / "t.csv", audit := Audit())
    assert any("differ only" in text and "size" in text for text in audit.warnings)


def test_an_onset_that_is_after_the_exit_only_by_rounding_is_kept(people, tmp_path):
    last_day = pl.when(EXIT - ONSET < 0.01).then(EXIT + 1e-12).otherwise(ONSET)
    rounded = people.with_columns(onset_age=last_day)
    assert (rounded["onset_age"] > rounded["exit_age"]).any()
    rounded.write_csv(tmp_path / "t.csv")
    found = read_cohort(tmp_path / "t.csv", audit := Audit())
    assert found["onset_age"].count() == people["onset_age"].count()
    assert not (found["onset_age"] > found["exit_age"]).any()
    assert not audit.warnings


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ([as_dates(a).dt.strftime("%Y%m%d") for a in (ENTRY, ONSET, EXIT)], "looks like a date"),
        ([as_dates(a) for a in (ENTRY, ONSET, EXIT)], "Give the age in years"),
        (ONSET.fill_null(EXIT), "is the exit_age, and no onset_age is empty"),
        (ONSET.fill_null(0), "is zero, and no onset_age is empty"),
        (pl.col("died") + 1, "if 2 is a death, subtract 1"),
        (pl.when(died=1).then(EXIT), "for the living, the age at censoring"),
        (ONSET - ENTRY, "looks like a duration"),
        ((AGES * 365.25).cast(int).cast(str) + " days", "Give the age in years"),
        ((1 + pl.col("id") % 7 / 3).alias("weights"), "sampling weights"),
    ],
)
def test_tables_that_are_refused(people, tmp_path, change, cause):
    people.with_columns(change).write_csv(tmp_path / "t.csv")
    result = fit_tables(tmp_path / "t.csv", "--bootstrap", 0, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert cause in result.output


def test_days_are_not_called_years(people, tmp_path):
    people.with_columns(AGES * 365.25).write_csv(tmp_path / "t.csv")
    result = fit_tables(tmp_path / "t.csv", "--bootstrap", 0, "--out", tmp_path / "out")
    assert "too large to be ages in years" in result.output
    risks = (tmp_path / "out/tables/absolute_risk.tsv").read_text()
    assert "time units" in risks
    assert "years" not in risks
