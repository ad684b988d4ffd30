from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.pipeline.folders import fill
from frailbank.report.sensitivity import write_sensitivity
from frailbank.report.settings import FigureSettings


def run(
    summaries: list[Path],
    names: list[str],
    settings: FigureSettings,
    synthetic: bool,
    out: list[Path],
) -> list[Path]:
    found = dict(zip(names, map(Aggregates.read, summaries), strict=True))
    return fill(out[0].parent, lambda folder: write_sensitivity(found, folder, settings, synthetic))
