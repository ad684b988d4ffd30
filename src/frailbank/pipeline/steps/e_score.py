from pathlib import Path

from frailbank.covariates.e_score import e_score
from frailbank.covariates.settings import EScoreSettings
from frailbank.pipeline.frames import read_frame, write_frame
from frailbank.records.tidy import Records


def run(
    cohort: Path,
    records: list[Path],
    fields: list[Path],
    settings: EScoreSettings,
    seed: int,
    out: Path,
    out_summary: Path,
) -> None:
    answers = Records.read(records[0].parent, ("answers",)).answers
    for path in fields:
        answers = answers.join(read_frame(path), on="id", how="left", maintain_order="left")
    score, summary = e_score(read_frame(cohort), answers, settings, seed)
    write_frame(score, out)
    summary.write(out_summary)
