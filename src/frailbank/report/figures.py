"""The figures of one analysis."""

from pathlib import Path
from pkgutil import resolve_name

import polars as pl
from matplotlib.figure import Figure

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import Tables
from frailbank.report.outputs import FIGURES, figure_files, figure_names
from frailbank.report.plots import canvas
from frailbank.report.plots.saving import save
from frailbank.report.plots.style import house_style
from frailbank.report.published import publish
from frailbank.report.settings import About, FigureSettings, TableSettings


def draw(name: str, tables: Tables, about: About) -> Figure:
    figure = FIGURES[name]
    with house_style():
        if figure.is_possible(tables):
            plot = resolve_name(f"frailbank.report.plots.{figure.module}:{name}")
            return canvas.laid_out(plot(tables, about.given(tables)))
        why = (
            f"{figure.caption}: there is nothing to draw. It needs a model that was fitted, "
            "with covariates if it shows their effects, and enough events to be published."
        )
        notes = canvas.notes_on(tables.get("fits", pl.DataFrame()), about.synthetic, why)
        return canvas.laid_out(canvas.sheet(0, notes))


def write_figures(
    aggregates: Aggregates,
    folder: Path,
    settings: FigureSettings,
    masking: TableSettings,
    about: About,
) -> None:
    """Write exactly `figure_files`. A figure with nothing to show says why."""
    published = publish(aggregates, masking.min_count, about)
    has_exposures = "exposure_effects" in published.tables
    for stale in set(figure_files(True)).difference(figure_files(has_exposures)):
        (folder / stale).unlink(missing_ok=True)
    with house_style():
        for name in figure_names(has_exposures):
            save(draw(name, published.tables, published.about), folder / name, settings.dpi)
