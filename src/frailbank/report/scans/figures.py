"""The figures of a scan: Manhattan, volcano, onset against death after onset, and QQ plots."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from scipy.special import betaincinv, chdtri

from frailbank.report import labels
from frailbank.report.plots import canvas
from frailbank.report.plots.saving import save
from frailbank.report.plots.style import BLUE, GREEN, GREY, GRID, ORANGE, RED, Pen, house_style
from frailbank.report.published import Published
from frailbank.report.scans.marks import P_AXIS, PScale, dots, name_points, ratio_axis
from frailbank.report.scans.outputs import SCAN_FIGURES, AboutScan
from frailbank.report.scans.tables import is_discovery, named_rows
from frailbank.scans.settings import DISCOVERY

_HIGHER, _LOWER = Pen(RED, marker="^"), Pen(BLUE, marker="v")
_CHANCE, _CHANCE_TOO = Pen("#8c8c8c"), Pen("#c4c4c4")
_LINE: dict = {"color": GREY, "linewidth": 0.6, "linestyle": (0, (4, 2)), "zorder": 1}
_FOUND = f"q < {DISCOVERY:g}"
_ABOUT_LINE = f"Tests above the dashed line have {_FOUND}. A long p axis is on a square-root scale."
# In inches: a panel of the Manhattan plot, and the names of the chapters beneath the last.
_PANEL, _CHAPTER_NAMES = 2.1, 0.75
_MOST_CHAPTERS = 40


def write_scan_figures(published: Published, scan: AboutScan, folder: Path, dpi: int) -> None:
    """Write exactly `SCAN_FIGURE_FILES`. A figure with nothing to show says why."""
    rows = named_rows(published.tables).drop_nulls("p_value").sort("p_value", maintain_order=True)
    chapters = labels.distinct(published.tables["scan_outcomes"], "chapter")
    notes = [labels.SYNTHETIC] if published.about.synthetic else []
    with house_style():
        for name, caption in SCAN_FIGURES.items():
            if not can_draw(name, rows):
                why = f"{caption}: there is nothing to draw, as its rows were not fitted."
                figure = canvas.sheet(0, [why, *notes])
            elif name == "manhattan":
                figure = manhattan(rows, chapters, scan.transitions, notes)
            elif name == "onset_and_death":
                figure = onset_and_death(rows, notes)
            else:
                figure = {"volcano": volcano, "qq": qq}[name](rows, scan.transitions, notes)
            save(canvas.laid_out(figure), folder / name, dpi)


def can_draw(name: str, rows: pl.DataFrame) -> bool:
    fitted = rows.drop_nulls("p_value")
    return not (_pairs(fitted) if name == "onset_and_death" else fitted).is_empty()


def manhattan(
    rows: pl.DataFrame, chapters: Sequence[str], transitions: Sequence[str], notes: list[str]
) -> canvas.Sheet:
    """Each outcome has a strip within its chapter, across which its exposures are spread."""
    sizes = dict(rows.group_by("chapter").agg(pl.n_unique("outcome")).iter_rows())
    chapters = [name for name in chapters if name in sizes]
    # A small chapter is widened, to make room for its name.
    widths = np.maximum([sizes[name] for name in chapters], sum(sizes.values()) / _MOST_CHAPTERS)
    ends = np.cumsum(widths) / widths.sum()
    starts, place = np.append(0, ends[:-1]), pl.col("chapter").cast(pl.Enum(chapters)).to_physical()
    across = (pl.col("exposure_name").rank("dense") - 0.5) / pl.n_unique("exposure_name")
    within = (pl.col("outcome").rank("dense") - 0.9 + 0.8 * across) / pl.n_unique("outcome")
    rows = rows.with_columns(place=place, x=within.over("chapter"))
    at = rows["place"].to_numpy()
    rows = rows.with_columns(x=starts[at] + (ends - starts)[at] * rows["x"].to_numpy())

    height = _PANEL * len(transitions) + _CHAPTER_NAMES
    figure = canvas.sheet(height, [_ABOUT_LINE, *notes], _keys())
    grid = figure.add_gridspec(len(transitions), 1)
    for number, transition in enumerate(transitions):
        axes, own = figure.add_subplot(grid[number]), rows.filter(transition=transition)
        axes.set(title=labels.HEADINGS[transition], ylabel=P_AXIS, xlim=(-0.005, 1.005))
        axes.set_xticks([*starts, 1], [""] * (len(starts) + 1))
        axes.grid(axis="y", **GRID)
        _tests(axes, own, alternates=pl.col("place") % 2 == 1)
    under = axes.get_xaxis_transform()
    for name, middle in zip(chapters, (starts + ends) / 2, strict=True):
        if len(chapters) <= _MOST_CHAPTERS:
            style = {"rotation": 45, "ha": "right", "va": "top", "rotation_mode": "anchor"}
            axes.text(middle, -0.03, canvas.short(name, 22), transform=under, size=6.5, **style)  # type: ignore[arg-type]
    figure.body = (figure.body[0] + _CHAPTER_NAMES, figure.body[1])
    figure.margins = canvas.Margins(left=0.6, right=0.1, top=0.24, bottom=0.08)
    return figure


def volcano(rows: pl.DataFrame, transitions: Sequence[str], notes: list[str]) -> canvas.Sheet:
    titles = [labels.HEADINGS[transition] for transition in transitions]
    names = "Hazard ratio", P_AXIS
    figure, panels = canvas.panels(titles, 3, names, [_ABOUT_LINE, *notes], _keys())
    for axes, transition in zip(panels, transitions, strict=True):
        own = rows.filter(transition=transition).with_columns(x=pl.col("hazard_ratio").log())
        ratio_axis(axes.xaxis, own["x"])
        _tests(axes, own, alternates=pl.lit(False), across=len(panels))
    return figure


def onset_and_death(rows: pl.DataFrame, notes: list[str]) -> canvas.Sheet:
    pairs, onset, death = _pairs(rows), pl.col("found"), pl.col("found_23")
    kinds = {
        "Neither": (_CHANCE_TOO, ~onset & ~death),
        "Onset": (Pen(BLUE, marker="s"), onset & ~death),
        "Death after onset": (Pen(ORANGE, marker="D"), ~onset & death),
        "Both": (Pen(GREEN, marker="^"), onset & death),
    }
    keys = [pen.key(name, line=False, point=True) for name, (pen, _) in kinds.items()]
    about = f"A point is an exposure and an outcome. Its mark says in which transitions {_FOUND}."
    figure = canvas.sheet(3.4, [about, *notes], keys)
    axes = figure.add_subplot(figure.add_gridspec(1, 1)[0], axisbelow=True)
    axes.set(xlabel="Hazard ratio of onset", ylabel="Hazard ratio of death after onset")
    ratio_axis(axes.xaxis, pairs["x"])
    ratio_axis(axes.yaxis, pairs["y"])
    axes.xaxis.set_label_coords(0.5, -0.07)
    axes.axhline(0, **_LINE)
    axes.axvline(0, **_LINE)
    for name, (pen, is_of_kind) in kinds.items():
        dots(axes, pairs.filter(is_of_kind), pen, is_small=name == "Neither")
    name_points(axes, pairs.filter(onset | death).sort("q"), size=(6.3, 2.9))
    figure.margins = canvas.Margins(right=0.1, top=0.08, bottom=0.42)
    return figure


def qq(rows: pl.DataFrame, transitions: Sequence[str], notes: list[str]) -> canvas.Sheet:
    parts = [rows.filter(transition=transition)["p_value"] for transition in transitions]
    titles = [
        labels.HEADINGS[transition] + (f", λ = {_inflation(p):.2f}" if len(p) else "")
        for transition, p in zip(transitions, parts, strict=True)
    ]
    about = (
        "Independent tests of no effect would lie in the band 95 times in 100. λ is the median "
        "χ² over the one expected. True effects raise it, as confounding does."
    )
    figure, panels = canvas.panels(titles, 3, (f"Expected {P_AXIS}", P_AXIS), [about, *notes])
    for axes, p_values in zip(panels, parts, strict=True):
        if not (count := len(p_values)):
            canvas.say_empty(axes, "No row was fitted")
            continue
        scale, expected = PScale.on(axes, p_values), -np.log10((np.arange(count) + 0.5) / count)
        axes.set_xlim(0, 1.05 * expected[0])
        ranks = np.unique(np.geomspace(1, count, 100).round()).astype(int)
        low, high = (scale(betaincinv(ranks, count + 1 - ranks, end)) for end in (0.025, 0.975))
        axes.fill_between(expected[ranks - 1], low, high, color="#dcdfe4", linewidth=0)
        axes.plot(expected[ranks - 1], scale(10 ** -expected[ranks - 1]), **_LINE)
        points = pl.DataFrame({"x": expected, "y": scale(p_values.to_numpy())})
        dots(axes, points, Pen(BLUE), is_small=True)
    return figure


def _keys() -> list:
    named = {f"Higher hazard, {_FOUND}": _HIGHER, f"Lower hazard, {_FOUND}": _LOWER}
    return [pen.key(name, line=False, point=True) for name, pen in named.items()]


def _tests(axes: Axes, rows: pl.DataFrame, alternates: pl.Expr, across: int = 1) -> None:
    """Draw each row's p-value at its `x`, and name the strongest discoveries."""
    if rows.is_empty():
        canvas.say_empty(axes, "No row was fitted")
        return
    scale = PScale.on(axes, rows["p_value"])
    rows = rows.with_columns(y=scale(rows["p_value"].to_numpy()))
    found, others = rows.filter(is_discovery), rows.filter(~is_discovery)
    dots(axes, others.filter(~alternates), _CHANCE, is_small=True)
    dots(axes, others.filter(alternates), _CHANCE_TOO, is_small=True)
    dots(axes, found.filter(pl.col("hazard_ratio") > 1), _HIGHER)
    dots(axes, found.filter(pl.col("hazard_ratio") <= 1), _LOWER)
    if len(found):
        threshold = max(DISCOVERY * len(found) / len(rows), found["p_value"][-1])
        axes.axhline(float(scale(np.array(threshold))), **_LINE)
    name_points(axes, found, size=(canvas.WIDTH / across - 0.7, 1.8))


def _pairs(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the log hazard ratios of onset, `x`, and of death after onset, `y`."""
    rows = rows.with_columns(x=pl.col("hazard_ratio").log(), found=is_discovery)
    onset, death = (rows.filter(transition=transition) for transition in ("12", "23"))
    keys = ["outcome", "exposure", "level"]
    death = death.select(*keys, "found", "q_value", y="x")
    pairs = onset.join(death, on=keys, nulls_equal=True, suffix="_23", maintain_order="left")
    return pairs.with_columns(q=pl.col("q_value_23") * pl.col("q_value") ** 0.1)


def _inflation(p_values: pl.Series) -> float:
    return chdtri(1, np.median(p_values.to_numpy())) / chdtri(1, 0.5)
