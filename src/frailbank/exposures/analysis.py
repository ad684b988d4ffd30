"""From the eligible people to the exposures' tables."""

from collections.abc import Collection

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.analysis.sample.describe import describe_groups
from frailbank.analysis.sample.people import People
from frailbank.analysis.sample.selection import as_model_inputs
from frailbank.analysis.sample.strata import Sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import ANALYSED, Audit, cells, counted
from frailbank.caveats import exposures as caveats
from frailbank.covariates import definitions
from frailbank.covariates.recipes import Recipes, kind_of
from frailbank.covariates.values import texts
from frailbank.exposures.design import ExposureDesign
from frailbank.exposures.fitting import fit_exposures
from frailbank.exposures.notes import about_design, about_fits
from frailbank.exposures.people import exposure_strata
from frailbank.exposures.settings import ExposureSettings
from frailbank.exposures.tables import exposure_tables

_SECTION = "exposure models"


def analyse_exposures(
    people: People,
    settings: ExposureSettings,
    model: ModelSettings,
    sample: Sample | None = None,
    conditions: Collection[str] = (),
) -> Aggregates:
    """Return the exposures' tables, for each of `model.strata`.

    `sample` is that of the illness-death models, which the participant flow describes.
    `conditions` names the variables that decided who is eligible.
    """
    found = Aggregates()
    strata, parts = exposure_strata(people, settings, model, found.audit), [found]
    for stratum, own, histories, design in strata:
        fits = fit_exposures(own, histories, design)
        tables = exposure_tables(fits, design, stratum)
        tables["exposure_characteristics"] = _characteristics(stratum, own, design, conditions)
        parts.append(Aggregates({name: rows for name, rows in tables.items() if len(rows)}))
        found.audit.warn(*about_design(design, own), *about_fits(fits, stratum))
    found.tables["definitions"] = _definitions(design.settings, design.recipes, sample)
    if sample:
        ids = pl.concat([stratum.people["id"] for stratum in strata])
        _count_other_people(ids, sample.people["id"], found.audit)
    return Aggregates.merge(parts)


def for_describing(people: pl.DataFrame, design: ExposureDesign) -> pl.DataFrame:
    """Return the people with numbered groups, such as centres, as text and not as amounts."""
    numbered = [name for name, coding in design.groups.items() if len(coding.levels) > 2]
    return as_model_inputs(people).with_columns(texts(people[name]) for name in numbered)


def _characteristics(
    stratum: str, people: pl.DataFrame, design: ExposureDesign, conditions: Collection[str]
) -> pl.DataFrame:
    """Describe everyone and each exposure's levels, without variables that only serve others."""
    recipes = design.recipes
    serving = {*conditions, *(name for recipe in recipes.values() for name in recipe.inputs)}
    others = [
        name for name in recipes if name not in serving and kind_of(people.schema[name]) != "other"
    ]
    names = list(dict.fromkeys(["entry_age", *design.variables, *design.groups, *others]))
    groups: dict[str | None, dict[str, pl.Series]] = {None: {"all": people["id"].is_not_null()}}
    for exposure in (design.variables[name] for name in design.settings.of):
        if exposure.levels:
            codes = pl.Series(exposure.codes(people))
            groups[exposure.name] = {level: codes == k for k, level in enumerate(exposure.levels)}
    people = for_describing(people, design)
    return pl.concat(
        describe_groups(people, [name for name in names if name != exposure], own, recipes).select(
            pl.lit(stratum).alias("stratum"),
            pl.lit(exposure, pl.String).alias("exposure"),
            pl.all(),
        )
        for exposure, own in groups.items()
    )


def _definitions(
    settings: ExposureSettings, recipes: Recipes, sample: Sample | None
) -> pl.DataFrame:
    """Define the adjustments, and the variables that `sample` lacks or has with other cuts."""
    variables = definitions.of_variables(recipes)
    if sample:
        theirs = definitions.of_variables(sample.selection.variables)
        differs = pl.col("name").is_in(theirs["name"].implode())
        variables = variables.join(theirs, on=["name", "definition"], how="anti").with_columns(
            kind=pl.when(differs).then(pl.lit("variable of the exposure tables")).otherwise("kind")
        )
    rows = [("adjustment", name, ", ".join(own)) for name, own in settings.adjustments.items()]
    if settings.baseline_by:
        rows.append(("baseline", "baseline_by", ", ".join(settings.baseline_by)))
    lists = pl.DataFrame(rows, ["kind", "name", "definition"], orient="row")
    return pl.concat([variables, lists], how="diagonal")


def _count_other_people(own: pl.Series, in_flow: pl.Series, audit: Audit) -> None:
    shared = int(own.is_in(in_flow.implode()).sum())
    if shared == len(own) == len(in_flow):
        return
    lost = "in the illness-death models alone, as a value is missing"
    gained = "in the exposure models alone"
    audit.count(_SECTION, lost, len(in_flow) - shared)
    audit.count(_SECTION, gained, len(own) - shared)
    total = cells("exposure_characteristics", "people", variable="entry_age", group="all")
    audit.relate([ANALYSED, counted(_SECTION, gained)], [counted(_SECTION, lost), total])
    audit.warn(caveats.OTHER_PEOPLE())
