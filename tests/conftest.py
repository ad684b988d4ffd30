import gc
import os
import shutil
import subprocess
from pathlib import Path
from subprocess import PIPE

import pytest
from hypothesis import settings

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
FIND_SURVIVAL = 'cat(system.file(package = "survival"))'

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

# The libraries make millions of objects that never become garbage, so look for it less often.
gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The reference data that lies beside the checkout, where there is any."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def public_cohorts(tmp_path_factory):
    """A folder with NAME.csv for each cohort of tests/public_cohorts."""
    from tests.public_cohorts import NAMES, cohort_table

    folder = tmp_path_factory.mktemp("public_cohorts")
    for name in NAMES:
        cohort_table(name).write_csv(folder / f"{name}.csv")
    return folder


@pytest.fixture(scope="session")
def run_r(tmp_path_factory):
    """Run R with `survival` on a table `d`, and give back the numbers that it prints."""
    script = shutil.which("Rscript")
    if not script or not subprocess.check_output([script, "-e", FIND_SURVIVAL]):
        pytest.skip("R with the survival package is not installed")
    folder = tmp_path_factory.mktemp("r")

    def run(table, code):
        table.write_csv(folder / "d.csv", null_value="NA")
        (folder / "peer.R").write_text(code)
        print(file=session.stdin, flush=True)
        assert session.stdout.readline() == "done\n"
        return [float(word) for word in (folder / "printed.txt").read_text().split()]

    command = [script, Path(__file__).with_name("session.R")]
    with subprocess.Popen(command, cwd=folder, stdin=PIPE, stdout=PIPE, text=True) as session:
        yield run


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield launched
        launched.close()
