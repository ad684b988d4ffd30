"""PLINK 2 .pgen and PLINK 1 .bed files, both of which pgenlib reads."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl
from pgenlib import PgenReader

from frailbank.errors import InputError
from frailbank.genotypes.files import Format, plink_tables
from frailbank.genotypes.names import allele_name, chromosome_name
from frailbank.genotypes.samples import read_plink_samples, require_sample_count
from frailbank.genotypes.source import Dosage, Query, Record, Request, require_companion

_MISSING = -9
_BIM_COLUMNS = ["CHROM", "ID", "CM", "POS", "ALT", "REF"]
_NEEDED = ["CHROM", "POS", "ID", "REF", "ALT"]
_BED_HEADER_BYTES = 3
_BED_MODE, _BED_BY_SAMPLE_MODE = 1, 0


class PlinkSource:
    has_positions = True
    is_indexed = True

    def __init__(self, path: Path, kind: Format) -> None:
        self.path = path
        self._variant_table, self._sample_table = plink_tables(path, kind)
        for table in (self._variant_table, self._sample_table):
            require_companion(path, table, "Copy it there, under that name.")
        # One byte a variant is all that stays in memory of a table of millions of rows.
        self._allele_counts = self._count_alleles()
        self._samples = read_plink_samples(self._sample_table)
        self._check_dimensions()

    def samples(self) -> pl.Series:
        return self._samples

    def find(self, query: Query) -> list[Record]:
        positions = [position for _, position in query.sites]
        named = pl.col("ID").str.split(";").list.eval(pl.element().is_in(list(query.rsids)))
        near = pl.col("POS").is_in(positions) | (named.list.any() if query.rsids else False)
        rows = self._variants().filter(near).collect(engine="streaming")
        records = (
            Record(row, chromosome_name(chromosome), position, name, _alleles(ref, alt))
            for row, chromosome, position, name, ref, alt in rows.iter_rows()
        )
        return [record for record in records if query.wants(record)]

    def dosages(self, requests: Sequence[Request]) -> Iterator[Dosage]:
        with self._reader() as reader:
            for record, allele in requests:
                dosage = np.empty(len(self._samples), dtype=np.float32)
                reader.read_dosages(record.key, dosage, allele)
                dosage[dosage == _MISSING] = np.nan
                yield dosage

    def _variants(self) -> pl.LazyFrame:
        lines = pl.scan_lines(self._variant_table, glob=False)
        line = pl.col("line")
        header = lines.head(100_000).filter(line.str.starts_with("#CHROM")).collect()["line"]
        columns = header[0].removeprefix("#").split() if len(header) else _BIM_COLUMNS
        if absent := [name for name in _NEEDED if name not in columns]:
            raise InputError(
                f"{self._variant_table}: its header has no column {absent[0]}. Export it again."
            )
        cells = pl.col("cells").list
        return (
            lines.filter(~line.str.starts_with("#") & (line != ""))
            .select(cells=line.str.extract_all(r"\S+"))
            .select(
                cells.get(columns.index(name), null_on_oob=True).alias(name) for name in _NEEDED
            )
            .with_columns(pl.col("POS").cast(pl.Int64, strict=False))
            .with_row_index()
        )

    def _count_alleles(self) -> np.ndarray:
        whole = pl.all_horizontal(pl.col(_NEEDED).is_not_null())
        count = pl.when(whole).then(pl.col("ALT").str.count_matches(",", literal=True) + 2)
        try:
            counts = self._variants().select(count.cast(pl.UInt8)).collect(engine="streaming")
        except (pl.exceptions.PolarsError, OSError) as error:
            raise InputError(
                f"{self._variant_table}: unreadable ({error}). Copy it again."
            ) from None
        broken = counts.to_series().is_null()
        if broken.any():
            raise InputError(
                f"{self._variant_table}: variant {broken.arg_true()[0] + 1} lacks a column or a "
                "whole-number position. The file is cut short or was edited: copy it again."
            )
        return counts.to_series().to_numpy()

    def _check_dimensions(self) -> None:
        """Check both tables against the genotypes."""
        samples = self._samples
        with self.path.open("rb") as file:
            header = file.read(11).ljust(11, b"\xff")
        if header[2] == _BED_BY_SAMPLE_MODE:
            raise InputError(
                f"{self.path}: an old, sample-major .bed file. Convert it with `plink2 --make-bed`."
            )
        if header[2] == _BED_MODE:
            self._check_bed(len(samples))
            return
        variant_count, sample_count = np.frombuffer(header[3:], dtype="<u4").tolist()
        require_sample_count(samples, self._sample_table, sample_count, self.path)
        if variant_count != len(self._allele_counts):
            raise InputError(
                f"{self._variant_table}: lists {len(self._allele_counts):,} variants, but "
                f"{self.path.name} holds {variant_count:,}. Use the table that came with it."
            )
        with self._reader() as reader:  # A file that is cut short has lost its last variant.
            reader.read_dosages(variant_count - 1, np.empty(sample_count, dtype=np.float32))

    def _check_bed(self, samples: int) -> None:
        """A .bed file does not state its dimensions. It packs four samples to a byte."""
        variants, stride = len(self._allele_counts), -(-samples // 4)
        size, expected = self.path.stat().st_size, _BED_HEADER_BYTES + variants * stride
        tables = f"{self._variant_table.name} and {self._sample_table.name}"
        if size != expected or not samples:
            raise InputError(
                f"{self.path}: has {size:,} bytes, but the {variants:,} variants and {samples:,} "
                f"samples of {tables} need {expected:,}. One of the three is cut short or belongs "
                "to another set: copy them again."
            )
        # Padding is 00, or 01 from some writers; 10 and 11 are the calls of unlisted samples.
        called = 0b10101010 & (0xFF << 2 * (samples % 4 or 4))
        content = np.memmap(self.path, dtype=np.uint8, mode="r", offset=_BED_HEADER_BYTES)
        if (content[stride - 1 :: stride][:100] & called).any():
            raise InputError(
                f"{self._sample_table}: lists {samples:,} samples, but {self.path.name} holds "
                "more. Rows are linked by their order, so use the file as supplied."
            )

    @contextmanager
    def _reader(self) -> Iterator[PgenReader]:
        counts, offsets = self._allele_counts, None
        if (counts > 2).any():
            offsets = np.concatenate([[0], np.cumsum(counts, dtype=np.int64)]).astype(np.uintp)
        try:
            with PgenReader(
                os.fsencode(self.path), len(self._samples), len(counts), allele_idx_offsets=offsets
            ) as reader:
                yield reader
        except RuntimeError as error:
            raise InputError(
                f"{self.path}: damaged or cut short ({str(error).strip()}). Copy it again."
            ) from None


def _alleles(ref: str, alt: str) -> tuple[str, ...]:
    return tuple(map(allele_name, [ref, *alt.split(",")]))
