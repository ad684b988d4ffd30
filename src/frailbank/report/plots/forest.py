"""Draw a forest plot: rows of estimates with their intervals, in blocks and columns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from frailbank.report.plots import canvas
from frailbank.report.plots.style import BLUE, GREY, HEADING, INK, SHADE, Pen

# In inches: a row, a block's heading, its axis, a gap, and a character of a label.
_ROW, _HEAD, _AXIS, _GAP, _LETTER = 0.135, 0.36, 0.24, 0.07, 0.054
_TYPE = 6.5
# An interval that reaches beyond this ratio, or its inverse, runs off the axis.
_WIDEST_RATIO = 50
_TRUTH: dict[str, Any] = {"linestyle": "", "marker": "|", "color": INK, "ms": 8, "zorder": 4}


@dataclass(frozen=True)
class Estimate:
    """A point with its interval, and the words on each side of it. It may be words alone."""

    text: str
    value: float | None = None
    low: float | None = None
    high: float | None = None
    cases: str = ""
    truth: float | None = None


@dataclass(frozen=True)
class Row:
    """`estimates` are by column. Every other group of rows is shaded."""

    label: str
    detail: str = ""
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    pen: Pen = field(default_factory=lambda: Pen(BLUE))
    starts_group: bool = True


@dataclass(frozen=True)
class Block:
    """Rows under one heading. `columns` gives each column's title."""

    heading: str
    columns: Mapping[str, str]
    rows: Sequence[Row]
    # Ratios have a log axis and a line at 1. Anything else has a linear axis and a line at 0.
    is_ratio: bool = True
    shares_scale: bool = True

    @property
    def estimates(self) -> list[Estimate]:
        return [estimate for row in self.rows for estimate in row.estimates.values()]


def forest(blocks: Sequence[Block], notes: Sequence[str]) -> canvas.Sheet:
    """Return a figure of these blocks, one below another."""
    estimates = [estimate for block in blocks for estimate in block.estimates]
    has_truth = any(estimate.truth is not None for estimate in estimates)
    figure = canvas.sheet(
        sum(_HEAD + _ROW * len(block.rows) + _AXIS for block in blocks),
        notes,
        [Line2D([], [], label="True value", **_TRUTH)] if has_truth else [],
    )
    across = max(len(block.columns) for block in blocks)
    rows = [row for block in blocks for row in block.rows]
    longest = {1: 40, 2: 24}.get(across, 16)
    label = _width([row.label for row in rows if row.detail], longest)
    side = max(
        label + _width([row.detail for row in rows], longest + 2),
        _width([row.label for row in rows], 2 * longest),
    )
    cases = _width([estimate.cases for estimate in estimates], 9)
    cases = cases and max(cases, _width(["Events"], 9))
    words = _width([estimate.text for estimate in estimates], 22)
    pitch = (canvas.WIDTH - side - _GAP) / across
    top, height = figure.body[1], figure.get_figheight()

    def write(x: float, y: float, text: str, size: float = _TYPE, **style: Any) -> None:
        if text:
            figure.text(x / canvas.WIDTH, y / height, text, size=size, **style)

    for block in blocks:
        write(_GAP, top - 0.15, canvas.short(block.heading, 90), size=HEADING)
        top -= _HEAD
        for at, row in enumerate(block.rows):
            y = top - _ROW * (at + 0.75)
            write(_GAP, y, canvas.short(row.label, longest if row.detail else 2 * longest))
            write(_GAP + label, y, canvas.short(row.detail, longest + 2), color=GREY)
        tall = _ROW * len(block.rows)
        for at, (column, title) in enumerate(block.columns.items()):
            left = _GAP + side + at * pitch
            wide = max(pitch - cases - words - _GAP, 0.3)
            place = ((left + cases) / canvas.WIDTH, (top - tall) / height)
            axes = figure.add_axes((*place, wide / canvas.WIDTH, tall / height))
            write(
                left + cases, top + 0.05, canvas.short(title, int((pitch - cases) / 0.06)), size=7
            )
            if any(row.estimates[column].cases for row in block.rows if column in row.estimates):
                write(left + cases - _GAP, top + 0.05, "Events", ha="right", color=GREY)
            _set_scale(axes, block, column, wide)
            _draw(axes, block.rows, column)
        top -= tall + _AXIS
    return figure


def _width(texts: Sequence[str], most: int) -> float:
    letters = max((len(canvas.short(text, most)) for text in texts), default=0)
    return letters and _LETTER * letters + 1.5 * _GAP


def _set_scale(axes: Axes, block: Block, column: str, inches: float) -> None:
    own = [row.estimates[column] for row in block.rows if column in row.estimates]
    shown = block.estimates if block.shares_scale else own
    null = float(block.is_ratio)
    ends = [x for one in shown for x in (one.low, one.high) if x is not None]
    values = [null, *(x for one in shown for x in (one.value, one.truth) if x is not None)]
    if block.is_ratio:
        values += [min(max(x, 1 / _WIDEST_RATIO), _WIDEST_RATIO) for x in ends]
        low, high = min(min(values), 0.98), max(max(values), 1.02)
        pad = (high / low) ** 0.06
        axes.set_xscale("log")
        axes.set_xlim(low / pad, high * pad)
        axes.xaxis.set_major_locator(FixedLocator(ratio_ticks(low / pad, high * pad, inches)))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        low, high = min(*values, *ends, 0), max(*values, *ends, 0)
        pad = 0.06 * (high - low or 1)
        axes.set_xlim(low - pad, high + pad)
        axes.xaxis.set_major_locator(canvas.round_ticks(max(int(inches / 0.3), 2)))
    axes.set_ylim(len(block.rows) - 0.5, -0.5)
    axes.yaxis.set_major_locator(NullLocator())
    axes.spines["left"].set_visible(False)
    axes.axvline(null, color=GREY, linewidth=0.6)


def ratio_ticks(low: float, high: float, inches: float) -> list[float]:
    """Return round ratios for a log axis of this length, far enough apart to be labelled."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    # The roundest come first, and so have the first claim on the room.
    steps = (1, 2, 5, 1.5, 3, 7, 1.2, 8, 1.1, 9, 1.05, 9.5, 1.02, 9.8)
    ticks = [1.0]
    for tick in (float(f"{step * 10.0**power:.3g}") for step in steps for power in powers):
        gap = min(abs(math.log(tick / other)) for other in ticks) / math.log(high / low) * inches
        if low <= tick <= high and gap > 0.12 + 0.05 * max(len(f"{tick:g}"), 3):
            ticks.append(tick)
    return sorted(ticks)


def _draw(axes: Axes, rows: Sequence[Row], column: str) -> None:
    starts = [at for at, row in enumerate(rows) if row.starts_group or at == 0]
    for first, last in list(zip(starts, [*starts[1:], len(rows)], strict=True))[::2]:
        axes.axhspan(first - 0.5, last - 0.5, color=SHADE, linewidth=0, zorder=0)
    own = {at: row.estimates[column] for at, row in enumerate(rows) if column in row.estimates}
    for pen in dict.fromkeys(row.pen for row in rows):
        drawn = {y: one for y, one in own.items() if rows[y].pen == pen and one.value is not None}
        lines = [(y, one.low, one.high) for y, one in drawn.items() if one.low is not None]
        if lines:
            axes.hlines(*zip(*lines, strict=True), color=pen.colour, linewidth=1)
        points = [one.value for one in drawn.values()]
        axes.add_line(Line2D(points, list(drawn), linestyle="", **pen.point))  # type: ignore[arg-type]
    if truths := {y: one.truth for y, one in own.items() if one.truth is not None}:
        axes.add_line(Line2D(list(truths.values()), list(truths), **_TRUTH))
    for y, one in own.items():
        _beside(axes, _GAP, y, canvas.short(one.text, 22))
        _beside(axes, -_GAP, y, one.cases, ha="right")


def _beside(axes: Axes, inches: float, row: float, text: str, **style: Any) -> None:
    """Write text so far to the right of a panel, or if negative so far to the left of it."""
    if text:
        place = axes.get_yaxis_transform() + ScaledTranslation(
            inches, 0, axes.figure.dpi_scale_trans
        )
        axes.text(int(inches > 0), row + 0.25, text, transform=place, size=_TYPE, **style)
