"""The steps that fit the genetic and environmental scores."""

from pathlib import Path

from frailbank.covariates import e_score as environmental
from frailbank.covariates import g_score as genetic
from frailbank.covariates.combine import add_scores
from frailbank.covariates.settings import EScoreSettings, GScoreSettings
from frailbank.genotypes.variants import read_variants
from frailbank.records.dictionary import read_dictionary
from frailbank.steps.frames import Frame, answers, write_frame


def e_score(
    cohort: Frame,
    records: list[Path],
    fields: Frame | None,
    dictionary: list[Path],
    settings: EScoreSettings,
    seed: int,
    out: Path,
    aggregates: Path,
) -> None:
    given = answers(records, fields, settings.slots)
    score, found = environmental.e_score(cohort, given, settings, seed, read_dictionary(dictionary))
    write_frame(score, out)
    found.write(aggregates)


def g_score(
    cohort: Frame,
    dosages: Frame,
    variants: Path | None,
    settings: GScoreSettings,
    seed: int,
    out: Path,
    aggregates: Path,
) -> None:
    score, found = genetic.g_score(cohort, dosages, read_variants(variants), settings, seed)
    write_frame(score, out)
    found.write(aggregates)


def scores(
    cohort: Frame, g_score: Frame | None, e_score: Frame | None, out: Path, aggregates: Path
) -> None:
    given = {"g_score": g_score, "e_score": e_score}
    scored, found = add_scores(cohort, {k: v for k, v in given.items() if v is not None})
    write_frame(scored, out)
    found.write(aggregates)
