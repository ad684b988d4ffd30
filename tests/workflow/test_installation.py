"""The package as it is installed, and what the command prints."""

import ast
import math
import re
import shutil
import tomllib

import pytest
import yaml
from click.testing import CliRunner
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from frailbank.cli.main import main
from frailbank.config.reading import read_config
from frailbank.steps.fingerprints import LIBRARIES
from tests.workflow.studies import INSTALLED, ROOT, call, contents, install, read, site_packages

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PACKAGE = ROOT / "src/frailbank"
ORDER = (
    *("models", "files", "aggregates", "records", "genotypes", "cohort", "covariates"),
    *("analysis", "exposures", "scans", "imputation", "disclosure", "report", "simulate"),
    *("fitter", "config", "steps", "cli"),
)


def test_the_run_shows_warnings_estimates_and_where_the_results_are(finished):
    output = (finished.folder.parent / "output.txt").read_text()
    assert len(output.splitlines()) < 60
    assert "30 of 30 jobs done" in output
    for name in ("crc", "other_law"):
        tables = finished / f"results/{name}/tables"
        for warning in read(tables / "warnings.tsv")["warning"]:
            assert re.search(rf"Warning \(.*{name}.*\): {re.escape(warning)}", output)
        men = read(tables / "coefficients.tsv").filter(model="frailty", stratum="male")
        theta = float(men.filter(term="theta")["estimate"].item())
        log_ratio = float(men.filter(term="g_score", transition="12")["estimate"].item())
        (line,) = re.findall(f"{name}, male: .*", output)
        assert f"G-score {math.exp(log_ratio):.2f} " in line
        assert f"theta {theta:.2f} " in line
    ending = output.split("\n\n")[-1]
    assert ending.startswith(f"The results are in {finished / 'results'}\n")
    assert "synthetic" in ending
    for name in ("crc/report.html", "other_law/report.html", "sensitivity/crc/"):
        assert f"results/{name}" in ending
        assert (finished / "results" / name).exists()


def test_the_wheel_carries_on_a_study_with_its_own_code_and_workflow(study, installed, finished):
    code = "import frailbank; print(frailbank.SNAKEFILE)"
    found = call(installed / "bin/python", "-c", code, cwd=study.folder, env=INSTALLED)
    assert found.strip() == str(site_packages(installed) / "frailbank/bundled/workflow/Snakefile")

    shutil.rmtree(study / "results/crc/tables")
    (study / "results/crc/report.html").unlink()
    output = call(installed / "bin/frailbank", "run", "-p", cwd=study.folder, env=INSTALLED)
    assert set(re.findall(r"-m frailbank.steps (\S+)", output)) == {
        "results.tables",
        "results.report",
    }
    assert study.tables() == finished.tables()


def test_the_wheel_starts_a_study(installed, tmp_path):
    call(installed / "bin/frailbank", "init", tmp_path, env=INSTALLED)
    assert contents(tmp_path / "config") == contents(ROOT / "config")


def test_a_git_url_installs_the_same_files_as_the_wheel(installed, tmp_path):
    repository = shutil.copytree(installed.parent / "checkout", tmp_path / "my repository [1]")
    git = ("git", "-C", repository, "-c", "user.name=frailbank", "-c", "user.email=")
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=All"]):
        call(*git, *command)
    environment = install(f"git+{repository.as_uri()}", tmp_path / "another env [2]")
    from_git, from_wheel = (
        contents(site_packages(folder) / "frailbank") for folder in (environment, installed)
    )
    assert from_git == from_wheel


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_plain_snakemake_runs_from_the_checkout(study, snakefile):
    study.configure(analyses={"other_law": {"figures": {"dpi": 100}}})
    given = (study / "config/config.yaml").rename(study / "mine.yaml")
    run = study.snakemake("--snakefile", ROOT / snakefile, "--configfile", given, "--dry-run")
    assert run.jobs == {"other_law/figures", "other_law/report"}


def test_snakemake_writes_its_own_report(study):
    study.run("--report", "snakemake.html")
    page = (study / "snakemake.html").read_text()
    assert "coefficients.tsv" in page
    assert "sensitivity.png" in page


def test_init_writes_configs_that_are_valid_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(main, ["init", "."]).exit_code == 0
    configs = [tmp_path / "config/config.yaml", *tmp_path.glob("config/examples/*.yaml")]
    assert len(configs) == 10
    assert all(config.analyses or config.scans for config in map(read_config, configs))

    configs[0].write_text("mine")
    again = CliRunner().invoke(main, ["init", "."])
    assert again.exit_code == 2
    assert "exists" in again.output
    assert configs[0].read_text() == "mine"


def test_the_conda_file_lists_the_packages_dependencies():
    python, _, pip = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"]
    assert python == f"python{PROJECT['requires-python'].lstrip('>')}"
    assert sorted(pip["pip"]) == sorted(PROJECT["dependencies"])


def test_every_dependency_that_can_change_a_result_is_watched():
    harmless = {"click", "snakemake", "snakemake-executor-plugin-slurm", "threadpoolctl", "tqdm"}
    names = {canonicalize_name(Requirement(line).name) for line in PROJECT["dependencies"]}
    assert names - harmless <= set(LIBRARIES), "add it to LIBRARIES in steps/fingerprints.py"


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
            if isinstance(node, ast.Import):
                assert not any(name.name.startswith("frailbank") for name in node.names), path
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                top, _, within = node.module.partition(".")
                names = [within.split(".")[0]] if within else [name.name for name in node.names]
                assert top != "frailbank" or max(map(rank, names)) <= rank(own), (path, names)
