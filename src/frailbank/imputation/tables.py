"""The pooled tables, and those that let a reader judge the imputation."""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np
import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.analysis.sample.describe import describe_groups
from frailbank.audit import Audit
from frailbank.caveats import imputation as caveats
from frailbank.caveats.kinds import Caveat
from frailbank.exposures.analysis import for_describing
from frailbank.exposures.fitting import ExposureFits
from frailbank.exposures.notes import about_fits
from frailbank.exposures.tables import exposure_tables
from frailbank.imputation.chains import settling
from frailbank.imputation.fits import ImputedFits
from frailbank.imputation.pooling import Pooled, pool
from frailbank.imputation.strata import EligibleStratum

# With another seed, a standard error should change by less than about this share.
_SE_NOISE = 0.05
# With fewer imputations than this, the missing information itself is too uncertain to go by.
_FEWEST = 10
_SECTION = "left out of the imputed tables"


def imputed_tables(
    strata: Sequence[EligibleStratum], imputations: Sequence[ImputedFits], eligible: int
) -> Aggregates:
    """Return the exposures' tables pooled over `imputations`, and the tables about the imputation.

    `eligible` counts everyone who is eligible, whether or not they are in one of `strata`.
    """
    audit, parts = Audit(), []
    audit.warn(caveats.COMPLETE_CASES_ONLY())
    if outside := eligible - sum(len(stratum.follow_up) for stratum in strata):
        audit.count(_SECTION, "no stratum, or one without complete cases", outside)
        audit.warn(caveats.NO_STRATUM())
    for stratum in strata:
        own = [one for one in imputations if one.stratum == stratum.name]
        pooled = pool([one.fits for one in own])
        tables = exposure_tables(pooled, stratum.design, stratum.name, data="imputed")
        about = _describe_gaps(stratum) | {
            "missing_information": _missing_information(pooled, stratum),
            "imputation_chains": _chains(stratum, own),
        }
        for name, table in about.items():
            tables[name] = table.select(pl.lit(stratum.name).alias("stratum"), pl.all())
        parts.append(Aggregates({name: rows for name, rows in tables.items() if len(rows)}))
        audit.warn(*about_fits(pooled, stratum.name))
        for name, people in own[0].left_out.items():
            audit.count(_SECTION, f"{name} does not apply", people)
            audit.warn(caveats.DOES_NOT_APPLY(variable=name, stratum=stratum.name))
        audit.warn(*_about_curves(stratum))
        for name in about["imputation_chains"].filter(~pl.col("settled"))["variable"]:
            audit.warn(caveats.NOT_SETTLED(variable=name, stratum=stratum.name))
    found = Aggregates.merge([*parts, Aggregates(audit=audit)])
    if not any(stratum.targets for stratum in strata):
        found.audit.warn(caveats.NOTHING_TO_IMPUTE())
    elif "missing_information" in found.tables:
        enough = imputations_needed(
            found.tables["missing_information"]["fraction"].to_numpy().max()
        )
        if (given := len(imputations) // len(strata)) < enough:
            found.audit.warn(caveats.TOO_FEW(given=given, enough=enough))
    return found


def imputations_needed(fraction: float) -> int:
    """Return a round number of imputations that is enough for this much missing information.

    With m imputations, a standard error's coefficient of variation is fraction / sqrt(2 (m - 1)).
    """
    return _FEWEST * ceil((1 + (fraction / _SE_NOISE) ** 2 / 2) / _FEWEST)


def _about_curves(stratum: EligibleStratum) -> Iterator[Caveat]:
    """Yield a warning for each exposure whose shape is studied, if much of it is imputed."""
    for name in stratum.design.settings.of:
        coding, values = stratum.design.variables[name], stratum.variables.table[name]
        is_banded = len(coding.levels) > 2 and (coding.recipe.cuts or coding.recipe.quantiles)
        if (coding.is_spline or is_banded) and values.null_count() > len(values) / 10:
            yield caveats.CURVE_FLATTENED(variable=name, stratum=stratum.name)


def _describe_gaps(stratum: EligibleStratum) -> dict[str, pl.DataFrame]:
    """Count each variable's gaps, and describe the people who are not complete cases."""
    table = stratum.table({})
    missing = pl.DataFrame(
        {"variable": stratum.used, "missing": table.select(stratum.used).null_count().row(0)}
    ).with_columns(percent=(100 * pl.col("missing") / len(table)).round(1))
    missing = missing.with_columns(eligible=len(table))
    lacks = (pl.col(name).is_null() for name in ("entry_age", *stratum.needed))
    is_incomplete = table.select(pl.any_horizontal(lacks)).to_series()
    names = list(dict.fromkeys(["entry_age", *stratum.used]))
    groups, recipes = {"incomplete": is_incomplete}, stratum.design.recipes
    described = describe_groups(for_describing(table, stratum.design), names, groups, recipes).drop(
        "group"
    )
    return {"missing": missing, "incomplete_characteristics": described}


def _missing_information(pooled: ExposureFits, stratum: EligibleStratum) -> pl.DataFrame:
    """Tabulate the last adjustment's hazard ratios. A spline has the most of any of its terms."""

    def rows() -> Iterator[tuple]:
        for model, estimates in pooled.estimates.items():
            if model.is_main and model.adjustment == stratum.design.settings.last_adjustment:
                assert isinstance(estimates, Pooled)
                fractions = estimates.missing_information()
                exposure = stratum.design.variables[model.exposure]
                levels = [exposure.levels[k] for k in exposure.compared] or [None]  # type: ignore[list-item]
                if not exposure.levels:
                    fractions = fractions.max(keepdims=True)
                for level, fraction in zip(levels, fractions, strict=False):
                    yield model.transition, model.exposure, level, fraction

    schema = dict.fromkeys(("transition", "exposure", "level"), pl.String)
    table = pl.DataFrame(list(rows()), {**schema, "fraction": pl.Float64}, orient="row")
    return table.drop_nans("fraction").with_columns(pl.col("fraction").round(3))


def _chains(stratum: EligibleStratum, imputations: Sequence[ImputedFits]) -> pl.DataFrame:
    traces = np.array([one.trace for one in imputations])
    r_hat, settled = settling(traces)
    methods = ["matching" if t.categories is None else "logistic" for t in stratum.targets]
    return pl.DataFrame(
        {
            "variable": pl.Series([target.name for target in stratum.targets], dtype=pl.String),
            "method": pl.Series(methods, dtype=pl.String),
            "imputations": np.full(len(methods), traces.shape[0]),
            "cycles": np.full(len(methods), traces.shape[1]),
            "r_hat": r_hat.round(3),
            "settled": settled,
        }
    )
