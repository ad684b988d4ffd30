"""The environmental risk score."""

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.covariates.risk_factors import RiskFactors, risk_factors
from frailbank.covariates.scoring import fit_score, rows_of, scorable, score_table
from frailbank.covariates.settings import EScoreSettings
from frailbank.records.dictionary import SHIPPED, Dictionary


def e_score(
    cohort: pl.DataFrame,
    answers: pl.DataFrame,
    settings: EScoreSettings,
    seed: int,
    dictionary: Dictionary = SHIPPED,
) -> tuple[pl.DataFrame, Aggregates]:
    """Return each person's linear predictor and risk factors, and the tables of weights."""
    audit = Audit()
    factors, excluded, described = factors_of(cohort, answers, settings, audit, dictionary)
    kept = scorable("e_score", excluded)
    z = factors.filter(kept).to_numpy(order="c")
    scored = fit_score("e_score", cohort.filter(kept), z, factors.columns, settings, seed, audit)
    tables = {
        "e_score_weights": pl.DataFrame({"term": factors.columns}).hstack(scored.weights.table()),
        "score_concordance": scored.concordance,
    }
    scores = score_table(cohort, excluded, scored.values, settings)
    return scores.with_columns(described.get_columns()), Aggregates(tables, audit)


def factors_of(
    cohort: pl.DataFrame,
    answers: pl.DataFrame,
    settings: EScoreSettings,
    audit: Audit,
    dictionary: Dictionary,
) -> RiskFactors:
    """Return the cohort's risk factors. `answers` has a column for each of the terms' slots."""
    given = answers.select("id", *(slot.name for slot in settings.slots))[rows_of(answers, cohort)]
    return risk_factors(given.with_columns(cohort["sex"]), settings, audit, dictionary)
