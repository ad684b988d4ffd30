"""The participant flow as a diagram."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from frailbank.report.disclosure import Tables
from frailbank.report.flow import Box, flow_of
from frailbank.report.plots import canvas, lettering
from frailbank.report.plots.canvas import GREY, MARGIN, WIDTH
from frailbank.report.settings import About

_LINE, _PAD, _GAP, _COUNT = 0.155, 0.09, 0.25, 0.62
_WIDE = 2.9
_MIDDLE = WIDTH / 2


def flow(tables: Tables, about: About) -> Figure:
    boxes = flow_of(tables)
    strata = boxes.strata[: canvas.MOST_STRATA]
    rows = [strata[at : at + 2] for at in range(0, len(strata), 2)]
    side = _height(boxes.excluded) if boxes.excluded else -_GAP
    body = _height(boxes.read) + side + 2 * _GAP + _height(boxes.analysed) + _PAD
    body += sum(_GAP + max(_height(box) for box in row) for row in rows)
    notes = canvas.notes_on(tables.get("events", pl.DataFrame()), about.synthetic, *boxes.notes)
    figure, top = canvas.sheet(body, notes)
    axes = canvas.place(figure, 0, top, WIDTH, body)
    axes.set(xlim=(0, WIDTH), ylim=(body, 0))
    axes.set_axis_off()

    start = _box(axes, boxes.read, _MIDDLE - _WIDE / 2, 0)
    if boxes.excluded:
        left, middle = WIDTH - MARGIN - _WIDE, start + _GAP + side / 2
        _box(axes, boxes.excluded, left, start + _GAP)
        _arrow(axes, (_MIDDLE, middle), (left, middle))
    top = start + side + 2 * _GAP
    _arrow(axes, (_MIDDLE, start), (_MIDDLE, top))
    start = top = _box(axes, boxes.analysed, _MIDDLE - _WIDE / 2, top)
    for row in rows:
        top += _GAP
        if len(strata) == 1:
            _arrow(axes, (_MIDDLE, start), (_MIDDLE, top))
            _box(axes, row[0], _MIDDLE - _WIDE / 2, top)
            continue
        level = top + _PAD + _LINE / 2
        axes.plot([_MIDDLE, _MIDDLE], [start, level], color=GREY, linewidth=0.8)
        for box, sign in zip(row, (-1, 1), strict=False):
            edge = _MIDDLE + sign * 0.35
            _arrow(axes, (_MIDDLE, level), (edge, level))
            _box(axes, box, min(edge, edge + sign * _WIDE), top)
        top += max(_height(box) for box in row)
    return figure


def _lines(box: Box) -> list[tuple[str, str, bool]]:
    """The text, the count and whether to embolden, for each line of a box."""
    room = _WIDE - 2 * _PAD - _COUNT
    lines = []
    for at, (text, count) in enumerate([(box.title, box.count), *box.items]):
        indent = " " * (len(text) - len(text.lstrip()))
        first, *rest = lettering.wrap(text.strip(), room / (lettering.BOLD if at == 0 else 1))
        lines += [(indent + first, count, at == 0), *(("  " + more, "", at == 0) for more in rest)]
    return lines


def _height(box: Box) -> float:
    return 2 * _PAD + _LINE * len(_lines(box))


def _box(axes: Axes, box: Box, left: float, top: float) -> float:
    """Returns where the box ends."""
    height = _height(box)
    axes.add_patch(
        Rectangle((left, top), _WIDE, height, clip_on=False, fc=canvas.SHADE, ec=GREY, lw=0.7)
    )
    for at, (text, count, bold) in enumerate(_lines(box)):
        y, weight = top + _PAD + _LINE * (at + 0.75), "bold" if bold else "normal"
        axes.text(left + _PAD, y, text, weight=weight)
        axes.text(left + _WIDE - _PAD, y, count, weight=weight, ha="right")
    return top + height


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    style = {"arrowstyle": "-|>", "color": GREY, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style)
