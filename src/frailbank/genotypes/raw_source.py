"""PLINK's .raw text export: a row for each sample, and a column for each counted allele."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl
import pyarrow as pa
from pyarrow import csv

from frailbank.errors import InputError
from frailbank.files.text import open_bytes
from frailbank.genotypes.files import is_gzipped
from frailbank.genotypes.names import allele_name, chromosome_name
from frailbank.genotypes.source import Dosage, Query, Record, Request, within_range

_PEDIGREE = {"FID", "IID", "SID", "PAT", "MAT", "SEX", "PHENOTYPE"}
_COLUMN = re.compile(r"(?P<name>.+)_(?P<counted>[^_(]+)(\(/(?P<other>.+)\))?")
_SITE_NAME = re.compile(r"(\w+):(\d+)(?:[:_]([ACGT]+)[:_/]([ACGT]+))?")
_BLOCK_BYTES = 1 << 24


class RawSource:
    has_positions = False
    is_indexed = True

    def __init__(self, path: Path) -> None:
        self.path = path
        with open_bytes(path) as file:
            header = file.readline().decode(errors="replace").strip()
        self._separator = next((mark for mark in "\t " if mark in header), ",")
        self._header = [name.strip('"#') for name in header.split(self._separator)]
        self._records = [
            self._record(column, name)
            for column, name in enumerate(self._header)
            if name not in _PEDIGREE and not name.endswith("_HET")
        ]
        if not is_gzipped(path):
            with path.open("rb") as file:
                file.seek(-1, 2)
                if file.read() != b"\n":
                    raise InputError(f"{path}: its last row is cut short. Copy it again.")

    def samples(self) -> pl.Series:
        ids = self._read([self._header.index("IID")], pa.string())
        return pl.Series("id", ids.column(0))

    def find(self, query: Query) -> list[Record]:
        return [record for record in self._records if query.wants(record)]

    def dosages(self, requests: Sequence[Request]) -> Iterator[Dosage]:
        table = self._read(sorted({record.key for record, _ in requests}), pa.float32())
        for record, allele in requests:
            dosage = within_range(table[str(record.key)].to_numpy(), self.path, record)
            yield dosage if allele == 1 else 2 - dosage

    def _record(self, column: int, title: str) -> Record:
        """The counted allele goes second, whichever of the two is the reference."""
        parts = _COLUMN.fullmatch(title)
        if not parts:
            raise InputError(
                f"{self.path}: column {column + 1} is {title!r}, not a variant and its counted "
                "allele such as rs6983267_G. Export it with `plink2 --export A include-alt`."
            )
        counted, other = allele_name(parts["counted"]), parts["other"]
        chromosome = position = None
        if site := _SITE_NAME.fullmatch(parts["name"]):
            chromosome, position = chromosome_name(site[1]), int(site[2])
            if not other and counted in (site[3], site[4]):
                other = site[4] if counted == site[3] else site[3]
        # With several other alleles, "G,T" equals no listed allele, and so is rightly not matched.
        alleles = (other and allele_name(other), counted)
        return Record(column, chromosome, position, parts["name"], alleles)

    def _read(self, columns: list[int], kind: pa.DataType) -> pa.Table:
        # Columns go by number, as the two halves of a multi-allelic site may share a title.
        numbers, wanted = list(map(str, range(len(self._header)))), list(map(str, columns))
        read = csv.ReadOptions(
            column_names=numbers, skip_rows=1, use_threads=False, block_size=_BLOCK_BYTES
        )
        convert = csv.ConvertOptions(
            include_columns=wanted, column_types=dict.fromkeys(wanted, kind), null_values=["NA", ""]
        )
        try:
            with open_bytes(self.path) as file:
                return csv.read_csv(
                    file, read, csv.ParseOptions(delimiter=self._separator), convert
                )
        except pa.ArrowInvalid as error:
            raise InputError(
                f"{self.path}: damaged ({str(error)[:160]}). Export it again."
            ) from None
