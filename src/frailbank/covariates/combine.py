"""Scores as covariates: joined to the cohort, and brought to one scale within each sex."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.audit import FLOW, Audit
from frailbank.covariates.sources import joined
from frailbank.errors import InputError
from frailbank.models.hazards import Floats


def add_scores(
    cohort: pl.DataFrame, scores: Mapping[str, pl.DataFrame]
) -> tuple[pl.DataFrame, Aggregates]:
    """Return the people who have every score, with a column for each."""
    audit = Audit()
    for name, table in scores.items():
        if name in cohort.columns:
            raise InputError(
                f"The cohort table has a column {name}. Rename it, or turn that score off."
            )
        found = joined(cohort, table.select("id", "score", "excluded"))
        reasons = found.filter(pl.col("score").is_null())["excluded"].fill_null(f"no {name}")
        audit.seek(FLOW)
        for reason, lost in sorted(reasons.value_counts().rows()):
            audit.count_missing(reason, f"{name} ({reason})", lost)
        cohort = cohort.with_columns(found["score"].alias(name)).drop_nulls(name)
    if not scores:
        return cohort, Aggregates(audit=audit)
    if cohort.is_empty():
        raise InputError("Nobody in the cohort has both scores. Check the inputs, or turn one off.")
    cohort = cohort.with_columns(
        _within_sex(cohort, name, table["transform"][0]) for name, table in scores.items()
    )
    summaries = pl.concat(_summarise(cohort, name) for name in scores)
    return cohort, Aggregates({"score_summaries": summaries}, audit)


def with_stand_ins(cohort: pl.DataFrame, excluded: Mapping[str, pl.Series]) -> pl.DataFrame:
    """Return the people who can be scored, with placeholders for the scores not yet fitted."""
    able = cohort.filter(True, *(reasons.is_null() for reasons in excluded.values()))
    return able.with_columns(**dict.fromkeys(excluded, pl.col("id").rank() / pl.len()))


def _within_sex(cohort: pl.DataFrame, name: str, transform: str) -> pl.Series:
    values, healthy = cohort[name].to_numpy(), cohort["onset_age"].is_null().to_numpy()
    transformed = np.empty(len(values))
    for sex in cohort["sex"].unique():
        own = cohort["sex"].eq_missing(sex).to_numpy()
        reference = np.sort(values[own & healthy])
        if not len(reference):
            raise InputError(
                f"{name} is scaled by the disease-free of each sex, but every {sex} participant is "
                "a case. Check the phenotype, or turn the score off."
            )
        transformed[own] = _transform(values[own], reference, transform)
    return pl.Series(name, transformed)


def _transform(values: Floats, reference: Floats, transform: str) -> Floats:
    if transform == "quantile":
        # Searching in order stays in the processor's cache, which millions of scores do not fit.
        order, ranks = np.argsort(values), np.empty(len(values))
        ranks[order] = np.searchsorted(reference, values[order], side="right")
        return ranks / len(reference)
    if reference[0] == reference[-1]:
        return values - reference[0]
    return (values - reference.mean()) / reference.std(ddof=1)


def _summarise(cohort: pl.DataFrame, name: str) -> pl.DataFrame:
    # By numpy, whose sums do not depend on the number of threads.
    people = cohort.select("sex", name, ill=pl.col("onset_age").is_not_null())
    groups = people.partition_by("sex", "ill", as_dict=True)
    rows = []
    for (sex, ill), part in sorted(groups.items(), key=lambda group: str(group[0])):
        values = part[name].to_numpy()
        sd = values.std(ddof=1) if len(values) > 1 else None
        group = "diagnosed" if ill else "disease_free"
        rows.append((name, sex, group, len(values), values.mean(), sd))
    schema = pl.Schema(
        dict.fromkeys(("score", "sex", "group"), pl.String)
        | {"people": pl.Int64, "mean": pl.Float64, "sd": pl.Float64}
    )
    return pl.DataFrame(rows, schema, orient="row")
