"""Set the estimates of an analysis and of those that inherit from it side by side."""

from pathlib import Path

import polars as pl
from matplotlib.figure import Figure

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import disclose
from frailbank.files.atomic import write_text
from frailbank.models.registry import MAIN, REFERENCE
from frailbank.report import labels
from frailbank.report.formats import write_tsv
from frailbank.report.outputs import README
from frailbank.report.plots import canvas
from frailbank.report.plots.coefficients import of_series
from frailbank.report.plots.saving import save
from frailbank.report.plots.style import BLUE, INK, Pen, house_style
from frailbank.report.settings import FigureSettings


def write_sensitivity(
    analyses: dict[str, Aggregates], folder: Path, settings: FigureSettings, synthetic: bool
) -> None:
    """The first analysis is the one that the others vary."""
    table = side_by_side(analyses)
    save(plot_sensitivity(table, synthetic), folder / "sensitivity", settings.dpi)
    write_tsv(table, folder / "sensitivity.tsv")
    about = f"Estimates written by frailbank for the analyses {labels.listed(analyses)}.\n"
    write_text(folder / README, about + f"\n{labels.SYNTHETIC}\n" * synthetic)


def side_by_side(analyses: dict[str, Aggregates]) -> pl.DataFrame:
    tables = [
        _coefficients(own).select(pl.lit(name).alias("analysis"), pl.all())
        for name, own in analyses.items()
    ]
    return pl.concat(tables, how="vertical_relaxed")


def _coefficients(aggregates: Aggregates) -> pl.DataFrame:
    # These hold no count, so the threshold has no bearing. The definitions say which ids to hide.
    wanted = {n: t for n, t in aggregates.tables.items() if n in ("coefficients", "definitions")}
    return disclose(Aggregates(wanted), min_count=1)["coefficients"]


def plot_sensitivity(table: pl.DataFrame, synthetic: bool) -> Figure:
    main, *others = labels.distinct(table, "analysis")
    pens = {main: Pen(INK, marker="s")} | dict.fromkeys(others, Pen(BLUE))
    # Like is set beside like, so one analysis without frailty makes it Cox I for all.
    is_in_all = table.filter(model=MAIN.name)["analysis"].n_unique() == len(pens)
    model = MAIN if is_in_all else REFERENCE
    shown = table.filter(model=model.name)
    failures = [
        f"{name}: {text}"
        for name in pens
        for text in labels.describe_failures(shown.filter(analysis=name))
    ]
    note = f"Model: {model.label}, fitted to everyone. The black square is the main analysis."
    notes = canvas.notes_on(shown.drop("status"), synthetic, note, *failures)
    with house_style():
        return of_series(shown.rename({"analysis": "series"}), pens, {}, notes)
