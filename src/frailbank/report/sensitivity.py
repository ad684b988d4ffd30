"""Set the estimates of an analysis and of those that inherit from it side by side."""

from pathlib import Path

import polars as pl

from frailbank.report import labels
from frailbank.report.formats import write_tsv
from frailbank.report.plots import canvas
from frailbank.report.plots.forest import forest
from frailbank.report.settings import FigureSettings
from frailbank.report.tables import COEFFICIENT_COLUMNS
from frailbank.summary import Summary


def write_sensitivity(
    summaries: dict[str, Summary], folder: Path, settings: FigureSettings, synthetic: bool
) -> None:
    """The first analysis is the one that the others vary."""
    table = pl.concat(
        [
            summary.tables["coefficients"].select(
                pl.lit(name).alias("analysis"), *COEFFICIENT_COLUMNS, "p_value", "status"
            )
            for name, summary in summaries.items()
        ],
        how="vertical_relaxed",
    )
    frailty = table.filter(model="frailty")
    pens = dict.fromkeys(summaries, canvas.Pen(canvas.BLUE))
    pens[next(iter(summaries))] = canvas.Pen(canvas.INK, marker="s")
    failures = [
        f"{name}: {text}"
        for name in summaries
        for text in labels.describe_failures(frailty.filter(analysis=name))
    ]
    note = "The frailty model, fitted to everyone. The black square is the main analysis."
    notes = canvas.notes_on(frailty.drop("status"), synthetic, note, *failures)
    with canvas.house_style():
        figure = forest(frailty.rename({"analysis": "series"}), pens, notes)
    canvas.save(figure, folder / "sensitivity", settings.dpi)
    write_tsv(table, folder / "sensitivity.tsv")
