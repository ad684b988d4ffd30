"""One small study is run to its end by the real command. Tests change copies of it."""

import fcntl
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import polars as pl
import pytest

from tests.workflow.studies import FRAILBANK, ROOT, Study, call, install

AWKWARD = "Bulk [v2] (my 'files') $HOME"


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    with _made_once(tmp_path_factory, AWKWARD) as (place, is_new):
        study = Study(place / "study")
        if is_new:
            call(FRAILBANK, "init", "study", cwd=place)
            study.configure()
            output = call(*_without_a_network(), FRAILBANK, "run", "--cores", 2, cwd=study.folder)
            (place / "output.txt").write_text(output)
    assert (place / "output.txt").exists(), "the study failed in another worker"
    return study


@pytest.fixture
def study(finished, tmp_path):
    return finished.copy(tmp_path / "a copy [2]")


@pytest.fixture(scope="session")
def analysed(finished):
    """The people whom the finished study analysed, as a cohort table."""
    return pl.read_parquet((finished / "derived/crc/cohort.parquet").read_bytes())


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """An environment with frailbank's wheel. Beside it is the `checkout` that it was built from."""
    with _made_once(tmp_path_factory, "my wheel (1)") as (place, is_new):
        checkout, environment = place / "checkout", place / "my env [1]"
        if is_new:
            no_caches = shutil.ignore_patterns("__pycache__")
            for name in ("src", "workflow", "config", "envs", "resources"):
                shutil.copytree(ROOT / name, checkout / name, ignore=no_caches)
            for name in ("Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
                shutil.copy(ROOT / name, checkout)
            build = (sys.executable, "-m", "build", "--wheel", "--no-isolation")
            call(*build, "--outdir", place, checkout)
            install(next(place.glob("*.whl")), environment)
    return environment


@contextmanager
def _made_once(tmp_path_factory, name):
    """Yield a folder that all of pytest-xdist's workers share, and whether this one made it."""
    base = tmp_path_factory.getbasetemp()
    place = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    with place.with_name(f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        is_new = not place.exists()
        place.mkdir(exist_ok=True)
        yield place, is_new


def _without_a_network():
    """A prefix for commands, where this user may make a network namespace."""
    unshare = ["unshare", "--net"]
    if shutil.which("unshare"):
        is_allowed = subprocess.run([*unshare, "true"], capture_output=True).returncode == 0
        return unshare if is_allowed else []
    return []
