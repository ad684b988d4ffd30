"""Studies, and installations of the package, as a user would make them."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from dataclasses import dataclass
from pathlib import Path

import click
import polars as pl
import snakemake.cli
import yaml

from frailbank.cli.main import main
from frailbank.config.inheritance import merge
from tests.workflow.in_process import invoke

ROOT = Path(__file__).resolve().parents[2]
SMALL = {
    "version": 1,
    "synthetic": {"participants": 4000, "event_scale": 10},
    "shard_size": 4,
    "analyses": {
        "crc": {
            "phenotype": "crc",
            "g_score": {"variants": "crc"},
            "e_score": True,
            "subsample": 500,
            "bootstrap": 4,
            "figures": {"dpi": 72},
        },
        "other_law": {"extends": "crc", "frailty": {"law": "inverse_gaussian"}, "subsample": 0},
    },
}
TABLES = "results/crc/tables/coefficients.tsv"
WITHDRAWALS = "data/synthetic/w00000_20170601.csv"
FRAILBANK = Path(sys.prefix, "bin/frailbank")
# For commands that must use an installed frailbank, and not this checkout.
INSTALLED = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def install(source, folder):
    """Install from `source` into a new environment, which borrows this one's packages."""
    venv.create(folder, symlinks=True)
    (site_packages(folder) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    flags = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
    pip = (folder / "bin/python", "-m", "pip")
    call(*pip, "install", *flags, "--no-compile", source, env=INSTALLED)
    return folder


def site_packages(environment):
    return next(environment.glob("lib/python*/site-packages"))


def contents(folder):
    files = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {str(path.relative_to(folder)): path.read_bytes() for path in files if path.is_file()}


def read(path):
    return pl.read_csv(path.read_bytes(), separator="\t", infer_schema=False)


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def plain_snakemake(arguments):
    snakemake.cli.main([*arguments, "--cores", "1", "--scheduler", "greedy"])


@dataclass
class Study:
    """A study's folder. Its methods run the workflow in this process, which is much quicker."""

    folder: Path

    def __truediv__(self, name):
        return self.folder / name

    def copy(self, folder):
        return Study(Path(shutil.copytree(self.folder, folder)))

    def configure(self, base=SMALL, **changes):
        (self / "config").mkdir(parents=True, exist_ok=True)
        text = yaml.safe_dump(merge(base, changes), sort_keys=False)
        (self / "config/config.yaml").write_text(text)

    def edit(self, name, old, new):
        text = (self / name).read_text()
        assert old in text
        (self / name).write_text(text.replace(old, new))

    def frailbank(self, *arguments):
        run = invoke(main, arguments, self.folder)
        assert run.status == 0, run.output
        return run

    def run(self, *arguments):
        return self.frailbank("run", *arguments, "--cores", 1)

    def fail(self, *arguments):
        run = invoke(main, ["run", *arguments, "--cores", 1], self.folder)
        assert run.status != 0
        return run

    def pending(self, *arguments):
        """The jobs that would run."""
        return self.run(*arguments, "--dry-run").jobs

    def snakemake(self, *arguments, status=0):
        """Plain Snakemake, on the study's own Snakefile unless the arguments name another."""
        run = invoke(plain_snakemake, arguments, self.folder)
        assert run.status == status, run.output
        return run

    def shared(self, pattern, analysis="crc"):
        """The path of a file of the analysis's shared work, such as "fit/*.cox/fits.npz"."""
        folder, name = pattern.rsplit("/", 1)
        folders = (self / f"derived/{analysis}/steps.txt").read_text().split()
        return next(f"{path}/{name}" for path in folders if Path(path).match(folder))

    def holders(self, people, under=""):
        files = (self / under / "derived").rglob("*.parquet")
        return {path for path in files if people & set(pl.read_parquet(path, glob=False)["id"])}

    def tables(self, analysis="crc"):
        return contents(self / f"results/{analysis}/tables")
