"""Which record of which file each listed variant is, and the fate of those that have none."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import polars as pl

from frailbank.errors import InputError
from frailbank.genotypes.names import complement
from frailbank.genotypes.settings import MatchSettings
from frailbank.genotypes.source import Query, Record, Source, rsids_of

Variant = dict[str, Any]


class Fate(StrEnum):
    MATCHED = "matched"
    SWAPPED = "matched, alleles swapped"
    FLIPPED = "matched on the other strand"
    AMBIGUOUS = "matched, strand ambiguous"
    AMBIGUOUS_DROPPED = "dropped: strand ambiguous"
    ABSENT = "dropped: not found"
    OTHER_ALLELES = "dropped: alleles differ"
    SEVERAL = "dropped: several records fit"
    REPEATED = "dropped: listed twice"
    NO_CALLS = "dropped: no calls"
    UNSUPPORTED = "dropped: not a single variant"
    INCOMPLETE = "dropped: no site or no alleles listed"

    @property
    def used(self) -> bool:
        return self.startswith("matched")


@dataclass(frozen=True)
class Match:
    variant: Variant
    fate: Fate
    source: Source | None = None
    record: Record | None = None
    allele: int = 0  # Which of the record's alleles is the effect allele.


def match_variants(
    variants: pl.DataFrame, sources: Sequence[Source], settings: MatchSettings
) -> list[Match]:
    """One match for each listed variant, in order."""
    listed = variants.to_dicts()
    candidates: list[list[tuple[Source, Record]]] = [[] for _ in listed]
    for source in sources:
        for found, records in zip(candidates, find_records(listed, source, settings), strict=True):
            found += [(source, record) for record in records]
    matches = list(_once_each(map(_choose, listed, candidates)))
    strands_differ = any(match.fate is Fate.FLIPPED for match in matches)
    if settings.ambiguous == "keep" or (settings.ambiguous == "auto" and not strands_differ):
        return matches
    return [
        replace(match, fate=Fate.AMBIGUOUS_DROPPED) if match.fate is Fate.AMBIGUOUS else match
        for match in matches
    ]


def find_records(
    listed: Sequence[Variant], source: Source, settings: MatchSettings
) -> list[list[Record]]:
    """For each variant, the records at its site or with its rsid, whatever their alleles."""
    keys = [_keys(variant, source, settings) for variant in listed]
    sought = {key for some in keys for key in some}
    sites = frozenset(key for key in sought if isinstance(key, tuple))
    rsids = frozenset(key for key in sought if isinstance(key, str))
    by_key: dict[object, list[Record]] = defaultdict(list)
    for record in source.find(Query(sites, rsids)):
        for key in [(record.chromosome, record.position), *rsids_of(record)]:
            by_key[key].append(record)
    return [list(dict.fromkeys(record for key in some for record in by_key[key])) for some in keys]


def _keys(variant: Variant, source: Source, settings: MatchSettings) -> list[str | tuple[str, int]]:
    site: list[Any] = [(variant["chromosome"], variant["position"])] if variant["position"] else []
    rsid: list[Any] = [variant["rsid"]] if variant["rsid"] else []
    if settings.match_on == "rsid":
        return rsid or site
    # A .raw file names some variants by rsid and others by site.
    return (site or rsid) if source.has_positions else site + rsid


def _once_each(matches: Iterable[Match]) -> Iterator[Match]:
    """Two rows may be one variant under two names, which must not count twice."""
    seen = set()
    for match in matches:
        if match.record and match.fate.used:
            inheritance = match.variant["inheritance"]
            # The dosages of a record's only two alleles say the same thing.
            either = inheritance == "additive" and len(match.record.alleles) == 2
            term = (match.source, match.record, inheritance, None if either else match.allele)
            if term in seen:
                match = replace(match, fate=Fate.REPEATED)
            seen.add(term)
        yield match


def _choose(variant: Variant, candidates: list[tuple[Source, Record]]) -> Match:
    if not variant["supported"]:
        return Match(variant, Fate.UNSUPPORTED)
    if not variant["complete"]:
        return Match(variant, Fate.INCOMPLETE)
    if not candidates:
        return Match(variant, Fate.ABSENT)
    fits = [match for pair in candidates if (match := _fit(variant, *pair))]
    fits = [match for match in fits if match.fate is not Fate.FLIPPED] or fits
    if not fits:
        return Match(variant, Fate.OTHER_ALLELES, *candidates[0])
    files = [match.source.path for match in fits if match.source]
    if files[0] != files[-1]:
        raise InputError(
            f"{variant['variant']} is in both {files[0]} and {files[-1]}. Give each variant in one "
            "file only; files of different people must be merged first."
        )
    # An insertion and a deletion can share a site and both alleles, but not an rsid.
    named = [fit for fit in fits if fit.record and variant["rsid"] in rsids_of(fit.record)]
    best, *others = named or fits
    return replace(best, fate=Fate.SEVERAL) if others else best


def _fit(variant: Variant, source: Source, record: Record) -> Match | None:
    effect, other, alleles = variant["effect_allele"], variant["other_allele"], record.alleles
    if _is_coded(effect, other) != _is_coded(*alleles):
        return _fit_by_length(variant, source, record)
    if alleles[0] is None and other is not None:
        # Only the counted allele is known, and the list supplies its partner.
        alleles = (other if alleles[1] == effect else effect, alleles[1])
    if effect in alleles and (other is None or other in alleles):
        allele = alleles.index(effect)
        if other is None and len(alleles) == 2:
            other = alleles[1 - allele]
        # With its partner unknown, a base may be half of an A/T or C/G pair.
        if complement(effect) is not None and other in (complement(effect), None):
            return Match(variant, Fate.AMBIGUOUS, source, record, allele)
        return Match(variant, Fate.MATCHED if allele else Fate.SWAPPED, source, record, allele)
    flipped = (complement(effect), complement(other))
    # Among three or four alleles, the complements of a pair could be there by chance.
    if None not in flipped and set(flipped) == set(record.alleles):
        return Match(variant, Fate.FLIPPED, source, record, record.alleles.index(flipped[0]))
    return None


def _is_coded(*alleles: str | None) -> bool:
    return all(allele in ("I", "D", "i", "d", None) for allele in alleles)


def _fit_by_length(variant: Variant, source: Source, record: Record) -> Match | None:
    """An indel that one side gives as I and D: of the other side's two alleles, I is the longer."""
    listed = _as_codes((variant["effect_allele"], variant["other_allele"]))
    found = _as_codes(record.alleles)
    # With no bases to compare, another rsid is all that shows another indel at the same site.
    rsids = [name for name in rsids_of(record) if re.fullmatch(r"rs\d+", name)]
    is_other = rsids and (variant["rsid"] or "").startswith("rs") and variant["rsid"] not in rsids
    if not listed or set(found) != {"I", "D"} or is_other:
        return None
    allele = found.index(listed[0])
    return Match(variant, Fate.MATCHED if allele else Fate.SWAPPED, source, record, allele)


def _as_codes(alleles: tuple[str | None, ...]) -> tuple[str | None, ...]:
    """Empty, unless the alleles are one insertion and one deletion."""
    if _is_coded(*alleles):
        codes = tuple(allele and allele.upper() for allele in alleles)
        return codes if len(set(codes)) == 2 else ()
    if len(alleles) != 2 or not all(re.fullmatch("[ACGT]+|-", allele or "") for allele in alleles):
        return ()
    first, second = (len((allele or "").strip("-")) for allele in alleles)
    return () if first == second else ("I", "D") if first > second else ("D", "I")
