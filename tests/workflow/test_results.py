"""What results/ holds, and what it must not."""

import hashlib
import io
import json
import re
import zipfile
import zlib
from importlib.metadata import version

import polars as pl
import pytest

from frailbank.aggregates import Aggregates
from frailbank.config.reading import read_config
from tests.analysis.cohorts import fit_tables
from tests.workflow.studies import FRAILBANK, WITHDRAWALS, Study, call, contents, read

# Whole numbers that count no people.
NOT_COUNTS = {
    "p_theta_zero",
    "tenth",
    "years",
    "time",
    "df",
    "iterations",
    "replicates",
    "chromosome",
    "call_rate",
}


def about_people(table):
    return table.filter(pl.col("section") != "variants") if "section" in table.columns else table


def readable(name, content):
    """The text of a file, without what is encoded at random in pictures, fonts and checksums."""
    if name.endswith(".pdf"):
        streams = re.findall(rb"/FlateDecode[^>]*>>\s*stream\n(.*?)\nendstream", content, re.DOTALL)
        content = b"".join(map(zlib.decompress, streams))
        return " ".join(re.findall(r"\((.*?)\)", content.replace(b"\0", b"").decode("latin-1")))
    if name.endswith((".docx", ".xlsx")):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = [archive.read(part) for part in archive.namelist() if part.endswith(".xml")]
        return " ".join(re.findall(r">([^<]+)<", b"".join(parts).decode()))
    text = "" if name.endswith(".png") else content.decode()
    return re.sub(r"base64,[\w+/=\s]+|sha256:\w+", "", text)


@pytest.fixture(scope="module")
def published(finished):
    return {name: readable(name, data) for name, data in contents(finished / "results").items()}


def test_every_result_is_a_declared_output(finished):
    rows = [line.split("\t") for line in finished.run("--summary").output.splitlines()]
    declared = {row[0] for row in rows if row[0].startswith("results/")}
    assert declared == {f"results/{name}" for name in contents(finished / "results")}


def test_no_participant_id_is_published(finished, published):
    records = pl.read_csv((finished / "data/synthetic/ukb00000.csv").read_bytes(), columns=["eid"])
    ids = {str(eid) for eid in records["eid"]} | set((finished / WITHDRAWALS).read_text().split())
    assert len(ids) >= 4000
    assert len(published) > 100
    for name, text in published.items():
        # A variant's position is a long whole number too, and it follows from the list of SNPs.
        if name.endswith("variant_fates.tsv"):
            text = read(finished / "results" / name).drop("position").write_csv()
        assert not ids & set(re.findall(r"(?<![\w.:])\d{7}(?![\w.:])", text)), name


def test_no_event_age_is_published(finished, published):
    cohort = pl.read_parquet((finished / "derived/crc/cohort.parquet").read_bytes())
    ages = pl.concat([cohort["onset_age"].drop_nulls(), cohort.filter(died=1)["exit_age"]])
    # A whole number of days can also be a quarter of a year, as on a grid.
    exact = {f"{age:.8g}" for age in ages if age * 4 % 1}
    assert len(exact) > 500
    for name, text in published.items():
        assert not exact & set(re.findall(r"\d+\.\d+", text)), name


def test_small_counts_are_masked(finished):
    audit = Aggregates.read(finished / "derived/crc/aggregates.zip").audit
    del audit.counts["variants"]  # These are not people.
    small = [n for items in audit.counts.values() for n in items.values() if 1 <= n <= 4]
    assert len(small) >= 5, "this study is meant to have small counts"
    cells = [
        (path.name, column, cell)
        for path in (finished / "results").rglob("*.tsv")
        for column, values in about_people(read(path)).to_dict().items()
        if column not in NOT_COUNTS and values.str.contains(r"^(\d+|<5|masked)$").all()
        for cell in values
    ]
    assert sum(cell == "<5" for _, _, cell in cells) >= len(small)
    assert [found for found in cells if found[2] in ("1", "2", "3", "4")] == []


def test_provenance_holds_checksums_versions_and_seeds(finished):
    record = json.loads((finished / "results/other_law/provenance.json").read_text())
    for name in ("data/synthetic/ukb00000.csv", "data/synthetic/life_table.csv"):
        digest = hashlib.sha256((finished / name).read_bytes()).hexdigest()
        assert record["inputs"][name] == f"sha256:{digest}"
    assert sum(name.endswith(".bgen") for name in record["inputs"]) == 19
    assert record["inputs"][WITHDRAWALS].startswith("withheld")
    for package in ("frailbank", "fmrib-unpack", "numpy", "polars", "matplotlib"):
        assert record["packages"][package] == version(package)
    assert record["seeds"] == {"analysis": 1, "synthetic biobank": 1}


def test_the_resolved_config_stands_alone_and_means_the_same(finished):
    given = read_config(finished / "config/config.yaml")
    resolved = read_config(finished / "results/other_law/config.yaml")
    expected = given.analyses["other_law"].model_dump() | {"extends": None}
    assert resolved.analyses["other_law"].model_dump() == expected
    assert resolved.synthetic == given.synthetic


def test_the_sensitivity_table_repeats_each_analysis(finished):
    table = read(finished / "results/sensitivity/crc/sensitivity.tsv")
    profiles = {}
    for name in ("crc", "other_law"):
        own = read(finished / f"results/{name}/tables/coefficients.tsv")
        assert table.filter(analysis=name)["estimate"].equals(own["estimate"])
        profile = read(finished / f"results/{name}/tables/theta_profile.tsv")
        profiles[name] = profile.filter(model="frailty")["log_likelihood"].to_list()
    cox = table.filter(model="cox1").partition_by("analysis", include_key=False)
    assert cox[0].equals(cox[1])
    assert profiles["crc"] != profiles["other_law"]


def test_the_truth_stands_beside_only_the_model_that_it_is_of(finished):
    assert "truth.tsv" in finished.tables("crc")
    assert "truth.tsv" not in finished.tables("other_law")


def test_a_cohort_table_gives_the_tables_of_frailbank_fit(finished, tmp_path):
    """The names here would do harm, or break the run, if a shell or Snakemake read them."""
    study = Study(tmp_path)
    name, covariate = "--in {x} [1] $(touch a) `touch b`;/t.csv", "$(touch c) 'g' {score}"
    table = pl.read_parquet((finished / "derived/crc/cohort.parquet").read_bytes())
    (study / name).parent.mkdir()
    (study / name).write_text(table.rename({"g_score": covariate}).write_csv())
    model = {"strata": "sex", "z23": [covariate]}
    analysis = {"model": model, "bootstrap": 3, "subsample": 300, "seed": 7}
    study.configure({"version": 1, "inputs": {"cohort_table": name}, "analyses": {"t": analysis}})
    # This job's command goes through a real shell.
    call(FRAILBANK, "run", "--until", "cohort_table", cwd=tmp_path)
    study.run("results/t/tables/coefficients.tsv")
    assert not {"a", "b", "c"} & {path.name for path in tmp_path.iterdir()}

    flags = ("--strata", "sex", "--z23", covariate, "--bootstrap", 3, "--subsample", 300)
    assert fit_tables(study / name, *flags, "--seed", 7, "--out", study / "fit").exit_code == 0
    assert study.tables("t") == contents(study / "fit/tables")
    assert covariate.encode() in study.tables("t")["coefficients.tsv"]


def test_a_cohort_tables_unused_column_stops_nothing(finished, tmp_path):
    study = Study(tmp_path)
    table = pl.read_parquet((finished / "derived/crc/cohort.parquet").read_bytes())
    notes = pl.Series(["7"] * (len(table) - 1) + ["see the letter"])
    table.with_columns(notes=notes).write_csv(study / "t.csv")
    model = dict.fromkeys(["z12", "z13", "z23"], ("g_score",))
    analyses = {"some": {"model": model, "bootstrap": 0}, "every": {"bootstrap": 0}}
    study.configure({"version": 1, "inputs": {"cohort_table": "t.csv"}, "analyses": analyses})
    study.run("derived/some/fit.npz")
    assert "see the letter" in study.fail("derived/every/fit.npz").output
