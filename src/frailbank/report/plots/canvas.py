"""A page of panels, and the marks that go on them."""

import io
import math
import textwrap
from collections.abc import Sequence
from string import ascii_lowercase
from typing import NamedTuple, TypeVar

import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from frailbank.report import escape, labels
from frailbank.report.plots.font import has_glyph
from frailbank.report.plots.style import GREY, GRID, Pen, house_style, ticks_of

T = TypeVar("T")

# 180 mm, the width of two columns in most journals.
WIDTH = 7.087
_PAGE = 8.4
MOST_STRATA = 12

# Characters to the inch, in the body's type and in the notes'.
_TEXT, _NOTES = 17, 20.5
_NOTE_LINE = 0.125
# In inches: a digit of a tick's label.
_DIGIT = 0.062


class Margins(NamedTuple):
    """The inches on each side of a panel, for its labels."""

    left: float = 0.05
    right: float = 0.05
    top: float = 0.05
    bottom: float = 0.05


class Sheet(Figure):
    """A figure with a key above its body and notes below it."""

    # In inches: where the body begins and ends, from the foot of the figure.
    body = (0.0, 0.0)
    margins = Margins()

    def _repr_png_(self) -> bytes:
        """A notebook shows this even though pyplot has never been imported."""
        file = io.BytesIO()
        with house_style():
            self.savefig(file, format="png", dpi=130)
        return file.getvalue()


def sheet(
    body: float, notes: Sequence[str], keys: Sequence[Line2D] = (), width: float = WIDTH
) -> Sheet:
    """Return an empty figure with `body` inches for its axes, between its key and its notes."""
    lines = [line for note in notes for line in wrap(note, int(_NOTES * width))]
    names = [short(str(key.get_label()), 40) for key in keys]
    handle = 2.6 if any(key.get_linestyle() != "None" for key in keys) else 0.8
    sizes = [len(name) + 2 * handle + 4 for name in names] or [1]
    across = len(sizes) if sum(sizes) < _TEXT * width else max(int(_TEXT * width / max(sizes)), 1)
    height = body + 0.17 * math.ceil(len(keys) / across) + _NOTE_LINE * len(lines) + 0.16
    figure = Sheet(figsize=(width, height), dpi=100)
    foot = _NOTE_LINE * (len(lines) + 0.5)
    figure.body = (foot, foot + body + 0.08)
    if keys:
        figure.legend(keys, names, loc="upper center", ncols=across, handlelength=handle)
    for at, line in enumerate(lines):
        figure.text(0.01, _NOTE_LINE * (len(lines) - at - 0.3) / height, line, size=6.5, color=GREY)
    return figure


def laid_out(figure: Sheet) -> Sheet:
    """Place the panels in the figure's body, each within its margins.

    Matplotlib's layout engines would measure every label, which takes longer than drawing them.
    """
    grid = figure.axes[0].get_gridspec() if figure.axes else None
    if grid is None:
        return figure
    left, right, top, bottom = figure.margins
    for axes in (axes for axes in figure.axes if axes.axison):
        numbers = 0.1 + _DIGIT * max(map(len, ticks_of(axes.yaxis)[1]), default=0)
        beside = ScaledTranslation(-numbers, 0, figure.dpi_scale_trans)
        axes.yaxis.set_label_coords(0, 0.5, axes.transAxes + beside)
        left = max(left, numbers + 0.2)
    (width, height), (foot, head) = figure.get_size_inches(), figure.body
    across, down = width / grid.ncols, (head - foot) / grid.nrows
    figure.subplots_adjust(
        left=left / width,
        right=1 - right / width,
        bottom=(foot + bottom) / height,
        top=(head - top) / height,
        wspace=(left + right) / (across - left - right),
        hspace=(top + bottom) / (down - top - bottom),
    )
    return figure


def short(text: str, most: int) -> str:
    """Cut text to `most` characters, from its middle, as names often differ at the end."""
    text = _drawable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def wrap(text: str, most: int) -> list[str]:
    return textwrap.wrap(_drawable(text), most, break_on_hyphens=False) or [""]


def _drawable(text: str) -> str:
    return "".join(c if has_glyph(c) else escape.code_point(c) for c in escape.one_line(text))


def round_ticks(most: int) -> MaxNLocator:
    return MaxNLocator(most, steps=[1, 2, 5, 10])


def panels(
    titles: Sequence[str],
    across: int,
    names: tuple[str | Sequence[str], str | Sequence[str]],
    notes: Sequence[str],
    keys: Sequence[Line2D] = (),
    below: float = 0,
    left: float = 0,
) -> tuple[Sheet, list[Axes]]:
    """Return a figure and its lettered panels. `names` label the x and y axes, of all or of each.

    Each panel has `below` inches more under its axis, and at least `left` inches to its left.
    """
    across = max(min(across, len(titles)), 1)
    width, rows = WIDTH if across > 1 else 0.65 * WIDTH, math.ceil(len(titles) / across)
    # Many rows are made shallower, to stay on one page.
    tall = max(min({1: 3.1, 2: 2.4}.get(across, 2.3), _PAGE / rows), 1.9)
    figure = sheet((tall + below) * rows, notes, keys, width)
    grid = figure.add_gridspec(rows, across)
    under = ScaledTranslation(0, -0.2, figure.dpi_scale_trans)
    room = int((width / across - max(left, 0.6)) * _TEXT)
    for at, title in enumerate(titles):
        axes = figure.add_subplot(grid[at], axisbelow=True)
        lead = f"({ascii_lowercase[at]}) " if 1 < len(titles) <= len(ascii_lowercase) else ""
        axes.set_title("\n".join(wrap(short(lead + title, 3 * room // 2), room - 2)))
        x_name, y_name = (name if isinstance(name, str) else name[at] for name in names)
        axes.set_xlabel(short(x_name, room))
        # A stated place spares matplotlib measuring the ticks at each drawing.
        axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + under)
        axes.set_ylabel(short(y_name, int((tall - 0.45) * _TEXT)))
        axes.xaxis.set_major_locator(round_ticks(7 if across < 3 else 5))
        axes.yaxis.set_major_locator(round_ticks(7 if tall > 2.2 else 5))
        axes.grid(axis="y", **GRID)
    lines = max((axes.get_title("left").count("\n") + 1 for axes in figure.axes), default=1)
    figure.margins = Margins(left, 0.14, 0.12 + 0.14 * lines, 0.38 + below)
    return figure, figure.axes


def cross(strata: Sequence[str], parts: Sequence[T]) -> tuple[list[tuple[str, T]], int]:
    """Return each panel's stratum and part, and the panels in a row. Two strata go side by side."""
    if len(strata) == 2:
        return [(stratum, part) for part in parts for stratum in strata], 2
    pairs = [(stratum, part) for stratum in strata for part in parts]
    return pairs, 2 if len(parts) in (2, 4) else 3


def title(stratum: str, part: str = "") -> str:
    if stratum == "all":
        return labels.capital(part)
    return f"{labels.stratum(stratum)}: {part}" if part else labels.stratum(stratum)


def strata_of(frame: pl.DataFrame) -> list[str]:
    return labels.distinct(frame, "stratum")[:MOST_STRATA]


def notes_on(frame: pl.DataFrame, synthetic: bool, *more: str) -> list[str]:
    """Return the notes that are printed in a figure, and so stay with it when it is copied."""
    notes = [*filter(None, more), *labels.describe_failures(frame)]
    if "stratum" in frame.columns and frame["stratum"].n_unique() > MOST_STRATA:
        notes.append(f"Only the first {MOST_STRATA} strata are drawn; the tables have them all.")
    return [*notes, labels.SYNTHETIC] if synthetic else notes


def curve(
    axes: Axes, rows: pl.DataFrame, x: str, y: str, pen: Pen, scale: float = 1, band: bool = True
) -> None:
    """Draw a line, over the band of its interval if it has one."""
    rows = rows.drop_nulls(y).sort(x)
    if band and has_intervals(rows):
        low, high = (rows[name].to_numpy() * scale for name in ("ci_low", "ci_high"))
        fill, edge = to_rgba(pen.colour, pen.shade), to_rgba(pen.colour, 0.55)
        axes.fill_between(rows[x], low, high, facecolor=fill, edgecolor=edge, linewidth=0.3)
    alone = pen.point if len(rows) == 1 else {}
    axes.plot(rows[x], rows[y].cast(pl.Float64) * scale, **pen.line | alone)
    _hollow(axes, rows, rows[x], rows[y].cast(pl.Float64) * scale, pen)


def whiskers(
    axes: Axes, rows: pl.DataFrame, x: pl.Series, y: str, pen: Pen, scale: float = 1
) -> None:
    """Draw points, each on the line of its interval if it has one."""
    value, low, high = (rows[n].cast(pl.Float64).to_numpy() * scale for n in (y, *labels.INTERVAL))
    axes.vlines(x, low, high, color=pen.colour, linewidth=0.8)
    axes.plot(x, value, linestyle="", **pen.point)
    _hollow(axes, rows, x, pl.Series(value), pen)


def _hollow(axes: Axes, rows: pl.DataFrame, x: pl.Series, y: pl.Series, pen: Pen) -> None:
    """Mark the points that come with a note."""
    if "note" in rows.columns and (noted := rows["note"].is_not_null()).any():
        style: dict = pen.point | {"linestyle": "", "mfc": "white", "mew": 0.6, "zorder": 3}
        axes.plot(x.filter(noted), y.filter(noted), **style)


def from_zero(axes: Axes, most: float = math.inf) -> None:
    axes.set_ylim(0, min(1.05 * max(axes.dataLim.ymax, 0), most) or 1)


def match_scales(row: Sequence[Axes]) -> None:
    """Give panels one y scale, unless that would flatten any of them."""
    limits = [axes.get_ylim() for axes in row]
    low, high = min((y for y, _ in limits), default=0), max((y for _, y in limits), default=0)
    is_linear = all(axes.get_yscale() == "linear" for axes in row)
    if is_linear and all(4 * (top - bottom) >= high - low for bottom, top in limits):
        for axes in row:
            axes.set_ylim(low, high)


def match_parts(panels: Sequence[Axes], pairs: Sequence[tuple[str, str]]) -> None:
    """Match the scales of the panels that show one part for different strata."""
    for part in {part for _, part in pairs}:
        match_scales([a for a, (_, p) in zip(panels, pairs, strict=True) if p == part and a.lines])


def has_intervals(rows: pl.DataFrame) -> bool:
    return rows["ci_low"].count() > 0


def say_empty(axes: Axes, why: str) -> None:
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, why, transform=axes.transAxes, ha="center", va="center", color=GREY)
