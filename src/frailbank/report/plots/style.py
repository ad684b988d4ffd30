"""The house style: colours, type and pens."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.lines import Line2D

from frailbank.models.registry import MODELS
from frailbank.report.plots.font import FONT, load_font

INK, GREY, FAINT, SHADE = "#1a1a1a", "#595959", "#e6e6e6", "#f3f4f6"
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
POINTS = 72
# Headings are larger, not bold, so that one font serves.
HEADING = 8.5

# In points: the type of a tick's label, and its distance from the axis.
TICK_SIZE, TICK_GAP = 7, 4.5
TICK_MARK: dict[str, Any] = {"linestyle": "", "color": GREY, "ms": 2.5, "mew": 0.6}
GRID: dict[str, Any] = {"color": FAINT, "linewidth": 0.5}

_TICKS = {"major.size": 2.5, "major.width": 0.6, "major.pad": 2, "labelsize": TICK_SIZE}
_STYLE: dict[str, Any] = {
    "font.family": FONT,
    "font.size": 7.5,
    "text.color": INK,
    # One layout serves every format, and hinting would make text wider in some.
    "text.hinting": "none",
    "text.parse_math": False,
    "axes.titlesize": HEADING,
    "axes.titlelocation": "left",
    # A stated height spares matplotlib the search for one.
    "axes.titley": 1,
    # Each tick is labelled in full, with no offset or multiplier in the corner.
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-99, 99),
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in _TICKS.items()},
    "legend.frameon": False,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.5,
    "legend.borderaxespad": 0.3,
    "axes.linewidth": 0.6,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "frailbank",
    "svg.fonttype": "none",
}


@dataclass(frozen=True)
class Pen:
    """Series differ in more than colour, so that they survive a print in grey."""

    colour: str
    dashes: tuple[float, ...] = ()
    marker: str = "o"
    weight: float = 1.2
    # The opacity of its band.
    shade: float = 0.1
    layer: float = 2

    @property
    def line(self) -> dict[str, Any]:
        style = (0, self.dashes) if self.dashes else "-"
        return {
            "color": self.colour,
            "linestyle": style,
            "linewidth": self.weight,
            "zorder": self.layer,
        }

    @property
    def point(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker, "markersize": 3.6, "mew": 0}

    def key(self, label: str, *, line: bool = True, point: bool = False) -> Line2D:
        style = (self.line if line else {"linestyle": ""}) | (self.point if point else {})
        return Line2D([], [], label=label, **style)


MODEL_PENS = {name: Pen(**model.pen) for name, model in MODELS.items()}
SERIES_PENS = (
    Pen(BLUE),
    Pen(ORANGE, (4, 2), "s"),
    Pen(GREEN, (1, 1.3), "^"),
    Pen(RED, (5, 1.5, 1, 1.5), "D"),
)


def ticks_of(axis: Axis) -> tuple[list[float], list[str]]:
    """Return the places and the labels of the ticks that are in view."""
    low, high = sorted(axis.get_view_interval())
    margin = 1e-9 * (high - low)
    places = list(axis.get_majorticklocs())
    ticks = zip(places, axis.get_major_formatter().format_ticks(places), strict=True)
    shown = [(place, name) for place, name in ticks if low - margin <= place <= high + margin]
    return [place for place, _ in shown], [name for _, name in shown]


@contextmanager
def house_style() -> Iterator[None]:
    """Figures are made and saved under this, whatever the user's matplotlibrc says."""
    load_font()
    # Matplotlib makes so many objects that collecting them on the way takes a sixth of the time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        with matplotlib.style.context(_STYLE, after_reset=True):
            yield
    finally:
        if collecting:
            gc.enable()
