"""Describe each variable and each condition of eligibility in words, for the methods."""

from collections.abc import Iterable, Iterator, Mapping

import polars as pl

from frailbank.covariates.recipes import Recipe, Recipes
from frailbank.covariates.variables import as_text


def of_variables(recipes: Recipes) -> pl.DataFrame:
    return _table(
        ("variable", name, "; ".join(_parts(one)), one.label, one.unit, one.increment)
        for name, one in recipes.items()
    )


def of_eligibility(conditions: Mapping[str, str], kinship: float | None) -> pl.DataFrame:
    rows = [("condition", name, " ".join(text.split())) for name, text in conditions.items()]
    if kinship:
        words = (
            f"a maximal set with no pair whose kinship is {kinship:g} or more, chosen first among "
            "those with follow-up and complete data"
        )
        rows.append(("relatedness", "Unrelated", words))
    return _table((*row, None, None, None) for row in rows)


def _table(rows: Iterable[tuple[str | None, ...]]) -> pl.DataFrame:
    schema = dict.fromkeys(("kind", "name", "definition", "label", "unit", "per"), pl.String)
    return pl.DataFrame(list(rows), schema, orient="row")


def _parts(recipe: Recipe) -> Iterator[str]:
    yield " ".join(recipe.origin.split())
    if recipe.unanswered:
        yield f"no answer ({_listed(recipe.unanswered)}) is missing"
    for code, new in (recipe.special | recipe.recode).items():
        yield f"{recipe.describe_code(code)} is {'missing' if new is None else f'taken as {new:g}'}"
    if recipe.coded == "number" and not recipe.is_coding_known and not recipe.levels:
        yield "any other negative code is missing"
    if recipe.combine:
        yield f"the {recipe.combine} of a person's values"
    if recipe.combine == "count" and recipe.none:
        yield f"'none of the above' ({_listed(recipe.none)}) is not counted"
    if recipe.is_blank_for_none and recipe.missing is None and not recipe.has_categories:
        yield "no entry means none"
    if recipe.missing is not None:
        yield f"an empty value is taken as {as_text(recipe.missing)}"
    if recipe.levels:
        yield ", ".join(f"{name} ({_listed(codes)})" for name, codes in recipe.levels.items())
    elif recipe.cuts:
        yield f"in bands cut at {_listed(recipe.cuts)}"
    elif recipe.edges:
        yield f"in {recipe.quantiles} quantile groups, cut at {_rounded(recipe.edges)}"
    elif recipe.order:
        yield "as categories"
    elif recipe.knots:
        yield f"as a restricted cubic spline, with knots at {_rounded(recipe.knots)}"
    elif recipe.scale:
        yield f"standardized (mean {recipe.scale[0]:.4g}, SD {recipe.scale[1]:.4g})"
    if recipe.per:
        yield f"its effect is per {recipe.increment}"
    if recipe.order and (recipe.declared or recipe.reference):
        first = recipe.reference if recipe.reference in recipe.order else recipe.order[0]
        yield f"the reference is {first}"


def _listed(codes: Iterable[float | str]) -> str:
    return ", ".join(map(as_text, codes))


def _rounded(points: Iterable[float]) -> str:
    """Return the points rounded, since an exact quantile could be one person's value."""
    return ", ".join(f"{point:.3g}" if abs(point) < 999 else f"{point:.0f}" for point in points)
