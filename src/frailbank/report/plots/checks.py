"""The fit beside the data: calibration, survival after diagnosis, and effects over age."""

import polars as pl
from matplotlib.figure import Figure

from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.plots import canvas
from frailbank.report.plots.style import BLUE, GREY, INK, MODEL_PENS, Pen
from frailbank.report.settings import About

MOST_EFFECTS = 12
_OBSERVED = Pen(INK)
_REFERENCE = Pen(GREY, (4, 2), weight=0.8, layer=1)
_THIN = "Too few events to show"


def calibration(tables: Tables, about: About) -> Figure:
    table = tables["calibration"].drop_nulls("predicted")
    event = "death" if about.outcome == "death" else "onset"
    pairs = (
        table.select("stratum", "years").unique(maintain_order=True).rows()[: canvas.MOST_STRATA]
    )
    note = (
        f"{labels.name_fits(table)} Each point is a tenth of those at risk, by predicted "
        "risk. Observed risk is the Aalen-Johansen estimate, with its 95% interval."
    )
    masked = "Tenths whose counts are masked are left out." if table["observed"].has_nulls() else ""
    figure, panels = canvas.panels(
        [
            canvas.title(stratum, f"{event} within {labels.years(years, about.in_years)}")
            for stratum, years in pairs
        ],
        3,
        ("Predicted risk (%)", "Observed risk (%)"),
        canvas.notes_on(tables.get("fits", table), about.synthetic, note, masked),
    )
    for axes, (stratum, years) in zip(panels, pairs, strict=True):
        rows = table.filter(stratum=stratum, years=years).drop_nulls("observed")
        if rows.is_empty():
            canvas.say_empty(axes, _THIN)
            continue
        pen = MODEL_PENS[rows["model"][0]]
        canvas.whiskers(axes, rows, 100 * rows["predicted"], "observed", pen, scale=100)
        end = max(axes.get_xlim()[1], axes.get_ylim()[1])
        axes.plot([0, end], [0, end], **_REFERENCE.line)
        axes.set(xlim=(0, end), ylim=(0, end))
    return figure


def survival_check(tables: Tables, about: About) -> Figure:
    table = tables["survival_check"].drop_nulls("survival")
    models = labels.models_in(table.filter(pl.col("source") != "observed"), "source")
    strata = canvas.strata_of(table)
    pairs = [(stratum, group) for stratum in strata for group in labels.distinct(table, "group")]
    note = (
        "Observed survival is the Kaplan-Meier estimate with delayed entry, and its 95% interval."
    )
    figure, panels = canvas.panels(
        [canvas.title(s, "all cases" if group == "all" else group) for s, group in pairs],
        3,
        (about.since_onset_axis, "Survival (%)"),
        canvas.notes_on(tables.get("fits", table), about.synthetic, note),
        [
            _OBSERVED.key("Observed", line=False, point=True),
            *(MODEL_PENS[model].key(labels.model(model)) for model in models),
        ],
    )
    for axes, (stratum, group) in zip(panels, pairs, strict=True):
        rows = table.filter(stratum=stratum, group=group)
        if rows.is_empty():
            canvas.say_empty(axes, _THIN)
            continue
        for model in reversed(models):
            canvas.curve(
                axes, rows.filter(source=model), "years", "survival", MODEL_PENS[model], 100
            )
        seen = rows.filter(source="observed")
        canvas.whiskers(axes, seen, seen["years"], "survival", _OBSERVED, scale=100)
    canvas.match_scales([axes for axes in panels if axes.lines])
    return figure


def proportional_hazards(tables: Tables, about: About) -> Figure:
    table = tables["effect_by_age"].drop_nulls("effect")
    keys = ["stratum", "transition", "term"]
    tests = tables["proportional_hazards"].select(*keys, "p_value")
    effects = table.select(keys).unique(maintain_order=True)
    effects = effects.join(tests, on=keys, how="left", maintain_order="left")
    shown = effects.filter(pl.col("p_value").fill_null(1).rank("ordinal") <= MOST_EFFECTS)
    paired = shown["stratum"].n_unique() == 2 and len(shown) == 2 * shown.n_unique(keys[1:])
    note = (
        f"Cox I. Points are scaled Schoenfeld residuals averaged over bands of {about.time_word}, "
        "with 95% intervals. The dashed line is the coefficient, and p tests that it is constant."
    )
    cut = f"Of {len(effects)} effects, the {len(shown)} with the smallest p are drawn."
    order = {term: at for at, term in enumerate(labels.distinct(shown, "term"))}
    rows = sorted(shown.rows(), key=lambda row: (row[1], order[row[2]])) if paired else shown.rows()
    figure, panels = canvas.panels(
        [canvas.title(stratum, about.transitions[t]) for stratum, t, _, _ in rows],
        2 if paired or len(order) == 2 else 3,
        (about.time_axis, [f"Effect of {labels.term(term)}" for _, _, term, _ in rows]),
        canvas.notes_on(shown, about.synthetic, note, cut if len(shown) < len(effects) else ""),
    )
    for axes, (stratum, transition, term, p_value) in zip(panels, rows, strict=True):
        own = table.filter(stratum=stratum, transition=transition, term=term)
        axes.axhline(own["overall"][0], **_REFERENCE.line)
        canvas.whiskers(axes, own, own["age"], "effect", Pen(BLUE))
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.12 * (high - low))
        text = labels.p_equals(p_value)
        axes.text(0.98, 0.98, text, transform=axes.transAxes, ha="right", va="top")
    return figure
