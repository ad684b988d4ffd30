"""Draw a forest plot: rows of estimates with their intervals, in blocks and columns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from frailbank.report.plots import canvas
from frailbank.report.plots.font import width_of
from frailbank.report.plots.style import BLUE, GREY, HEADING, INK, SHADE, TICK_SIZE, Pen

# In inches: a row, a block's heading, the columns' titles, the numbers on an axis, and a gap.
_ROW, _HEADING, _TITLES, _AXIS, _GAP = 0.135, 0.17, 0.19, 0.22, 0.07
_NARROWEST_AXIS, _MOST_TICKS = 0.5, 6
_TYPE, _MOST_FIGURES = 6.5, 26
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
    def head(self) -> float:
        return _TITLES + (_HEADING if self.heading else 0)

    @property
    def height(self) -> float:
        return self.head + _ROW * len(self.rows) + _AXIS

    @property
    def estimates(self) -> list[Estimate]:
        return [estimate for row in self.rows for estimate in row.estimates.values()]


class _Widths(NamedTuple):
    """In inches: the labels, their details, and the three parts of each column."""

    label: float
    detail: float
    cases: float
    axis: float
    words: float
    # The most characters of a label that has a detail beside it.
    letters: int

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> Self:
        across = max(len(block.columns) for block in blocks)
        rows = [row for block in blocks for row in block.rows]
        estimates = [estimate for block in blocks for estimate in block.estimates]
        letters = 44 if across == 1 else 26
        label = _width([row.label for row in rows if row.detail], letters)
        detail = _width([row.detail for row in rows], letters)
        detail = max(detail, _width([row.label for row in rows], 2 * letters) - label)
        cases = _width([estimate.cases for estimate in estimates], 9)
        cases = cases and max(cases, _width(["Events"], 9))
        words = _width([estimate.text for estimate in estimates], _MOST_FIGURES) + _GAP / 2
        axis = (canvas.WIDTH - _GAP - label - detail) / across - cases - words
        return cls(label, detail, cases, axis, words, letters)


def _width(texts: Sequence[str], most: int) -> float:
    inches = max((width_of(canvas.short(text, most), _TYPE) for text in texts), default=0)
    return inches and inches + 1.3 * _GAP


def forest(blocks: Sequence[Block], notes: Sequence[str]) -> canvas.Sheet:
    """Return a figure of these blocks, one below another."""
    if _Widths.of(blocks).axis < _NARROWEST_AXIS:
        # The words leave too little room, so each column goes below the last.
        blocks = [
            replace(block, columns={column: title})
            for block in blocks
            for column, title in block.columns.items()
        ]
    widths = _Widths.of(blocks)
    has_truth = any(one.truth is not None for block in blocks for one in block.estimates)
    figure = canvas.sheet(
        sum(block.height for block in blocks),
        notes,
        [Line2D([], [], label="True value", **_TRUTH)] if has_truth else [],
    )
    top = figure.body[1]
    for block in blocks:
        _add_block(figure, block, widths, top)
        top -= block.height
    return figure


def _add_block(figure: canvas.Sheet, block: Block, widths: _Widths, top: float) -> None:
    width, height = figure.get_size_inches()

    def write(x: float, y: float, text: str, size: float = _TYPE, **style: Any) -> None:
        if text:
            figure.text(x / width, y / height, text, size=size, **style)

    write(_GAP, top - 0.15, canvas.short(block.heading, 90), size=HEADING)
    top -= block.head
    for at, row in enumerate(block.rows):
        y = top - _ROW * (at + 0.75)
        write(_GAP, y, canvas.short(row.label, widths.letters * (1 if row.detail else 2)))
        write(_GAP + widths.label, y, canvas.short(row.detail, widths.letters), color=GREY)
    left, tall = _GAP + widths.label + widths.detail + widths.cases, _ROW * len(block.rows)
    for column, title in block.columns.items():
        place = (left / width, (top - tall) / height, widths.axis / width, tall / height)
        axes = figure.add_axes(place)
        write(left, top + 0.05, canvas.short(title, int((widths.axis + widths.words) / 0.055)), 7)
        if any(row.estimates[column].cases for row in block.rows if column in row.estimates):
            write(left - _GAP, top + 0.05, "Events", ha="right", color=GREY)
        _set_scale(axes, block, column, widths.axis)
        _draw(axes, block.rows, column)
        left += widths.axis + widths.words + widths.cases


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

    def is_clear(one: float, other: float) -> bool:
        gap = abs(math.log(one / other)) / math.log(high / low) * inches
        return gap > 0.09 + width_of(f"{one:g}{other:g}", TICK_SIZE) / 2

    for tick in (float(f"{step * 10.0**power:.3g}") for step in steps for power in powers):
        if low <= tick <= high and all(is_clear(tick, other) for other in ticks):
            ticks.append(tick)
        if len(ticks) == _MOST_TICKS:
            break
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
        _beside(axes, _GAP, y, canvas.short(one.text, _MOST_FIGURES))
        _beside(axes, -_GAP, y, one.cases, ha="right")


def _beside(axes: Axes, inches: float, row: float, text: str, **style: Any) -> None:
    """Write text so far to the right of a panel, or if negative so far to the left of it."""
    if text:
        place = axes.get_yaxis_transform() + ScaledTranslation(
            inches, 0, axes.figure.dpi_scale_trans
        )
        axes.text(int(inches > 0), row + 0.25, text, transform=place, size=_TYPE, **style)
