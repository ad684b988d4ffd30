"""A page of panels laid out in inches, and the marks that go on them.

Matplotlib's layout engines draw a figure several times over to place its parts. Here the text is
measured or cut to fit beforehand, so each format costs one drawing.
"""

import math
from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any, TypeVar

import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, MaxNLocator

from frailbank.report import labels
from frailbank.report.plots import lettering
from frailbank.report.plots.style import FAINT, GREY, INK, Pen, render

T = TypeVar("T")

# 180 mm, the width of two columns in most journals.
WIDTH = 7.087
MARGIN = 0.08
_PAGE = 8.4
MOST_STRATA = 12

_NOTE_SIZE, _NOTE_LINE, _KEY_LINE = 6.5, 0.125, 0.17
# Around each panel: room for the y axis, the title, the x axis and the last tick label.
_LEFT, _ABOVE, _BELOW, _RIGHT = 0.6, 0.26, 0.42, 0.1


class Sheet(Figure):
    """A figure with a key above its body and notes below it."""

    def _repr_png_(self) -> bytes:
        """A notebook shows this even though pyplot has never been imported."""
        return render(self, "png", dpi=130)


def sheet(
    body: float, notes: Sequence[str], keys: Sequence[Line2D] = (), width: float = WIDTH
) -> tuple[Figure, float]:
    """A figure with `body` inches left free, and how far from the top they begin."""
    room = width - 2 * MARGIN
    for key in keys:
        key.set_label(lettering.line(str(key.get_label()), 2.4))
    lined = any(key.get_linestyle() != "None" for key in keys)
    handle = 2.6 if lined else 0.8
    beside = (handle + 2) * lettering.SIZE / 72
    across = _keys_across([lettering.width(str(key.get_label())) + beside for key in keys], room)
    top = MARGIN + _KEY_LINE * math.ceil(len(keys) / across)
    lines = [text for note in notes for text in lettering.wrap(note, room, _NOTE_SIZE)]
    figure = Sheet(figsize=(width, top + body + _NOTE_LINE * len(lines) + MARGIN), dpi=100)
    if keys:
        figure.legend(
            handles=list(keys),
            loc="upper center",
            ncols=across,
            frameon=False,
            handlelength=handle,
            handletextpad=0.5,
            columnspacing=1.5,
            borderaxespad=0.3,
        )
    for at, text in enumerate(lines):
        write(figure, MARGIN, top + body + _NOTE_LINE * (at + 0.6), text, _NOTE_SIZE, color=GREY)
    return figure, top


def _keys_across(widths: list[float], room: float) -> int:
    return max(len(widths) if sum(widths) <= room else int(room / max(widths)), 1)


def write(
    figure: Figure, left: float, top: float, text: str, size: float = lettering.SIZE, **style: Any
) -> None:
    """`text` has been through `lettering`, unless it is our own."""
    width, height = figure.get_size_inches()
    figure.text(left / width, 1 - top / height, text, size=size, va="center_baseline", **style)


def place(figure: Figure, left: float, top: float, wide: float, tall: float) -> Axes:
    width, height = figure.get_size_inches()
    axes = figure.add_axes((left / width, 1 - (top + tall) / height, wide / width, tall / height))
    axes.tick_params(length=2.5, width=0.6, pad=2, color=GREY, labelsize=7, labelcolor=INK)
    for axis, roomy in ((axes.xaxis, wide > 2.2), (axes.yaxis, tall > 1.5)):
        axis.set_major_locator(MaxNLocator(7 if roomy else 5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(_Plain())
    return axes


def panels(
    titles: Sequence[str],
    across: int,
    names: tuple[str, str | Sequence[str]],
    notes: Sequence[str],
    keys: Sequence[Line2D] = (),
) -> tuple[Figure, list[Axes]]:
    """Lettered panels in rows. `names` are of the x axis and of the y axis, or of each y axis."""
    across = max(min(across, len(titles)), 1)
    width = WIDTH if across > 1 else 0.65 * WIDTH
    cell = (width - 2 * MARGIN) / across
    wide, tall = cell - _LEFT - _RIGHT, {1: 2.4, 2: 1.75}.get(across, 1.6)
    rows = math.ceil(len(titles) / across)
    # Many rows are made shallower, to stay on one page.
    tall = max(min(tall, _PAGE / rows - _ABOVE - _BELOW), 1.25)
    step = _ABOVE + tall + _BELOW
    figure, top = sheet(step * rows, notes, keys, width)
    x_name, y_names = names
    made = []
    for at, title in enumerate(titles):
        left, above = MARGIN + cell * (at % across), top + step * (at // across)
        lead = f"({ascii_lowercase[at]}) " if 1 < len(titles) <= len(ascii_lowercase) else ""
        text = lettering.line(lead + title, cell - _RIGHT, lettering.HEADING)
        write(figure, left, above + _ABOVE / 2, text, lettering.HEADING)
        axes = place(figure, left + _LEFT, above + _ABOVE, wide, tall)
        axes.set_xlabel(lettering.line(x_name, wide + 2 * _RIGHT))
        y_name = y_names if isinstance(y_names, str) else y_names[at]
        axes.set_ylabel(lettering.line(y_name, tall + 0.1))
        axes.xaxis.set_label_coords(0.5, -0.2 / tall)
        axes.yaxis.set_label_coords(-(_LEFT - 0.13) / wide, 0.5)
        axes.set_axisbelow(True)
        axes.grid(axis="y", color=FAINT, linewidth=0.5)
        made.append(axes)
    return figure, made


def cross(strata: Sequence[str], parts: Sequence[T]) -> tuple[list[tuple[str, T]], int]:
    """Each stratum with each part, and how many go across. Two strata stand side by side."""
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
    """What a reader must be told even when the figure has lost its caption."""
    notes = [*filter(None, more), *labels.describe_failures(frame)]
    if "stratum" in frame.columns and frame["stratum"].n_unique() > MOST_STRATA:
        notes.append(f"Only the first {MOST_STRATA} strata are drawn; the tables have them all.")
    return [*notes, labels.SYNTHETIC] if synthetic else notes


def curve(axes: Axes, rows: pl.DataFrame, x: str, y: str, pen: Pen, scale: float = 1) -> None:
    """A line, over the band of its interval if it has one."""
    rows = rows.drop_nulls(y).sort(x)
    if has_intervals(rows):
        low, high = (rows[name].to_numpy() * scale for name in ("ci_low", "ci_high"))
        fill, edge = to_rgba(pen.colour, pen.shade), to_rgba(pen.colour, 0.55)
        axes.fill_between(rows[x], low, high, facecolor=fill, linewidth=0)
        axes.plot(rows[x], low, rows[x], high, color=edge, linewidth=0.3, zorder=1.5)
    alone = pen.point if len(rows) == 1 else {}
    axes.plot(rows[x], rows[y].cast(pl.Float64) * scale, **pen.line | alone)


def whiskers(
    axes: Axes, rows: pl.DataFrame, x: pl.Series, y: str, pen: Pen, scale: float = 1
) -> None:
    """Points, each on the line of its interval if it has one."""
    value, low, high = (rows[n].cast(pl.Float64).to_numpy() * scale for n in (y, *labels.INTERVAL))
    axes.vlines(x, low, high, color=pen.colour, linewidth=0.8)
    axes.plot(x, value, linestyle="", **pen.point)


def from_zero(axes: Axes, most: float = math.inf) -> None:
    axes.set_ylim(0, min(1.05 * max(axes.dataLim.ymax, 0), most) or 1)


def match_scales(row: Sequence[Axes]) -> None:
    """Give panels one y scale, unless that would flatten any of them."""
    limits = [axes.get_ylim() for axes in row]
    low, high = min((y for y, _ in limits), default=0), max((y for _, y in limits), default=0)
    if all(4 * (top - bottom) >= high - low for bottom, top in limits):
        for axes in row:
            axes.set_ylim(low, high)


def match_parts(panels: Sequence[Axes], pairs: Sequence[tuple[str, str]]) -> None:
    """Match the scales of the panels that show one part for different strata."""
    for part in {part for _, part in pairs}:
        match_scales([a for a, (_, p) in zip(panels, pairs, strict=True) if p == part and a.lines])


def has_intervals(rows: pl.DataFrame) -> bool:
    return rows["ci_low"].is_not_null().any()


def say_empty(axes: Axes, why: str) -> None:
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, why, transform=axes.transAxes, ha="center", va="center", color=GREY)


class _Plain(Formatter):
    """Tick labels that are whole in themselves: no offset and no factor in a corner."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return labels.minus(f"{x:z.3g}")

    def format_ticks(self, values: list[float]) -> list[str]:
        step = abs(values[1] - values[0]) if len(values) > 1 else 0
        if not 0.99e-4 < step < 1e5:
            return [self(value) for value in values]
        digits = max(-math.floor(math.log10(step) + 1e-6), 0)
        return [labels.minus(f"{x:z.{digits if abs(x) > step / 9 else 0}f}") for x in values]
