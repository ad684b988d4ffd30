"""The plan and the hash of each step's code, which together decide what runs again."""

import re
import sys
from pathlib import Path

import pytest

from frailbank.pipeline import fingerprints
from frailbank.pipeline.code import PACKAGE, data_files, modules_behind
from frailbank.pipeline.config import read_config
from frailbank.pipeline.plan import Plan
from tests.pipeline.studies import ROOT, call

STEPS = [f"frailbank.pipeline.steps.{p.stem}" for p in PACKAGE.glob("pipeline/steps/[!_]*.py")]
SENSITIVITY = ROOT / "config/examples/sensitivity.yaml"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def changed_recipes(path, overrides):
    before, after = Plan(read_config(path)).jobs, Plan(read_config(path, overrides)).jobs
    return {name for name, job in after.items() if job.recipe != before[name].recipe}


@pytest.mark.parametrize(
    ("analysis", "first", "inherited"),
    [
        ("no_certificates", "phenotype", set()),
        ("incident_only", "sample", {"phenotype", "cohort", "e_score", "g_score", "scores"}),
        ("lag_2_years", "sample", {"phenotype", "cohort", "e_score", "g_score", "scores"}),
        ("half_mortality", "frailty", {"scores", "sample", "subsample", "cox", "bootstrap"}),
        ("inverse_gaussian", "frailty", {"scores", "sample", "subsample", "cox", "bootstrap"}),
    ],
)
def test_a_sensitivity_analysis_starts_where_it_differs(analysis, first, inherited):
    jobs = Plan(read_config(SENSITIVITY)).serving[analysis]
    assert next(job.rule for job in jobs if job.wildcards.get("analysis") == analysis) == first
    assert inherited <= {job.rule for job in jobs if job.wildcards.get("analysis") == "crc"}


def test_one_disease_changes_no_recipe_of_another():
    change = {"analyses": {"mi": {"phenotype": {"file": "mi", "icd10": ["I21"]}}}}
    changed = changed_recipes(ROOT / "config/examples/two_diseases.yaml", change)
    assert changed == {"phenotype/mi", "cohort/mi", "report/mi"}


def test_a_new_label_changes_only_the_results():
    change = {"analyses": {"crc": {"phenotype": {"file": "crc", "label": "Bowel cancer"}}}}
    changed = changed_recipes(ROOT / "config/config.yaml", change)
    assert changed == {"tables/crc", "figures/crc", "report/crc"}


def test_the_rules_read_just_what_the_plan_says_that_they_need():
    """Inheritance goes by the plan, so a rule that read more could be handed the wrong files."""
    snakemake = (sys.executable, "-m", "snakemake", "--snakefile", ROOT / "workflow/Snakefile")
    graph = call(*snakemake, "--rulegraph", "--configfile", SENSITIVITY)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    jobs = Plan(read_config(SENSITIVITY)).jobs.values()
    planned = {(need.rule, job.rule) for job in jobs for need in job.needs}
    assert {edge for edge in edges if not {"simulate", "all"} & {*edge}} == planned


def test_the_hash_covers_every_module_that_the_steps_load():
    code = f"import sys, {', '.join(STEPS)}; print(*sys.modules)"
    loaded = [name for name in call(sys.executable, "-c", code).split() if "frailbank." in name]
    files = {n for n in loaded if not (PACKAGE.parent / n.replace(".", "/")).is_dir()}
    assert len(files) > 80
    assert files <= {module for step in STEPS for module in modules_behind(step)}


def test_the_hash_covers_every_shipped_data_file():
    modules = {module for step in STEPS for module in modules_behind(step)}
    covered = {path for module in modules for path in data_files(module)}
    shipped = {*ROOT.glob("resources/*.tsv"), *PACKAGE.glob("report/templates/*")}
    assert len(shipped) > 3
    assert shipped <= covered


@pytest.mark.parametrize("step", ["ingest", "dosages"])
def test_the_slow_steps_depend_on_no_later_code(step):
    packages = {name.split(".")[1] for name in modules_behind(f"frailbank.pipeline.steps.{step}")}
    assert not packages & {"cohort", "scores", "models", "analysis", "report"}


def test_a_remembered_checksum_gives_way_to_new_content(monkeypatch):
    monkeypatch.setattr(fingerprints, "SMALL_BYTES", 0)
    path = Path("records.csv")
    path.write_text("one")
    first = fingerprints.fingerprint(path)
    with monkeypatch.context() as patch:
        patch.delattr(fingerprints, "checksum")
        assert fingerprints.fingerprint(path) == first
    path.write_text("other")
    assert fingerprints.fingerprint(path) == fingerprints.checksum(path) != first


def test_a_huge_genotype_file_is_known_by_its_size_and_date():
    path = Path("c1.bgen")
    with path.open("wb") as file:
        file.truncate(2**31)
    assert fingerprints.fingerprint(path) == f"size:{2**31} mtime_ns:{path.stat().st_mtime_ns}"
