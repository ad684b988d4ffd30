"""A config's mistakes are all named before any job starts, and analyses inherit as documented."""

from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from frailbank.cli.main import main
from frailbank.config.analyses import Analysis
from frailbank.config.given import load_config
from frailbank.config.inheritance import lists_left_over, merge
from frailbank.config.inputs import Inputs, Synthetic
from frailbank.config.reading import TopLevel, read_config
from frailbank.config.scans import ScanKeys
from frailbank.covariates.variables import Variable
from frailbank.errors import InputError
from frailbank.scans.settings import CodedOutcomes, Columns
from frailbank.settings import Settings
from tests.workflow.studies import ROOT, SMALL

OWN = {
    "version": 1,
    "inputs": {"records": "ukb.csv", "censor_dates": "2016-03-31"},
    "analyses": {"crc": {"phenotype": "crc"}},
}
TABLE = {"version": 1, "inputs": {"cohort_table": "t.csv"}, "analyses": {"t": None}}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(base, **changes):
    Path("c.yaml").write_text(yaml.safe_dump(merge(base, changes)))
    return Path("c.yaml")


def crc(**changes):
    return {"analyses": {"crc": changes}}


@pytest.mark.parametrize(
    ("base", "changes", "message"),
    [
        (SMALL, {"version": 2}, "c.yaml: version: should be 1; found 2"),
        (SMALL, {"shards": 2}, "unknown key 'shards'"),
        (
            SMALL,
            crc(boostrap=5),
            r"analyses.crc: unknown key 'boostrap' \(did you mean 'bootstrap'",
        ),
        (SMALL, crc(bootstrap=True), "bootstrap: should be a valid integer; found True"),
        (SMALL, crc(phenotype={"file": "crc", "icd10": ["C1X"]}), "icd10.*C1X"),
        (SMALL, crc(phenotype="colon"), "no file config/phenotypes/colon.yaml.*crc, death"),
        (SMALL, crc(cohort={"censor_at": "colectomy"}), "cohort: .*no file .*colectomy.yaml"),
        (SMALL, crc(g_score=True), "g_score.variants: this key is required"),
        (SMALL, crc(e_score=None), "e_score: is empty; write true, false"),
        (SMALL, crc(extends="other_law"), "inherits from itself"),
        (SMALL, crc(extends="main"), "there is no analysis 'main'"),
        (SMALL, crc(model={"z23": ["age"]}), "model.z23: there is no variable 'age'"),
        (SMALL, {"analyses": {"../up": {"extends": "crc"}}}, "a folder's name"),
        (SMALL, {"analyses": {"records": {"extends": "crc"}}}, "reserved"),
        (SMALL, {"analyses": {"CRC": {"extends": "crc"}}}, "letter case alone"),
        (SMALL, {"inputs": OWN["inputs"]}, "give either `inputs`.* or `synthetic`"),
        (OWN, {"inputs": {"censor_dates": None}}, "censor_dates is required"),
        (OWN, {"inputs": {"censor_dates": "31/03/2016"}}, "YYYY-MM-DD; found '31/03/2016'"),
        (OWN, {"inputs": {"records": "derived/ukb.csv"}}, "which the workflow writes"),
        (OWN, {"inputs": {"life_table_period": "2014-2016"}}, "no effect without life_table"),
        (OWN, crc(g_score={"variants": "crc"}), "g_score needs inputs.genotypes"),
        (OWN, crc(frailty={"life_table_scale": 0.5}), "no effect without inputs.life_table"),
        (OWN, crc(phenotype=None), "phenotype: this key is required"),
        (TABLE, {"analyses": {"t": {"e_score": True}}}, "e_score needs raw records"),
        (TABLE, {"inputs": {"life_table": "l.csv"}}, "model.min_entry_age is required"),
    ],
)
def test_a_mistake_is_named(base, changes, message):
    with pytest.raises(InputError, match=message):
        read_config(write(base, **changes))


def test_every_mistake_is_listed_and_an_inherited_one_once():
    changes = crc(seed=-1, frailty={"law": "normal"}) | {"synthetic": {"participants": 3}}
    with pytest.raises(InputError) as error:
        read_config(write(SMALL, **changes))
    lines = str(error.value).splitlines()
    assert [line.split(": ")[-2] for line in lines] == [
        "synthetic.participants",
        "frailty.law",
        "seed",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "There is no config/config.yaml"),
        (["--configfile", "c.yaml"], "c.yaml: inputs.records: there is no file ukb.csv"),
        (["--configfile", "c.yaml", "c.yaml"], "configs are not merged"),
        (["--configfile", "c.yaml", "--config", "seed=2"], "unknown key 'seed'"),
        (["--configfile", "c.yaml", "--configfile=c.yaml"], "configs are not merged"),
        (["--configfile", "c.yaml", "--config", "seed=2", "-C", "shard_size=2"], "key 'seed'"),
        (["--config", "analyses.a.bootstrap=5"], "Write --config 'analyses={a: {bootstrap: 5}}'"),
        (["--configfile", "d.yaml"], "d.yaml"),
    ],
)
def test_run_refuses_before_any_job_starts(arguments, message):
    write(OWN)
    result = CliRunner().invoke(main, ["run", *arguments])
    assert result.exit_code == 2
    assert message in result.output
    assert [path.name for path in Path().iterdir()] == ["c.yaml"]


def test_a_config_that_snakemake_cannot_decode_is_refused_plainly():
    Path("wide.yaml").write_text(write(SMALL).read_text(), encoding="utf-16")
    result = CliRunner().invoke(main, ["run", "--configfile", "wide.yaml"])
    assert result.exit_code == 2
    assert "Save it as UTF-8" in result.output


def test_a_fragment_is_told_that_configs_are_not_merged():
    with pytest.raises(InputError, match=r"c\.yaml replaces config/config\.yaml"):
        read_config(write({"synthetic": {"participants": 1000}}))


def test_values_on_the_command_line_are_typed_as_in_the_file():
    given = {"synthetic": {"participants": "2000"}} | crc(e_score="false", model={"lag": "1.5"})
    config = load_config(merge(SMALL, given), [write(SMALL)])
    assert (config.synthetic.participants, config.synthetic.event_scale) == (2000, 10)
    assert (config.analyses["crc"].e_score, config.analyses["crc"].model.lag) == (None, 1.5)


@pytest.mark.parametrize("block", [None, "mine"])
def test_a_code_that_snakemake_reads_as_octal_keeps_its_digits(block):
    study = "{version: 1, synthetic: {}, analyses: {a: {phenotype: {file: mi, icd9: [0020]}}}}"
    Path("c.yaml").write_text(f"{block}: {study}" if block else study)
    given = yaml.safe_load(study)
    assert given["analyses"]["a"]["phenotype"]["icd9"] == [16]
    assert load_config(given, [Path("c.yaml")]).analyses["a"].phenotype.icd9 == ("0020",)


@pytest.mark.parametrize(
    ("given", "scale"),
    [
        ({"participants": 500_000}, 1),
        ({"participants": 5000}, 10),
        ({"participants": "5000"}, 10),
        ({"participants": 1000}, 20),
        ({"participants": 5000, "event_scale": 1}, 1),
    ],
)
def test_a_small_synthetic_biobank_has_more_events_unless_told_otherwise(given, scale):
    assert read_config(write(SMALL | {"synthetic": given})).synthetic.event_scale == scale


def test_records_default_to_the_papers_analysis_and_a_table_to_frailbank_fits():
    plain = {"phenotype": "crc", "g_score": {"variants": "crc"}, "e_score": True}
    paper = read_config(write(SMALL | {"analyses": {"crc": plain}})).analyses["crc"]
    assert (paper.model.strata, paper.subsample, paper.bootstrap) == ("sex", 20_000, 100)
    assert (paper.model.z12, paper.model.z23) == (("g_score", "e_score"), ("g_score",))
    risks = paper.summary
    assert (risks.risk_ages, risks.risk_years, risks.risk_until_age) == ((40, 50, 60, 70), 10, 75)
    table = read_config(write(TABLE)).analyses["t"]
    assert (table.model.strata, table.model.z12, table.subsample) == (None, None, 0)


def test_blocks_merge_and_lists_replace_down_a_line_of_analyses():
    analyses = {
        "crc": {"model": {"lag": 1}},
        "child": {"extends": "crc", "phenotype": {"icd10": ["C20"]}, "model": {"strata": None}},
        "grandchild": {"extends": "child", "g_score": False},
        "heart": {"extends": "child", "phenotype": "mi"},
    }
    found = read_config(write(SMALL, analyses=analyses)).analyses
    last = found["grandchild"]
    assert (last.phenotype.icd10, last.phenotype.icd9) == (("C20",), found["crc"].phenotype.icd9)
    assert (last.model.lag, last.model.strata, last.model.z12) == (1, None, ("e_score",))
    assert found["heart"].phenotype.icd10 == ("I21", "I22", "I23")


def test_a_star_matches_file_names_in_a_folder_with_brackets():
    folder = Path("Bulk [1]")
    folder.mkdir()
    for name in ("c2.bgen", "c1.bgen", "c1.bgen.bgi"):
        (folder / name).touch()
    config = read_config(write(OWN, inputs={"genotypes": "Bulk [1]/c*.bgen"}))
    assert config.inputs.genotypes == (folder / "c1.bgen", folder / "c2.bgen")


@pytest.mark.parametrize(
    ("phenotypes", "kept"),
    [
        ([{"file": "mi", "icd10": "I63"}], "icd9, self_reported_illness"),
        (["mi", {"icd10": "I63"}, {"death_causes": "any"}], "icd9, self_reported_illness"),
        ([{"icd10": "C20", "icd9": 1541}, {"icd9": 162}], "icd10"),
        (["mi", {"icd10": "I63"}, "stroke"], None),
        (["mi", {"icd10": "I63", "icd9": [], "self_reported_illness": []}], None),
    ],
)
def test_code_lists_that_a_lineage_leaves_over_are_named(phenotypes, kept):
    warnings = lists_left_over([{"phenotype": block} for block in phenotypes])
    assert [text.split("inherits ")[1].split(".")[0] for text in warnings] == [kept] * bool(kept)


def test_the_reference_has_every_key():
    def keys(model):
        for name, field in model.model_fields.items():
            yield name
            for kind in (field.annotation, *getattr(field.annotation, "__args__", ())):
                # Definitions and the E-score's terms have pages of their own.
                is_block = isinstance(kind, type) and issubclass(kind, Settings)
                if is_block and name not in ("phenotype", "censor_at", "terms", "variables"):
                    yield from keys(kind)

    reference = (ROOT / "config/README.md").read_text()
    known = {
        key
        for model in (TopLevel, Synthetic, Inputs, Analysis, ScanKeys, CodedOutcomes, Columns)
        for key in keys(model)
    }
    assert [key for key in sorted(known) if f"`{key}`" not in reference] == []
    page = (ROOT / "docs/study-design.md").read_text()
    assert [key for key in Variable.model_fields if f"`{key}" not in page] == []
