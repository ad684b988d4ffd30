"""How often the interval of a cross-fitted score covers 0, when its terms have no effect."""

from dataclasses import replace

import polars as pl

from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.inference import estimates
from frailbank.analysis.inference.cross_fitting import noise_share, widen
from frailbank.analysis.inference.intervals import stack
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.covariates.combine import add_scores
from frailbank.covariates.scoring import fit_score, score_table
from frailbank.covariates.settings import ScoreSettings
from frailbank.models.registry import REFERENCE
from frailbank.models.sampling import generator
from frailbank.simulate.scenarios import paper_design
from frailbank.simulate.simulation.settings import SEED

_SCORE, _SETTINGS = "g_score", ScoreSettings(cross_fit=True)


def null_score(terms: int, cohorts: int = 300) -> pl.DataFrame:
    """The spread, mean standard error and coverage, with and without strata and the widening."""
    rows = stack(_repetition(terms, number) for number in range(cohorts))
    return rows.group_by("by_sex", "se_kind", maintain_order=True).agg(
        sd=pl.std("estimate"),
        se=pl.mean("se"),
        coverage=pl.lit(0).is_between("ci_low", "ci_high").mean(),
    )


def _repetition(terms: int, number: int) -> pl.DataFrame:
    rng, audit = generator(SEED, "null score", str(terms), number), Audit()
    cohort = replace(paper_design(0), people=2500).draw_cohort(rng)
    cohort = cohort.with_columns(sex=rng.choice(["female", "male"], len(cohort)))
    z, names = rng.binomial(2, 0.3, (len(cohort), terms)) * 1.0, [*map(str, range(terms))]
    scored = fit_score(_SCORE, cohort, z, names, _SETTINGS, number, audit)
    nobody = pl.repeat(None, len(cohort), dtype=pl.String, eager=True)
    cohort, _ = add_scores(cohort, {_SCORE: score_table(cohort, nobody, scored.values, _SETTINGS)})
    parts, noise = [], {_SCORE: noise_share(scored.weights.table(), _SETTINGS.folds)}
    for strata in (None, "sex"):
        model = ModelSettings(z12=(_SCORE,), z13=(), z23=(), strata=strata)
        sample = select_sample(cohort, model, None, audit)
        fits = fit_models(sample, [REFERENCE])
        both = stack(map(estimates.coefficients, fits + widen(fits, sample, noise)))
        parts.append(both.with_columns(by_sex=strata is not None))
    return stack(parts)
