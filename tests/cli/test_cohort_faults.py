"""The reference inputs that were once misread, each with its right result."""

import shutil

import polars as pl
import pytest
from click.testing import CliRunner

from frailbank.cli.main import main

LINKED = "main.csv hesin.csv hesin_diag.csv --phenotype mi"
HEALTHY = dict.fromkeys([2000001, 2000002, 2000003])


@pytest.fixture
def run(shared, tmp_path, monkeypatch):
    def in_a_copy(folder, command):
        monkeypatch.chdir(shutil.copytree(shared / "faults" / folder, tmp_path / folder))
        if command.startswith("cohort"):
            command += " --censor-date 2022-10-31 --out c.tsv"
        return CliRunner().invoke(main, command.split())

    return in_a_copy


@pytest.mark.parametrize(
    ("folder", "arguments", "onsets"),
    [
        ("hesin-end-date-only", LINKED, HEALTHY | {2000001: 53.0, 2000002: 62.0}),
        ("birth-placeholder-then-incident", LINKED, {2000002: None, 2000003: None}),
        ("unclassifiable", "export.csv", {1000011: 61.8, 1000022: None, 1000033: None}),
        ("unused-field-stops-run", "main.csv", {2000001: 62.0}),
        ("x-filler-code", "main.csv --phenotype p.yaml", {2000001: 62.0}),
        ("other-tables", "main.csv joined.csv --phenotype mi", HEALTHY | {2000001: 62.0}),
        (
            "other-tables",
            "main.csv joined.csv gp_clinical.csv --phenotype mi",
            HEALTHY | {2000001: 62.0},
        ),
    ],
)
def test_onsets(run, folder, arguments, onsets):
    result = run(folder, f"cohort {arguments}")
    assert result.exit_code == 0, result.output
    table = pl.read_csv("c.tsv", separator="\t", schema_overrides={"onset_age": pl.Float64})
    assert dict(table.select("id", pl.col("onset_age").round(1)).rows()) == onsets


@pytest.mark.parametrize(
    ("folder", "command", "status", "said"),
    [
        ("more-dates-than-codes", "cohort main.csv --phenotype mi", 2, "dates do not pair"),
        ("one-country-ends-early", "cohort main.csv", 0, "registry records of Wales stop"),
        ("codes-not-in-ukb", "cohort main.csv --phenotype af.yaml", 0, "I48.91 under icd10, which"),
        ("extends-leaks-icd9", "check", 0, "still inherits icd9, self_reported_cancer, exclude_b"),
    ],
)
def test_what_is_said(run, folder, command, status, said):
    result = run(folder, command)
    assert result.exit_code == status, result.output
    assert said in result.output
    assert "of England" not in result.output
