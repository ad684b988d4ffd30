"""A user's Snakefile takes the workflow as a module, and adds rules before and after it."""

import polars as pl
import pytest

from tests.workflow.studies import Study, read

SNAKEFILE = """
import frailbank

study = {
    "version": 1,
    "inputs": {"cohort_table": "supplied.csv", "withdrawals": "withdrawn.txt"},
    "analyses": {config.get("name", "first"): {"bootstrap": 0}},
}

module fb:
    snakefile: frailbank.SNAKEFILE
    config: study
    prefix: "fb"

use rule * from fb as fb_*

use rule fit from fb as fb_fit with:
    threads: 2

rule supply:
    input: "everyone.csv"
    output: "supplied.csv"
    shell: "cp {input} {output}"

rule mine:
    input: "fb/results/first/tables/absolute_risk.tsv"
    output: "mine.tsv"
    shell: "cp {input} {output}"

rule careless:
    output: "careless.txt"
    shell: "false | true; touch {output}"
"""


@pytest.fixture
def user(analysed, tmp_path):
    study = Study(tmp_path)
    (study / "Snakefile").write_text(SNAKEFILE)
    (study / "everyone.csv").write_text(analysed.drop("sex", "e_score").write_csv())
    (study / "withdrawn.txt").write_text(f"{analysed['id'][0]}\n")
    return study


def test_a_users_rules_supply_an_input_and_read_a_table_and_a_withdrawal_holds(user):
    assert "first/fb_summarise" in user.snakemake("mine.tsv").jobs
    assert read(user / "mine.tsv")["risk"].cast(float).is_between(0, 1).any()
    ours = {path.name for path in user.folder.iterdir() if path.is_dir()}
    assert ours == {"fb", ".snakemake"}
    assert "Nothing to be done" in user.snakemake("mine.tsv").output

    # The analysis that holds this person has left the config.
    leaving = {pl.read_parquet(user / "fb/derived/first/cohort.parquet")["id"][0]}
    assert len(user.holders(leaving, "fb")) == 3
    with (user / "withdrawn.txt").open("a") as file:
        print(*leaving, file=file)
    user.snakemake("fb_all", "--until", "fb_cohort_table", "--config", "name=second")
    assert not user.holders(leaving, "fb")
    assert not (user / "fb/derived/first/fit.npz").exists()
    assert list((user / "fb/derived/steps").glob("cohort_table/*/cohort.parquet"))


def test_a_users_rule_keeps_bashs_strict_mode(user):
    assert "Error in rule careless" in user.snakemake("careless", status=1).output
    assert not (user / "careless.txt").exists()
