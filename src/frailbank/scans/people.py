"""The people of a scan, with their covariates and exposures as numbers.

These are worked out once, so that an exposure has the same unit and levels for every outcome.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.analysis.sample.design import values_of
from frailbank.analysis.sample.people import People, require_single_values
from frailbank.analysis.sample.selection import as_model_inputs, check_values
from frailbank.analysis.sample.terms import find_terms
from frailbank.audit import FLOW, Audit
from frailbank.caveats import scans as caveats
from frailbank.covariates import definitions
from frailbank.covariates.doubts import doubts_of_values
from frailbank.covariates.recipes import Recipe, Recipes, derive
from frailbank.covariates.sources import joined
from frailbank.errors import InputError
from frailbank.exposures.design import Coding
from frailbank.exposures.estimates import OK
from frailbank.exposures.fitting import crossed
from frailbank.exposures.settings import same_measurement
from frailbank.files.atomic import atomic_path
from frailbank.settings import Settings

_EMPTY, _CONSTANT = "left out: nobody has a value", "left out: it does not vary"


class Exposure(Settings):
    """A number or, with `levels`, a category. Its column then holds 0 for the reference level."""

    name: str
    levels: tuple[str, ...] = ()
    # The covariates' terms that are forms of this exposure, which it is not adjusted for.
    own_terms: tuple[str, ...] = ()

    @property
    def column(self) -> str:
        return f"exposure {self.name}"


class ScanDesign(Settings):
    """The covariates' terms, and the exposures that can be fitted."""

    terms: tuple[str, ...]
    exposures: tuple[Exposure, ...]


class ScanPeople(NamedTuple):
    """`table` has `id`, any `sex`, and a column for each term and exposure of the design."""

    table: pl.DataFrame
    design: ScanDesign

    def write(self, path: Path) -> None:
        with atomic_path(path) as partial, partial.open("wb") as file:
            metadata = {"design": self.design.model_dump_json()}
            self.table.write_parquet(file, compression="lz4", statistics=False, metadata=metadata)


def read_design(path: Path) -> ScanDesign:
    with path.open("rb") as file:
        return ScanDesign.model_validate_json(pl.read_parquet_metadata(file)["design"])


def read_scan_people(path: Path, exposures: Sequence[Exposure]) -> ScanPeople:
    """Read the people with these exposures alone."""
    design = read_design(path).model_copy(update={"exposures": tuple(exposures)})
    table = pl.scan_parquet(path, glob=False)
    wanted = {"id", "sex", *map(term_column, design.terms), *(one.column for one in exposures)}
    places = [at for at, name in enumerate(table.collect_schema()) if name in wanted]
    return ScanPeople(table.select(pl.nth(places)).collect(), design)


def term_column(term: str) -> str:
    return f"term {term}"


def select_scan_people(
    people: People,
    exposures: Sequence[str] | pl.DataFrame,
    adjust: Sequence[str],
    audit: Audit,
    labels: Mapping[str, str] | None = None,
    after_onset_only: bool = False,
) -> tuple[ScanPeople, Aggregates]:
    """Return those who have every covariate and some exposure, and the tables that describe these.

    `exposures` are the names of variables, or a table of `id` and measurements with `labels`.
    """
    columns = people.sources.columns
    covariates = find_terms(columns, people.recipes, "adjust", adjust)
    needed = list(dict.fromkeys(name for factors in covariates for name in factors))
    if isinstance(exposures, pl.DataFrame):
        names = []
        has_any = exposures.select("id", any=pl.any_horizontal(pl.exclude("id").is_not_null()))
        is_measured = joined(people.sources, has_any)["any"].fill_null(False)
    else:
        names = exposure_names(columns, people.recipes, exposures)
        values = derive(people.sources, people.recipes, names).select(names)
        is_measured = values.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    if not is_measured.any():
        raise InputError("exposures: none of the eligible people has a value for any of them.")
    # These people were not measured, which is no loss to warn of: only a tenth have proteins.
    which = names[0] if len(names) == 1 else "any exposure"
    audit.count(FLOW, f"no value for {which}", len(is_measured) - int(is_measured.sum()))
    sources, follow_up = people.sources.filter(is_measured), people.follow_up.filter(is_measured)
    people = replace(people, sources=sources, follow_up=follow_up)
    table, recipes = people.complete_cases(needed, audit, needed if after_onset_only else ())
    # In order of age, each outcome's risk sets are found several times as fast.
    table = table.sort("entry_age", "id")
    require_single_values(table, names)
    check_values(table, [*needed, *names])
    audit.warn(*doubts_of_values(as_model_inputs(table), recipes, [*needed, *names]))

    codings = {name: Coding.of(table, name, recipes.get(name, Recipe())) for name in needed}
    terms = {
        factors: reduce(crossed, (codings[name].terms(table) for name in factors))
        for factors in covariates
    }
    if isinstance(exposures, pl.DataFrame):
        found = [
            _measurement(column, (labels or {}).get(column.name))
            for column in joined(table, exposures)
        ]
    else:
        found = [_variable(table, name, recipes, terms) for name in names]
    fitted = [one for one in found if one.described["status"] == OK]
    for one in found:
        if one.described["status"] != OK:
            audit.warn(caveats.EXPOSURE_LEFT_OUT(variable=one.exposure.name))
    if not fitted:
        raise InputError("exposures: none of them varies among the people analysed.")

    z = {term: column for own in terms.values() for term, column in own.items()}
    kept = table.select("id", *{"sex"}.intersection(table.columns)).hstack(
        [pl.Series(term_column(term), column, pl.Float64) for term, column in z.items()]
        + [one.values.alias(one.exposure.column) for one in fitted]
    )
    design = ScanDesign(terms=tuple(z), exposures=tuple(one.exposure for one in fitted))
    described = pl.DataFrame([one.described for one in found], _DESCRIBED)
    tables = {
        "definitions": definitions.of_variables(recipes),
        "scan_exposures": described.with_columns(unmeasured=len(table) - pl.col("people")),
    }
    return ScanPeople(kept, design), Aggregates(tables, audit)


def exposure_names(columns: Sequence[str], recipes: Recipes, given: Sequence[str]) -> list[str]:
    """Return the variables that a scan's `exposures` name, with arrays written out."""
    names = []
    for name, *others in find_terms(columns, recipes, "exposures", given):
        if others or (name in recipes and recipes[name].spline):
            raise InputError(
                f"exposures: {':'.join([name, *others])!r} has no single hazard ratio, as it is "
                "a spline or an interaction. Scan a number or categories."
            )
        names.append(name)
    return list(dict.fromkeys(names))


class _Found(NamedTuple):
    exposure: Exposure
    values: pl.Series
    described: dict[str, object]


_DESCRIBED = pl.Schema(
    dict.fromkeys(["exposure", "label", "per", "reference", "status"], pl.String)
    | {"people": pl.Int64, "in_reference": pl.Int64, "sd": pl.Float64}
)


def _measurement(values: pl.Series, label: str | None) -> _Found:
    """Return a column per SD. It stays Float32, since there may be thousands."""
    numbers = values.cast(pl.Float64)
    described = _described(values, label) | {"per": "1 SD"}
    if described["status"] == OK:
        described["sd"] = sd = numbers.std()
        values = ((numbers - numbers.mean()) / sd).cast(pl.Float32)
    return _Found(Exposure(name=values.name), values, described)


def _variable(
    people: pl.DataFrame, name: str, recipes: Recipes, terms: Mapping[tuple[str, ...], Mapping]
) -> _Found:
    recipe, values = recipes.get(name, Recipe()), values_of(people, name).alias(name)
    coding, described = Coding.of(people, name, recipe), _described(values, recipe.label)
    own_terms = [
        term
        for factors, own in terms.items()
        if any(same_measurement(name, factor, recipes) for factor in factors)
        for term in own
    ]
    if described["status"] != OK:
        return _Found(Exposure(name=name), values, described)
    order = [coding.reference, *coding.compared] if coding.levels else []
    if order:
        codes = coding.codes(people)
        numbers = np.where(codes < 0, np.nan, np.argsort(order)[codes])
        described |= {"reference": coding.levels[order[0]], "in_reference": np.sum(numbers == 0)}
    else:
        numbers = coding.terms(people)[name]
        described |= {"per": recipe.increment, "sd": values.cast(pl.Float64).std()}
    levels = tuple(coding.levels[k] for k in order[1:])
    exposure = Exposure(name=name, levels=levels, own_terms=tuple(own_terms))
    return _Found(exposure, pl.Series(numbers, nan_to_null=True), described)


def _described(values: pl.Series, label: str | None) -> dict[str, object]:
    status = _EMPTY if not values.count() else _CONSTANT if values.min() == values.max() else OK
    return {"exposure": values.name, "label": label, "people": values.count(), "status": status}
