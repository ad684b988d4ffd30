"""Sample ids from .sample, .psam and .fam files, whose row order is the link to the genotypes."""

import hashlib
import io
from collections.abc import Callable
from pathlib import Path
from weakref import WeakValueDictionary

import polars as pl

from frailbank.errors import InputError
from frailbank.files.text import open_bytes

_FAM_COLUMNS = 6
_parsed: WeakValueDictionary[object, pl.Series] = WeakValueDictionary()


def read_oxford_samples(path: Path) -> pl.Series:
    """The ids of a .sample file: ID_2, the individual's, where there is one."""
    return _parse(path, _oxford_ids)


def read_plink_samples(path: Path) -> pl.Series:
    """The IID column of a .psam or .fam file."""
    return _parse(path, _plink_ids)


def _oxford_ids(path: Path, text: bytes) -> pl.Series:
    header, types = ([line.split() for line in io.BytesIO(text[:100_000])] + [[], []])[:2]
    if not types or types[0] != b"0":
        raise InputError(
            f"{path}: line 2 should give the column types, such as '0 0 0 D'; found "
            f"{b' '.join(types).decode(errors='replace')!r}. Use the .sample file as supplied."
        )
    column = 1 if len(header) > 1 and header[1].upper() in (b"ID_2", b"IID") else 0
    return _column(path, text, column, len(header), skip=2)


def _plink_ids(path: Path, text: bytes) -> pl.Series:
    column, width, skip = 1, _FAM_COLUMNS - 1, 0  # The phenotype may be left out.
    for line in io.BytesIO(text):
        if not line.startswith(b"#"):
            break
        skip += 1
        if (names := line[1:].split()) and names[0] in (b"FID", b"IID") and b"IID" in names:
            column, width = names.index(b"IID"), len(names)
    return _column(path, text, column, width, skip)


def _parse(path: Path, parser: Callable[[Path, bytes], pl.Series]) -> pl.Series:
    """Each chromosome has its own copy of one list, which is thus parsed and held only once."""
    with open_bytes(path) as file:
        text = file.read().rstrip() + b"\n"
    key = (parser, hashlib.sha256(text).digest())
    if (ids := _parsed.get(key)) is None:
        ids = _parsed[key] = parser(path, text)
    return ids


def _column(path: Path, text: bytes, column: int, width: int, skip: int) -> pl.Series:
    try:
        lines = pl.read_lines(text).to_series().slice(skip)
    except pl.exceptions.PolarsError:
        raise InputError(f"{path}: not a text file of sample ids. Copy it again.") from None
    fields = lines.str.replace_all("\t", " ", literal=True).str.split(" ")
    if fields.list.contains("").any():
        fields = lines.str.extract_all(r"\S+")
    short = fields.list.len() < width
    if short.any():
        row = short.arg_true()[0]
        raise InputError(
            f"{path}: line {skip + row + 1} has {len(fields[row])} columns, not {width} "
            f"({lines[row]!r}). The file is cut short or was edited: copy it again."
        )
    return fields.list.get(column).alias("id")


def require_sample_count(samples: pl.Series, table: Path, count: int, genotypes: Path) -> None:
    if len(samples) != count:
        raise InputError(
            f"{table}: lists {len(samples):,} samples, but {genotypes.name} holds {count:,}. Rows "
            "are linked by their order, so use the file that came with these genotypes, with no "
            "row taken out (chromosomes X and XY have their own)."
        )
