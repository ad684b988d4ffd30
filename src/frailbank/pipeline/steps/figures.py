from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.pipeline.folders import fill
from frailbank.report.figures import write_figures
from frailbank.report.settings import About, FigureSettings, TableSettings


def run(
    summary: Path, settings: FigureSettings, tables: TableSettings, about: About, out: list[Path]
) -> list[Path]:
    found = Aggregates.read(summary)
    return fill(out[0].parent, lambda folder: write_figures(found, folder, settings, tables, about))
