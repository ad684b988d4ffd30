"""Synthetic genotypes, written in the manner of UK Biobank's imputed release (version 3).

That is one BGEN 1.2 file a chromosome (8 bits, zlib, no sample ids), each with a bgenix index and
a .sample file. The bytes are packed here because the bgen package's writer has no fast zlib level.
"""

import shutil
import sqlite3
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frailbank.files.atomic import atomic_path
from frailbank.genotypes.files import bgen_index, bgen_samples

if TYPE_CHECKING:
    import polars as pl

WITHDRAWN_ROWS = 7
UNCERTAIN_SHARE = 0.02
LARGEST_BLUR = 0.25
SWAP_EVERY = 5
TWIN_EVERY = 12

_CERTAIN = 255
_ZLIB_LAYOUT_2 = 0b1001
_INDEX_TABLES = """
CREATE TABLE Metadata (
    filename TEXT NOT NULL, file_size INT NOT NULL, last_write_time INT NOT NULL,
    first_1000_bytes BLOB NOT NULL, index_creation_time INT NOT NULL);
CREATE TABLE Variant (
    chromosome TEXT NOT NULL, position INT NOT NULL, rsid TEXT NOT NULL,
    number_of_alleles INT NOT NULL, allele1 TEXT NOT NULL, allele2 TEXT NULL,
    file_start_position INT NOT NULL, size_in_bytes INT NOT NULL,
    PRIMARY KEY (chromosome, position, rsid, allele1, allele2, file_start_position)
) WITHOUT ROWID;
"""


class Site(NamedTuple):
    chromosome: str
    position: int
    rsid: str
    first: str
    second: str


def bgen_paths(folder: Path, chromosomes: Iterable[str | int]) -> list[Path]:
    """The .bgen file of each chromosome, once each and in the order of first mention."""
    names = dict.fromkeys(str(chromosome) for chromosome in chromosomes)
    return [folder / f"ukb22828_c{name}_b0_v3.bgen" for name in names]


def write_bgen_set(
    folder: Path,
    ids: ArrayLike,
    variants: "pl.DataFrame",
    dosages: NDArray,
    rng: np.random.Generator,
) -> list[Path]:
    """Write `dosages` (people by variants, of the effect allele), and return the .bgen paths.

    The mess of the real release is added here: people in another order, rows with negative ids,
    uncertain calls, effect alleles listed first, unlisted neighbours and multi-allelic twins.
    """
    ids = np.asarray(ids, dtype=np.int64)
    withdrawn = ids.min(initial=0) - 1 - np.arange(WITHDRAWN_ROWS)
    order = rng.permutation(len(ids) + WITHDRAWN_ROWS)
    # The withdrawn rows borrow the genotypes of the first few people.
    rows = order % len(ids)
    listed = variants.with_row_index("column").sort("position", maintain_order=True)
    chromosomes = variants["chromosome"].unique(maintain_order=True)
    paths = bgen_paths(folder, chromosomes)
    for chromosome, path in zip(chromosomes, paths, strict=True):
        here = listed.filter(listed["chromosome"] == chromosome)
        write_bgen(path, len(rows), _records(here, dosages, rows, rng))
    write_sample(bgen_samples(paths[0]), np.concatenate([ids, withdrawn])[order])
    for path in paths[1:]:
        _link(bgen_samples(paths[0]), bgen_samples(path))
    return paths


def _records(
    variants: "pl.DataFrame", dosages: NDArray, rows: NDArray, rng: np.random.Generator
) -> Iterator[tuple[Site, NDArray]]:
    for number, variant in enumerate(variants.iter_rows(named=True)):
        column, position = variant["column"], variant["position"]
        chromosome = variant["chromosome"]
        chromosome = chromosome.zfill(2) if chromosome.isdigit() else chromosome
        first, second = variant["other_allele"], variant["effect_allele"]
        dosage = _blur(np.ascontiguousarray(dosages[:, column])[rows], rng)
        if column % SWAP_EVERY == SWAP_EVERY - 1:
            first, second, dosage = second, first, 2 - dosage
        site = Site(chromosome, position, variant["rsid"] or ".", first, second)
        if number == 0:
            name = f"{variant['chromosome']}:{position - 1}_{first}_{second}"
            yield site._replace(position=position - 1, rsid=name), _rare(len(rows), rng)
        if column % TWIN_EVERY == 0:
            third = next(base for base in "ACGT" if base not in (first, second))
            yield site._replace(second=third), _rare(len(rows), rng)
        yield site, dosage


def _blur(dosage: NDArray, rng: np.random.Generator) -> NDArray:
    blurred = dosage.astype(np.float32)
    uncertain = rng.integers(len(dosage), size=round(UNCERTAIN_SHARE * len(dosage)))
    noise = rng.uniform(-LARGEST_BLUR, LARGEST_BLUR, len(uncertain))
    blurred[uncertain] = np.clip(blurred[uncertain] + noise, 0, 2)
    return blurred


def _rare(people: int, rng: np.random.Generator) -> NDArray:
    dosage = np.zeros(people, dtype=np.float32)
    dosage[rng.integers(people, size=1 + people // 200)] = 1
    return dosage


def write_bgen(path: Path, people: int, records: Iterable[tuple[Site, NDArray]]) -> None:
    """Write dosages of each site's second allele (NaN if missing), and the index to them."""
    entries = []
    with atomic_path(path) as partial, partial.open("wb") as file:
        file.write(_header(0, people))
        for site, dosage in records:
            start = file.tell()
            size = file.write(_site_block(site) + _genotype_block(dosage))
            entries.append((*site[:3], 2, site.first, site.second, start, size))
        file.seek(0)
        file.write(_header(len(entries), people))
    _write_index(path, entries)


def _header(variants: int, people: int) -> bytes:
    return struct.pack("<4I4sI", 20, 20, variants, people, b"bgen", _ZLIB_LAYOUT_2)


def _site_block(site: Site) -> bytes:
    def text(length_format: str, value: str) -> bytes:
        return struct.pack(length_format, len(value)) + value.encode("ascii")

    name = f"{site.chromosome.lstrip('0')}:{site.position}_{site.first}_{site.second}"
    names = b"".join(text("<H", value) for value in (name, site.rsid, site.chromosome))
    alleles = text("<I", site.first) + text("<I", site.second)
    return names + struct.pack("<IH", site.position, 2) + alleles


def _genotype_block(dosage: NDArray) -> bytes:
    """Each dosage is spread over the two genotypes on either side of it."""
    missing = np.isnan(dosage)
    steps = np.rint(np.where(missing, np.float32(2), dosage) * _CERTAIN).astype(np.int16)
    probabilities = np.empty((len(dosage), 2), dtype=np.uint8)
    probabilities[:, 0] = np.maximum(_CERTAIN - steps, 0)
    probabilities[:, 1] = _CERTAIN - np.abs(steps - _CERTAIN)
    ploidy = 2 | missing.view(np.uint8) << 7
    head, unphased_8_bits = struct.pack("<IHBB", len(dosage), 2, 2, 2), bytes([0, 8])
    block = b"".join([head, ploidy.tobytes(), unphased_8_bits, probabilities.tobytes()])
    packed = zlib.compress(block, level=1)
    return struct.pack("<II", len(packed) + 4, len(block)) + packed


def _write_index(path: Path, entries: list[tuple]) -> None:
    with path.open("rb") as file:
        metadata = (path.name, path.stat().st_size, 0, file.read(1000), 0)
    with atomic_path(bgen_index(path)) as partial, closing(sqlite3.connect(partial)) as index:
        index.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {_INDEX_TABLES}")
        index.execute("INSERT INTO Metadata VALUES (?, ?, ?, ?, ?)", metadata)
        index.executemany("INSERT INTO Variant VALUES (?, ?, ?, ?, ?, ?, ?, ?)", entries)
        index.commit()


def write_sample(path: Path, ids: ArrayLike) -> None:
    """Write a .sample file, with everyone's sex unknown."""
    import polars as pl

    rows = pl.DataFrame({"ID_1": ids, "ID_2": ids}).with_columns(missing=0, sex=0)
    with atomic_path(path) as partial, partial.open("wb") as file:
        file.write(b"ID_1 ID_2 missing sex\n0 0 0 D\n")
        file.flush()
        rows.write_csv(file, separator=" ", include_header=False)


def _link(source: Path, path: Path) -> None:
    with atomic_path(path) as partial:
        try:
            partial.hardlink_to(source)
        except OSError:  # Not every file system has hard links.
            shutil.copyfile(source, partial)
