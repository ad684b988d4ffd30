"""What the exposures do, in a few sentences, and the methods that found it."""

from collections.abc import Iterator

import polars as pl

from frailbank.disclosure.publish import Tables
from frailbank.report import exposure_words as words
from frailbank.report import labels
from frailbank.report.exposure_words import Row
from frailbank.report.settings import About

MOST_PARAGRAPHS, MOST_LEVELS = 6, 4
_SIGNIFICANT = 0.05


def findings(tables: Tables, about: About) -> Iterator[tuple[str, str]]:
    """Yield a paragraph for each exposure in each stratum, with the words that lead it."""
    if "exposure_effects" not in tables:
        return
    table = words.main_effects(tables)
    names = labels.distinct_labels(labels.distinct(table, "exposure"), tables)
    parts = [
        own for name in names for own in table.filter(exposure=name).partition_by("stratum", "data")
    ]
    for own in parts[:MOST_PARAGRAPHS]:
        first = own.row(0, named=True)
        who = words.population(first, table)
        lead = names[first["exposure"]] + ("" if who == labels.stratum("all") else f" ({who})")
        effects = [_effect(rows, tables, about) for rows in own.partition_by("transition")]
        key = {name: first[name] for name in ("stratum", "data", "exposure")}
        yield f"{lead}.", " ".join([*effects, *_interactions(key, tables, about)])
    if len(parts) > MOST_PARAGRAPHS:
        yield "", "The table of hazard ratios has the other exposures and strata."


def in_brief(tables: Tables) -> list[tuple[str, str]]:
    """Return each exposure's hazard ratios in the first transition, for the terminal."""
    rows = words.main_effects(tables).filter(data="complete").drop_nulls("ci_low")
    return [
        (
            f"{labels.variable(row['exposure'], tables)} {words.level(row, tables)}",
            words.hazard_ratio(row),
        )
        for row in rows.filter(pl.col("transition") == pl.col("transition").min()).rows(named=True)
    ]


def _effect(levels: pl.DataFrame, tables: Tables, about: About) -> str:
    """Return a sentence on one exposure in one transition."""
    rows = levels.rows(named=True)
    first = rows[0]
    outcome = about.outcome_of(first["transition"])
    key = {
        name: first[name] for name in ("stratum", "data", "transition", "exposure", "adjustment")
    }
    p = {
        row["test"]: labels.p_equals(row["p_value"])
        for row in words.tests(tables, **key)
        if row["status"] == "ok" and row["p_value"] is not None
    }
    if first["status"] == words.CURVE and p.keys() >= {"overall", "nonlinear"}:
        return (
            f"For {outcome}, the curve has {p['overall']} for any association and "
            f"{p['nonlinear']} for non-linearity."
        )
    compared = [row for row in rows if row["ci_low"] is not None]
    if not compared:
        return f"For {outcome}, no hazard ratio can be given."
    if first["level"] is None:
        ratio, step = words.hazard_ratio(first), words.level(first, tables)
        return f"The hazard ratio of {outcome} was {ratio} {step}."
    reference = next(row["level"] for row in rows if words.is_reference(row))
    # Of many levels the ends are quoted, and never the ones that look most striking.
    quoted = compared if len(compared) <= MOST_LEVELS else [compared[0], compared[-1]]
    ratios = labels.listed(f"{words.hazard_ratio(row)} for {row['level']}" for row in quoted)
    test = f" (overall {p['overall']})" if len(rows) > 2 and "overall" in p else ""
    rest = "; the table has the other levels" if len(quoted) < len(rows) - 1 else ""
    return f"The hazard ratio of {outcome} was {ratios}, against {reference}{test}{rest}."


def _interactions(key: Row, tables: Tables, about: About) -> Iterator[str]:
    tests = [t for t in words.tests(tables, test="interaction", **key) if t["p_value"] is not None]
    if not tests:
        return
    clear = [
        f"by {labels.variable(test['by'], tables)} for {about.outcome_of(test['transition'])} "
        f"({labels.p_equals(test['p_value'])})"
        for test in tests
        if test["p_value"] < _SIGNIFICANT
    ]
    # The number of tests is given, since one in twenty would pass by chance.
    count = f"{len(tests)} test{'s' if len(tests) > 1 else ''} of interaction"
    if clear:
        yield f"In {count}, the effect differed {labels.listed(clear)}."
    else:
        yield f"In {count}, the effect did not clearly differ between subgroups."


def methods(tables: Tables, about: About) -> Iterator[str]:
    """Yield the sentences of the methods on the exposures."""
    if "exposure_effects" not in tables:
        return
    effects, known = tables["exposure_effects"], about.methods
    outcomes = [about.outcome_of(t) for t in labels.distinct(effects, "transition")]
    names = labels.distinct_labels(labels.distinct(effects, "exposure"), tables).values()
    by = f", separately by {known.model.strata}" if known and known.model.strata else ""
    yield (
        f"We fitted Cox models of {labels.listed(outcomes)}{by}, {about.time_scale}. "
        f"The exposure{'s, each taken in turn, were' if len(names) > 1 else ' was'} "
        f"{labels.listed(names)}."
    )
    yield from words.describe_adjustments(tables)
    yield (
        "Every adjustment was fitted to the same people, who had a value for each exposure and "
        "covariate."
    )
    bands = known.model.since_onset if known else None
    if "23" in effects["transition"] and bands != ():
        chosen = "" if bands else ", where there were enough deaths to choose them"
        yield f"Death after onset was also adjusted for bands of time since onset{chosen}."
    tests = set(tables["exposure_tests"]["test"]) if "exposure_tests" in tables else set()
    yield "Intervals and tests are Wald's, and are not corrected for multiple testing."
    if "trend" in tests:
        yield "A test for trend scored levels in their order, and bands by their medians."
    if "nonlinear" in tests:
        yield "Non-linearity was tested by a spline's terms beyond the linear one."
    if subgroups := labels.distinct(effects, "by"):
        groups = labels.listed(labels.variable(name, tables) for name in subgroups)
        yield (
            f"Subgroups by {groups} were each fitted alone, and interaction was tested by product "
            "terms in one fit to everyone."
        )
    if "joint_effects" in tables:
        yield "The relative excess risk due to interaction has a delta-method interval."
