"""The sentences on multiple imputation, for the findings and for the methods."""

from collections.abc import Iterator

import polars as pl

from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.layouts.imputation import METHODS
from frailbank.report.settings import About

_COMPLETE_CASES_ONLY = (
    "The illness-death models, with or without frailty, and the descriptive tables use the "
    "complete cases alone."
)


def findings(tables: Tables) -> Iterator[tuple[str, str]]:
    """Yield a paragraph on which results have imputed values, with the words that lead it."""
    if "imputation_chains" in tables:
        count = tables["imputation_chains"]["imputations"][0]
        pooled = f"Results from imputed data are pooled over {count} imputations."
        yield "Missing values.", f"{pooled} {_COMPLETE_CASES_ONLY}"


def methods(tables: Tables, about: About) -> Iterator[str]:
    """Yield the sentences of the methods on imputation."""
    if "imputation_chains" not in tables:
        return
    chains, known = tables["imputation_chains"], about.methods
    within = f", separately by {known.model.strata}" if known and known.model.strata else ""
    seed = f" (seed {known.resampling.seed})" if known else ""
    yield (
        "We repeated the exposures' models in the eligible people after multiple imputation by "
        f"chained equations{within}, with {chains['imputations'][0]} imputations of "
        f"{chains['cycles'][0]} cycles{seed}. This assumes that values are missing at random."
    )
    parts = []
    for (method,), own in chains.partition_by("method", as_dict=True).items():
        names = labels.distinct_labels(labels.distinct(own, "variable"), tables).values()
        parts.append(f"{labels.listed(names)} by {METHODS[method]}")
    yield f"We imputed {', and '.join(parts)}. Derived variables were computed from these."
    yield (
        f"The predictors were the models' variables, the {about.time_word} at entry, prevalent "
        "disease, and each transition's event indicator and cumulative hazard from entry to exit."
    )
    if "exposure_tests" in tables and tables["exposure_tests"]["by"].count():
        yield "They included the interactions of each exposure, its subgroups and these outcomes."
    yield (
        "Cut points, knots and scales were those of the complete cases. Estimates were pooled by "
        "Rubin's rules, with Barnard and Rubin's degrees of freedom, and joint tests by D1."
    )
    yield _COMPLETE_CASES_ONLY


def table_notes(table: pl.DataFrame) -> list[str]:
    """Return the note under a table of the exposures, if it has rows with imputed values."""
    if "imputed" not in table["data"]:
        return []
    return [
        "Imputed data have pooled estimates. Their counts are means over the imputations, rounded."
    ]
