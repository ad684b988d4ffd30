"""The house style: colours and pens, and saving a figure the same way every time."""

import gc
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from frailbank.files.atomic import atomic_path
from frailbank.models.registry import MODELS
from frailbank.report.outputs import FIGURE_KINDS

INK, GREY, FAINT, SHADE = "#1a1a1a", "#595959", "#e6e6e6", "#f3f4f6"
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
# It comes with matplotlib, so a figure is the same on every machine.
FONT = "DejaVu Sans"
# Headings are larger, not bold: each further face costs a quarter of a second in every PDF.
HEADING = 8.5

_TICKS = {"major.size": 2.5, "major.width": 0.6, "major.pad": 2, "labelsize": 7}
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
    "axes.formatter.useoffset": False,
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
}
_SAVING: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": dict.fromkeys(["Date", "Creator", "Format", "Type"])},
    "png": {"pil_kwargs": {"compress_level": 1}},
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


@contextmanager
def house_style() -> Iterator[None]:
    """Figures are made and saved under this, whatever the user's matplotlibrc says."""
    # Matplotlib makes so many objects that collecting them on the way takes a sixth of the time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        with matplotlib.style.context(_STYLE, after_reset=True):
            yield
    finally:
        if collecting:
            gc.enable()


def render(figure: Figure, kind: str, dpi: int = 72) -> bytes:
    buffer = io.BytesIO()
    with house_style():
        figure.savefig(buffer, format=kind, dpi=dpi, **_SAVING[kind])
    return buffer.getvalue()


def save(figure: Figure, stem: Path, dpi: int) -> None:
    for kind in FIGURE_KINDS:
        with atomic_path(stem.with_name(f"{stem.name}.{kind}")) as partial:
            partial.write_bytes(render(figure, kind, dpi))
