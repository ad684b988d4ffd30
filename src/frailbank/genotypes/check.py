"""Every problem that the headers and indexes of genotype files show, without reading a call."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from frailbank.audit import Audit
from frailbank.genotypes.matching import match_variants
from frailbank.genotypes.opening import open_source, require_distinct
from frailbank.genotypes.people import line_up, require_overlap
from frailbank.genotypes.settings import MatchSettings
from frailbank.genotypes.shortfall import require_enough
from frailbank.problems import collect


def check_genotypes(
    paths: Sequence[Path],
    sample: Path | None,
    panels: Sequence[tuple[pl.DataFrame, MatchSettings]],
    participants: pl.Series | None = None,
) -> list[str]:
    """`panels` are the variant lists to match, and `participants` some ids from the records.

    A list is not matched to a VCF without an index, which would take a scan.
    """
    problems: list[str] = []
    sources, rosters = [], []
    for path in paths:
        with collect(problems):
            source = open_source(path, sample)
            rosters.append(source.samples())  # Held, so that copies of it are not parsed again.
            sources.append(source)
    with collect(problems):
        require_distinct(list(paths))
    if problems:
        return problems
    with collect(problems):
        ids, _ = line_up(sources, pl.Series(dtype=pl.Int64), Audit())
        if participants is not None:
            require_overlap(ids, participants)
    for variants, settings in panels if all(source.is_indexed for source in sources) else ():
        with collect(problems):
            require_enough(match_variants(variants, sources, settings), sources, settings)
    return problems
