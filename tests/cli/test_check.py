"""`frailbank check`, and `frailbank fields`, whose list must satisfy it."""

import shutil
from pathlib import Path

import polars as pl
import pytest
import yaml
from click.testing import CliRunner

from frailbank.cli.main import main
from frailbank.simulate.biobank import write_biobank
from frailbank.simulate.biobank_files import biobank_files

FILES = biobank_files(Path("raw"))
CRC = {"phenotype": "crc", "g_score": {"variants": "crc"}, "e_score": True}
INPUTS = {
    "records": [str(FILES.records)],
    "censor_dates": {"default": "2016-03-31", "scotland": "2015-10-31"},
    "genotypes": "raw/genotypes/*.bgen",
    "withdrawals": str(FILES.withdrawals),
    "life_table": str(FILES.life_table),
}


@pytest.fixture(scope="module")
def biobank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("biobank")
    write_biobank(folder, 1000, 1, 1.0)
    return folder


@pytest.fixture(autouse=True)
def study(biobank, tmp_path, monkeypatch):
    shutil.copytree(biobank, tmp_path / "raw")
    monkeypatch.chdir(tmp_path)


def run(command, *options, inputs=INPUTS, analyses=None):
    config = {"version": 1, "inputs": inputs, "analyses": analyses or {"crc": CRC}}
    Path("study.yaml").write_text(yaml.safe_dump(config))
    return CliRunner().invoke(main, [command, "--configfile", "study.yaml", *options])


def errors(result):
    assert result.exit_code == 2, result.output
    return [line for line in result.stderr.splitlines() if line.startswith("Error: ")]


def rewrite_records(change):
    change(pl.read_csv(FILES.records, infer_schema=False)).write_csv(FILES.records)


def test_a_sound_study_is_described_and_left_alone():
    before = set(Path().rglob("*"))
    result = run("check")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "Variants of crc: 72 of 72 match" in result.stdout
    assert result.stdout.endswith("Found no problems.\n")
    assert set(Path().rglob("*")) - before == {Path("study.yaml")}


def test_the_config_that_init_writes_is_sound(monkeypatch):
    CliRunner().invoke(main, ["init", "new"])
    monkeypatch.chdir("new")
    assert "synthetic biobank" in CliRunner().invoke(main, ["check"]).stdout


def test_every_problem_is_listed_at_once():
    rewrite_records(lambda table: table.drop("^(34|40011|54)-.*$"))
    FILES.withdrawals.unlink()
    FILES.life_table.write_text("age,mx\n0,0.01\n10,0.01\n")
    Path(f"{FILES.genotypes[0]}.bgi").unlink()
    FILES.genotypes[1].write_bytes(FILES.genotypes[1].read_bytes()[:-9])
    Path("mine.tsv").write_text("rsid\teffect_allele\nrs6983267\tG\n")
    analyses = {
        "crc": CRC,
        "kept": {"extends": "crc", "g_score": {"variants": "mine.tsv", "weights": "keep"}},
        "typo": {"phenotype": "crc", "bootstap": 10},
    }
    result = run("check", analyses=analyses)
    expected = [
        "did you mean 'bootstrap'?",
        "inputs.withdrawals: there is no file",
        "rs6983267 has no weight",
        "life table stops at age 20",
        "lack field 34",
        "differ by country, which needs field 54",
        ".bgi is missing",
        "cut short",
    ]
    for line, part in zip(errors(result), expected, strict=True):
        assert part in line
    assert "Warning: The records lack field 40011" in result.stderr


def test_each_unreadable_export_is_named():
    Path("a.csv").write_text("name,age\nx,1\n")
    Path("b.csv").write_text("")
    first, second = errors(run("check", inputs=INPUTS | {"records": ["a.csv", "b.csv"]}))
    assert "a.csv: found no column for eid" in first
    assert "b.csv: the file is empty" in second


def test_doubts_are_warnings():
    rewrite_records(lambda table: table.with_columns(pl.col("eid").cast(int) + 1))
    inputs = INPUTS | {"withdrawals": None, "censor_dates": {"england": "2016-03-31"}}
    result = run("check", inputs=inputs)
    assert result.exit_code == 0
    for warning in ["another application", "nobody will be removed", "no date for wales, scotland"]:
        assert warning in result.stderr


def test_a_cohort_table_is_checked_against_each_analysis():
    Path("c.csv").write_text("id,entry_age,onset_age,exit_age,died,smoker\n1,40,,50,0,1\n")
    options = {
        "inputs": {"cohort_table": "c.csv"},
        "analyses": {"a": {"model": {"z12": ["smoke"]}}},
    }
    (problem,) = errors(run("check", **options))
    assert "analyses.a: z12: the cohort table has no column 'smoke'" in problem
    assert "no field is needed" in errors(run("fields", **options))[0]


@pytest.mark.parametrize("style", ["ukbconv", "table-exporter"])
def test_an_export_of_the_listed_fields_lacks_nothing(style):
    analyses = {"crc": CRC, "mi": {"phenotype": "mi"}}
    options = {"inputs": INPUTS | {"records": ["export.csv"]}, "analyses": analyses}
    names = run("fields", "--format", style, **options).stdout.split()
    header = ["eid", *(f"{field}-0.0" for field in names)] if style == "ukbconv" else names
    Path("export.csv").write_text(",".join(header) + "\n")
    result = run("check", **options)
    assert (result.exit_code, result.stderr) == (0, "")


def test_only_the_fields_of_the_config_are_listed():
    listed = set(run("fields", analyses={"crc": {"phenotype": "crc"}}).stdout.split())
    assert {"31", "40005", "40011"} <= listed
    assert listed.isdisjoint({"41270", "21001"})


def test_all_that_a_cohort_reads_beyond_ingest_is_checked_and_listed():
    phenotype = {"file": "dementia", "sources": ["primary_care", "dates"], "date_fields": 42019}
    cohort = {"entry_field": 90011, "censor_at": "mastectomy"}
    analyses = {"memory": {"phenotype": phenotype, "cohort": cohort}}
    said = "\n".join(errors(run("check", analyses=analyses)))
    for problem in ("lack field 41272", "42019 (Source of", "field 90011", "the gp_clinical table"):
        assert problem in said
    result = run("fields", "--format", "table-exporter", analyses=analyses)
    assert {"p90011", "p42019", "p41272", "p41282_a131"} <= set(result.stdout.split())
    assert "gp_clinical, gp_registrations" in result.stderr
