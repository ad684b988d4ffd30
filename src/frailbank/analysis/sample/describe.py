"""Who is in a stratum: its events, and its people at entry."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from frailbank import limits
from frailbank.analysis.sample.design import categories, values_of
from frailbank.analysis.sample.strata import Stratum
from frailbank.analysis.sample.terms import ENTRY_AGE, STRATUM, WEIGHT, further
from frailbank.audit import ANALYSED, Audit, cells
from frailbank.covariates.recipes import Recipes

_GROUPS = {
    "disease_free": pl.col("onset_age").is_null(),
    "incident": pl.col("onset_age") > pl.col("entry_age"),
    "prevalent": pl.col("onset_age") <= pl.col("entry_age"),
}
# One person with more than this share of the variance is revealed by the SD.
_DOMINANT_SHARE = 0.9


def declare_sums(audit: Audit) -> None:
    of, by = partial(cells, "events"), ["stratum"]
    audit.relate([ANALYSED], [of("people")])
    audit.relate([of("people")], [of("onsets", "prevalent", "healthy_deaths")], by)
    size = partial(cells, "characteristics", "people", variable="entry_age")
    audit.relate([of("people")], [of("onsets", "prevalent"), size(group="disease_free")], by)
    for group, cases in (("incident", "onsets"), ("prevalent", "prevalent")):
        audit.relate([of(cases)], [of(f"{group}_deaths")], by)
        audit.relate([of(cases)], [size(group=group)], by)
    by = ["stratum", "group", "variable"]
    audit.relate([size()], [cells("characteristics", "people")], by)
    audit.relate([size()], [cells("characteristics", "group_size")], [*by, "level"])


def events(stratum: Stratum) -> pl.DataFrame:
    healthy, incident, prevalent = _GROUPS.values()
    died = pl.col("died")
    counts = stratum.people.select(
        people=pl.len(),
        onsets=incident.sum(),
        prevalent=prevalent.sum(),
        healthy_deaths=(healthy & died).sum(),
        incident_deaths=(incident & died).sum(),
        prevalent_deaths=(prevalent & died).sum(),
    )
    return counts.select(pl.lit(stratum.name).alias("stratum"), pl.all().cast(pl.Int64))


def characteristics(stratum: Stratum) -> pl.DataFrame:
    """Describe the disease-free, the incident cases and the prevalent cases."""
    groups = {name: stratum.people.select(who).to_series() for name, who in _GROUPS.items()}
    rows = describe_groups(stratum.people, _variables(stratum), groups, stratum.selection.variables)
    return rows.select(pl.lit(stratum.name).alias("stratum"), pl.all())


def overall_characteristics(stratum: Stratum) -> pl.DataFrame:
    """Describe everyone, leaving out the variables that serve only to derive others."""
    recipes = stratum.selection.variables
    helpers = {name for recipe in recipes.values() for name in recipe.inputs}
    helpers -= {"entry_age", "sex", *stratum.selection.inputs()}
    names = [name for name in _variables(stratum) if name not in helpers]
    everyone = {"all": pl.repeat(True, len(stratum.people), eager=True)}
    rows = describe_groups(stratum.people, names, everyone, recipes)
    return rows.select(pl.lit(stratum.name).alias("stratum"), pl.exclude("group"))


def _variables(stratum: Stratum) -> list[str]:
    """Return age at entry, the model's variables, and then any others that the sample holds."""
    skipped = (STRATUM, WEIGHT, ENTRY_AGE, stratum.selection.strata)
    return ["entry_age", *(name for name in further(stratum.people.columns) if name not in skipped)]


def describe_groups(
    people: pl.DataFrame, names: list[str], groups: dict[str, pl.Series], recipes: Recipes
) -> pl.DataFrame:
    """Return each variable's counts by level, or its mean and SD, in each group of people."""
    found = [
        {"group": group, "variable": name} | row
        for name in names
        for group, row in _describe(people, name, groups, recipes)
    ]
    rows = pl.DataFrame(found, infer_schema_length=None).cast(
        {"level": pl.String, "mean": pl.Float64, "sd": pl.Float64}
    )
    percent = (100 * pl.col("people") / pl.col("group_size")).round(1).fill_nan(None)
    return rows.with_columns(
        # At full length, a mean of whole numbers would give away its denominator.
        pl.col("mean", "sd").round_sig_figs(5),
        percent=pl.when(pl.col("level").is_not_null()).then(percent),
    )


def category_name(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _describe(
    people: pl.DataFrame, name: str, groups: dict[str, pl.Series], recipes: Recipes
) -> Iterator[tuple[str, dict]]:
    column = values_of(people, name)
    # The mean of a yes-or-no column would give its count away, so it is shown as counts and masked.
    levels = categories(column, recipes.get(name)) * (name != "entry_age")
    if name != "entry_age" and column.dtype.is_numeric() and column.min() == column.max() in (0, 1):
        levels = [column.max()]
    if not column.count() or len(levels) > limits.CATEGORIES.most:
        return
    for group, who in groups.items():
        values = column.filter(who).drop_nulls()
        row = {"level": None, "people": len(values), "mean": None, "sd": None}
        row |= {"group_size": len(values), "singled_out": 0}
        for level in levels:
            yield group, row | {"level": category_name(level), "people": (values == level).sum()}
        if not levels:
            numbers = values.to_numpy()
            mean = numbers.mean() if len(numbers) else None
            sd = numbers.std(ddof=1) if len(numbers) > 1 else None
            yield group, row | {"mean": mean, "sd": sd, "singled_out": _singled_out(numbers)}


def _singled_out(values: np.ndarray) -> int:
    """Return the number of people whom the mean and SD of these values would single out.

    With the size of the group, they give how many have each of up to three values. They also give
    an outlier's value, if it makes nearly all of the variance.
    """
    counts = np.sort(np.unique(values, return_counts=True)[1])
    if len(counts) < 2:
        return 0
    squares = (values - np.median(values)) ** 2
    if squares.max() > _DOMINANT_SHARE * squares.sum():
        return 1
    return int(counts[:-2].sum() or counts[0])
