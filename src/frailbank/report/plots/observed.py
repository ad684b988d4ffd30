"""What was seen, under no model: the states with their counts, and the curves by group."""

import math

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import ScaledTranslation

from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.plots import canvas
from frailbank.report.plots.flow import HEAD_COLOUR, arrow
from frailbank.report.plots.style import GREY, HEADING, SERIES_PENS
from frailbank.report.settings import About

# In inches: one stratum's diagram, a state's box, and a row of numbers at risk.
_WIDE, _TALL, _BOX, _ROW = canvas.WIDTH / 2, 1.95, (1.1, 0.56), 0.125
_CURVES = {"12": "cumulative incidence", "23": "survival after diagnosis"}


def states(tables: Tables, about: About) -> Figure:
    strata, rates = canvas.strata_of(tables["rates"]), tables["rates"]
    across, down = min(len(strata), 2), math.ceil(len(strata) / 2)
    unit = "person-years" if about.in_years else "units of person-time"
    note = f"Each arrow has its events, and their rate per 1,000 {unit} at risk."
    masking = labels.masking_notes([*rates["people"], *rates["events"]])
    notes = canvas.notes_on(rates, about.synthetic, note, *masking)
    figure = canvas.sheet(down * _TALL, notes, width=across * _WIDE)
    axes = figure.add_subplot(xlim=(0, across * _WIDE), ylim=(down * _TALL, 0))
    axes.set_axis_off()
    for at, name in enumerate(strata):
        left, top = at % 2 * _WIDE + 0.04, at // 2 * _TALL
        if name != "all":
            title = canvas.short(labels.stratum(name), 40)
            axes.text(left, top + 0.12, title, size=HEADING, in_layout=False)
        events = tables["events"].filter(stratum=name).row(0, named=True)
        _diagram(axes, left, top + 0.24, events, rates.filter(stratum=name).rows(named=True))
    return figure


def _diagram(axes: Axes, left: float, top: float, events: dict, rates: list[dict]) -> None:
    (wide, tall), right, low = _BOX, left + _WIDE - 0.2, top + 1.25
    middle = (left + right) / 2

    def lines(x: float, y: float, texts: list[str], align: str = "center") -> None:
        for at, text in enumerate(filter(None, texts)):
            axes.text(x, y + 0.14 * at, text, ha=align, in_layout=False)

    for x, y, height, texts in (
        (left, top, tall, ["Healthy", f"{labels.count(rates[0]['people'])} at entry"]),
        (right - wide, top, tall, ["Disease", f"{labels.count(events['prevalent'])} at entry"]),
        (middle - wide / 2, low, 0.34, ["Dead"]),
    ):
        axes.add_patch(Rectangle((x, y), wide, height, fc=HEAD_COLOUR, ec=GREY, lw=0.7))
        lines(x + wide / 2, y + height / 2 + 0.11 - 0.07 * len(texts), texts)
    arrow(axes, (left + wide, top + tall / 2), (right - wide, top + tall / 2))
    arrow(axes, (left + 0.9 * wide, top + tall), (middle - 0.2, low))
    arrow(axes, (right - 0.9 * wide, top + tall), (middle + 0.2, low))
    onset, healthy, ill = (
        [labels.count(row["events"]), f"{labels.figure(row['rate'])} per 1,000" * bool(row["rate"])]
        for row in rates
    )
    lines(middle, top + 0.07, ["Onset", onset[0]])
    lines(middle, top + 0.44, onset[1:])
    lines(left, top + tall + 0.25, ["Death without", "the disease", *healthy], "left")
    lines(right, top + tall + 0.25, ["Death", "after onset", *ill], "right")


def observed_curves(tables: Tables, about: About) -> Figure:
    table = tables["observed_curves"].with_columns(pl.col("variable").fill_null(""))
    groups = table.select("variable", "level").unique(maintain_order=True)
    places = groups.with_columns(at=pl.int_range(pl.len()).over("variable") % len(SERIES_PENS))
    pens = {(variable, level): SERIES_PENS[at] for variable, level, at in places.rows()}
    pairs, across = canvas.cross(canvas.strata_of(table), list(_CURVES))
    note = (
        "Incidence is the Aalen-Johansen estimate, with death competing, and survival is the "
        "Kaplan-Meier estimate. Both allow for delayed entry, so the numbers at risk can rise. "
        "Bands are 95% intervals. Lines join round times that lie enough events apart to be shown."
    )

    def since(stratum: str) -> str:
        starts = table.filter(stratum=stratum, transition="12")["time"][:1]
        return "Onset" + "".join(f" from {about.time_word} {t:g}" for t in starts if t) + " (%)"

    masking = labels.masking_notes(tables["numbers_at_risk"]["at_risk"])
    figure, panels = canvas.panels(
        [canvas.title(stratum, _CURVES[t]) for stratum, t in pairs],
        across,
        (
            [about.time_axis if t == "12" else about.since_onset_axis for _, t in pairs],
            [since(stratum) if t == "12" else "Survival (%)" for stratum, t in pairs],
        ),
        canvas.notes_on(table, about.synthetic, note, *masking),
        [pen.key(f"{labels.term(v)}: {level}") for (v, level), pen in pens.items() if v],
        below=_ROW * (2 + groups.group_by("variable").len()["len"].to_numpy().max()),
        left=0.95,
    )
    for axes, (stratum, t) in zip(panels, pairs, strict=True):
        rows = table.filter(stratum=stratum, transition=t).drop_nulls("estimate")
        if rows["time"].n_unique() < 2:
            canvas.say_empty(axes, "Too few events to show")
            continue
        for group, own in rows.partition_by("variable", "level", as_dict=True).items():
            canvas.curve(axes, own, "time", "estimate", pens[group], scale=100)
        canvas.from_zero(axes, 102)
        _at_risk(axes, tables["numbers_at_risk"].filter(stratum=stratum, transition=t))
    canvas.match_parts(panels, pairs)
    return figure


def _at_risk(axes: Axes, numbers: pl.DataFrame) -> None:
    def shifted(x: float, row: float) -> ScaledTranslation:
        return ScaledTranslation(x, -0.55 - _ROW * row, axes.figure.dpi_scale_trans)

    axes.set_xticks(sorted(labels.distinct(numbers, "time")))
    style: dict = {"size": 6.5, "ha": "right"}
    axes.text(0, 0, "At risk", transform=axes.transAxes + shifted(-0.16, -1), **style)
    for at, own in enumerate(numbers.partition_by("level")):
        variable, level = own.select("variable", "level").row(0)
        name = canvas.short(f"{variable}: {level}" if variable and level.isdigit() else level, 14)
        axes.text(0, 0, name, color=GREY, transform=axes.transAxes + shifted(-0.16, at), **style)
        place = axes.get_xaxis_transform() + shifted(0, at)
        for time, count in own.select("time", "at_risk").rows():
            axes.text(time, 0, labels.count(count), size=6.5, ha="center", transform=place)
