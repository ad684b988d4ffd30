"""Ingest of a gp_clinical table, and the search for a phenotype in it, beside pyarrow's reader.

    python benchmarks/primary_care.py [--rows 120000000] [--folder DIR]

The table is synthetic, in the Data Portal's layout, with UK Biobank's 230,000 people, and with
50,000 codes of which a few are common. At the default size it takes 4 GB of disk, and is deleted
afterwards. Each stage runs in a process of its own. pyarrow streams the same columns and keeps
nothing. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from ingest import run

MOST_MB = 4000
PEOPLE, CODES, BATCH = 230_000, 50_000, 2_000_000
FIRST_EID = 1_000_000
CASE_CODE, CASE_RANK = "C10F.", 2000

OPENING = """
import sys, pathlib, dataclasses, polars as pl
from frailbank.audit import Audit
from frailbank.records.withdrawals import read_withdrawals
folder, nobody = pathlib.Path(sys.argv[1]), read_withdrawals(None)
"""
INGEST = """
from frailbank.records.exports import open_exports
from frailbank.records.primary_care import ingest_primary_care
exports = open_exports([folder / "main.csv", folder / "gp_clinical.txt"])
ids, audit = pl.read_csv(folder / "main.csv")["eid"], Audit()
ingest_primary_care(exports, ids, nobody, folder / "events.parquet", audit)
print(audit.counts["records"]["gp_clinical: rows read"])
"""
SEARCH = """
from frailbank.cohort.births import birth_dates
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.phenotype import find_onsets
from frailbank.cohort.settings import CohortSettings
from frailbank.records.ingest import ingest
records, settings = ingest([folder / "main.csv"], nobody, Audit()), CohortSettings()
records = dataclasses.replace(records, gp_events=pl.scan_parquet(folder / "events.parquet"))
phenotype = Phenotype(label="X", sources="primary_care", read2=sys.argv[2], ctv3=sys.argv[2])
births = birth_dates(records, settings, Audit())
print(len(find_onsets(records, phenotype, births, settings, Audit())))
"""
PYARROW = """
import sys
from pyarrow import csv
columns = ["eid", "data_provider", "event_dt", "read_2", "read_3"]
types = dict.fromkeys(columns[2:], "string")
print(sum(map(len, csv.open_csv(
    sys.argv[1] + "/gp_clinical.txt",
    parse_options=csv.ParseOptions(delimiter="\\t"),
    convert_options=csv.ConvertOptions(include_columns=columns, column_types=types),
))))
"""


def write_tables(folder: Path, rows: int) -> int:
    """Return the number of people who have the case's code."""
    eids = pl.int_range(FIRST_EID, FIRST_EID + PEOPLE, eager=True)
    pl.DataFrame({"eid": eids}).with_columns(
        p31=1, p34=1940, p52=1, p53_i0=pl.lit("2008-01-15"), p40000_i0=None
    ).write_csv(folder / "main.csv")
    draw = np.random.default_rng(1)
    codes = pl.Series([f"X{number:04x}" for number in range(CODES)]).scatter(CASE_RANK, CASE_CODE)
    days = pl.date_range(pl.date(1950, 1, 1), pl.date(2017, 1, 1), eager=True)
    days, has_code = days.dt.strftime("%d/%m/%Y"), np.zeros(PEOPLE, bool)
    with (folder / "gp_clinical.txt").open("wb") as file:
        for start in range(0, rows, BATCH):
            person = np.arange(start, min(start + BATCH, rows)) * PEOPLE // rows
            rank = (CODES ** draw.random(len(person))).astype(int)
            has_code[person[rank == CASE_RANK]] = True
            is_tpp, code = pl.col("data_provider") == 3, pl.lit(codes.gather(rank))
            pl.DataFrame(
                {
                    "eid": person + FIRST_EID,
                    "data_provider": np.array([1, 2, 4, 3, 3, 3, 3])[person % 7],
                    "event_dt": days.gather(draw.integers(len(days), size=len(person))),
                }
            ).with_columns(
                read_2=pl.when(~is_tpp).then(code),
                read_3=pl.when(is_tpp).then(code),
                value1=pl.when(pl.lit(pl.Series(rank < 50))).then(pl.lit("120.000")),
                value2=None,
                value3=None,
            ).write_csv(file, separator="\t", include_header=not start)
    return int(has_code.sum())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=120_000_000)
    parser.add_argument("--folder", type=Path, help="where the table is written")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=given.folder) as name:
        write_tables(Path(name), 100_000)
        run(OPENING + INGEST, name)  # The first run after installation compiles the reader.
        cases = write_tables(Path(name), given.rows)
        size = Path(name, "gp_clinical.txt").stat().st_size
        print(f"{given.rows:,} synthetic rows, {size / 1e9:.1f} GB")
        runs = {
            "ingest": run(OPENING + INGEST, name),
            "a phenotype": run(OPENING + SEARCH, name, CASE_CODE),
            "pyarrow.csv.open_csv": run(PYARROW, name),
        }
    print("| Stage | Seconds | CPU seconds | Peak MB |\n|---|---|---|---|")
    for stage, one in runs.items():
        print(f"| {stage} | {one.seconds:.1f} | {one.cpu_seconds:.1f} | {one.peak_mb:.0f} |")
    ingest, search, arrow = runs.values()
    print(f"Ingest takes {ingest.cpu_seconds / arrow.cpu_seconds:.1f} times pyarrow's CPU time.")
    targets = {
        "every row is read": int(ingest.output) == int(arrow.output) == given.rows,
        "every case is found": int(search.output) == cases,
        f"peak memory under {MOST_MB} MB": max(ingest.peak_mb, search.peak_mb) < MOST_MB,
    }
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED'}: {target}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
