"""Studies, and installations of the package, as a user would make them."""

import os
import re
import shutil
import subprocess
import sysconfig
import venv
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import yaml

from frailbank.config.analyses import merge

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


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def install(source, folder):
    """Install from `source` into a new environment, which borrows this one's dependencies."""
    venv.create(folder, with_pip=True, symlinks=True)
    (site_packages(folder) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    flags = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
    call(folder / "bin/python", "-m", "pip", "install", *flags, source)
    return folder


def site_packages(environment):
    return next(environment.glob("lib/python*/site-packages"))


def contents(folder):
    files = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {str(path.relative_to(folder)): path.read_bytes() for path in files if path.is_file()}


def read(path):
    return pl.read_csv(path.read_bytes(), separator="\t", infer_schema=False)


def jobs_in(output):
    """The jobs whose commands Snakemake printed, but for the one that tidies up."""
    return set(map(job_name, re.findall(r'"label":"(.*?)","digest"', output))) - {"tidy"}


def job_name(label):
    """A job goes by the first of the analyses that share it."""
    job, _, analyses = label.partition(" of ")
    return f"{analyses.split(',')[0]}/{job}" if analyses else job


@dataclass
class Study:
    folder: Path
    environment: Path

    def __truediv__(self, name):
        return self.folder / name

    def copy(self, folder):
        return Study(Path(shutil.copytree(self.folder, folder)), self.environment)

    def configure(self, base=SMALL, **changes):
        (self / "config").mkdir(parents=True, exist_ok=True)
        text = yaml.safe_dump(merge(base, changes), sort_keys=False)
        (self / "config/config.yaml").write_text(text)

    def edit(self, name, old, new):
        text = (self / name).read_text()
        assert old in text
        (self / name).write_text(text.replace(old, new))

    def command(self, *arguments):
        return [str(self.environment / "bin/frailbank"), "run", *arguments]

    def run(self, *arguments, **options):
        return call(*self.command(*arguments), cwd=self.folder, **options)

    def fail(self, *arguments, **options):
        """The exit status and the error output of a run that must fail."""
        done = subprocess.run(
            self.command(*arguments), cwd=self.folder, capture_output=True, text=True, **options
        )
        assert done.returncode != 0
        return done.returncode, done.stderr

    def pending(self, *arguments, **environment):
        output = self.run(*arguments, "--dry-run", "--printshellcmds", env=os.environ | environment)
        assert '"label"' in output or "Nothing to be done" in output
        return jobs_in(output)

    def snakemake(self, *arguments, **options):
        """Plain Snakemake, on the study's own Snakefile unless the arguments name another."""
        python = self.environment / "bin/python"
        return call(python, "-m", "snakemake", *arguments, "--cores", 2, cwd=self.folder, **options)

    @property
    def snakefile(self):
        return site_packages(self.environment) / "frailbank/bundled/workflow/Snakefile"

    def shared(self, rule, name, analysis="crc"):
        """The file of that name in the first of the analysis's shared jobs to begin with `rule`."""
        folders = (self / f"derived/{analysis}/steps.txt").read_text().split()
        return next(f"{f}/{name}" for f in folders if f.startswith(f"derived/steps/{rule}"))

    def holders(self, people, under=""):
        files = (self / under / "derived").rglob("*.parquet")
        return {path for path in files if people & set(pl.read_parquet(path, glob=False)["id"])}

    def tables(self, analysis="crc"):
        return contents(self / f"results/{analysis}/tables")
