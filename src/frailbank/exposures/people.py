"""Choose the people of the exposure models among the eligible, and divide them into strata."""

from typing import NamedTuple

import polars as pl

from frailbank.analysis.sample.people import People, require_single_values
from frailbank.analysis.sample.selection import as_model_inputs, check_values, stratum_names
from frailbank.analysis.sample.terms import HISTORY, STRATUM, find_terms
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.covariates.doubts import doubts_of_values
from frailbank.covariates.recipes import Recipes
from frailbank.errors import InputError
from frailbank.exposures.design import ExposureDesign
from frailbank.exposures.settings import ExposureSettings, factors
from frailbank.models.bands import choose_bands
from frailbank.models.histories import Histories


class ExposureStratum(NamedTuple):
    name: str
    people: pl.DataFrame
    histories: Histories
    design: ExposureDesign


def exposure_strata(
    people: People, given: ExposureSettings, model: ModelSettings, audit: Audit
) -> list[ExposureStratum]:
    """Return those who have every exposure and covariate, in each of the model's strata.

    Someone whose subgroup is unknown stays, so that asking for a subgroup changes no main result.
    """
    columns, strata = people.sources.columns, strata_variable(people, model)
    settings = with_names_found(given, columns, people.recipes, strata)
    terms = [*settings.of, *settings.adjustments[settings.last_adjustment]]
    fitted = list(dict.fromkeys(part for name in terms for part in factors(name, columns)))
    needed = [*fitted, *settings.baseline_by]
    after_onset = needed if settings.transitions == ("23",) else ()
    table, recipes = people.complete_cases([*needed, *filter(None, [strata])], Audit(), after_onset)
    used = [*needed, *settings.subgroups, *settings.joint]
    require_single_values(table, used)
    check_values(table, used)
    audit.warn(*doubts_of_values(as_model_inputs(table), recipes, fitted))

    found = []
    table = table.with_columns(stratum_names(as_model_inputs(table), strata))
    for (name,), own in sorted(table.partition_by(STRATUM, as_dict=True).items()):
        histories = histories_of(own)
        bands = choose_bands(histories) if model.since_onset is None else model.since_onset
        design = ExposureDesign.of(own, settings, recipes, bands)
        found.append(ExposureStratum(name, own, histories, design))
    return found


def histories_of(table: pl.DataFrame) -> Histories:
    entry, onset, exit, died = (table[column].to_numpy(writable=True) for column in HISTORY)
    return Histories(entry, onset, exit, died)


def strata_variable(people: People, model: ModelSettings) -> str | None:
    """Return the variable that defines the strata, as the cohort spells it."""
    if not model.strata:
        return None
    return find_terms(people.sources.columns, people.recipes, "strata", [model.strata])[0][0]


def with_names_found(
    settings: ExposureSettings, columns: list[str], recipes: Recipes, strata: str | None
) -> ExposureSettings:
    """Return the settings with each name as the cohort spells it, and with arrays written out."""

    def find(key: str, names: tuple[str, ...]) -> list[str]:
        terms = find_terms(columns, recipes, f"exposures.{key}", names)
        for term in terms:
            if len(term) > 1 and not key.startswith("adjust"):
                raise InputError(
                    f"exposures.{key}: {':'.join(term)!r} is an interaction. To study one, list "
                    "one variable under `of`, and the other under `subgroups` or `joint`."
                )
        return list(dict.fromkeys(map(":".join, terms)))

    found = settings.model_dump()
    found |= {key: find(key, found[key]) for key in ("of", "baseline_by", "subgroups", "joint")}
    found["adjust"] = {key: find(f"adjust.{key}", own) for key, own in settings.adjust.items()}
    if strata in found["of"]:
        raise InputError(f"exposures.of: {strata!r} defines the strata, so it is constant in each.")
    return ExposureSettings.parse(found, "exposures")
