from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.pipeline.folders import fill
from frailbank.report.settings import About, TableSettings
from frailbank.report.tables import write_tables


def run(summary: Path, settings: TableSettings, about: About, out: list[Path]) -> list[Path]:
    found = Aggregates.read(summary)
    return fill(out[0].parent, lambda folder: write_tables(found, folder, settings, about))
