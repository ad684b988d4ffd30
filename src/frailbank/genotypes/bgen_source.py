"""BGEN files, read through their bgenix index and never by a scan."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import combinations_with_replacement
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl
from bgen import BgenReader

from frailbank.errors import InputError
from frailbank.genotypes.files import bgen_index, bgen_samples
from frailbank.genotypes.names import allele_name, chromosome_name
from frailbank.genotypes.samples import read_oxford_samples, require_sample_count
from frailbank.genotypes.source import (
    Dosage,
    Query,
    Record,
    Request,
    require_companion,
    require_diploid_at_most,
    within_range,
)

_SELECT = """SELECT file_start_position, chromosome, position, rsid, number_of_alleles,
    allele1, allele2 FROM Variant"""
# What the bgen package raises on a damaged file or index.
_DAMAGE = (ValueError, TypeError, IndexError, RuntimeError, MemoryError, sqlite3.Error)


class BgenSource:
    has_positions = True
    is_indexed = True

    def __init__(self, path: Path, sample: Path | None = None) -> None:
        self.path = path
        self._sample = sample
        self._reindex = f"`bgenix -g {path.name} -index -clobber`"
        require_companion(
            path, bgen_index(path), f"Copy it there, or make it with {self._reindex}."
        )
        with self._index() as index:
            self._check_index(index)
            self._spellings = _chromosome_spellings(index)
        with self._reader() as reader:
            self._count = reader.header.nsamples
            self._has_ids = reader.header.has_sample_ids

    def samples(self) -> pl.Series:
        """From the .sample file given, else the one beside the file, else the file itself."""
        beside = bgen_samples(self.path)
        table = self._sample or beside
        if table == beside and not beside.exists() and self._has_ids:
            return self._own_samples()
        if self._sample is None:
            require_companion(self.path, beside, "Copy it there, or name it in the config.")
        ids = read_oxford_samples(table)
        if len(ids) != self._count and table != beside and beside.exists():
            table, ids = beside, read_oxford_samples(beside)  # X has fewer samples than the rest.
        require_sample_count(ids, table, self._count, self.path)
        if self._has_ids:
            own = self._own_samples()
            if (own.is_in(ids.implode()) & ids.is_in(own.implode()) & (own != ids)).any():
                raise InputError(
                    f"{table}: its ids are in another order than those inside {self.path.name}. "
                    "A .sample file must not be sorted: use it as supplied."
                )
        return ids

    def find(self, query: Query) -> list[Record]:
        rows: list[Any] = []
        with self._index() as index:
            for chromosome, position in query.sites:
                for spelling in self._spellings.get(chromosome, ()):
                    where = "WHERE chromosome = ? AND position = ?"
                    rows += index.execute(f"{_SELECT} {where}", (spelling, position))
            if query.rsids:
                # bgenix does not index rsids, so all of them are sought in one pass of its table.
                where = "WHERE rsid IN (SELECT value FROM json_each(?))"
                rows += index.execute(f"{_SELECT} {where}", (json.dumps(list(query.rsids)),))
        return [self._record(*row) for row in sorted(set(rows))]

    def dosages(self, requests: Sequence[Request]) -> Iterator[Dosage]:
        with self._reader([request.record for request in requests]) as reader:
            for record, allele in requests:
                variant = self._fetch(reader, record)
                ploidy = variant.ploidy
                require_diploid_at_most(ploidy.max(), self.path, record)
                if len(record.alleles) == 2 and ploidy.min() == 2:
                    dosage = variant.alt_dosage if allele == 1 else 2 - variant.alt_dosage
                else:
                    dosage = _dosage_from_probabilities(variant, allele)
                yield within_range(dosage, self.path, record)

    def _record(
        self, start: int, chromosome: str, position: int, rsid: str, count: int, *alleles: str
    ) -> Record:
        record = Record(start, chromosome_name(chromosome), position, rsid, _names(alleles[:count]))
        if count <= 2:
            return record
        with self._reader([record]) as reader:  # The index lists two alleles at most.
            return record._replace(alleles=_names(self._fetch(reader, record).alleles))

    def _fetch(self, reader: BgenReader, record: Record) -> Any:
        for variant in reader.fetch(record.chromosome, record.position, record.position):
            found = (variant.fileoffset, variant.pos, _names(variant.alleles[:2]))
            if found == (record.key, record.position, record.alleles[:2]):
                return variant
        raise self._mismatch(f"{record.name} is not where the index puts it")

    def _own_samples(self) -> pl.Series:
        with self._reader() as reader:
            return pl.Series("id", reader.samples, pl.String)

    def _check_index(self, index: sqlite3.Connection) -> None:
        size = self.path.stat().st_size
        has_metadata = index.execute("SELECT 1 FROM sqlite_master WHERE name = 'Metadata'")
        select = "SELECT file_size, first_1000_bytes FROM Metadata"
        for indexed_size, head in index.execute(select) if has_metadata.fetchone() else ():
            if indexed_size != size:
                raise self._mismatch(f"it has {size:,} bytes, the index expects {indexed_size:,}")
            with self.path.open("rb") as file:
                if file.read(len(head)) != head:
                    raise self._mismatch("its first bytes are not those that were indexed")
        last = """SELECT file_start_position + size_in_bytes FROM Variant
            ORDER BY chromosome DESC, position DESC LIMIT 1"""
        for (end,) in index.execute(last):
            if end > size:
                raise self._mismatch(f"it has {size:,} bytes, the index expects {end:,} or more")

    def _mismatch(self, evidence: str) -> InputError:
        return InputError(
            f"{self.path}: cut short, or not the file that its .bgi index was made from "
            f"({evidence}). Copy both again, or run {self._reindex}."
        )

    @contextmanager
    def _index(self) -> Iterator[sqlite3.Connection]:
        path = bgen_index(self.path)
        # Immutable: no locks, which read-only and network mounts may refuse.
        address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
        try:
            with closing(sqlite3.connect(address, uri=True)) as index:
                yield index
        except sqlite3.Error as error:
            raise InputError(
                f"{path}: not a readable index ({error}). Copy it again, or run {self._reindex}."
            ) from None

    @contextmanager
    def _reader(self, records: Sequence[Record] = ()) -> Iterator[BgenReader]:
        """The file, under a link that has an index of these records alone beside it.

        Given the real index, the bgen package would open it for writing, and sort all of it.
        """
        try:
            with TemporaryDirectory() as folder:
                link = Path(folder, self.path.name)
                link.symlink_to(self.path.resolve())
                _write_index(bgen_index(link), records)
                with BgenReader(str(link), delay_parsing=True) as reader:
                    yield reader
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"{self.path}: damaged, or out of step with its .bgi index ({error}). "
                "Copy both again."
            ) from None


def _write_index(path: Path, records: Sequence[Record]) -> None:
    rows = {(record.chromosome, record.position, record.key) for record in records}
    with closing(sqlite3.connect(path)) as index, index:
        index.execute("PRAGMA synchronous = OFF")
        columns = "chromosome, position, file_start_position"
        index.execute(f"CREATE TABLE Variant ({columns}, PRIMARY KEY ({columns}))")
        index.executemany("INSERT INTO Variant VALUES (?, ?, ?)", rows)


def _names(alleles: Sequence[str]) -> tuple[str, ...]:
    return tuple(map(allele_name, alleles))


def _chromosome_spellings(index: sqlite3.Connection) -> dict[str, list[str]]:
    """Step along the primary key, where SELECT DISTINCT might read millions of rows."""
    spellings: dict[str, list[str]] = {}
    (spelling,) = index.execute("SELECT min(chromosome) FROM Variant").fetchone()
    while spelling is not None:
        spellings.setdefault(chromosome_name(spelling), []).append(spelling)
        following = "SELECT min(chromosome) FROM Variant WHERE chromosome > ?"
        (spelling,) = index.execute(following, (spelling,)).fetchone()
    return spellings


def _dosage_from_probabilities(variant: Any, allele: int) -> Dosage:
    """For records with more than two alleles or with haploid samples."""
    probabilities, ploidy, alleles = variant.probabilities, variant.ploidy, len(variant.alleles)
    dosage = np.where(ploidy == 1, 2 * probabilities[:, allele], np.float32("nan"))
    diploid = ploidy == 2
    if not diploid.any():
        return dosage
    if variant.is_phased:
        copies = np.tile(np.arange(alleles) == allele, 2).astype(np.float32)
    else:
        # BGEN orders genotypes by their last allele first: 00, 01, 11, 02, 12, 22.
        pairs = sorted(combinations_with_replacement(range(alleles), 2), key=lambda p: p[::-1])
        copies = np.array([pair.count(allele) for pair in pairs], dtype=np.float32)
    dosage[diploid] = (probabilities[diploid] * copies).sum(axis=1)
    return dosage
