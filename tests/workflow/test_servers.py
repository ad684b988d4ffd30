"""Shared servers: a read-only installation and home, conda, and folders from version 0.1.0."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from frailbank.steps.fingerprints import fingerprint
from frailbank.steps.upkeep import withdrawals
from tests.workflow.studies import INSTALLED, Study, call, site_packages

READ_ONLY = 'for f in "$1" "$2"; do mount --bind -o ro "$f" "$f"; done; shift 2; exec "$@"'
# Enough of conda for Snakemake. Its environments borrow these tests' libraries, but no frailbank.
CONDA = """#!{python}
import json, sys, venv
from pathlib import Path

words = sys.argv[1:]
if words[0] == "--version":
    print("conda 25.1.0")
elif words[:2] == ["env", "create"]:
    assert "pip:" in Path(words[words.index("--file") + 1]).read_text()
    folder = Path(words[words.index("--prefix") + 1])
    venv.create(folder, symlinks=True)
    site = next(folder.glob("lib/*/site-packages"))
    for library in Path({libraries!r}).iterdir():
        if "frailbank" not in library.name:
            (site / library.name).symlink_to(library)
    (site / "witness.pth").write_text("import sys; print(sys.prefix, file=open('ran_in', 'a'))")
else:
    base = str(Path(__file__).parents[1])
    print(json.dumps(dict(conda_prefix=base, platform="linux-64", get={{}})))
"""


@pytest.fixture
def small(analysed, tmp_path):
    study = Study(tmp_path / "study")
    analyses = {"t": {"bootstrap": 0}}
    study.configure({"version": 1, "inputs": {"cohort_table": "t.csv"}, "analyses": analyses})
    (study / "t.csv").write_text(analysed.drop("sex", "e_score").write_csv())
    return study


def test_a_read_only_installation_runs_with_a_read_only_home(small, installed, tmp_path):
    """Mounts, since permissions do not stop root."""
    unshare = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*unshare, "true"]).returncode:
        pytest.skip("this user cannot make a mount namespace")
    (home := tmp_path / "home").mkdir()
    settings = ("XDG_", "NUMBA_", "MPL")
    env = {name: value for name, value in INSTALLED.items() if not name.startswith(settings)}
    env |= {"HOME": str(home), "TMPDIR": str(tmp_path)}
    locked = (*unshare, "sh", "-ec", READ_ONLY, "sh", home, site_packages(installed))

    call(
        *locked, installed / "bin/frailbank", "run", "--until", "sample", cwd=small.folder, env=env
    )
    assert list((small / "derived/steps").glob("sample/*/sample.parquet"))
    # numba looks for its cache as the models are imported, and matplotlib warns without one.
    code = "import frailbank; frailbank.IllnessDeathFitter; import matplotlib.font_manager"
    assert call(*locked, installed / "bin/python", "-c", code, env=env) == ""
    assert not list(home.iterdir())


def test_steps_run_in_the_conda_environment(small, installed, tmp_path):
    (programs := tmp_path / "conda/bin").mkdir(parents=True)
    libraries = sysconfig.get_path("purelib")
    (programs / "conda").write_text(CONDA.format(python=sys.executable, libraries=libraries))
    (programs / "conda").chmod(0o755)
    (programs / "activate").write_text('export PATH="$1/bin:$PATH"')
    env = INSTALLED | {"PATH": f"{programs}:{os.environ['PATH']}"}
    arguments = ("run", "--until", "cohort_table", "--sdm", "conda")
    call(installed / "bin/frailbank", *arguments, cwd=small.folder, env=env)
    assert list((small / "derived/steps").glob("cohort_table/*/cohort.parquet"))
    (prefix,) = set((small / "ran_in").read_text().splitlines())
    assert prefix.startswith(str(small / ".snakemake/conda"))


def test_a_dry_run_groups_its_jobs_only_if_it_is_for_a_cluster(tmp_path):
    study = Study(tmp_path)
    study.configure()
    assert "Group job" not in study.run("--dry-run").output
    assert "Group job fit" in study.run("--dry-run", "--jobs", 4).output


@pytest.mark.parametrize("has_withdrawn", [False, True])
def test_a_saved_fit_of_version_0_1_stays_unless_someone_has_withdrawn(tmp_path, has_withdrawn):
    (listed := tmp_path / "w.csv").write_text("1\n")
    made = {
        "summarise/old": ["old/cohort.parquet", "old/fit.npz", "old/summary.zip"],
        "ingest": ["records/participants.parquet"],
    }
    for job, names in made.items():
        files = [f"derived/{name}" for name in names]
        receipt = json.dumps({"job": job, "files": files, "withdrawals": fingerprint(listed)})
        for name in (*files, f"derived/.receipts/{job}.json"):
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(receipt)

    def left_after_a_run():
        withdrawals({"w.csv": fingerprint(listed)}, tmp_path, tmp_path / "derived/.withdrawals")
        return {path.name for path in (tmp_path / "derived").glob("[!.]*/*")}

    if not has_withdrawn:
        assert left_after_a_run() == {"cohort.parquet", "fit.npz"}
    listed.write_text("1\n2\n")
    assert left_after_a_run() == set()
