"""Genotype files to the dosages of named alleles, with the fate of every listed variant."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from frailbank.audit import Audit
from frailbank.caveats import genotypes as caveats
from frailbank.genotypes.matching import Fate, Match, match_variants
from frailbank.genotypes.opening import open_source, require_distinct
from frailbank.genotypes.people import line_up
from frailbank.genotypes.settings import MatchSettings
from frailbank.genotypes.shortfall import require_enough
from frailbank.genotypes.source import Dosage, Request, Source
from frailbank.progress import progress

SECTION = "variants"

_LISTED = ["variant", "rsid", "chromosome", "position", "effect_allele", "other_allele"]
_FOUND = {
    "fate": pl.String,
    "record": pl.String,
    "record_alleles": pl.String,
    "frequency": pl.Float64,
    "call_rate": pl.Float64,
}
# Nearer to a half than this, an allele's frequency says nothing of its strand.
_TELLING = 0.1
_LOW_CALL_RATE = 0.9


@dataclass(frozen=True)
class Dosages:
    """`table` has `id` and a Float32 column for each variant used, null where there is no call.

    It is sorted by id, which is Int64 if every id is a whole number and text otherwise.
    """

    table: pl.DataFrame
    fates: pl.DataFrame


def read_dosages(
    paths: Sequence[Path],
    variants: pl.DataFrame,
    settings: MatchSettings,
    withdrawn: pl.Series,
    audit: Audit,
    sample: Path | None = None,
) -> Dosages:
    require_distinct(list(paths))
    sources = [open_source(path, sample) for path in paths]
    matches = match_variants(variants, sources, settings)
    require_enough(matches, sources, settings)
    needed = [s for s in sources if any(m.source is s and m.fate.used for m in matches)]
    ids, rows = line_up(needed, withdrawn, audit)

    columns: dict[int, pl.Series] = {}
    measures: dict[int, dict[str, float]] = {}
    for source, kept in progress(zip(needed, rows, strict=True), "Reading genotypes", len(needed)):
        for number, dosage in _read(source, matches):
            dosage, variant = dosage[kept], matches[number].variant
            if np.isnan(dosage).all():
                matches[number] = replace(matches[number], fate=Fate.NO_CALLS)
                continue
            measures[number] = _measure(dosage)
            coded = _code(dosage, variant["inheritance"])
            columns[number] = pl.Series(variant["variant"], coded, pl.Float32, nan_to_null=True)
    require_enough(matches, sources, settings)

    found = [_describe(match) | measures.get(number, {}) for number, match in enumerate(matches)]
    fates = variants.select(_LISTED).hstack(pl.DataFrame(found, schema=_FOUND))
    _count_fates(matches, fates, audit)
    return Dosages(pl.DataFrame([ids, *(columns[number] for number in sorted(columns))]), fates)


def _read(source: Source, matches: Sequence[Match]) -> Iterator[tuple[int, Dosage]]:
    requests = {
        number: Request(match.record, match.allele)
        for number, match in enumerate(matches)
        if match.source is source and match.record and match.fate.used
    }
    return zip(requests, source.dosages(list(requests.values())), strict=True)


def _code(dosage: Dosage, inheritance: str) -> Dosage:
    """As PLINK 2 does. This is exact for hard calls, and needs no genotype probabilities."""
    if inheritance == "dominant":
        return np.minimum(dosage, 1)
    return np.maximum(dosage - 1, 0) if inheritance == "recessive" else dosage


def _measure(dosage: Dosage) -> dict[str, float]:
    """Rounded, because the fates are published and should give away no count of people."""
    called = dosage[~np.isnan(dosage)]
    return {
        "frequency": round(float(called.mean(dtype=np.float64)) / 2, 3),
        "call_rate": round(len(called) / len(dosage), 2),
    }


def _describe(match: Match) -> dict[str, Any]:
    if match.record is None:
        return {"fate": match.fate.value}
    alleles = "/".join(allele or "?" for allele in match.record.alleles)
    return {"fate": match.fate.value, "record": match.record.name, "record_alleles": alleles}


def _count_fates(matches: Sequence[Match], fates: pl.DataFrame, audit: Audit) -> None:
    audit.count(SECTION, "listed", len(matches), people=False)
    for fate in Fate:
        if count := sum(match.fate is fate for match in matches):
            audit.count(SECTION, fate.value, count, people=False)
    stated = matches[0].variant["stated_length"]
    if stated not in (None, len(matches)):
        audit.warn(caveats.SHORT_SCORING_FILE(found=len(matches), stated=stated))
    rows = fates.select("variant", "frequency", "call_rate").iter_rows()
    for match, (name, frequency, call_rate) in zip(matches, rows, strict=True):
        if not match.fate.used:
            audit.warn(caveats.VARIANTS_LEFT_OUT(variable=name))
        elif match.record and None in match.record.alleles:
            audit.warn(caveats.ONE_ALLELE(variable=name))
        if match.fate is Fate.FLIPPED:
            audit.warn(caveats.OTHER_STRAND(variable=name))
        if _opposes(match, frequency):
            audit.warn(caveats.OPPOSITE_FREQUENCY(variable=name))
        if call_rate is not None and call_rate < _LOW_CALL_RATE:
            audit.warn(caveats.LOW_CALL_RATE(variable=name, rate=_LOW_CALL_RATE))


def _opposes(match: Match, frequency: float | None) -> bool:
    listed = match.variant["frequency"]
    if match.fate is not Fate.AMBIGUOUS or listed is None or frequency is None:
        return False
    return min(listed, frequency) < 0.5 - _TELLING and max(listed, frequency) > 0.5 + _TELLING
