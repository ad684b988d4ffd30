"""Ingest of a wide export, beside the CSV readers of pyarrow and pandas on the same columns.

    python benchmarks/ingest.py [--rows 500000] [--columns 5000] [--shape ukbconv] [--folder DIR]

The export is synthetic. It has ingest's fields, bar procedures, at full width and about as full
as in UK Biobank, among unused columns of which a tenth are filled. At the default size it takes
10 GB of disk, and is deleted afterwards. Each reader runs in a process of its own, and its time
includes its imports. pandas reads in chunks and keeps none, since the whole frame takes about 45 kB
a row. pyarrow's streaming reader keeps the columns as text. It has every core, and the block size
at which it took least time and memory.
The exit status is 1 if a target is missed.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from frailbank.records import catalogue
from frailbank.records.dictionary import SHIPPED
from frailbank.records.showcase import Field

SPEED_UP, OF_PYARROW, MOST_MB, MEMORY_GROWTH = 4, 1.5, 2000, 1.1
DISTINCT_ROWS = 5000
UNUSED_FIELD = 900_000
FIELDS = [SHIPPED[n] for n in sorted(catalogue.FIELDS.difference(*catalogue.PROCEDURES.values()))]
# As ukbconv writes them: the array positions of fields that the platform puts in one cell.
WIDTHS = {41270: 259, 41271: 47}
# The share of people with any record of a kind, and the mean number that they then have.
RECORDS = {
    (40005, 40006, 40008, 40011, 40012): (0.25, 1.4),
    (40000, 40001, 40002, 40007): (0.11, 1),
    (41270, 41280): (0.89, 16),
    (41271, 41281): (0.04, 3),
    (20001, 20006): (0.09, 1.2),
    (20002, 20008): (0.77, 2.9),
    (191, 40013): (0, 1),
}

INGEST = """
import sys, pathlib
from frailbank.audit import Audit
from frailbank.records.ingest import ingest
from frailbank.records.withdrawals import read_withdrawals
records = ingest([pathlib.Path(sys.argv[1])], read_withdrawals(None), Audit())
print(records.participants.height, records.hospital.height)
"""
PANDAS = """
import sys, pandas
rows = diagnoses = 0
for frame in pandas.read_csv(sys.argv[1], usecols=sys.argv[2:], chunksize=10_000):
    rows += len(frame)
    diagnoses += frame.filter(regex="^4127[01]-").count().sum()
print(rows, diagnoses)
"""
PYARROW = """
import os, sys, pyarrow
from pyarrow import csv
pyarrow.set_cpu_count(os.cpu_count())
names = sys.argv[2:]
# A stream infers types from its first block, in which many columns are empty, so they are given.
types = dict.fromkeys(names, pyarrow.string())
table = csv.open_csv(
    sys.argv[1],
    csv.ReadOptions(block_size=8 << 20),
    convert_options=csv.ConvertOptions(
        include_columns=names, column_types=types, strings_can_be_null=True
    ),
).read_all()
codes = [table[name] for name in table.column_names if name.startswith(("41270-", "41271-"))]
print(len(table), sum(len(table) - column.null_count for column in codes))
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float
    output: str


def slots(field: Field) -> list[tuple[int, int]]:
    arrays = field.arrays or range(WIDTHS.get(field.number, 6 if field.kind == "choices" else 1))
    return [(instance, array) for instance in field.instances or [0] for array in arrays]


def value(field: Field, draw: random.Random) -> str:
    if not field.system and (field.kind in ("category", "choices") or field.number == 40012):
        return draw.choice(list(field.labels))
    if field.kind == "date":
        return str(date(1997, 1, 1) + timedelta(draw.randrange(9000)))
    if field.system == "icd10":
        return f"{draw.choice('CEIJKMNRZ')}{draw.randrange(1000):03}"
    whole = {34: (1937, 1971), 40011: (8000, 9990), 41271: (1000, 9999)}.get(field.number)
    return str(draw.randrange(*whole)) if whole else f"{draw.uniform(20, 80):.2f}"


def person(draw: random.Random, unused: int) -> list[str]:
    """The cells after the eid, with an equal run of unused columns after each field."""
    counts: dict[int, int] = {}
    for fields, (share, mean) in RECORDS.items():
        count = 1 + round(draw.expovariate(1) * (mean - 1)) if draw.random() < share else 0
        counts |= dict.fromkeys(fields, count)
    cells = []
    for field in FIELDS:
        width = len(slots(field))
        filled = min(counts.get(field.number, 2 if field.kind == "choices" else 1), width)
        cells += [value(field, draw) for _ in range(filled)] + [""] * (width - filled)
        cells += ["24.618" if column * 7 % 10 == filled % 10 else "" for column in range(unused)]
    return cells


def write_export(path: Path, rows: int, columns: int, shape: str) -> list[str]:
    """Write at least `columns` columns, and return the names of those that ingest reads."""
    used = sum(len(slots(field)) for field in FIELDS)
    unused = max(-((used + 1 - columns) // len(FIELDS)), 0)
    names, read = ["eid"], ["eid"]
    for index, field in enumerate(FIELDS):
        for instance, array in slots(field):
            names.append(f"{field.number}-{instance}.{array}")
            read += [] if instance and field.number not in catalogue.DATED_RECORDS else names[-1:]
        names += [f"{UNUSED_FIELD + index}-0.{array}" for array in range(unused)]
    quote, draw = '"' if shape == "ukbconv" else "", random.Random(1)
    comma = f"{quote},{quote}"
    bodies = [comma.join(person(draw, unused)) for _ in range(min(rows, DISTINCT_ROWS))]
    with path.open("w", encoding="ascii") as file:
        file.write(f"{quote}{comma.join(names)}{quote}\n")
        for row, eid in enumerate(draw.sample(range(1_000_000, 10_000_000), rows)):
            file.write(f"{quote}{eid}{comma}{bodies[row % len(bodies)]}{quote}\n")
        file.flush()
        os.fsync(file.fileno())
    return read


def run(code: str, *arguments: object) -> Run:
    command = [sys.executable, "-W", "ignore", "-c", code, *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        _, status, usage = os.wait4(process.pid, 0)
        seconds, output = time.perf_counter() - start, process.communicate()[0]
    if status:
        sys.exit("A reader failed.")
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def measure(path: Path, rows: int, columns: int, shape: str) -> dict[str, Run]:
    write_export(path, 10, 0, shape)
    run(INGEST, path)  # The first run after installation compiles the reader.
    write_export(path, rows, 0, shape)
    runs = {"ingest, no unused fields": run(INGEST, path)}
    read = write_export(path, rows, columns, shape)
    print(f"{rows:,} synthetic rows, {path.stat().st_size / 1e9:.1f} GB, {len(read)} columns read")
    return runs | {
        "ingest": run(INGEST, path),
        "pyarrow.csv.open_csv": run(PYARROW, path, *read),
        "pandas.read_csv": run(PANDAS, path, *read),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=500_000)
    parser.add_argument("--columns", type=int, default=5000)
    parser.add_argument("--shape", choices=["ukbconv", "unquoted"], default="ukbconv")
    parser.add_argument("--folder", type=Path, help="where the export is written")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=given.folder) as folder:
        runs = measure(Path(folder, "export.csv"), given.rows, given.columns, given.shape)
    print("| Reader | Seconds | CPU seconds | Peak MB |\n|---|---|---|---|")
    for name, one in runs.items():
        print(f"| {name} | {one.seconds:.1f} | {one.cpu_seconds:.1f} | {one.peak_mb:.0f} |")
    narrow, wide, arrow, pandas = runs.values()
    speed_up, growth = pandas.seconds / wide.seconds, wide.peak_mb / narrow.peak_mb
    ratio, agree = wide.seconds / arrow.seconds, wide.output == arrow.output == pandas.output
    memory = wide.peak_mb / arrow.peak_mb
    targets = {
        "all find the same numbers of people and diagnoses": agree,
        f"{ratio:.2f} times the time of pyarrow (at most {OF_PYARROW})": ratio <= OF_PYARROW,
        f"{speed_up:.1f} times as fast as pandas (at least {SPEED_UP})": speed_up >= SPEED_UP,
        f"{memory:.2f} times the memory of pyarrow (at most 1)": memory <= 1,
        f"peak memory under {MOST_MB} MB": wide.peak_mb < MOST_MB,
        f"unused columns multiply memory by {growth:.2f}": growth <= MEMORY_GROWTH,
    }
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED'}: {target}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
