"""VCF and BCF files: dosages from DS where a sample has one, and otherwise from GT."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl
from cyvcf2 import VCF
from cyvcf2.cyvcf2 import set_htslib_log_level

from frailbank.errors import InputError
from frailbank.genotypes.files import is_gzipped, open_unzipped, vcf_index
from frailbank.genotypes.names import allele_name, chromosome_name
from frailbank.genotypes.source import (
    Dosage,
    Query,
    Record,
    Request,
    require_diploid_at_most,
    within_range,
)

_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_ERRORS_ONLY = 1
_SITE_COLUMNS = 9
_NO_CALL, _NO_ALLELE = -1, -2
_MAY_BE_HAPLOID = ("X", "Y", "MT")


class _Cells(NamedTuple):
    """A variant's GT and DS, apart from the variant, which would keep a vast header in memory."""

    fields: list[str]
    calls: np.ndarray
    stated: np.ndarray

    @classmethod
    def of(cls, variant: Any) -> Self:
        calls = stated = np.empty(0, dtype=str)
        if "GT" in variant.FORMAT:
            calls = variant.genotype.array()[:, :-1].copy()  # The last column is the phase.
        if "DS" in variant.FORMAT:
            with suppress(Exception):  # All that cyvcf2 raises for a type that it cannot read.
                stated = variant.format("DS").copy()
        return cls(variant.FORMAT, calls, stated)


class VcfSource:
    has_positions = True

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_indexed = vcf_index(path) is not None
        # What `find` met is kept, so that a file with no index is read only once.
        self._found: list[_Cells] = []
        self._check_ending()
        with self._reader() as reader:
            self._samples = _ids(reader.samples)
        if self._samples.is_empty():
            raise InputError(f"{path}: lists sites but no samples. Give the file of genotypes.")
        self._check_width()

    def samples(self) -> pl.Series:
        return self._samples

    def find(self, query: Query) -> list[Record]:
        records = []
        with self._reader() as reader:
            by_index = self.is_indexed and not query.rsids
            for variant in self._at_sites(reader, query) if by_index else self._scan(reader):
                alleles = tuple(map(allele_name, [variant.REF, *variant.ALT]))
                site = chromosome_name(variant.CHROM), variant.POS
                record = Record(len(self._found), *site, variant.ID or ".", alleles)
                if query.wants(record):
                    records.append(record)
                    self._found.append(_Cells.of(variant))
        return records

    def dosages(self, requests: Sequence[Request]) -> Iterator[Dosage]:
        for record, allele in requests:
            yield within_range(self._dosage(record, allele), self.path, record)
        self._found.clear()

    def _at_sites(self, reader: VCF, query: Query) -> Iterator[Any]:
        for spelling in reader.seqnames:
            name = chromosome_name(spelling)
            for position in sorted(at for chromosome, at in query.sites if chromosome == name):
                # A region also gives the deletions that reach into it.
                overlapping = self._scan(reader(f"{spelling}:{position}-{position}"))
                yield from (variant for variant in overlapping if position == variant.POS)

    def _scan(self, variants: Iterable[Any]) -> Iterator[Any]:
        place = "at the first record sought"
        try:
            for variant in variants:
                place = f"after {variant.CHROM}:{variant.POS}"
                yield variant
        except Exception as error:  # cyvcf2 raises nothing narrower.
            raise InputError(
                f"{self.path}: unreadable {place} ({error}). The file is damaged, or out of step "
                "with its index: copy it again."
            ) from None

    def _dosage(self, record: Record, allele: int) -> Dosage:
        fields, calls, _ = self._found[record.key]
        may_be_haploid = record.chromosome in _MAY_BE_HAPLOID
        if "GT" not in fields and ("DS" not in fields or may_be_haploid):
            raise InputError(
                f"{self.path}: {record.name} has FORMAT {':'.join(fields)}, but GT or DS is "
                "needed, and GT on X, Y and MT to give the ploidy. Export the file with both."
            )
        if "GT" not in fields:
            return self._stated_dosage(record, allele, haploid=np.array(False))
        require_diploid_at_most(calls.shape[1], self.path, record)
        first, last = calls[:, 0], calls[:, -1]
        single = (last == _NO_ALLELE) | (calls.shape[1] == 1)
        last = np.where(single, first, last)
        dosage = (first == allele).astype(np.float32) + (last == allele)
        dosage[(first < 0) | (last < 0)] = np.nan
        if "DS" not in fields:
            return dosage
        # On an autosome, a lone "." is a diploid sample with no call.
        haploid = single & ((first != _NO_CALL) | may_be_haploid)
        stated = self._stated_dosage(record, allele, haploid)
        return np.where(np.isnan(stated), dosage, stated)

    def _stated_dosage(self, record: Record, allele: int, haploid: np.ndarray) -> Dosage:
        stated = self._found[record.key].stated
        alternates = len(record.alleles) - 1
        if stated.dtype == np.float32 and np.isnan(stated).all():
            return np.full(len(stated), np.nan, dtype=np.float32)
        if stated.dtype != np.float32 or stated.shape[1] != alternates:
            raise InputError(
                f"{self.path}: the DS of {record.name} should be one number for each ALT allele, "
                "and declared in the header with Type=Float. Export the file again."
            )
        # htslib's missing value is a signalling NaN, on which numpy's arithmetic would warn.
        stated = np.where(np.isnan(stated), np.float32("nan"), stated)
        stated *= np.where(haploid, np.float32(2), np.float32(1)).reshape(-1, 1)
        return stated[:, allele - 1] if allele else 2 - stated.sum(axis=1)

    def _check_ending(self) -> None:
        with self.path.open("rb") as file:
            head = file.read(16)
            file.seek(max(0, self.path.stat().st_size - len(_BGZF_END)))
            tail = file.read()
        if is_gzipped(self.path):
            whole = head[12:14] != b"BC" or tail == _BGZF_END
        else:
            whole = head.startswith(b"BCF") or tail.endswith(b"\n")
        if not whole:
            raise InputError(f"{self.path}: cut short, as its ending is missing. Copy it again.")

    def _check_width(self) -> None:
        """htslib ignores surplus columns, so a name lost from the header would shift the rest."""
        with open_unzipped(self.path) as file:
            if file.read(3) == b"BCF":
                return
            file.readline()
            first = next((line for line in file if not line.startswith(b"#")), b"")
        columns = first.rstrip().count(b"\t") + 1 - _SITE_COLUMNS
        if first and columns != len(self._samples):
            raise InputError(
                f"{self.path}: its header names {len(self._samples):,} samples, but its first "
                f"variant has {columns:,}. Copy it again, with no name taken out."
            )

    @contextmanager
    def _reader(self) -> Iterator[VCF]:
        set_htslib_log_level(_ERRORS_ONLY)
        try:
            reader = VCF(str(self.path.resolve()))  # Absolute, so never taken for a URL.
        except Exception as error:  # cyvcf2 raises nothing narrower.
            raise InputError(
                f"{self.path}: its header is unreadable, or repeats a sample ({error}). "
                "Export the file again."
            ) from None
        with closing(reader), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "no intervals found")
            try:
                yield reader
            except UnicodeDecodeError as error:
                raise InputError(f"{self.path}: damaged ({error}). Copy it again.") from None


def _ids(names: list[str]) -> pl.Series:
    """PLINK writes FID_IID, where FID is 0 or the IID again."""
    ids = [_without_family(name) for name in names]
    return pl.Series("id", names if None in ids else ids, pl.String)


def _without_family(name: str) -> str | None:
    if name.startswith("0_"):
        return name[2:]
    half = name[: len(name) // 2]
    return half if name == f"{half}_{half}" else None
