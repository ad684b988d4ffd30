"""One small study is run to its end, from an installed wheel. Tests change copies of it."""

import fcntl
import os
import shutil
import subprocess
import sys

import pytest

from tests.workflow.studies import ROOT, Study, call, install

AWKWARD = "Bulk [v2] (my 'files') $HOME"


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    # pytest-xdist gives each worker a folder within one that they share.
    common = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    place = common / AWKWARD
    study = Study(place / "study", common / "my env [1]")
    with (common / "study.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not place.exists():
            place.mkdir()
            _install_and_run(place, study)
    assert (place / "output.txt").exists(), "the study failed in another worker"
    return study


@pytest.fixture
def checkout(finished):
    """The copy of the project that the wheel was built from."""
    return finished.folder.parent / "checkout"


@pytest.fixture
def study(finished, tmp_path):
    return finished.copy(tmp_path / "a copy [2]")


def _install_and_run(place, study):
    checkout = place / "checkout"
    for name in ("src", "workflow", "config", "envs", "resources"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, checkout)
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", place, checkout)
    install(next(place.glob("*.whl")), study.environment)
    call(study.environment / "bin/frailbank", "init", "study", cwd=place)
    study.configure()
    output = call(*_without_a_network(), *study.command("--cores", "2"), cwd=study.folder)
    (place / "output.txt").write_text(output)


def _without_a_network():
    """A prefix for commands, where this user may make a network namespace."""
    unshare = ["unshare", "--net"]
    if shutil.which("unshare"):
        is_allowed = subprocess.run([*unshare, "true"], capture_output=True).returncode == 0
        return unshare if is_allowed else []
    return []
