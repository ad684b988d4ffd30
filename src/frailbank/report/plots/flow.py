"""The participant flow as a diagram."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from frailbank.disclosure.publish import Tables
from frailbank.report.flow import Box, flow_of
from frailbank.report.plots import canvas
from frailbank.report.plots.canvas import WIDTH
from frailbank.report.plots.style import GREY
from frailbank.report.settings import About

_LINE, _PAD, _GAP = 0.155, 0.06, 0.25
_WIDE, _CHARACTERS = 2.9, 37
_MIDDLE = WIDTH / 2
HEAD_COLOUR = "#e3eef5"


def flow(tables: Tables, about: About) -> Figure:
    boxes = flow_of(tables, about)
    strata = boxes.strata[: canvas.MOST_STRATA]
    rows = [strata[at : at + 2] for at in range(0, len(strata), 2)]
    side = _height(boxes.excluded) if boxes.excluded else -_GAP
    body = _height(boxes.read) + side + 2 * _GAP + _height(boxes.analysed) + _PAD
    body += sum(_GAP + max(_height(box) for box in row) for row in rows)
    notes = canvas.notes_on(tables.get("events", pl.DataFrame()), about.synthetic, *boxes.notes)
    figure = canvas.sheet(body, notes)
    axes = figure.add_subplot(xlim=(0, WIDTH), ylim=(body, 0))
    axes.set_axis_off()

    start = _box(axes, boxes.read, _MIDDLE - _WIDE / 2, 0)
    if boxes.excluded:
        left, middle = WIDTH - _WIDE, start + _GAP + side / 2
        _box(axes, boxes.excluded, left, start + _GAP)
        arrow(axes, (_MIDDLE, middle), (left, middle))
    top = start + side + 2 * _GAP
    arrow(axes, (_MIDDLE, start), (_MIDDLE, top))
    start = top = _box(axes, boxes.analysed, _MIDDLE - _WIDE / 2, top)
    for row in rows:
        top += _GAP
        if len(strata) == 1:
            arrow(axes, (_MIDDLE, start), (_MIDDLE, top))
            _box(axes, row[0], _MIDDLE - _WIDE / 2, top)
            continue
        level = top + _PAD + _LINE / 2
        axes.plot([_MIDDLE, _MIDDLE], [start, level], color=GREY, linewidth=0.8)
        for box, sign in zip(row, (-1, 1), strict=False):
            edge = _MIDDLE + sign * 0.35
            arrow(axes, (_MIDDLE, level), (edge, level))
            _box(axes, box, min(edge, edge + sign * _WIDE), top)
        top += max(_height(box) for box in row)
    return figure


def _lines(items: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Each item's text, wrapped, with its count on the first line."""
    lines = []
    for text, count in items:
        indent = " " * (len(text) - len(text.lstrip()))
        first, *rest = canvas.wrap(text.strip(), _CHARACTERS)
        lines += [(indent + first, count), *(("  " + more, "") for more in rest)]
    return lines


def _parts(box: Box) -> list[tuple[list[tuple[str, str]], float, str]]:
    """The lines, height and colour of a box's head, and of its body if it has one."""
    parts = ((_lines([(box.title, box.count)]), HEAD_COLOUR), (_lines(box.items), "white"))
    return [(lines, 2 * _PAD + _LINE * len(lines), colour) for lines, colour in parts if lines]


def _height(box: Box) -> float:
    return sum(height for _, height, _ in _parts(box))


def _box(axes: Axes, box: Box, left: float, top: float) -> float:
    """Returns where the box ends."""
    for lines, height, colour in _parts(box):
        axes.add_patch(
            Rectangle((left, top), _WIDE, height, clip_on=False, fc=colour, ec=GREY, lw=0.7)
        )
        for at, (text, count) in enumerate(lines):
            y = top + _PAD + _LINE * (at + 0.75)
            axes.text(left + 1.5 * _PAD, y, text, in_layout=False)
            axes.text(left + _WIDE - 1.5 * _PAD, y, count, ha="right", in_layout=False)
        top += height
    return top


def arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    style = {"arrowstyle": "-|>", "color": GREY, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style, in_layout=False)
