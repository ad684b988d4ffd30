from pathlib import Path

from frailbank.covariates.combine import add_scores
from frailbank.pipeline.frames import read_frame, write_frame


def run(
    cohort: Path, g_score: Path | None, e_score: Path | None, out: Path, out_summary: Path
) -> None:
    paths = {"g_score": g_score, "e_score": e_score}
    scores = {name: read_frame(path) for name, path in paths.items() if path}
    scored, summary = add_scores(read_frame(cohort), scores)
    write_frame(scored, out)
    summary.write(out_summary)
