"""The paper's figure of baseline hazards, and the profile in theta."""

import math
from collections.abc import Iterator
from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from frailbank.disclosure.publish import Tables
from frailbank.models.registry import BANDED, MAIN, MODELS
from frailbank.report import labels
from frailbank.report.plots import canvas
from frailbank.report.plots.style import GREY, INK, MODEL_PENS
from frailbank.report.settings import About

_SYMBOLS = {"12": "H₀₁₂", "13": "H₀₁₃", "23": "H₀₂₃"}
_PROFILE_AXES = {"log_likelihood": "Relative log-likelihood", "score": "Score of θ"}
# Half the 95% point of chi-squared on one degree of freedom.
_DROP = 1.92
_DEPTH = 12
# Seven bands on one panel would hide each other.
_WITH_BANDS = (MAIN.name, BANDED.name)
_WILD = 10


def hazards(tables: Tables, about: About) -> Figure:
    table = tables["hazard_curves"].with_columns(landmark=pl.lit(None, pl.Float64))
    if "landmark_hazards" in tables:
        later = tables["landmark_hazards"]
        table = table.join(later, on=["stratum", "transition"], how="anti", maintain_order="left")
        table = pl.concat([table, later], how="diagonal_relaxed")
    drawn = table.drop_nulls("cumulative_hazard")
    models = labels.models_in(drawn)
    pairs, across = canvas.cross(
        canvas.strata_of(table), sorted(labels.distinct(table, "transition"))
    )
    parts = [drawn.filter(stratum=stratum, transition=t) for stratum, t in pairs]
    starts = [labels.distinct(rows, "landmark") for rows in parts]
    names = [
        f"{_SYMBOLS[t]} from {about.time_word} {start[0]:g}"
        if start
        else f"Cumulative hazard, {_SYMBOLS[t]}"
        for (_, t), start in zip(pairs, starts, strict=True)
    ]
    figure, panels = canvas.panels(
        [canvas.title(stratum, about.transitions[t]) for stratum, t in pairs],
        across,
        (about.time_axis, names),
        canvas.notes_on(table, about.synthetic, " ".join(_hazard_notes(tables, drawn, about))),
        [MODEL_PENS[model].key(labels.model(model)) for model in models],
    )
    for axes, rows in zip(panels, parts, strict=True):
        if rows.is_empty():
            canvas.say_empty(axes, "No estimate, or\ntoo few events")
            continue
        # The solid line goes underneath, where the dashed ones that follow it still show.
        for model in reversed(labels.models_in(rows)):
            own, pen = rows.filter(model=model), MODEL_PENS[model]
            canvas.curve(axes, own, "age", "cumulative_hazard", pen, band=model in _WITH_BANDS)
        _hold_every_curve(axes, rows)
        axes.set_xlim(*_span(drawn["age"]))
    canvas.match_parts(panels, pairs)
    return figure


def _hold_every_curve(axes: Axes, rows: pl.DataFrame) -> None:
    """One that is far above the rest, as Cox III's can be, must not flatten them."""
    tops = rows.group_by("model").agg(pl.max("cumulative_hazard"))["cumulative_hazard"].to_numpy()
    canvas.from_zero(axes, 2 * tops.max())
    if tops.max() > _WILD * tops.min() > 0:
        axes.set_yscale("symlog", linthresh=10 ** math.floor(math.log10(tops.min())))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(ylim=(0, 1.5 * tops.max()), ylabel=f"{axes.get_ylabel()} (log)")


def _span(ages: pl.Series) -> tuple[float, float]:
    first, last = ages.to_numpy().min(), ages.to_numpy().max()
    pad = 0.02 * (last - first) or 1
    return first - pad, last + pad


def _hazard_notes(tables: Tables, drawn: pl.DataFrame, about: About) -> Iterator[str]:
    onset = f", as are the terms of Cox II and III in the {about.time_word} at onset"
    has_onset = any(MODELS[name].onset_knots is not None for name in labels.models_in(drawn))
    yield f"All covariates are at zero{onset if has_onset else ''}."
    if "fits" in tables and tables["fits"]["life_table"].any():
        yield "In the frailty model, H₀₁₃ includes the life table's hazard before entry."
    if any(MODELS[name].banded for name in labels.models_in(drawn)):
        yield "In a model with time since onset, H₀₂₃ is that of its last band."
    if drawn["landmark"].count():
        yield f"H₀₂₃ counts from a landmark {about.time_word}, by which enough cases are at risk."
    if canvas.has_intervals(drawn.filter(pl.col("model").is_in(_WITH_BANDS))):
        yield "Shading is the frailty models' pointwise 95% bootstrap interval."


def theta_profile(tables: Tables, about: About) -> Figure:
    table = tables["theta_profile"]
    parts = {"log_likelihood": "log-likelihood", "score": "score"}
    pairs, across = canvas.cross(canvas.strata_of(table), list(parts))
    keys = [MODEL_PENS[model].key(labels.model(model)) for model in labels.models_in(table)]
    kinds = {"estimate": "Estimate", "solution": "Other solution"}
    keys += [
        Line2D([], [], label=label, **_mark(kind, INK))
        for kind, label in kinds.items()
        if not table.filter(kind=kind).is_empty()
    ]
    note = (
        "A solution is a θ at which the score turns negative, or 0 if it is negative there. "
        f"The grey line lies {_DROP} below the greatest log-likelihood. "
        "The paper's model has no true profile, so its estimate may lie off its curve's top. "
        "The θ axis is linear in θ / (θ + 2)."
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
    # Far below its maximum the likelihood plunges, which would flatten the part that matters.
    height, x = pl.col("log_likelihood"), pl.col("x")
    among_solutions = x <= x.filter(pl.col("kind") != "grid").max()
    floor = min([-_DEPTH, *rows.filter(among_solutions)["log_likelihood"] - 1])
    rows = rows.filter((height < floor).cum_sum().shift(fill_value=0).over("model") == 0)
    axes.axhline(0 if part == "score" else -_DROP, color=GREY, linewidth=0.6)
    for model in labels.models_in(rows):
        own, pen = rows.filter(model=model), MODEL_PENS[model]
        axes.plot(own["x"], own[part], **pen.line)
        for kind in ("solution", "estimate"):
            found = own.filter(kind=kind)
            axes.plot(found["x"], found[part], **_mark(kind, pen.colour))
    if part == "log_likelihood" and axes.get_ylim()[0] < floor:
        axes.set_ylim(floor, -0.06 * floor)
    reach = rows["theta"].to_numpy().max()
    steps = (0, 0.1, 0.25, 0.5, 1, 1.5, 2) if reach < 2.5 else (0, 0.5, 1, 2, 3, 5, 10, 20)
    ticks = [theta for theta in steps if theta <= max(reach, 0.1)]
    axes.set_xticks([theta / (theta + 2) for theta in ticks], [f"{theta:g}" for theta in ticks])


def _mark(kind: str, colour: str) -> dict[str, Any]:
    fill = colour if kind == "estimate" else "white"
    return {"linestyle": "", "marker": "o", "ms": 5, "color": colour, "mfc": fill, "zorder": 3}
