"""The axes, points and labels that a scan's figures share."""

from typing import NamedTuple, Self

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FixedLocator

from frailbank.report.plots import canvas
from frailbank.report.plots.style import Pen

P_AXIS = "\N{MINUS SIGN}log\N{SUBSCRIPT ONE}\N{SUBSCRIPT ZERO} p"
# Smaller p-values, which may have been rounded to 0, are drawn as this.
SMALLEST_P = 1e-300
# Points are drawn on a grid this fine, so that a million of them make no larger a file.
_GRID = 250
_MOST_NAMES, _NAME_LENGTH = 10, 34
# In inches, for names in 6-point type.
_LETTER, _LINE, _GAP = 0.046, 0.1, 0.05
_NAME_STYLE: dict = {
    "size": 6,
    "va": "center",
    "zorder": 1.5,
    "bbox": {"color": "white", "pad": 0.3},
}


class PScale(NamedTuple):
    """The height of a p-value. It is a square root if a few would flatten all the others."""

    power: float

    @classmethod
    def on(cls, axes: Axes, p_values: pl.Series) -> Self:
        """Return the scale for these p-values, having given it to the y axis."""
        top = max(-np.log10(max(p_values.to_numpy().min(), SMALLEST_P)), 3)
        scale = cls(0.5 if top > 20 else 1)
        axes.set_ylim(0, 1.08 * top**scale.power)
        if scale.power == 1:
            axes.yaxis.set_major_locator(canvas.round_ticks(6))
        else:
            ticks = np.array(
                [0, 2, 10, 25, 50, 100, 200, 300] if top > 60 else [0, 2, 5, 10, 20, 30, 50]
            )
            axes.set_yticks(np.sqrt(ticks[ticks <= top]), map(str, ticks[ticks <= top]))
        return scale

    def __call__(self, p_values: np.ndarray) -> np.ndarray:
        return np.abs(np.log10(np.maximum(p_values, SMALLEST_P))) ** self.power


def ratio_axis(axis: Axis, logs: pl.Series) -> None:
    """Make an axis of log hazard ratios that is even about 1, and is labelled with the ratios."""
    reach = 1.12 * max(np.abs(logs.to_numpy()).max(initial=0), 0.02)
    rounds = np.array([1.01, 1.02, 1.05, 1.1, 1.25, 1.5, 2, 4, 10, 100, 1e4, 1e8])
    ticks: list[float] = []
    for ratio in rounds[np.log(rounds) <= reach][::-1]:
        above = np.log(ticks[-1]) if ticks else np.inf
        if min(np.log(ratio), above - np.log(ratio)) > reach / 4:
            ticks.append(ratio)
    ratios = [*(float(f"{1 / ratio:.2g}") for ratio in ticks), 1, *reversed(ticks)]
    assert axis.axes
    (axis.axes.set_xlim if axis is axis.axes.xaxis else axis.axes.set_ylim)(-reach, reach)
    axis.set_major_locator(FixedLocator(np.log(ratios).tolist()))
    axis.set_major_formatter(FixedFormatter([f"{ratio:g}" for ratio in ratios]))


def dots(axes: Axes, rows: pl.DataFrame, pen: Pen, is_small: bool = False) -> None:
    """Draw the rows' `x` and `y`, but none that another would hide. Set the limits first."""
    cells = pl.DataFrame(np.floor(_GRID * _shares(axes, rows)), orient="row")
    shown = rows.filter(cells.to_struct().is_first_distinct()) if len(rows) else rows
    style: dict = pen.point | {"markersize": 2.4 if is_small else 4.2}
    axes.plot(shown["x"], shown["y"], linestyle="", **style)


def name_points(axes: Axes, rows: pl.DataFrame, size: tuple[float, float]) -> None:
    """Write the first rows' `name` beside their points, where there is room.

    `size` is about that of the axes, in inches.
    """
    points = _shares(axes, rows.head(500)) * size
    taken = [(x - _GAP / 2, x + _GAP / 2, y) for x, y in points]
    for name, (x, y) in list(zip(rows["name"].head(500), points, strict=True))[:_MOST_NAMES]:
        text = canvas.wrap(name, 10**4)[0]
        text = text if len(text) <= _NAME_LENGTH else text[: _NAME_LENGTH - 1].rstrip() + "…"
        width = _LETTER * len(text)
        places = [("left", x + _GAP, y), ("right", x - _GAP - width, y)]
        if len(rows) <= 3 * _MOST_NAMES:  # In a crowd, a name above a point could be any one's.
            places += [("right", x + _GAP - width, y + rise * _LINE) for rise in (1.1, -1.1)]
        for side, left, y in places:
            is_inside = left > 0 and left + width < size[0] and y < size[1]
            overlaps = (a < left + width and left < b and abs(y - at) < _LINE for a, b, at in taken)
            if is_inside and not any(overlaps):
                anchor = (left if side == "left" else left + width) / size[0], y / size[1]
                axes.text(*anchor, text, transform=axes.transAxes, ha=side, **_NAME_STYLE)
                taken.append((left, left + width, y))
                break


def _shares(axes: Axes, rows: pl.DataFrame) -> np.ndarray:
    """Return each point's place, as shares of the axes' width and height."""
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    return (rows.select("x", "y").to_numpy().reshape(-1, 2) - low) / (high - low)
