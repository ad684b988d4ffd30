import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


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
    if not script or subprocess.run([script, "-e", "library(survival)"], check=False).returncode:
        pytest.skip("R with the survival package is not installed")
    folder = tmp_path_factory.mktemp("r")

    def run(table, code):
        table.write_csv(folder / "d.csv", null_value="NA")
        opening = 'library(survival); d <- read.csv("d.csv"); options(digits = 15)\n'
        (folder / "peer.R").write_text(opening + code)
        printed = subprocess.check_output([script, "peer.R"], cwd=folder, text=True)
        return [float(word) for word in printed.split()]

    return run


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
