"""What `frailbank check` and `frailbank fields` make of variables, conditions and terms."""

import re
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from frailbank.cli.main import main
from frailbank.config.describe import resolved
from frailbank.config.reading import read_config
from tests.cli.test_check import errors

INPUTS = {"records": "export.csv", "censor_dates": "2016-03-31", "tables": "mine.csv"}
VARIABLES = {
    "sbp": {"field": 4080, "combine": "mean"},
    "pc": {"field": 22009, "array": "1-2"},
    "smoking": {"field": 20116, "instance": 2, "levels": {"never": 0, "ever": [1, 2]}},
    "illnesses": {"field": 20002},
    "treated": {"sql": "ARRAY_CONTAINS(illnesses, 1065)", "missing": False},
    "fruit": {"field": 1309, "recode": {-10: 0.5}},
    "steps": {"column": "steps", "cuts": [5000]},
    "earlier": {"before_entry": "mi"},
}
SOUND = {
    "phenotype": "crc",
    "variables": VARIABLES,
    "include": {"Well": "NOT earlier AND sbp < 200"},
    "model": {"z12": ["pc", "smoking", "pc:smoking", "treated"], "strata": "steps"},
}


def run(command, *options, **changes):
    analyses = {"a": SOUND} | ({"b": {"extends": "a"} | changes} if changes else {})
    config = {"version": 1, "inputs": INPUTS, "analyses": analyses}
    Path("study.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return CliRunner().invoke(main, [command, "--configfile", "study.yaml", *options])


@pytest.fixture(autouse=True)
def listed(tmp_path, monkeypatch):
    """An export of just what `fields` lists."""
    monkeypatch.chdir(tmp_path)
    names = run("fields", "--format", "table-exporter").stdout.split()
    Path("export.csv").write_text(",".join(names) + "\n")
    Path("mine.csv").write_text("eid,steps,colour\n1000001,9000,red\n")
    return names


def test_the_listed_fields_suffice(listed):
    assert {"p4080_i0_a1", "p22009_a2", "p20116_i2", "p41270"} <= set(listed)
    assert {"p22009_a3", "p20116_i0"}.isdisjoint(listed)
    assert run("check").stdout.endswith("Found no problems.\n")
    terms = [
        {"name": "sbp", "fields": 4080, "combine": "mean"},
        {"name": "pc", "fields": 22009, "array": 1},
        {"name": "hypertension", "fields": 20002, "codes": 1065},
    ]
    assert run("check", e_score={"terms": terms}).exit_code == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variables": {"x": {"field": 21001}}}, "variables.x: The records have no column for"),
        ({"variables": {"x": {"field": 22009, "array": 41}}}, "has no array position 41"),
        ({"variables": {"x": {"column": "step"}}}, "has a column 'step'"),
        ({"variables": {"x": {"column": "colour", "cuts": 1}}}, "variables.x: .* need numbers"),
        ({"variables": {"x": {"before_entry": "mii"}}}, "no file config/phenotypes/mii.yaml"),
        ({"variables": {"x": {"sql": "spb + 1"}}}, "no variable 'spb'; did you mean 'sbp'"),
        ({"variables": {"x": {"cuts": 1}}}, "variables.x: needs one of field"),
        (
            {"include": {"X": "smoking = 0"}},
            "include.X: smoking is text or a category, but 0 is a number",
        ),
        ({"include": {"X": "smoking = 'Never'"}}, "smoking has no level 'Never'"),
        ({"include": {"X": "sex = 'F'"}}, "sex has no level 'F'"),
        ({"include": {"X": "sbp"}}, "should be true or false"),
        ({"include": {"X": "e_score > 0"}, "e_score": True}, "fitted among the eligible"),
        ({"model": {"z13": ["sbp:smokin"]}}, "model.z13: there is no variable 'smokin'"),
        ({"model": {"z13": ["illnesses"]}}, "several values a person"),
        ({"model": {"z13": ["steps"]}}, "defines the strata"),
        ({"model": {"strata": "sbp"}}, "strata: sbp is a number"),
        ({"unrelated": True}, "needs inputs.kinship"),
        ({"e_score": {"terms": [{"name": "x", "fields": 4080}]}}, "several values a person"),
        ({"e_score": {"terms": [{"name": "x", "fields": 22009}]}}, "several values a person"),
        ({"e_score": {"terms": [{"name": "x", "fields": 20002}]}}, "several values a person"),
    ],
)
def test_a_mistake_is_found(changes, message):
    (problem,) = errors(run("check", **changes))
    assert "analyses.b" in problem
    assert re.search(message, problem)


def test_variables_are_inherited_and_written_out():
    changes = {
        "smoking": {"levels": {"current": 2, "never": 0}},
        "steps": {"of": "sbp", "quantiles": 2},
        "fruit": None,
    }
    run("check", variables=changes, include={"Well": None})
    config = read_config(Path("study.yaml"))
    child = config.analyses["b"]
    assert (child.variables["smoking"].instance, child.include) == (2, {})
    assert child.variables["smoking"].declared == ["current", "never"]
    assert child.variables["steps"].declared == ["Q1", "Q2"]
    assert "fruit" not in child.variables
    Path("again.yaml").write_text(yaml.safe_dump(resolved(config, "a"), sort_keys=False))
    assert read_config(Path("again.yaml")).analyses["a"] == config.analyses["a"]
