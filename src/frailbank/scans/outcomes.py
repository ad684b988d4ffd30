"""List a scan's outcomes, and find the cases and follow-up of each in one reading of the records.

Each outcome is a phenotype, and goes through the code that its own analysis would. Only its cases
need that code, since everyone else's follow-up is the same for all outcomes with the same sources.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from frailbank.analysis.sample.terms import HISTORY
from frailbank.audit import Audit
from frailbank.caveats import scans as caveats
from frailbank.caveats.kinds import Caveat
from frailbank.cohort.codes import ONLY
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.diagnoses import Diagnoses
from frailbank.cohort.follow_up import follow, key_dates
from frailbank.cohort.needs import Needs
from frailbank.cohort.phenotype import onsets_in
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.cohort.titles import title_of
from frailbank.errors import InputError
from frailbank.progress import progress
from frailbank.records.tidy import Records
from frailbank.scans.icd10 import chapter_of, dotted, sex_of
from frailbank.scans.phecodes import PhecodeMap, read_phecode_map
from frailbank.scans.settings import DISEASE, CodedOutcomes

# A map that matches a smaller share of the records than this gets a warning.
_WELL_MATCHED = 0.9
_LISTED = pl.Schema(
    dict.fromkeys(["outcome", "label", "chapter", "sex"], pl.String) | {"follow_up": pl.Int32}
)


class Outcome(NamedTuple):
    name: str
    label: str
    chapter: str
    phenotype: Phenotype
    # Whether it has so few records that its cases need not be sought.
    is_rare: bool = False


class FoundOutcomes(NamedTuple):
    """`listed` has a row for each outcome, whose `follow_up` is null if it was too rare to seek.

    `cases` has each outcome's cases, whose ages are null if its cohort excludes them. `others` has
    everyone's follow-up were they not a case, for each number in the column `follow_up`.
    """

    listed: pl.DataFrame
    cases: pl.DataFrame
    others: pl.DataFrame


class _Unpublished(Audit):
    """For the steps that are repeated for every code, whose warnings would only be noise."""

    def warn(self, *caveats: Caveat) -> None:
        pass


def find_outcomes(
    records: Records,
    births: pl.DataFrame,
    outcomes: CodedOutcomes | Mapping[str, Phenotype],
    censor_dates: CensorDates,
    settings: CohortSettings,
    min_events: int,
    audit: Audit,
) -> FoundOutcomes:
    """Return the follow-up of these outcomes. `audit` gains warnings, but no counts."""
    is_coded = isinstance(outcomes, CodedOutcomes)
    if isinstance(outcomes, CodedOutcomes):
        census = Diagnoses(records, [], births, settings)
        listed = _coded_outcomes(outcomes, census, min_events, audit)
    else:
        listed = [Outcome(name, one.label, one.label, one) for name, one in outcomes.items()]
    sought = [outcome for outcome in listed if not outcome.is_rare]
    if not sought:
        raise InputError(
            f"No outcome has {min_events} records, so none has that many events. Check the codes "
            "and the sources, or lower min_events."
        )
    diagnoses = Diagnoses(records, [outcome.phenotype for outcome in sought], births, settings)
    dates: dict[tuple, pl.DataFrame] = {}
    cases, others, follow_up = [], list[pl.DataFrame](), {}
    for name, _, _, phenotype, _ in progress(sought, "Finding each outcome's cases"):
        own = _Unpublished() if is_coded else Audit(caveats=audit.caveats)
        onsets = onsets_in(diagnoses, phenotype, own)
        if not is_coded:
            audit.warn(*Needs.of(phenotype, settings).doubts())
        key = phenotype.sources, phenotype.date_fields, phenotype.date_columns
        if key not in dates:
            shared = Audit(caveats=audit.caveats)
            dates[key] = key_dates(records, births, phenotype, censor_dates, settings, shared)
            both_sexes = phenotype.model_copy(update={"sex": None})
            everyone = follow(dates[key], onsets.clear(), both_sexes, settings, _Unpublished())
            others.append(everyone.select("id", *HISTORY, follow_up=pl.lit(len(others), pl.Int32)))
        follow_up[name] = list(dates).index(key)
        theirs = dates[key].filter(pl.col("id").is_in(onsets["id"].implode()))
        followed = follow(theirs, onsets, phenotype, settings, own).select("id", *HISTORY)
        found = onsets.select("id", outcome=pl.lit(name))
        cases.append(found.join(followed, on="id", how="left", maintain_order="left"))
    rows = [(*one[:3], one.phenotype.sex, follow_up.get(one.name)) for one in listed]
    table = pl.DataFrame(rows, _LISTED, orient="row")
    return FoundOutcomes(table, pl.concat(cases), pl.concat(others))


def outcome_of_table(cohort: pl.DataFrame, label: str | None) -> FoundOutcomes:
    """Return the one outcome of a cohort table."""
    label = label or DISEASE
    listed = pl.DataFrame([(DISEASE, label, label, None, 0)], _LISTED, orient="row")
    everyone = cohort.select("id", *HISTORY)
    cases = everyone.drop_nulls("onset_age").with_columns(outcome=pl.lit(DISEASE))
    return FoundOutcomes(listed, cases, everyone.with_columns(follow_up=pl.lit(0, pl.Int32)))


def _coded_outcomes(
    settings: CodedOutcomes, diagnoses: Diagnoses, min_events: int, audit: Audit
) -> list[Outcome]:
    template = settings.template
    needs = Needs.of(template, diagnoses.settings)
    needs.fields.check(diagnoses.records.fields, audit, diagnoses.records.faults)
    audit.warn(*needs.doubts())
    census = pl.concat(diagnoses.census(source) for source in settings.sources)
    if "icd9" in census["system"]:
        audit.warn(caveats.ICD9_NOT_USED())
    counts = census.filter(system="icd10").group_by("code").agg(pl.sum("len")).sort("code")
    recorded = dict(counts.iter_rows())
    if settings.map:
        phecodes = read_phecode_map(settings.map, settings.labels)
        found = _phecodes(phecodes, recorded, audit)
    else:
        found = _icd10_codes(settings.icd10, recorded)
    return [
        Outcome(
            name,
            label,
            chapter,
            template.model_copy(update={"icd10": tuple(codes), "sex": sex}),
            is_rare=records < min_events,
        )
        for name, label, chapter, sex, codes, records in found
    ]


# An outcome's name, label, chapter and sex, its code list, and its number of records.
_Coded = tuple[str, str, str, str | None, list[str], int]


def _icd10_codes(asked: object, recorded: Mapping[str, int]) -> Iterator[_Coded]:
    """Yield the codes that were asked for and exist, or else each recorded code's category."""
    totals: dict[str, int] = defaultdict(int)
    for code, count in recorded.items():
        for length in range(3, len(code) + 1):
            totals[code[:length]] += count
    if isinstance(asked, tuple):
        codes = [code for code in asked if code in totals or title_of("icd10", code)]
    else:
        codes = [code for code in totals if re.fullmatch(r"[A-Z]\d\d", code)]
    for code in codes:
        label = title_of("icd10", code) or dotted(code)
        yield dotted(code), label, chapter_of(code), sex_of([code]), [code], totals[code]


def _phecodes(found: PhecodeMap, recorded: Mapping[str, int], audit: Audit) -> Iterator[_Coded]:
    codes = defaultdict(list)
    for code in recorded:
        for phecode in found.phecodes_of(code):
            codes[phecode].append(code)
    matched = sum(count for code, count in recorded.items() if found.phecodes_of(code))
    share = matched / max(sum(recorded.values()), 1)
    kind = caveats.MAP_MATCHES if share >= _WELL_MATCHED else caveats.MAP_MATCHES_FEW
    audit.warn(kind(share=f"{share:.0%}"))
    for name, (label, category, sex) in found.phecodes.items():
        listed = sorted({code.removesuffix("X") + ONLY for code in codes[name]})
        yield name, label, category, sex, listed, sum(recorded[code] for code in codes[name])
