"""The study that these tests share was itself run from a wheel, outside the checkout."""

import ast
import os
import re
import shutil
import sys
import tomllib

import pytest
import yaml
from click.testing import CliRunner
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from frailbank.cli.main import main
from frailbank.pipeline.config import read_config
from tests.pipeline.studies import ROOT, Study, call, contents, install, site_packages

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PACKAGE = ROOT / "src/frailbank"
ORDER = (
    *("models", "records", "genotypes", "cohort", "scores", "report", "simulate", "analysis"),
    *("study", "fitter", "pipeline", "cli"),
)


def test_the_run_ends_by_saying_where_the_results_are(finished):
    ending = (finished.folder.parent / "output.txt").read_text().split("\n\n")[-1]
    assert ending.startswith(f"The results are in {finished / 'results'}\n")
    assert "synthetic" in ending
    for name in ("crc/report.html", "other_law/report.html", "sensitivity/crc/"):
        assert f"results/{name}" in ending
        assert (finished / "results" / name).exists()


def test_the_wheel_runs_its_own_code_and_workflow(finished):
    code = "from frailbank.bundle import bundled; print(bundled('workflow'))"
    found = call(finished.environment / "bin/python", "-c", code, cwd=finished.folder)
    assert found.startswith(str(site_packages(finished.environment)))


def test_a_git_url_installs_the_same_and_carries_on_a_study(finished, checkout, tmp_path):
    repository = shutil.copytree(checkout, tmp_path / "my repository [1]")
    git = ("git", "-C", repository, "-c", "user.name=frailbank", "-c", "user.email=")
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=All"]):
        call(*git, *command)
    environment = install(f"git+{repository.as_uri()}", tmp_path / "another env [2]")
    installed, from_wheel = (
        contents(site_packages(folder) / "frailbank")
        for folder in (environment, finished.environment)
    )
    assert installed == from_wheel

    study = Study(finished.copy(tmp_path / "study (2)").folder, environment)
    assert study.pending() == set()
    shutil.rmtree(study / "results/crc/tables")
    study.run()
    assert study.tables() == finished.tables()


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_plain_snakemake_runs_from_the_checkout(study, checkout, snakefile):
    study.configure(analyses={"other_law": {"figures": {"dpi": 100}}})
    given = (study / "config/config.yaml").rename(study / "mine.yaml")
    options = ("--cores", 1, "--dry-run", "--directory", study.folder, "--configfile", given)
    snakemake = (sys.executable, "-m", "snakemake", "--snakefile", snakefile)
    editable = os.environ | {"PYTHONPATH": str(checkout / "src")}
    output = call(*snakemake, *options, cwd=checkout, env=editable)
    rules = set(re.findall(r"rule (\w+):", output)) - {"all", "default"}
    assert rules == {"figures", "report"}


def test_snakemake_writes_its_own_report(study):
    study.run("--report", "snakemake.html")
    page = (study / "snakemake.html").read_text()
    assert "coefficients.tsv" in page
    assert "sensitivity.png" in page


def test_init_writes_configs_that_are_valid_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(main, ["init", "."]).exit_code == 0
    configs = [tmp_path / "config/config.yaml", *tmp_path.glob("config/examples/*.yaml")]
    assert len(configs) == 4
    assert all(read_config(path).analyses for path in configs)

    configs[0].write_text("mine")
    again = CliRunner().invoke(main, ["init", "."])
    assert again.exit_code == 2
    assert "exists" in again.output
    assert configs[0].read_text() == "mine"


def test_the_conda_file_lists_the_packages_dependencies():
    python, _, pip = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"]
    assert python == f"python{PROJECT['requires-python']}"
    assert sorted(pip["pip"]) == sorted(PROJECT["dependencies"])


def test_the_pins_satisfy_the_dependencies():
    pins = re.findall(r"^(\S+)==(\S+)", (ROOT / "envs/requirements.txt").read_text(), re.MULTILINE)
    for needed in map(
        Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]
    ):
        versions = [version for name, version in pins if name == canonicalize_name(needed.name)]
        assert versions, f"{needed} is not pinned: run `make pins`"
        assert all(version in needed.specifier for version in versions), needed


def test_a_package_imports_only_from_those_before_it():
    def rank(name):
        return ORDER.index(name) if name in ORDER else -1

    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            # The hash of a step's code follows imports of the form `from frailbank... import`.
            if isinstance(node, ast.Import):
                assert not any(name.name.startswith("frailbank") for name in node.names), path
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                top, _, within = node.module.partition(".")
                names = [within.split(".")[0]] if within else [name.name for name in node.names]
                assert top != "frailbank" or max(map(rank, names)) <= rank(own), (path, names)
