"""The speed of a scan: one fit as a ratio to R's coxph, and two whole scans from raw files.

    python benchmarks/scans.py [fit] [proteins] [diseases]

The data are synthetic, and times are the processor's. The whole scans run the workflow
in a temporary folder, which needs 3 GB. The exit status is 1 if a target is missed.
"""

import re
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from estimator import as_ratio, best, cox_table, coxph  # isort: split

import numpy as np
import polars as pl
import yaml
from exposures import follow_up

from frailbank.scans.people import Exposure
from frailbank.scans.rows import fit_outcome

MOST_MB = 4000
# 12 terms.
ADJUSTED = {
    "variables": {"pc": {"field": 22009, "array": "1-10"}, "townsend": {"field": 22189}},
    "adjust": ["sex", "townsend", "pc"],
}


def one_fit(rate: float, size: int = 50_000, count: int = 100) -> bool:
    """Time a scan's rows, with their counts and their share of the fit without an exposure.

    Each exposure is correlated with the 12 covariates, has an effect, and is 5% missing.
    """
    rng = np.random.default_rng(1)
    z = np.vstack([rng.normal(size=(6, size)), rng.random((6, size)) < 0.3])
    shared = rng.normal(size=size)
    histories = follow_up(rng.normal(0, 0.2, 12) @ z + 0.3 * shared, rate, rng)
    values = rng.normal(0, 0.15, (count, 12)) @ z + rng.normal(size=(count, size))
    values += rng.normal(0, 0.3, (count, 1)) * shared
    values[rng.random(values.shape) < 0.05] = np.nan
    values = values.astype(np.float32)
    exposures = [(Exposure(name=str(k)), x) for k, x in enumerate(values)]
    covariates = {f"z{j}": column for j, column in enumerate(z)}

    def scan() -> pl.DataFrame:
        return fit_outcome("", histories, np.ones(size, bool), exposures, covariates, ["12"], 50)

    first, ours = scan().row(0, named=True), best(scan) / count
    table = cox_table(*histories.intervals("12"), np.vstack([z, values[0]]).T).drop_nans()
    peer, coefficients = coxph([table], tries=3)
    np.testing.assert_allclose(first["coefficient"], coefficients[-1], atol=1e-6)
    figures = f"{1000 * ours:.1f} ms, against {1000 * peer:.0f} ms for R: {as_ratio(ours / peer)}"
    print(f"One fit, {size:,} people and {first['events']:,} events: {figures}", flush=True)
    return ours <= peer / 100


def run(folder: Path, synthetic: dict, scan: dict, *flags: str) -> float:
    """Run the workflow, and return its processor seconds."""
    config = {"version": 1, "synthetic": synthetic | {"study": "lung"}, "scans": {"scan": scan}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    command = ["frailbank", "run", "--configfile", "config.yaml", "--cores", "4", *flags]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, cwd=folder, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def describe(name: str, folder: Path, seconds: float) -> bool:
    rows = pl.read_csv(folder / "results/scan/tables/scan.tsv", separator="\t", infer_schema=False)
    peaks: dict[str, int] = {}
    for log in folder.glob("logs/*/*.log"):
        found = re.search(r"Started (\w+).* with (\d+) MB", log.read_text(), re.DOTALL)
        peaks[found[1]] = max(peaks.get(found[1], 0), int(found[2]))
    size = f"{rows['exposure'].n_unique():,} by {rows['outcome'].n_unique()}, {len(rows):,} rows"
    print(f"{name} ({size}): {seconds:.0f} s. Most MB in a job: {peaks}", flush=True)
    return max(peaks.values()) < MOST_MB


def proteins(folder: Path) -> Iterator[bool]:
    synthetic = {"participants": 50_000, "diseases": 40, "proteins": 2900}
    scan = ADJUSTED | {"outcomes": ["mi"], "exposures": {"table": "data/synthetic/proteins.csv"}}
    run(folder, synthetic, scan, "--until", "simulate")
    diagnoses = pl.read_csv(folder / "data/synthetic/ukb00000.csv", infer_schema=False)
    codes = diagnoses.select("^41270-.*$").unpivot()["value"].str.extract(r"^(\w{3})").drop_nulls()
    commonest = codes.value_counts().sort("count", "value", descending=True)["value"][:20]
    seconds = run(folder, synthetic, scan | {"outcomes": {"icd10": commonest.to_list()}})
    yield describe("Proteins in 50,000 people, from the raw files", folder, seconds)


def diseases(folder: Path) -> Iterator[bool]:
    synthetic = {"participants": 500_000, "diseases": 480}
    scan = ADJUSTED | {"outcomes": {"icd10": "all"}, "exposures": ["prs"]}
    scan["variables"] = scan["variables"] | {"prs": {"column": "risk_score"}}
    run(folder, synthetic, scan, "--until", "simulate")
    shared = run(folder, synthetic, scan, "--until", "scan_people")
    print(f"Reading the raw files of 500,000 people, and choosing among them: {shared:.0f} s")
    every = run(folder, synthetic, scan)
    yield describe("Then every outcome", folder, every)
    rows = pl.read_csv(folder / "results/scan/tables/scan.tsv", separator="\t", infer_schema=False)
    codes = rows["outcome"].unique().sort().gather_every(10).to_list()
    tenth = run(folder, synthetic, scan | {"outcomes": {"icd10": codes}})
    yield describe("Or a tenth of them", folder, tenth) and every <= 10 * tenth


def main(*parts: str) -> int:
    met = []
    for part in parts or ("fit", "proteins", "diseases"):
        if part == "fit":
            met += map(one_fit, (0.0002, 0.002, 0.01))
        else:
            with tempfile.TemporaryDirectory() as folder:
                met += {"proteins": proteins, "diseases": diseases}[part](Path(folder))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
