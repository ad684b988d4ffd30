"""From ingested records to the analysed cohort, with 40 variables, relatives and a user's table.

    .venv/bin/python benchmarks/design.py

The time is that of Snakemake and all its jobs, with the second pass over the export that 33 of the
variables need. The peer is pandas, which only reads the same columns and joins them.
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import polars as pl
import yaml

from frailbank import SNAKEFILE
from frailbank.simulate.biobank import write_biobank
from frailbank.simulate.biobank_files import CENSOR_DATES, biobank_files

PAIRS_A_PERSON = 107_000 / 500_000
ASSAYS = range(30600, 30800, 10)
FILES = biobank_files(Path("raw"))
VARIABLES = {
    **{f"assay{field}": {"field": field, "standardize": True} for field in ASSAYS},
    "pc": {"field": 22009, "array": "1-10"},
    "sbp": {"field": 4080, "combine": "mean"},
    "white_british": {"field": 22006, "missing": 0},
    "townsend": {"field": 22189, "quantiles": 5},
    "bmi": {"field": 21001, "spline": 4},
    "smoking": {"field": 20116, "levels": {"never": 0, "previous": 1, "current": 2}},
    "prs": {"column": "SCORE1_AVG", "standardize": True},
    "earlier_mi": {"before_entry": "mi"},
    "weight": {"of": "bmi", "cuts": [25, 30]},
    "prs_third": {"of": "prs", "quantiles": 3},
    "high_sbp": {"sql": "sbp >= 140 AND smoking <> 'never'"},
}
CONFIG = {
    "version": 1,
    "inputs": {
        "records": [str(FILES.records), "more.csv"],
        "censor_dates": CENSOR_DATES,
        "withdrawals": str(FILES.withdrawals),
        "tables": "mine.sscore",
        "kinship": "rel.dat",
    },
    "analyses": {
        "crc": {
            "phenotype": "crc",
            "variables": VARIABLES,
            "include": {"White British": "white_british = 1", "No infarction": "NOT earlier_mi"},
            "unrelated": True,
            "model": {"z12": [name for name in VARIABLES if name != "white_british"]},
        }
    },
}


def write_study(people: int) -> None:
    write_biobank(Path("raw"), people, 1, 1.0)
    ids, rng = pl.read_csv(FILES.records, columns=["eid"])["eid"], np.random.default_rng(1)
    ids = ids.filter(ids > 0)
    names = [f"{field}-0.0" for field in (*ASSAYS, 22189)] + ["4080-0.0", "4080-0.1"]
    names += [f"22009-0.{at}" for at in range(1, 11)]
    values = {name: rng.normal(130, 20, len(ids)).round(2) for name in names}
    values["22006-0.0"] = pl.Series(rng.random(len(ids)) < 0.82).cast(int).replace(0, None)
    pl.DataFrame({"eid": ids} | values).write_csv("more.csv")
    scores = pl.DataFrame({"#IID": ids, "SCORE1_AVG": rng.normal(size=len(ids))})
    scores.write_csv("mine.sscore", separator="\t", float_precision=6)
    # Among a third of the people, so that families form.
    one, other = rng.choice(ids[: len(ids) // 3], (2, round(PAIRS_A_PERSON * people)))
    pairs = pl.DataFrame({"ID1": one, "ID2": other, "HetHet": 0.05, "IBS0": 0.01, "Kinship": 0.1})
    pairs.write_csv("rel.dat", separator=" ")
    Path("study.yaml").write_text(yaml.safe_dump(CONFIG, sort_keys=False), encoding="utf-8")


def run_until(rule: str) -> tuple[float, float]:
    """Seconds by the clock, and of the processor."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", SNAKEFILE, "--cores", "all"]
    before, started = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    done = subprocess.run(
        [*command, "--configfile", "study.yaml", "--until", rule], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr[-3000:])
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return time.perf_counter() - started, used


def read_with_pandas() -> float:
    started = time.process_time()
    scores = pd.read_csv("mine.sscore", sep="\t", index_col=0)
    pd.read_csv("more.csv", index_col=0).join(scores)
    pd.read_csv("rel.dat", sep=" ")
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--participants", type=int, default=500_000)
    people = parser.parse_args().participants
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        write_study(people)
        run_until("ingest")
        (clock, used), peer = run_until("sample"), read_with_pandas()
        for log in sorted(Path("logs").glob("*/*.log")):
            print(log.parent.name, *re.findall(r"Finished \w+ (.*)", log.read_text("utf-8")))
        analysed = len(pl.read_parquet("derived/steps/sample/*/sample.parquet", columns=["id"]))
    print(f"{analysed:,} of {people:,} analysed in {clock:.1f} s ({used:.1f} s of the processor),")
    print(f"which is {used / peer:.1f} times what pandas takes to read the further files.")


if __name__ == "__main__":
    main()
