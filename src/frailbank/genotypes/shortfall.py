"""Stop when too few variants match, and say what most likely went wrong."""

from collections import Counter
from collections.abc import Sequence

from frailbank.errors import InputError
from frailbank.genotypes.matching import Fate, Match, Variant, find_records
from frailbank.genotypes.settings import MatchSettings
from frailbank.genotypes.source import Source

_CAUSES = {
    Fate.OTHER_ALLELES: "the variants are there with other alleles. Check the list's allele "
    "columns and its genome build, and that the files use A, C, G and T",
    Fate.AMBIGUOUS_DROPPED: "A/T and C/G SNPs were dropped, as their strand is in doubt. If they "
    "are listed on the strand of the files, set `ambiguous: keep`",
    Fate.SEVERAL: "several records fit each variant. List other_allele too, take duplicates out "
    "of the files, or export a .raw file with `include-alt`",
    Fate.REPEATED: "the list gives the same variants under several names. List each once",
    Fate.NO_CALLS: "nobody has a call for them. Check how the files were exported",
    Fate.UNSUPPORTED: "the list is of haplotypes or interactions, which cannot be scored here",
    Fate.INCOMPLETE: "the list gives them no rsid, position or alleles. Take the Catalog's "
    "harmonised file",
}


def require_enough(
    matches: Sequence[Match], sources: Sequence[Source], settings: MatchSettings
) -> None:
    lost = Counter(match.fate for match in matches if not match.fate.used)
    used = len(matches) - lost.total()
    if used / len(matches) >= settings.min_matched:
        return
    commonest = lost.most_common(1)[0][0]
    absent = [match.variant for match in matches if match.fate is Fate.ABSENT]
    cause = _CAUSES.get(commonest) or _why_absent(absent, matches, sources, settings)
    others = f" and {len(sources) - 1} more" if len(sources) > 1 else ""
    tally = ", ".join(f"{count} {fate.removeprefix('dropped: ')}" for fate, count in lost.items())
    raise InputError(
        f"{sources[0].path}{others}: only {used} of the {len(matches)} listed variants can be "
        f"used ({tally}), and min_matched is {settings.min_matched:g}. Likely cause: {cause}."
    )


def _why_absent(
    absent: list[Variant],
    matches: Sequence[Match],
    sources: Sequence[Source],
    settings: MatchSettings,
) -> str:
    build = absent[0]["build"]
    builds = (
        f"the list is on {build or 'an unstated build'}; UK Biobank's array and imputed v3 files "
        "are on GRCh37, and its TOPMed and Genomics England files on GRCh38"
    )
    by_position = settings.match_on == "position" and absent[0]["position"] is not None
    if found := _found_by_other_key(absent, sources, "rsid" if by_position else "position"):
        variant, site = found
        if not by_position:
            return f"the files name variants otherwise ({site}). Set `match_on: position`"
        return (
            f"another genome build, as {variant['rsid']} is listed at {variant['chromosome']}:"
            f"{variant['position']} but the files have {site} ({builds}). Set `match_on: rsid`, "
            "or give a list on the build of the files"
        )
    seen = {match.variant["chromosome"] for match in matches if match.fate.used}
    unseen = list(dict.fromkeys(v["chromosome"] for v in absent if v["chromosome"] not in seen))
    on_seen = sum(variant["chromosome"] in seen for variant in absent)
    if seen and on_seen < (len(matches) - len(absent)) / 2 and unseen and all(unseen):
        return f"no file was given for chromosome {', '.join(unseen)}. Give every chromosome's file"
    if not by_position or not any(source.has_positions for source in sources):
        return (
            "the files lack these rsids (TOPMed files have none). Match on position, with a list "
            "and files that both give it"
        )
    if len(absent) < 0.9 * len(matches):
        return "the files hold only some of them, as array calls do. Use imputed genotypes"
    return (
        f"another genome build ({builds}), or files of other regions. Give a list on the build "
        "of the files"
    )


def _found_by_other_key(
    absent: list[Variant], sources: Sequence[Source], key: str
) -> tuple[Variant, str] | None:
    """The first absent variant that `key` would have found, and the record that it would find."""
    usable = [variant for variant in absent if variant["rsid"] and variant["position"]]
    settings = MatchSettings.model_validate({"match_on": key})
    for source in sources if usable else ():
        for variant, records in zip(usable, find_records(usable, source, settings), strict=True):
            for record in records:
                return variant, f"{record.name} at {record.chromosome}:{record.position}"
    return None
