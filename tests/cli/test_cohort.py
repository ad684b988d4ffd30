import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from frailbank.audit import Audit
from frailbank.cli.main import main
from frailbank.records.cohort_table import read_cohort

EXPORT = """\
eid,p31,p34,p52,p53_i0,p54_i0,p40000_i0,p40001_i0,p40005_i0,p40006_i0
1000011,1,1950,1,2010-01-15,11010,,,2014-01-15,C187
1000024,0,1950,1,2010-01-15,11004,,,2016-01-15,C187
1000037,0,1950,1,2010-01-15,11010,2012-01-15,I219,,
1000040,1,1950,1,2010-01-15,11010,,,,
"""
DATES = ["--censor-date", "2018-01-15", "--censor-date", "scotland=2015-01-15"]
AGES = ["entry_age", "onset_age", "exit_age"]


@pytest.fixture
def cohort(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "export.csv").write_text(EXPORT)
    (tmp_path / "gone.log").write_text("1000040\n")
    return lambda *arguments: CliRunner().invoke(main, ["cohort", *map(str, arguments)])


@pytest.mark.parametrize("name", ["cohort.tsv", "new/cohort.csv", "cohort.parquet"])
def test_it_writes_a_table_that_fit_reads_and_a_log(cohort, tmp_path, name):
    result = cohort("export.csv", *DATES, "--withdrawals", "gone.log", "--out", name)
    assert result.exit_code == 0, result.output
    table = read_cohort(tmp_path / name, Audit()).with_columns(pl.col(AGES).round(2))
    assert table.select("id", "sex", *AGES, "died").rows() == [
        ("1000011", "male", 60, 64, 68, 0),
        ("1000024", "female", 60, None, 65, 0),
        ("1000037", "female", 60, None, 62, 1),
    ]
    assert f"Wrote 3 people to {name}" in result.stdout
    assert "Warning: The records lack field 40011" in result.stderr
    log = (tmp_path / name).with_suffix(".log").read_text()
    assert result.stdout.split("Wrote")[0].strip() in log
    assert '"scotland":"2015-01-15"' in log


def test_another_phenotype(cohort, tmp_path):
    (tmp_path / "heart.yaml").write_text(
        "version: 1\nlabel: MI\nicd10: [I21]\nsources: [death_certificate]\n"
    )
    result = cohort("export.csv", *DATES, "--phenotype", "heart.yaml", "--out", "c.parquet")
    assert result.exit_code == 0, result.output
    assert pl.read_parquet("c.parquet").drop_nulls("onset_age")["id"].to_list() == [1000037]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*DATES, "--out", "export.csv"], "would overwrite export.csv"),
        ([*DATES, "--out", "link.csv"], "would overwrite export.csv"),
        ([*DATES, "--withdrawals", "gone.log", "--out", "gone.tsv"], "would overwrite gone.log"),
        ([*DATES, "--out", "c.xlsx"], "end the name with .tsv"),
        ([*DATES, "--phenotype", "mi", "--out", "c.tsv"], "lack field 41270"),
        (["absent.csv", *DATES, "--out", "c.tsv"], "absent.csv: cannot be read"),
        (["--censor-date", "31/03/2016", "--out", "c.tsv"], "YYYY-MM-DD; found '31/03/2016'"),
        (["--out", "c.tsv"], "Missing option '--censor-date'"),
    ],
)
def test_a_mistake_leaves_the_folder_as_it_was(cohort, tmp_path, arguments, message):
    (tmp_path / "link.csv").symlink_to("export.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = cohort("export.csv", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("export", ["ukbconv.csv", "rap_labels.csv"])
def test_the_reference_participants(cohort, shared, export):
    folder = shared / "records"
    result = cohort(
        folder / export,
        *["--censor-date", "2016-03-31", "--censor-date", "scotland=2015-10-31"],
        *["--withdrawals", folder / "w12345_20260101.csv", "--out", "cohort.tsv"],
    )
    assert result.exit_code == 0, result.output
    found = pl.read_csv("cohort.tsv", separator="\t")
    expected = pl.read_csv(folder / "expected.tsv", separator="\t")
    assert found["id", "sex", "died"].equals(expected["id", "sex", "died"])
    np.testing.assert_allclose(found[AGES], expected[AGES], rtol=0, atol=0.0005)


def test_gp_records_own_dates_later_entry_and_censoring(cohort, tmp_path):
    files = {
        "more.csv": "eid,p90011,p41272,p41282_a0\n1000011,2012-01-15T09:00:00,,\n"
        "1000024,2012-01-15T09:00:00,B274,2013-01-15\n1000037,2011-01-15,,\n1000040,2011-01-15,,\n",
        "gp.csv": "eid,data_provider,event_dt,read_2\n1000011,1,15/01/2014,C10F.\n"
        "1000024,2,15/01/2014,C10F.\n1000037,1,,1371.\n",
        "mine.csv": "eid,seen\n1000011,\n1000037,2009-01-15\n",
        "p.yaml": "label: X\nsources: [primary_care, dates]\nread2: C10F*\ndate_columns: seen\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = cohort(
        *["export.csv", "more.csv", "gp.csv", *DATES, "--censor-date", "primary_care=2017-01-15"],
        *["--phenotype", "p.yaml", "--table", "mine.csv", "--censor-at", "mastectomy"],
        *["--entry-field", 90011, "--out", "new/c.parquet"],
    )
    assert result.exit_code == 0, result.output
    assert pl.read_parquet("new/c.parquet").select("id", pl.col(AGES).round(1)).rows() == [
        (1000011, 62, 64, 67),
        (1000024, 62, None, 63),
        (1000037, 61, 59, 62),
    ]
    assert "1  no GP records" in result.stdout
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == ["c.log", "c.parquet"]


def test_a_table_of_dates_from_another_application_is_refused(cohort, tmp_path):
    (tmp_path / "mine.csv").write_text("eid,seen\n7000001,2009-01-15\n")
    (tmp_path / "p.yaml").write_text("label: X\nsources: dates\ndate_columns: seen\n")
    arguments = ["export.csv", *DATES, "--phenotype", "p.yaml", "--out", "c.tsv"]
    assert "no table of your own is given" in cohort(*arguments).stderr
    assert "most of its ids are not in" in cohort(*arguments, "--table", "mine.csv").stderr
