"""Save a figure as PDF, PNG and SVG, the same way every time.

Most of the time that matplotlib takes to save a figure goes on placing its ticks and labels. So a
figure is drawn once, its lines and words are recorded, and the record is saved in each format.
"""

import io
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT
from matplotlib.transforms import Affine2D, ScaledTranslation
from PIL import Image

from frailbank.files.atomic import atomic_path
from frailbank.report.outputs import FIGURE_KINDS
from frailbank.report.plots.style import (
    GRID,
    POINTS,
    TICK_GAP,
    TICK_MARK,
    TICK_SIZE,
    house_style,
    ticks_of,
)

_METADATA: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
}
# Draws one thing on a renderer, with a graphics context, and a scale from points to its pixels.
_Stroke = Callable[[RendererBase, GraphicsContextBase, Affine2D], None]


def save(figure: Figure, stem: Path, dpi: int) -> None:
    """Write `stem` with each of the suffixes in `FIGURE_KINDS`. The figure cannot be used again."""
    with house_style():
        for axes in figure.axes:
            _simplify_ticks(axes)
        recorder = _Recorder()
        figure.set_dpi(POINTS)
        figure.draw(recorder)
        recorded = Figure(figsize=tuple(figure.get_size_inches()), frameon=False)
        recorded.add_artist(_Replay(recorder.strokes))
        for kind in FIGURE_KINDS:
            with atomic_path(stem.with_name(f"{stem.name}.{kind}")) as partial:
                partial.write_bytes(_encode(recorded, kind, dpi))


def _simplify_ticks(axes: Axes) -> None:
    """Replace each axis by its bare marks and words. Matplotlib makes five objects for a tick."""
    for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
        is_x = axis is axes.xaxis
        places, names = ticks_of(axis)
        along = axes.get_xaxis_transform() if is_x else axes.get_yaxis_transform()
        points = [(place, 0) if is_x else (0, place) for place in places]
        marks = Line2D([x for x, _ in points], [y for _, y in points], **TICK_MARK)
        marks.set(marker=TICKDOWN if is_x else TICKLEFT, transform=along, clip_on=False)
        axes.add_artist(marks)
        gap = (0, -TICK_GAP / POINTS) if is_x else (-TICK_GAP / POINTS, 0)
        beside = along + ScaledTranslation(gap[0], gap[1], axes.figure.dpi_scale_trans)
        align = {"ha": "center", "va": "top"} if is_x else {"ha": "right", "va": "center_baseline"}
        for (x, y), name in zip(points, names, strict=True):
            axes.text(x, y, name, transform=beside, size=TICK_SIZE, **align)  # type: ignore[arg-type]
        if not is_x and axis.get_tick_params()["gridOn"]:
            lines = [[(0, place), (1, place)] for place in places]
            axes.add_artist(LineCollection(lines, transform=along, zorder=0.5, **GRID))
        axes.add_artist(axis.label).set_clip_on(False)
        axis.set_visible(False)


def _encode(figure: Figure, kind: str, dpi: int) -> bytes:
    file = io.BytesIO()
    if kind == "png":
        figure.set_dpi(dpi)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
        pixels.convert("RGB").save(file, kind, dpi=(dpi, dpi), compress_level=1)
    else:
        figure.savefig(file, format=kind, metadata=_METADATA[kind])
    return file.getvalue()


@cache
def _measure(text: str, font: FontProperties) -> tuple[float, float, float]:
    return RendererAgg(1, 1, POINTS).get_text_width_height_descent(text, font, ismath=False)


@cache
def _installed_font(size: float) -> FontProperties:
    """An SVG's words stay text. Verdana, which Windows and macOS have, is as wide as DejaVu."""
    return FontProperties(family=["DejaVu Sans", "Verdana", "sans-serif"], size=size)


class _Recorder(RendererBase):
    """Keeps each line, marker and word that is drawn on it, measured in points."""

    def __init__(self) -> None:
        super().__init__()
        self.strokes: list[tuple[GraphicsContextBase, _Stroke]] = []

    def flipy(self) -> bool:
        return False

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        return _measure(s, prop)

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        place = transform.frozen()
        self._keep(gc, lambda on, pen, scale: on.draw_path(pen, path, place + scale, rgbFace))

    def draw_markers(
        self,
        gc: Any,
        marker_path: Any,
        marker_trans: Any,
        path: Any,
        trans: Any,
        rgbFace: Any = None,
    ) -> None:
        size, place = marker_trans.frozen(), trans.frozen()

        def stroke(on: RendererBase, pen: GraphicsContextBase, scale: Affine2D) -> None:
            on.draw_markers(pen, marker_path, size + scale, path, place + scale, rgbFace)

        self._keep(gc, stroke)

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *_: Any, **__: Any
    ) -> None:
        def stroke(on: RendererBase, pen: GraphicsContextBase, scale: Affine2D) -> None:
            across, up = scale.transform((x, y))
            height = on.get_canvas_width_height()[1]
            font = _installed_font(prop.get_size()) if isinstance(on, RendererSVG) else prop
            on.draw_text(pen, across, height - up if on.flipy() else up, s, font, angle)

        self._keep(gc, stroke)

    def _keep(self, gc: GraphicsContextBase, stroke: _Stroke) -> None:
        kept = self.new_gc()
        kept.copy_properties(gc)
        if (clip := gc.get_clip_rectangle()) is not None:
            kept.set_clip_rectangle(clip.frozen())
        self.strokes.append((kept, stroke))


class _Replay(Artist):
    def __init__(self, strokes: list[tuple[GraphicsContextBase, _Stroke]]) -> None:
        super().__init__()
        self._strokes = strokes

    def draw(self, renderer: RendererBase) -> None:
        scale = Affine2D().scale(renderer.points_to_pixels(1.0))  # type: ignore[arg-type]
        for kept, stroke in self._strokes:
            # A PDF's context is one object, which keeps track of what has changed.
            pen = renderer.new_gc()
            pen.copy_properties(kept)
            if (clip := kept.get_clip_rectangle()) is not None:
                pen.set_clip_rectangle(clip.transformed(scale))
            stroke(renderer, pen, scale)
            pen.restore()
