"""What every genotype reader offers: its samples, a search, and the dosages of named alleles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from frailbank.errors import InputError

Dosage = NDArray[np.float32]

# Writers round their dosages, so these may stray a little outside 0 to 2.
_ROUNDING = 0.01


class Record(NamedTuple):
    """One variant as a file lists it, in the spellings of `names`.

    A .raw file may give no site, and no allele but the one that it counts.
    """

    key: int  # By which the reader finds it again.
    chromosome: str | None
    position: int | None
    name: str
    alleles: tuple[str | None, ...]  # The reference first.


class Request(NamedTuple):
    record: Record
    allele: int


@dataclass(frozen=True)
class Query:
    sites: frozenset[tuple[str, int]] = frozenset()
    rsids: frozenset[str] = frozenset()

    def wants(self, record: Record) -> bool:
        site = (record.chromosome, record.position)
        return site in self.sites or not self.rsids.isdisjoint(rsids_of(record))


class Source(Protocol):
    """Opening one reads headers alone, and raises `InputError` if they are damaged."""

    path: Path
    has_positions: bool
    is_indexed: bool  # Whether `find` can leave the genotypes unread.

    def samples(self) -> pl.Series:
        """The ids as text, in the order of the file."""

    def find(self, query: Query) -> list[Record]: ...

    def dosages(self, requests: Sequence[Request]) -> Iterator[Dosage]:
        """Copies of each allele, from 0 to 2 or NaN. A haploid call counts twice, as in PLINK."""


def rsids_of(record: Record) -> list[str]:
    # VCF separates several ids by semicolons.
    return record.name.split(";")


def require_companion(path: Path, companion: Path, fix: str) -> None:
    if not companion.is_file():
        raise InputError(f"{path}: {companion.name} is missing from its folder. {fix}")


def within_range(dosage: Dosage, path: Path, record: Record) -> Dosage:
    outside = (dosage < -_ROUNDING) | (dosage > 2 + _ROUNDING)
    if outside.any():
        sample = int(outside.argmax())
        raise InputError(
            f"{path}: {record.name} has the dosage {dosage[sample]:g} for sample {sample + 1}; "
            "dosages lie between 0 and 2. Export the file again."
        )
    return np.clip(dosage, 0, 2)


def require_diploid_at_most(ploidy: int, path: Path, record: Record) -> None:
    if ploidy > 2:
        raise InputError(
            f"{path}: {record.name} has calls of ploidy {ploidy}; only haploid and diploid calls "
            "can be scored. Take it off the variant list."
        )
