"""Every problem that the headers and indexes of genotype files show, without reading a call."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from frailbank.findings import Findings
from frailbank.genotypes.matching import match_variants
from frailbank.genotypes.opening import open_source, require_distinct
from frailbank.genotypes.people import line_up
from frailbank.genotypes.settings import MatchSettings
from frailbank.genotypes.shortfall import require_enough
from frailbank.genotypes.source import Source

Panel = tuple[pl.DataFrame, MatchSettings]


def check_genotypes(
    paths: Sequence[Path], sample: Path | None, panels: Mapping[str, Panel], findings: Findings
) -> pl.Series | None:
    """Match each named list of variants, and return the people's ids if the files are sound."""
    sources, rosters = [], []
    for path in paths:
        with findings.collecting():
            source = open_source(path, sample)
            rosters.append(source.samples())  # Held, so that copies of it are not parsed again.
            sources.append(source)
    if len(sources) < len(paths):
        return None
    with findings.collecting():
        require_distinct(list(paths))
        ids, _ = line_up(sources, pl.Series(dtype=pl.Int64), findings.audit)
        findings.facts.append(f"Genotypes: {len(ids):,} people")
        for name, panel in panels.items():
            with findings.collecting():
                findings.facts.append(f"Variants of {name}: {_matched(*panel, sources)}")
        return ids
    return None


def _matched(variants: pl.DataFrame, settings: MatchSettings, sources: list[Source]) -> str:
    if not all(source.is_indexed for source in sources):
        return f"{len(variants):,} listed, and not sought yet, since a VCF has no index"
    matches = match_variants(variants, sources, settings)
    require_enough(matches, sources, settings)
    return f"{sum(match.fate.used for match in matches):,} of {len(matches):,} match"
