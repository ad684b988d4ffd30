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
        own = {row["transition"]: row for row in rates.filter(stratum=name).rows(named=True)}
        prevalent = tables["events"].filter(stratum=name)["prevalent"].item()
        _diagram(axes, left, top + 0.24, prevalent, own, about)
    return figure


def _diagram(
    axes: Axes, left: float, top: float, prevalent: str, rates: dict[str, dict], about: About
) -> None:
    """Draw one stratum's states, with an arrow for each transition in `rates`."""
    (wide, tall), right, low = _BOX, left + _WIDE - 0.2, top + 1.25
    middle, is_death = (left + right) / 2, about.outcome == "death"

    def lines(x: float, y: float, texts: list[str], align: str = "center") -> None:
        for at, text in enumerate(texts):
            axes.text(x, y + 0.14 * at, text, ha=align)

    def box(x: float, y: float, height: float, texts: list[str]) -> None:
        axes.add_patch(Rectangle((x, y), wide, height, fc=HEAD_COLOUR, ec=GREY, lw=0.7))
        lines(x + wide / 2, y + height / 2 + 0.11 - 0.07 * len(texts), texts)

    def figures(transition: str) -> list[str]:
        events, rate = rates[transition]["events"], rates[transition]["rate"]
        return [labels.count(events), *([f"{labels.figure(rate)} per 1,000"] if rate else [])]

    people = f"{labels.count(rates['12']['people'])} at entry"
    box(left, top, tall, ["Alive" if is_death else "Healthy", people])
    second = ["Disease", f"{labels.count(prevalent)} at entry"]
    box(right - wide, top, tall, canvas.wrap(about.headings["12"], 17)[:3] if is_death else second)
    arrow(axes, (left + wide, top + tall / 2), (right - wide, top + tall / 2))
    lines(middle, top + 0.07, ["" if is_death else "Onset", figures("12")[0]])
    lines(middle, top + 0.44, figures("12")[1:])
    if "13" in rates:
        box(middle - wide / 2, low, 0.34, ["Other death" if is_death else "Dead"])
        arrow(axes, (left + 0.9 * wide, top + tall), (middle - 0.2, low))
        name = canvas.wrap(about.headings["13"], 13)
        lines(left, top + tall + 0.25, [*name, *figures("13")], "left")
    if "23" in rates:
        arrow(axes, (right - 0.9 * wide, top + tall), (middle + 0.2, low))
        lines(right, top + tall + 0.25, ["Death", "after onset", *figures("23")], "right")


def observed_curves(tables: Tables, about: About) -> Figure:
    table = tables["observed_curves"].with_columns(pl.col("variable").fill_null(""))
    groups = table.select("variable", "level").unique(maintain_order=True)
    places = groups.with_columns(at=pl.int_range(pl.len()).over("variable") % len(SERIES_PENS))
    pens = {(variable, level): SERIES_PENS[at] for variable, level, at in places.rows()}
    is_death = about.outcome == "death"
    pairs, across = canvas.cross(canvas.strata_of(table), ["12"] if is_death else list(_CURVES))
    note = (
        f"{labels.observed_methods(about)} With delayed entry, the numbers at risk can rise. "
        "Bands are 95% intervals. Lines join round times that lie enough events apart to be shown."
    )

    def since(stratum: str) -> str:
        starts = table.filter(stratum=stratum, transition="12")["time"][:1]
        return (
            ("Dead" if is_death else "Onset")
            + "".join(f" from {about.time_word} {t:g}" for t in starts if t)
            + " (%)"
        )

    masking = labels.masking_notes(tables["numbers_at_risk"]["at_risk"])
    figure, panels = canvas.panels(
        [canvas.title(stratum, _CURVES[t]) for stratum, t in pairs],
        across,
        (
            [about.time_axis if t == "12" else about.since_onset_axis for _, t in pairs],
            [since(stratum) if t == "12" else "Survival (%)" for stratum, t in pairs],
        ),
        canvas.notes_on(table, about.synthetic, note, *masking),
        [
            pen.key(f"{labels.variable(v, tables)}: {level}")
            for (v, level), pen in pens.items()
            if v
        ],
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
