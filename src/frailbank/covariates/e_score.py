"""The environmental risk score."""

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.covariates.risk_factors import risk_factors
from frailbank.covariates.scoring import fit_score, rows_of, scorable, score_table
from frailbank.covariates.settings import EScoreSettings


def e_score(
    cohort: pl.DataFrame, answers: pl.DataFrame, settings: EScoreSettings, seed: int
) -> tuple[pl.DataFrame, Aggregates]:
    """Each person's linear predictor, for `add_scores`, with the weights and the concordance."""
    audit, fields = Audit(), settings.fields()
    fields.check([int(name) for name in answers.columns if name.isdigit()], audit)
    given = answers.select("id", *map(str, fields.required))[rows_of(answers, cohort)]
    factors, excluded = risk_factors(given.with_columns(cohort["sex"]), settings, audit)
    kept = scorable("e_score", excluded)
    z = factors.filter(kept).to_numpy(order="c")
    scored = fit_score("e_score", cohort.filter(kept), z, factors.columns, settings, seed, audit)
    tables = {
        "e_score_weights": pl.DataFrame({"term": factors.columns}).hstack(scored.weights.table()),
        "score_concordance": scored.concordance,
    }
    return score_table(cohort, excluded, scored.values, settings), Aggregates(tables, audit)
