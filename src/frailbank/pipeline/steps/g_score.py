from pathlib import Path

from frailbank.covariates.g_score import g_score
from frailbank.covariates.settings import GScoreSettings
from frailbank.genotypes.variants import read_variants
from frailbank.pipeline.frames import read_frame, write_frame


def run(
    cohort: Path,
    dosages: Path,
    variants: Path | None,
    settings: GScoreSettings,
    seed: int,
    out: Path,
    out_summary: Path,
) -> None:
    people, genotyped = read_frame(cohort), read_frame(dosages)
    score, summary = g_score(people, genotyped, read_variants(variants), settings, seed)
    write_frame(score, out)
    summary.write(out_summary)
