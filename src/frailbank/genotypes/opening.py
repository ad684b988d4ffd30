"""Open a genotype file with the reader for its format."""

from pathlib import Path

import polars as pl

from frailbank.errors import InputError
from frailbank.genotypes.files import detect_format
from frailbank.genotypes.source import Source


def open_source(path: Path, sample: Path | None = None) -> Source:
    """`sample` is a .sample file for BGEN. Only the library for the format met is imported."""
    kind = detect_format(path)
    if kind == "bgen":
        from frailbank.genotypes.bgen_source import BgenSource

        return BgenSource(path, sample)
    if kind == "vcf":
        from frailbank.genotypes.vcf_source import VcfSource

        return VcfSource(path)
    if kind == "raw":
        from frailbank.genotypes.raw_source import RawSource

        return RawSource(path)
    from frailbank.genotypes.plink_source import PlinkSource

    return PlinkSource(path, kind)


def require_distinct(paths: list[Path]) -> None:
    if not paths:
        raise InputError("No genotype file was given. Name at least one.")
    resolved = pl.Series([str(path.resolve()) for path in paths])
    if resolved.is_duplicated().any():
        repeated = paths[resolved.is_duplicated().arg_true()[0]]
        raise InputError(f"{repeated}: given twice among the genotype files. Give it once.")
