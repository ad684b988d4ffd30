"""The exposures' figures: forest plots in everyone and by subgroup, and dose-response curves."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import polars as pl
from matplotlib.ticker import FixedLocator, NullLocator

from frailbank.disclosure.publish import Tables
from frailbank.report import exposure_words as words
from frailbank.report import labels
from frailbank.report.plots import canvas
from frailbank.report.plots.forest import Block, Estimate, Row, forest, ratio_ticks
from frailbank.report.plots.style import BLUE, GREY, Pen
from frailbank.report.settings import About

MOST_ROWS, MOST_CURVES = 110, 12
# An SVG drops ordinary spaces from the start of a text.
_INDENT = "\N{NO-BREAK SPACE}" * 3
_SCALE = "Hazard ratios are on a log axis, and lines and brackets are 95% intervals."


def exposures(tables: Tables, about: About) -> canvas.Sheet:
    table = words.main_effects(tables).filter(pl.col("status") != words.CURVE)
    names = labels.distinct_labels(labels.distinct(table, "exposure"), tables)

    def rows(own: pl.DataFrame) -> Iterator[Row]:
        for (name,), levels in own.partition_by("exposure", as_dict=True).items():
            yield from _rows(levels, names[name], lambda row: words.level(row, tables))

    blocks = [
        Block(heading, _columns(own, about), list(rows(own)), shares_scale=False)
        for heading, own in _populations(table)
    ]
    return _forest(blocks, table, tables, about)


def subgroups(tables: Tables, about: About) -> canvas.Sheet:
    table = tables["exposure_effects"].drop_nulls("by")
    names = labels.distinct_labels(labels.distinct(table, "exposure"), tables)

    def rows(own: pl.DataFrame) -> Iterator[Row]:
        for (by,), groups in own.partition_by("by", as_dict=True).items():
            key = groups.select("stratum", "data", "exposure", "by").row(0, named=True)
            tests = {row["transition"]: _interaction(row) for row in words.tests(tables, **key)}
            yield Row(labels.variable(by, tables), estimates=tests)
            for (group,), levels in groups.partition_by("group", as_dict=True).items():
                yield from _rows(levels, _INDENT + group, lambda row: row["level"] or "", False)

    blocks = []
    for heading, population in _populations(table):
        for (name,), own in population.partition_by("exposure", as_dict=True).items():
            first = own.row(0, named=True)
            step = "" if first["level"] else f", {words.level(first, tables)}"
            title = ": ".join(filter(None, [heading, names[name] + step]))
            blocks.append(Block(title, _columns(own, about), list(rows(own)), shares_scale=False))
    return _forest(blocks, table, tables, about, "Each p tests for interaction.")


def _populations(table: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    parts = table.partition_by("stratum", "data")
    for own in parts:
        yield words.population(own.row(0, named=True), table) if len(parts) > 1 else "", own


def _columns(table: pl.DataFrame, about: About) -> dict[str, str]:
    return {t: about.headings[t] for t in sorted(labels.distinct(table, "transition"))}


def _rows(
    levels: pl.DataFrame, label: str, detail: Callable[[words.Row], str], is_shaded: bool = True
) -> Iterator[Row]:
    """Yield a row for each level, with a column for each transition. The first has the label."""
    for own in levels.partition_by("level"):
        found = own.rows(named=True)
        estimates = {row["transition"]: _estimate(row) for row in found}
        yield Row(label, detail(found[0]), estimates, starts_group=is_shaded and bool(label))
        label = ""


def _estimate(row: words.Row) -> Estimate:
    return Estimate(
        words.hazard_ratio(row, between=", "),
        row["hazard_ratio"],
        row["ci_low"],
        row["ci_high"],
        cases=labels.count(row["events"]),
    )


def _interaction(test: words.Row) -> Estimate:
    text = labels.p_equals(test["p_value"])
    return Estimate(text + "†" if text and test["status"] != "ok" else text)


def _forest(
    blocks: list[Block], table: pl.DataFrame, tables: Tables, about: About, *more: str
) -> canvas.Sheet:
    kept, room = [], MOST_ROWS
    for block in blocks:
        if room > 0:
            kept.append(replace(block, rows=block.rows[:room]))
        room -= len(block.rows)
    sentences = [*words.describe_adjustments(tables, only_last=True), _SCALE, *more]
    if room < 0:
        sentences.append(f"Only the first {MOST_ROWS} rows are drawn; the tables have them all.")
    if any(one.text.endswith("†") for block in kept for one in block.estimates):
        sentences.append("† The test leaves out what could not be estimated.")
    notes = [" ".join(sentences), *labels.masking_notes(table["events"])]
    return forest(kept, canvas.notes_on(pl.DataFrame(), about.synthetic, *notes))


def dose_response(tables: Tables, about: About) -> canvas.Sheet:
    table = tables["dose_response"].drop_nulls("hazard_ratio")
    every = table.sort(
        pl.col("exposure").cast(pl.Enum(labels.distinct(table, "exposure"))), maintain_order=True
    ).partition_by("exposure", "stratum", "data", "transition")
    curves = every[:MOST_CURVES]
    keys = [
        own.select("stratum", "data", "transition", "exposure").row(0, named=True) for own in curves
    ]
    sentences = [
        *words.describe_adjustments(tables, only_last=True),
        "Each curve is a restricted cubic spline, against the median (the dot), with its 95% "
        "interval. It runs from the 1st to the 99th percentile.",
    ]
    if len(every) > len(curves):
        sentences.append(f"Only the first {MOST_CURVES} are drawn; dose_response.tsv has them all.")

    def title(key: words.Row) -> str:
        who = words.population(key, table)
        outcome = about.transitions[key["transition"]]
        return labels.capital(outcome) if who == labels.stratum("all") else f"{who}: {outcome}"

    figure, panels = canvas.panels(
        [title(key) for key in keys],
        max(table["transition"].n_unique(), 2),
        ([_axis_name(key["exposure"], tables) for key in keys], "Hazard ratio (log axis)"),
        canvas.notes_on(pl.DataFrame(), about.synthetic, " ".join(sentences)),
    )
    for axes, own, key in zip(panels, curves, keys, strict=True):
        axes.set_yscale("log")
        axes.axhline(1, color=GREY, linewidth=0.6)
        canvas.curve(axes, own, "value", "hazard_ratio", Pen(BLUE, shade=0.15))
        median = own.filter(ci_low=1, ci_high=1)
        axes.plot(median["value"], median["hazard_ratio"], linestyle="", **Pen(BLUE).point)
        low, top = axes.get_ylim()
        # The test goes above the band.
        high = top * (top / low) ** 0.12
        axes.set_ylim(low, high)
        axes.yaxis.set_major_locator(FixedLocator(ratio_ticks(low, top, inches=1.5)))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter("{x:g}")
        for test in words.tests(tables, test="nonlinear", **key)[-1:]:
            if p_value := labels.p_equals(test["p_value"]):
                text = f"Non-linearity: {p_value}"
                axes.text(0.04, 0.99, text, transform=axes.transAxes, va="top", size=7)
    return figure


def _axis_name(exposure: str, tables: Tables) -> str:
    unit = labels.definition(exposure, tables, "unit")
    return labels.variable(exposure, tables) + (f" ({unit})" if unit else "")
