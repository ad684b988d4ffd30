"""The hazard ratio of death over time since onset."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from frailbank.disclosure.publish import Tables
from frailbank.models.band_names import band_limits
from frailbank.models.registry import BANDED, COX_WITH_BANDS
from frailbank.report import labels
from frailbank.report.plots import canvas
from frailbank.report.plots.style import GREY, MODEL_PENS
from frailbank.report.settings import About

_NOTE = (
    "Each ratio is against the last band of time, and is drawn on a log axis. Shading is the "
    "pointwise 95% interval. The curve compares cases of equal frailty, and Cox IV does not, so "
    "the two can differ."
)


def since_onset(tables: Tables, about: About) -> Figure:
    table = tables["since_onset_curve"]
    strata = canvas.strata_of(table)
    models = BANDED.name, COX_WITH_BANDS.name
    figure, panels = canvas.panels(
        [canvas.title(stratum) for stratum in strata],
        2 if len(strata) in (2, 4) else 3,
        (about.since_onset_axis, "Hazard ratio of death"),
        canvas.notes_on(table, about.synthetic, _NOTE),
        [MODEL_PENS[model].key(labels.model(model)) for model in models],
    )
    bands = tables["coefficients"].filter(
        pl.col("term").str.starts_with(labels.BAND), model=COX_WITH_BANDS.name
    )
    for axes, stratum in zip(panels, strata, strict=True):
        rows = table.filter(stratum=stratum)
        last = rows["years"].to_numpy().max()
        axes.axhline(1, color=GREY, linewidth=0.6)
        canvas.curve(axes, rows, "years", "hazard_ratio", MODEL_PENS[BANDED.name])
        _draw_steps(axes, bands.filter(stratum=stratum).drop_nulls("hazard_ratio"), last)
        axes.set(yscale="log", xlim=(0, last))
    _share_log_axis(panels, table["hazard_ratio"].to_numpy())
    return figure


def _draw_steps(axes: Axes, bands: pl.DataFrame, last: float) -> None:
    if len(bands):
        ends = [band_limits(term)[1] for term in bands["term"]]
        ratios = [*bands["hazard_ratio"], 1, 1]
        line = MODEL_PENS[COX_WITH_BANDS.name].line
        axes.plot([0, *ends, max(last, ends[-1])], ratios, drawstyle="steps-post", **line)


def _share_log_axis(panels: list[Axes], ratios: np.ndarray) -> None:
    """Give the panels one scale, which a very wide interval does not stretch."""
    lows, highs = zip(*(axes.get_ylim() for axes in panels), strict=True)
    low, high = max(min(lows), ratios.min() / 5), min(max(highs), ratios.max() * 5)
    digits = (1,) if high > 1000 * low else (1, 2, 5)
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    ticks = [digit * 10.0**power for power in powers for digit in digits]
    for axes in panels:
        axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylim(low, high)
