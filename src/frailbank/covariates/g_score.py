"""The genetic risk score."""

import re

import numpy as np
import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.audit import FLOW, LEFT, READ, Audit, counted
from frailbank.caveats.scores import WEIGHTS_LIKE_RATIOS
from frailbank.covariates.scoring import apply_weights, fit_score, rows_of, scorable, score_table
from frailbank.covariates.settings import GScoreSettings
from frailbank.errors import InputError
from frailbank.genotypes.people import DROPPED, WITH_AN_ID, require_overlap

SECTION = "dosages"

# A scoring file's weight_type is free text.
_RATIOS = re.compile(r"(?i)(?<![a-z])a?(ors?|hrs?|rrs?)(?![a-z])|odds|ratio|relative.risk")
_LOGS = re.compile(r"(?i)log|(?<![a-z])ln|beta")
_UNTYPED = "no genotypes"


def g_score(
    cohort: pl.DataFrame,
    dosages: pl.DataFrame,
    variants: pl.DataFrame,
    settings: GScoreSettings,
    seed: int,
) -> tuple[pl.DataFrame, Aggregates]:
    """Return each person's weighted sum of dosages, and the tables of weights and concordance."""
    audit = Audit()
    require_overlap(dosages["id"], cohort["id"])
    used = variants.filter(pl.col("variant").is_in(dosages.columns))
    names = used["variant"].to_list()
    rows = rows_of(dosages, cohort)
    missing, excluded = without_dosages(cohort, dosages.select("id", *names), settings)
    kept = scorable("g_score", excluded)
    audit.count(
        SECTION, "people given a variant's mean dosage", int((missing.filter(kept) > 0).sum())
    )
    # The genotyped are those of the cohort who have genotypes, and some who were excluded before.
    audit.seek(FLOW, _UNTYPED)
    lacking = counted(FLOW, _UNTYPED)
    audit.relate([WITH_AN_ID, lacking], [DROPPED, LEFT])
    audit.relate([READ, DROPPED], [WITH_AN_ID, lacking, counted(FLOW, "withdrawn")])
    people, rows = cohort.filter(kept), rows.filter(kept)
    if settings.weights == "keep":
        weights = kept_weights(used, settings, audit)
        by_dosage = weights.drop_nulls("dosage_weights").select("variant", "dosage_weights")
        terms = dosages.with_columns(_by_dosage(*variant) for variant in by_dosage.rows())
        factors = weights["weight"].fill_null(1).to_numpy()
        scored = apply_weights("g_score", people, _matrix(terms, names, rows), factors)
        table = scored.weights.table().with_columns(estimate=weights["weight"])
    else:
        z = _matrix(dosages, names, rows)
        scored = fit_score("g_score", people, z, names, settings, seed, audit)
        table = scored.weights.table()
    tables = {
        "g_score_weights": used.select("variant", "rsid", "effect_allele").hstack(table),
        "score_concordance": scored.concordance,
    }
    return score_table(cohort, excluded, scored.values, settings), Aggregates(tables, audit)


def without_dosages(
    cohort: pl.DataFrame, dosages: pl.DataFrame, settings: GScoreSettings
) -> tuple[pl.Series, pl.Series]:
    """Return how many dosages each person lacks, and why they cannot be scored, if they cannot."""
    rows, dosages = rows_of(dosages, cohort), dosages.drop("id")
    missing = dosages.select(pl.sum_horizontal(pl.all().is_null())).to_series().gather(rows)
    # A row without a single call would otherwise be scored as the average person.
    reason = (
        pl.when(missing.fill_null(dosages.width) == dosages.width)
        .then(pl.lit(_UNTYPED))
        .when((missing > 0) & (settings.missing_dosage == "exclude"))
        .then(pl.lit("a dosage missing"))
    )
    return missing, pl.select(excluded=reason).to_series()


def _matrix(dosages: pl.DataFrame, names: list[str], rows: pl.Series) -> np.ndarray:
    """Return a matrix of people by variants. A missing dosage takes the variant's mean."""
    columns = (dosages[name].cast(pl.Float32).gather(rows) for name in names)
    filled = [column.fill_null(column.cast(pl.Float64).mean() or 0) for column in columns]
    return pl.DataFrame(filled).to_numpy(order="c")


def kept_weights(variants: pl.DataFrame, settings: GScoreSettings, audit: Audit) -> pl.DataFrame:
    """Return each variant's `weight` or its `dosage_weights`, on the log scale."""
    by_dosage = pl.col("dosage_weights")
    weights = variants.filter("supported", "complete").select(
        "variant", by_dosage, weight=pl.when(by_dosage.is_null()).then("weight")
    )
    lacking = weights.filter(by_dosage.is_null(), pl.col("weight").is_null())["variant"]
    if len(lacking):
        raise InputError(
            f"The G-score has `weights: keep`, but {lacking[0]} has no weight in the list. "
            "Add a weight for every variant, or write `weights: refit`."
        )
    listed = weights.select(pl.coalesce(by_dosage, pl.concat_list("weight"))).to_series()
    values = np.array([value for some in listed.to_list() for value in some])
    if settings.weight_scale is None:
        _check_weight_scale(values, variants["weight_type"][0] or "", audit)
    if settings.weight_scale != "ratio":
        return weights
    if (values <= 0).any():
        raise InputError(
            "The G-score has `weight_scale: ratio`, but some weights in the variant list are not "
            "above 0, as ratios are. If they are logs, write `weight_scale: log`."
        )
    return weights.with_columns(pl.col("weight").log(), by_dosage.list.eval(pl.element().log()))


def _check_weight_scale(weights: np.ndarray, kind: str, audit: Audit) -> None:
    fix = "Under g_score, write `weight_scale: ratio` to take logs, or `log` if they are logs."
    if not len(weights) or (weights <= 0).any() or _LOGS.search(kind):
        return
    if _RATIOS.search(kind):
        raise InputError(
            f"The variant list's weights are {kind!r}, but a score adds up logs of ratios. {fix}"
        )
    # Equal weights are a count of alleles.
    if 0.8 < np.median(weights) < 2 and np.ptp(weights):
        audit.warn(WEIGHTS_LIKE_RATIOS(fix=fix))


def _by_dosage(name: str, weights: list[float]) -> pl.Expr:
    """Return a variant's weight for each person, interpolated between those of the genotypes."""
    none, one, two = weights
    dosage = pl.col(name)
    return ((one - none) * dosage.clip(0, 1) + (two - one) * (dosage - 1).clip(0) + none).alias(
        name
    )
