"""Dosages of 72 variants from a large BGEN file, beside the bgen package's own look-up.

    python benchmarks/bgen_index.py [--variants 3000000] [--folder DIR]

The file is synthetic and has four people, so that the time is that of finding the variants. It is
indexed by `bgenix`, which must be on the PATH. The exit status is 1 if the dosages differ.
"""

import argparse
import struct
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

import numpy as np
from bgen import BgenReader

from frailbank.genotypes.bgen_source import BgenSource
from frailbank.genotypes.source import Query, Request

PEOPLE, WANTED = 4, 72


def write_bgen(path: Path, variants: int) -> None:
    """Layout 2, with 8 bits a probability."""
    alleles = struct.pack("<HIcIc", 2, 1, b"A", 1, b"G")
    head = struct.pack("<IHBB", PEOPLE, 2, 2, 2) + bytes([2] * PEOPLE + [0, 8])
    kinds = [head + bytes([chance, 0] * PEOPLE) for chance in range(251)]
    blocks = [struct.pack("<I", len(data)) + zlib.compress(data) for data in kinds]
    with path.open("wb") as file:
        file.write(struct.pack("<IIII4sI", 20, 20, variants, PEOPLE, b"bgen", 2 << 2 | 1))
        for at in range(1, variants + 1):
            data = blocks[at % len(blocks)]
            name = struct.pack("<HH10sH2sI", 0, 10, b"rs%08d" % at, 2, b"01", at)
            file.write(name + alleles + struct.pack("<I", len(data)) + data)


def ours(path: Path, positions: list[int]) -> list[np.ndarray]:
    source = BgenSource(path)
    records = source.find(Query(frozenset(("1", at) for at in positions)))
    return list(source.dosages([Request(record, 1) for record in records]))


def package(path: Path, positions: list[int]) -> list[np.ndarray]:
    with BgenReader(str(path), delay_parsing=True) as reader:
        return [variant.alt_dosage for at in positions for variant in reader.fetch("01", at, at)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variants", type=int, default=3_000_000)
    parser.add_argument("--folder", type=Path, help="where the file is written")
    given = parser.parse_args()
    positions, found = np.linspace(1, given.variants, WANTED, dtype=int).tolist(), []
    with tempfile.TemporaryDirectory(dir=given.folder) as folder:
        path = Path(folder, "g.bgen")
        write_bgen(path, given.variants)
        subprocess.run(["bgenix", "-g", path, "-index"], check=True, capture_output=True)
        print("| Reader | CPU seconds |\n|---|---|")
        for name, read in {"frailbank": ours, "the bgen package": package}.items():
            start = time.process_time()
            found.append(read(path, positions))
            print(f"| {name} | {time.process_time() - start:.3f} |")
    return 0 if len(found[0]) == WANTED and np.array_equal(*found) else 1


if __name__ == "__main__":
    sys.exit(main())
