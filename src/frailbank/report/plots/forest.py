"""Forest plots: a panel for each transition and for theta, with a row for each estimate."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.formats import with_interval
from frailbank.report.plots import canvas, lettering
from frailbank.report.plots.canvas import MARGIN, WIDTH
from frailbank.report.plots.style import GREY, INK, MODEL_PENS, SHADE, Pen
from frailbank.report.settings import About

MOST_TERMS = 20
_ROW, _HEAD, _FOOT, _GAP, _SIZE = 0.135, 0.24, 0.22, 0.1, 6.8
_PARTS = {
    **{t: f"{labels.capital(name)} ({t})" for t, name in labels.TRANSITIONS.items()},
    "": "Frailty variance",
}
_TRUTH: dict[str, Any] = {
    "linestyle": "",
    "marker": "|",
    "color": INK,
    "ms": 8,
    "mew": 1,
    "zorder": 4,
}


def coefficients(tables: Tables, about: About) -> Figure:
    table = tables["coefficients"]
    rows = table.filter(~pl.col("term").is_in(labels.ONSET_TERMS))
    notes = [f"The terms of Cox II and III in the {about.time_word} at onset are in the tables."]
    notes = notes if len(rows) < len(table) else []
    if "truth" in tables:
        keys = ["stratum", "model", "transition", "term"]
        truth = tables["truth"].select(*keys, "truth")
        rows = rows.join(truth, on=keys, how="left", nulls_equal=True, maintain_order="left")
    pens = {labels.model(model): MODEL_PENS[model] for model in labels.models_in(rows)}
    rows = rows.with_columns(series=pl.Series(map(labels.model, rows["model"]), dtype=pl.String))
    return forest(rows, pens, canvas.notes_on(table, about.synthetic, *notes))


def forest(table: pl.DataFrame, pens: Mapping[str, Pen], notes: Sequence[str]) -> Figure:
    """`table` is of coefficients, with a column `series` whose values are the keys of `pens`."""
    if table.is_empty():
        return canvas.sheet(0, ["The models have no coefficients.", *notes])[0]
    table = table.with_columns(pl.col("transition").cast(pl.String).fill_null(""))
    largest = pl.max_horizontal(pl.col("estimate", *labels.INTERVAL).cast(pl.Float64).abs())
    table = table.with_columns(slight=largest.max().over("transition", "term") < 0.1)
    strata = canvas.strata_of(table)
    bands = [
        (shown, part, rows, _row_names(rows, list(pens)))
        for shown in ([strata] if len(strata) == 2 else [[stratum] for stratum in strata])
        for part in _PARTS
        if len(rows := table.filter(pl.col("stratum").is_in(shown), transition=part))
    ]
    if any(rows["term"].n_unique() > MOST_TERMS for _, _, rows, _ in bands):
        notes = [f"Only the first {MOST_TERMS} terms of a transition are drawn.", *notes]
    lead = ["Coefficients are on the scale of the log hazard."] if any(table["transition"]) else []
    lead += ["Lines and brackets are 95% intervals."] if canvas.has_intervals(table) else []
    truth = "truth" in table.columns and table["truth"].is_not_null().any()
    figure, top = canvas.sheet(
        sum(_HEAD + _ROW * len(names) + _FOOT for *_, names in bands),
        [" ".join(lead), *notes] if lead else notes,
        [Line2D([], [], label="True value", **_TRUTH)] if truth else [],
    )
    terms = _column_width([labels.term(term) for term in table["term"]], 2.4 / len(bands[0][0]))
    left = MARGIN + terms + _column_width(list(pens), 1.25)
    figures = _column_width([_figures(row) for row in table.iter_rows(named=True)], 1.5)
    for shown, part, rows, names in bands:
        _label_rows(figure, top, terms, left, _PARTS[part], names)
        cell = (WIDTH - MARGIN - left) / len(shown)
        for at, stratum in enumerate(shown):
            start, wide = left + cell * at, cell - figures - _GAP
            if strata != ["all"]:
                name = lettering.line(labels.stratum(stratum), wide, lettering.HEADING)
                canvas.write(
                    figure, start + wide / 2, top + _HEAD / 2, name, lettering.HEADING, ha="center"
                )
            axes = canvas.place(figure, start, top + _HEAD, wide, _ROW * len(names))
            _frame(axes, rows, names, wide)
            _draw(axes, rows.filter(stratum=stratum), names, pens, 1 + _GAP / wide)
        top += _HEAD + _ROW * len(names) + _FOOT
    return figure


def _row_names(rows: pl.DataFrame, series: list[str]) -> list[tuple[str, str]]:
    present = set(rows.select("term", "series").rows())
    terms = labels.distinct(rows, "term")[:MOST_TERMS]
    return [(term, name) for term in terms for name in series if (term, name) in present]


def _column_width(texts: list[str], most: float) -> float:
    return min(max(lettering.width(text, _SIZE) for text in texts), most) + _GAP


def _label_rows(
    figure: Figure,
    top: float,
    terms: float,
    left: float,
    heading: str,
    names: list[tuple[str, str]],
) -> None:
    canvas.write(figure, MARGIN, top + _HEAD / 2, heading, lettering.HEADING)
    for at, (term, series) in enumerate(names):
        y = top + _HEAD + _ROW * (at + 0.5)
        if at == 0 or term != names[at - 1][0]:
            text = lettering.line(labels.term(term), terms - _GAP / 2, _SIZE)
            canvas.write(figure, MARGIN, y, text, _SIZE)
        text = lettering.line(series, left - MARGIN - terms - _GAP / 2, _SIZE)
        canvas.write(figure, MARGIN + terms, y, text, _SIZE, color=GREY)


def _frame(axes: Axes, rows: pl.DataFrame, names: list[tuple[str, str]], wide: float) -> None:
    """One scale for the strata of a band, and a shade behind every other term."""
    terms = [term for term, _ in names]
    columns = [name for name in ("estimate", "truth", *labels.INTERVAL) if name in rows.columns]
    values = rows.filter(pl.col("term").is_in(terms)).select(pl.col(columns).cast(pl.Float64))
    finite = np.append(values.to_numpy()[np.isfinite(values.to_numpy())], 0)
    pad = 0.06 * (np.ptp(finite) or 1)
    axes.set(
        xlim=(finite.min() - pad, finite.max() + pad), ylim=(len(names) - 0.5, -0.5), yticks=[]
    )
    axes.xaxis.set_major_locator(
        MaxNLocator(min(math.ceil(wide / 0.45) + 1, 8), steps=[1, 2, 5, 10])
    )
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color=GREY, linewidth=0.6)
    for term in list(dict.fromkeys(terms))[::2]:
        first = terms.index(term) - 0.5
        axes.axhspan(first, first + terms.count(term), color=SHADE, linewidth=0, zorder=0)


def _draw(
    axes: Axes,
    rows: pl.DataFrame,
    names: list[tuple[str, str]],
    pens: Mapping[str, Pen],
    text_at: float,
) -> None:
    places = [names.index(n) if n in names else None for n in rows.select("term", "series").rows()]
    rows = rows.with_columns(y=pl.Series(places, dtype=pl.Int64)).drop_nulls("y")
    for series in labels.distinct(rows, "series"):
        own, pen = rows.filter(series=series), pens[series]
        value, low, high = (own[n].cast(pl.Float64) for n in ("estimate", *labels.INTERVAL))
        axes.hlines(own["y"], low.to_numpy(), high.to_numpy(), color=pen.colour, linewidth=1)
        axes.plot(value, own["y"], linestyle="", **pen.point)
    if "truth" in rows.columns:
        axes.plot(rows["truth"], rows["y"], **_TRUTH)
    beside = axes.get_yaxis_transform()
    for row in rows.iter_rows(named=True):
        text = lettering.line(_figures(row), 1.5, _SIZE)
        axes.text(text_at, row["y"], text, size=_SIZE, va="center_baseline", transform=beside)


def _figures(row: dict[str, Any]) -> str:
    if row["estimate"] is None:
        return "failed"
    digits = 3 if row["slight"] else 2
    return labels.minus(with_interval(row["estimate"], row["ci_low"], row["ci_high"], digits, ", "))
