"""The reference inputs that are easily misread, each with its right result."""

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from frailbank.audit import Audit
from frailbank.cli.main import main
from frailbank.covariates.g_score import g_score
from frailbank.covariates.settings import GScoreSettings
from frailbank.errors import InputError
from frailbank.files.yaml import read_yaml
from frailbank.genotypes.variants import read_variants
from tests.covariates.cohorts import draw_cohort
from tests.genotypes.formats import read


@pytest.fixture
def faults(shared):
    return shared / "faults"


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def cohort(tmp_path):
    def build(*words):
        out = tmp_path / "c.parquet"
        result = run("cohort", *words, "--censor-date", "2022-10-31", "--out", out)
        assert result.exit_code == 0, result.output
        return pl.read_parquet(out)

    return build


def test_withdrawals_on_a_second_sheet(faults, shared, cohort):
    records = shared / "records/ukbconv.csv"
    left = cohort(records, "--withdrawals", faults / "withdrawals-second-sheet/wd_two.xlsx")
    assert {1000037, 1000180} <= set(cohort(records)["id"]) - set(left["id"])


@pytest.mark.parametrize(
    ("pattern", "people"), [("x.parquet", 2), ("x.parquet/part-*", 2), ("spark.csv", 1)]
)
def test_sparks_output(faults, cohort, pattern, people):
    table = cohort(*sorted((faults / "spark-output").glob(pattern)), "--phenotype", "mi")
    assert table["onset_age"].to_list() == pytest.approx([62.0] * people, abs=0.01)


def scores(folder, **settings):
    """Of the first three people, who have 0, 1 and 2 copies."""
    variants = read_variants(folder / "score.txt")
    dosages = read([folder / "g.vcf"], variants).table
    people = draw_cohort(np.random.default_rng(1), np.zeros(len(dosages)))
    people = people.with_columns(dosages["id"])
    return g_score(people, dosages, variants, GScoreSettings(**settings), 1)[0]["score"][:3]


def test_odds_ratios(faults):
    folder = faults / "odds-ratio-weights"
    with pytest.raises(InputError, match=r"Odds Ratio over expected risk.*weight_scale: ratio"):
        scores(folder, weights="keep")
    logs = scores(folder, weights="keep", weight_scale="ratio")
    assert np.exp(logs.to_numpy()) == pytest.approx([1, 1.18, 1.18**2])
    assert scores(folder).n_unique() == 3


def test_weights_by_dosage(faults):
    found = scores(faults / "dosage-weights-ignored", weights="keep")
    assert found.to_list() == pytest.approx([0, 0, 0.8])


def test_a_row_with_no_position(faults):
    folder, audit = faults / "pgs-row-refuses-file", Audit()
    read([folder / "g.vcf"], read_variants(folder / "score.txt"), audit=audit)
    assert list(audit.counts["variants"].values()) == [5, 4, 1]


def test_nested_aliases(tmp_path):
    lines = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]" for n in range(8)]
    (path := tmp_path / "nested.yaml").write_text("\n".join(["a0: &a0 x", *lines]))
    with pytest.raises(InputError, match=r"^[^\n]* past the limit of 100,000 values [^\n]*$"):
        read_yaml(path)
