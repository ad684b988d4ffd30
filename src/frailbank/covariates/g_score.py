"""The genetic risk score."""

import numpy as np
import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.audit import FLOW, LEFT, READ, Audit, counted
from frailbank.covariates.scoring import apply_weights, fit_score, rows_of, scorable, score_table
from frailbank.covariates.settings import GScoreSettings
from frailbank.errors import InputError
from frailbank.genotypes.people import DROPPED, WITH_AN_ID, require_overlap

SECTION = "dosages"


def g_score(
    cohort: pl.DataFrame,
    dosages: pl.DataFrame,
    variants: pl.DataFrame,
    settings: GScoreSettings,
    seed: int,
) -> tuple[pl.DataFrame, Aggregates]:
    """Each person's weighted sum of dosages, for `add_scores`, with weights and concordance."""
    audit = Audit()
    require_overlap(dosages["id"], cohort["id"])
    used = variants.filter(pl.col("variant").is_in(dosages.columns))
    names = used["variant"].to_list()
    rows = rows_of(dosages, cohort)
    missing = dosages.select(pl.sum_horizontal(pl.col(names).is_null())).to_series().gather(rows)
    excluded = _exclusions(missing, len(names), settings)
    kept = scorable("g_score", excluded)
    audit.count(
        SECTION, "people given a variant's mean dosage", int((missing.filter(kept) > 0).sum())
    )
    # The genotyped are those of the cohort who have genotypes, and some who were excluded before.
    lacking = counted(FLOW, "no genotypes")
    audit.relate([WITH_AN_ID, lacking], [DROPPED, LEFT])
    audit.relate([READ, DROPPED], [WITH_AN_ID, lacking, counted(FLOW, "withdrawn")])
    people, z = cohort.filter(kept), _matrix(dosages, names, rows.filter(kept))
    if settings.weights == "keep":
        scored = apply_weights("g_score", people, z, _listed_weights(used))
    else:
        scored = fit_score("g_score", people, z, names, settings, seed, audit)
    tables = {
        "g_score_weights": used.select("variant", "rsid", "effect_allele").hstack(
            scored.weights.table()
        ),
        "score_concordance": scored.concordance,
    }
    return score_table(cohort, excluded, scored.values, settings), Aggregates(tables, audit)


def _exclusions(missing: pl.Series, variants: int, settings: GScoreSettings) -> pl.Series:
    # A row without a single call would otherwise be scored as the average person.
    reason = (
        pl.when(missing.fill_null(variants) == variants)
        .then(pl.lit("no genotypes"))
        .when((missing > 0) & (settings.missing_dosage == "exclude"))
        .then(pl.lit("a dosage missing"))
    )
    return pl.select(excluded=reason).to_series()


def _matrix(dosages: pl.DataFrame, names: list[str], rows: pl.Series) -> np.ndarray:
    """People by variants, a missing dosage taking the variant's mean over these people."""
    columns = (dosages[name].cast(pl.Float32).gather(rows) for name in names)
    filled = [column.fill_null(column.cast(pl.Float64).mean() or 0) for column in columns]
    return pl.DataFrame(filled).to_numpy(order="c")


def _listed_weights(variants: pl.DataFrame) -> np.ndarray:
    lacking = variants.filter(pl.col("weight").is_null())["variant"]
    if len(lacking):
        raise InputError(
            f"The G-score has `weights: keep`, but the variant list gives {lacking[0]} no weight. "
            "Add a weight for every variant, or write `weights: refit`."
        )
    return variants["weight"].cast(pl.Float64).to_numpy()
