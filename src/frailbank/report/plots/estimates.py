"""The paper's figure of baseline hazards, and the profile in theta."""

from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from frailbank.report import labels
from frailbank.report.disclosure import Tables
from frailbank.report.plots import canvas
from frailbank.report.plots.canvas import MODEL_PENS
from frailbank.report.settings import About

_SYMBOLS = {"12": "H₀₁₂", "13": "H₀₁₃", "23": "H₀₂₃"}
_PROFILE_AXES = {"log_likelihood": "Log-likelihood less its maximum", "score": "Score of θ"}
# Half the 95% point of chi-squared on one degree of freedom.
_DROP = 1.92


def hazards(tables: Tables, about: About) -> Figure:
    table = tables.get("hazard_curves", tables.get("baseline_hazards"))
    if table is None:
        notes = canvas.notes_on(tables.get("fits", pl.DataFrame()), about.synthetic)
        return canvas.sheet(0, ["There are too few events to draw the hazards.", *notes])[0]
    drawn = table.drop_nulls("cumulative_hazard")
    models = labels.models_in(drawn)
    pairs, across = canvas.cross(canvas.strata_of(table), list(labels.TRANSITIONS))
    bands = "Bands are pointwise 95% bootstrap intervals." if canvas.has_intervals(drawn) else ""
    figure, panels = canvas.panels(
        [canvas.title(stratum, labels.TRANSITIONS[t]) for stratum, t in pairs],
        across,
        (about.time_axis, [f"Cumulative hazard, {_SYMBOLS[t]}" for _, t in pairs]),
        canvas.notes_on(table, about.synthetic, f"All covariates are at zero. {bands}"),
        [MODEL_PENS[model].key(labels.model(model)) for model in models],
    )
    for axes, (stratum, transition) in zip(panels, pairs, strict=True):
        rows = drawn.filter(stratum=stratum, transition=transition)
        if rows.is_empty():
            canvas.say_empty(axes, "No estimate")
            continue
        # The solid line goes underneath, where the dashed ones that follow it still show.
        for model in reversed(labels.models_in(rows)):
            canvas.curve(
                axes, rows.filter(model=model), "age", "cumulative_hazard", MODEL_PENS[model]
            )
        axes.set_ylim(bottom=0)
    canvas.match_parts(panels, pairs)
    return figure


def profile(tables: Tables, about: About) -> Figure:
    table = tables["theta_profile"]
    parts = {"log_likelihood": "log-likelihood", "score": "score"}
    pairs, across = canvas.cross(canvas.strata_of(table), list(parts))
    keys = [MODEL_PENS[model].key(labels.model(model)) for model in labels.models_in(table)]
    kinds = {"estimate": "Estimate", "solution": "Other solution"}
    keys += [
        Line2D([], [], label=label, **_mark(kind, canvas.INK))
        for kind, label in kinds.items()
        if not table.filter(kind=kind).is_empty()
    ]
    note = (
        f"A solution is where the score turns negative, or 0 if it starts so. The grey line lies "
        f"{_DROP} below the greatest log-likelihood. The θ axis is even in θ / (θ + 2)."
    )
    figure, panels = canvas.panels(
        [canvas.title(stratum, parts[part]) for stratum, part in pairs],
        across,
        ("Frailty variance, θ", [_PROFILE_AXES[part] for _, part in pairs]),
        canvas.notes_on(tables.get("fits", table), about.synthetic, note),
        keys,
    )
    for axes, (stratum, part) in zip(panels, pairs, strict=True):
        _profile_panel(axes, table.filter(stratum=stratum).drop_nulls(part), part)
    return figure


def _profile_panel(axes: Axes, rows: pl.DataFrame, part: str) -> None:
    if rows.is_empty():
        canvas.say_empty(axes, "No estimate")
        return
    rows = rows.with_columns(x=pl.col("theta") / (pl.col("theta") + 2)).sort("x")
    axes.axhline(0 if part == "score" else -_DROP, color=canvas.GREY, linewidth=0.6)
    for model in reversed(labels.models_in(rows)):
        own, pen = rows.filter(model=model), MODEL_PENS[model]
        axes.plot(own["x"], own[part], **pen.line)
        for kind in ("solution", "estimate"):
            found = own.filter(kind=kind)
            axes.plot(found["x"], found[part], **_mark(kind, pen.colour))
    reach = rows["theta"].to_numpy().max()
    ticks = [theta for theta in (0, 0.25, 0.5, 1, 2, 3, 5, 10, 20) if theta <= max(reach, 0.5)]
    axes.set_xticks([theta / (theta + 2) for theta in ticks], [f"{theta:g}" for theta in ticks])


def _mark(kind: str, colour: str) -> dict[str, Any]:
    fill = colour if kind == "estimate" else "white"
    return {"linestyle": "", "marker": "o", "ms": 5, "color": colour, "mfc": fill, "zorder": 3}
