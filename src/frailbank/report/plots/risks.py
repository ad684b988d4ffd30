"""What the fit predicts: the risk of onset, survival after it, and the chance of each state."""

import re
from collections.abc import Sequence
from itertools import groupby

import polars as pl
from matplotlib.figure import Figure

from frailbank.disclosure.publish import Tables
from frailbank.models.registry import BANDED
from frailbank.report import labels
from frailbank.report.plots import canvas
from frailbank.report.plots.style import INK, SERIES_PENS, Pen
from frailbank.report.settings import About

# A profile that differs from the average in two covariates.
_CROSSED = r"( = .*| p[\d.]+), .*( = | p[\d.]+$)"
_STATES = {
    "healthy": "healthy",
    "ill": "alive with disease",
    "dead_without_disease": "dead without disease",
    "dead_after_disease": "dead after disease",
}


def absolute_risk(tables: Tables, about: About) -> Figure:
    table = tables["absolute_risk"].drop_nulls("risk")
    profiles = labels.distinct(table, "profile")
    pens = _profile_pens(profiles)
    cut = "The table has further profiles." if len(pens) < len(profiles) else ""
    pairs, across = canvas.cross(canvas.strata_of(table), labels.distinct(table, "horizon"))
    figure, panels = canvas.panels(
        [canvas.title(stratum, labels.horizon(horizon, about)) for stratum, horizon in pairs],
        across,
        (f"Healthy at {about.time_word}", "Risk of onset (%)"),
        _notes(tables, table, about, "Bars", *labels.profile_notes(table), cut),
        [pen.key(labels.profile(name), line=False, point=True) for name, pen in pens.items()],
    )
    for axes, (stratum, horizon) in zip(panels, pairs, strict=True):
        rows = table.filter(stratum=stratum, horizon=horizon)
        if rows.is_empty():
            canvas.say_empty(axes, "No estimate, or\ntoo few events")
            continue
        ages = sorted(labels.distinct(rows, "from_age"))
        for at, (name, pen) in enumerate(pens.items()):
            own = rows.filter(profile=name)
            shift = 0.7 * (at + 0.5 - len(pens) / 2) / max(len(pens), 4)
            x = pl.Series([ages.index(age) + shift for age in own["from_age"]], dtype=pl.Float64)
            canvas.whiskers(axes, own, x, "risk", pen, scale=100)
        ticks = range(0, len(ages), 1 + len(ages) // 9)
        axes.set_xticks(ticks, [f"{ages[at]:g}" for at in ticks])
        axes.set_xlim(-0.5, len(ages) - 0.5)
        canvas.from_zero(axes)
    canvas.match_parts(panels, pairs)
    return figure


def _profile_pens(profiles: list[str]) -> dict[str, Pen]:
    """A colour for each covariate and a marker for each of its values, for as many as will fit."""
    pens = {"average": Pen(INK, marker="D")}
    others = [name for name in profiles if name != "average" and not re.search(_CROSSED, name)]
    by_covariate = groupby(others, lambda name: re.split(r" = | p[\d.]+$", name)[0])
    for pen, (_, run) in zip(SERIES_PENS, by_covariate, strict=False):
        names = list(run)
        markers = "v^" if len(names) == 2 else "vo^sPX"
        pens |= {name: Pen(pen.colour, marker=m) for name, m in zip(names, markers, strict=False)}
    return pens


def case_survival(tables: Tables, about: About) -> Figure:
    table = _of_better_model(tables, "case_survival").drop_nulls("survival")
    table = table.filter(profile="average")
    ages = sorted(labels.distinct(table, "onset_age"))
    # Spread over the ages, since more curves than this cannot be told apart.
    pens = dict(zip(ages[:: 1 + (len(ages) - 1) // 4], SERIES_PENS, strict=False))
    strata = canvas.strata_of(table)
    who = "Covariates are at their average."
    figure, panels = canvas.panels(
        [canvas.title(stratum) for stratum in strata],
        3,
        (about.since_onset_axis, "Survival (%)"),
        _notes(tables, table, about, "Bands", who),
        [pen.key(f"Onset at {age:g}") for age, pen in pens.items()],
    )
    for axes, stratum in zip(panels, strata, strict=True):
        for age, pen in pens.items():
            rows = table.filter(stratum=stratum, onset_age=age)
            canvas.curve(axes, rows, "years", "survival", pen, scale=100)
        axes.set_ylim(0, 102)
        axes.set_xlim(left=0)
    return figure


def state_probabilities(tables: Tables, about: About) -> Figure:
    table = _of_better_model(tables, "state_probabilities").drop_nulls("probability")
    table = table.filter(pl.col("from_age") == pl.col("from_age").min().over("stratum"))
    pens = dict(zip(_STATES, SERIES_PENS, strict=False))
    # When most stay healthy, the other states need a scale of their own.
    parts = {"still healthy": ["healthy"], "diseased or dead": list(_STATES)[1:]}
    pairs, across = canvas.cross(canvas.strata_of(table), list(parts))
    starts = labels.listed(f"{age:g}" for age in labels.distinct(table, "from_age"))
    who = f"For someone with average covariates who is healthy at {about.time_word} {starts}."
    figure, panels = canvas.panels(
        [canvas.title(*pair) for pair in pairs],
        across,
        (about.time_axis, "Probability (%)"),
        _notes(tables, table, about, "Bands", who),
        [pen.key(labels.capital(_STATES[state])) for state, pen in pens.items()],
    )
    for axes, (stratum, part) in zip(panels, pairs, strict=True):
        for state in parts[part]:
            rows = table.filter(stratum=stratum, state=state)
            canvas.curve(axes, rows, "age", "probability", pens[state], scale=100)
        canvas.from_zero(axes, 102)
    canvas.match_parts(panels, pairs)
    return figure


def _of_better_model(tables: Tables, name: str) -> pl.DataFrame:
    """In each stratum, the model with bands of time since onset if they matter."""
    tests = tables.get("since_onset_test")
    banded = pl.col("stratum").is_in([] if tests is None else [*tests.filter("matters")["stratum"]])
    table = tables[name].filter(banded == (pl.col("model") == BANDED.name))
    order = labels.distinct(tables[name], "stratum")
    return table.sort(pl.col("stratum").cast(pl.Enum(order)), maintain_order=True)


def _notes(
    tables: Tables, drawn: pl.DataFrame, about: About, marks: str, *more: str
) -> Sequence[str]:
    intervals = f"{marks} are 95% bootstrap intervals."
    intervals = intervals if canvas.has_intervals(drawn) else "Intervals here need a bootstrap."
    doubts = [f"Hollow marks: {note}." for note in labels.distinct(drawn, "note")]
    note = " ".join(filter(None, [labels.name_fits(drawn), *more, intervals, *doubts]))
    return canvas.notes_on(tables.get("fits", drawn), about.synthetic, note)
