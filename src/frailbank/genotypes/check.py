"""Every problem that the headers and indexes of genotype files show, without reading a call."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.genotypes.matching import match_variants
from frailbank.genotypes.opening import open_source, require_distinct
from frailbank.genotypes.people import line_up
from frailbank.genotypes.settings import MatchSettings
from frailbank.genotypes.shortfall import require_enough


def check_genotypes(
    paths: Sequence[Path],
    sample: Path | None = None,
    variants: pl.DataFrame | None = None,
    settings: MatchSettings | None = None,
) -> list[str]:
    """With `variants`, also see that enough of them match, unless that takes a scan of a VCF."""
    problems: list[str] = []
    sources = []
    for path in paths:
        try:
            source = open_source(path, sample)
            source.samples()
            sources.append(source)
        except InputError as error:
            problems.append(str(error))
    try:
        require_distinct(list(paths))
        if sources:
            line_up(sources, pl.Series(dtype=pl.Int64), Audit())
    except InputError as error:
        problems.append(str(error))
    if variants is not None and not problems and all(source.is_indexed for source in sources):
        settings = settings or MatchSettings()
        try:
            require_enough(match_variants(variants, sources, settings), sources, settings)
        except InputError as error:
            problems.append(str(error))
    return list(dict.fromkeys(problems))
