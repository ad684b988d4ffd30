"""What the two scores share: fitting, cross-fitting and concordance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from frailbank.audit import Audit
from frailbank.caveats import scores as caveats
from frailbank.covariates.settings import ScoreSettings
from frailbank.covariates.weights import OK, Spells, Weights, fit_weights, weighted_sum
from frailbank.errors import FitError, InputError
from frailbank.models.concordance import concordance
from frailbank.models.hazards import Floats
from frailbank.progress import progress

LABELS = {"e_score": "E-score", "g_score": "G-score"}
# The usual rule of thumb for a Cox model.
ONSETS_PER_TERM = 10


class Scored(NamedTuple):
    values: Floats
    weights: Weights
    concordance: pl.DataFrame


class _OutOfFold(NamedTuple):
    """Cross-fitted scores, centred because each fold's weights shift them by a constant."""

    centred: Floats
    centred_within_sex: Floats


def fit_score(
    name: str,
    people: pl.DataFrame,
    z: np.ndarray,
    terms: Sequence[str],
    settings: ScoreSettings,
    seed: int,
    audit: Audit,
) -> Scored:
    """Fit weights to the columns of `z`, which has a row for each of `people`, and score them."""
    label, spells = LABELS[name], Spells.of(people)
    try:
        weights = fit_weights(spells, z, terms, np.ones(len(z), dtype=bool))
    except FitError as error:
        raise FitError(
            f"The {label} cannot be fitted: {error}. Check the phenotype, or turn the score off."
        ) from None
    _warn_of_weak_weights(label, weights, terms, spells, settings, audit)
    _warn_of_one_sex(label, people["sex"], spells, audit)
    values = weighted_sum(z, weights.estimates)
    in_sample, out_of_fold = concordance(*spells, values), None
    try:
        folds = assign_folds(people, settings.folds, seed)
        held_out = _cross_fit(spells, z, terms, folds, people["sex"], weights.estimates)
    except FitError as error:
        if settings.cross_fit:
            raise FitError(
                f"The {label} cannot be cross-fitted: without one of the folds, {error}. "
                "Set cross_fit to false."
            ) from None
        audit.warn(caveats.NOT_CROSS_FITTED(score=label, reason=error))
    else:
        out_of_fold = concordance(*spells, held_out.centred)
        if settings.cross_fit:
            values = held_out.centred_within_sex
    return Scored(values, weights, _concordances(name, in_sample, out_of_fold, settings.folds))


def apply_weights(name: str, people: pl.DataFrame, z: np.ndarray, given: Floats) -> Scored:
    """Score with published weights. The whole cohort then counts as held out."""
    values = weighted_sum(z, given)
    weights = Weights(given, np.full(len(given), np.nan), [OK] * len(given))
    held_out = concordance(*Spells.of(people), values)
    return Scored(values, weights, _concordances(name, None, held_out, None))


def assign_folds(people: pl.DataFrame, folds: int, seed: int) -> np.ndarray:
    """Return a random fold for each person, with the onsets spread evenly over the folds."""
    by_id = people["id"].arg_sort().to_numpy()
    shuffled = np.random.default_rng(seed).permutation(by_id)
    dealt = shuffled[np.argsort(~Spells.of(people).onset[shuffled], kind="stable")]
    fold = np.empty(len(dealt), dtype=int)
    fold[dealt] = np.arange(len(dealt)) % folds
    return fold


def _cross_fit(
    spells: Spells,
    z: np.ndarray,
    terms: Sequence[str],
    folds: np.ndarray,
    sex: pl.Series,
    start: Floats,
) -> _OutOfFold:
    group = sex.fill_null("").rank("dense").to_numpy() - 1
    sizes = np.bincount(group)
    means = np.array([z[group == g].mean(axis=0, dtype=float) for g in range(len(sizes))])
    scores = _OutOfFold(np.empty(len(z)), np.empty(len(z)))
    for fold in progress(range(folds.max() + 1), "Cross-fitting"):
        held = folds == fold
        estimates = fit_weights(spells, z, terms, ~held, start).estimates
        values, centres = weighted_sum(z[held], estimates), weighted_sum(means, estimates)
        scores.centred[held] = values - np.average(centres, weights=sizes)
        scores.centred_within_sex[held] = values - centres[group[held]]
    return scores


def _warn_of_weak_weights(
    label: str,
    weights: Weights,
    terms: Sequence[str],
    spells: Spells,
    settings: ScoreSettings,
    audit: Audit,
) -> None:
    lost = [term for term, status in zip(terms, weights.status, strict=True) if status != OK]
    audit.warn(*(caveats.TERMS_LEFT_OUT(score=label, variable=repr(term)) for term in lost))
    if not settings.cross_fit and spells.onset.sum() < ONSETS_PER_TERM * (len(terms) - len(lost)):
        audit.warn(caveats.OVERFITTED(variable=f"the {label}", limit=ONSETS_PER_TERM))


def _warn_of_one_sex(label: str, sex: pl.Series, spells: Spells, audit: Audit) -> None:
    for one in ("female", "male"):
        own = sex.eq_missing(one).to_numpy()
        if spells.onset.sum() >= 50 and own[spells.onset].mean() > 0.97 and own.mean() < 0.8:
            audit.warn(caveats.ONSETS_IN_ONE_SEX(variable=f"the {label}", sex=one))


def _concordances(
    name: str, in_sample: float | None, out_of_fold: float | None, folds: int | None
) -> pl.DataFrame:
    schema = pl.Schema(
        {"score": pl.String, "in_sample": pl.Float64, "out_of_fold": pl.Float64, "folds": pl.Int64}
    )
    row = (name, in_sample, out_of_fold, folds)
    return pl.DataFrame([row], schema, orient="row").fill_nan(None)


def rows_of(table: pl.DataFrame, cohort: pl.DataFrame) -> pl.Series:
    """Return, for each person of the cohort, the number of their row in `table`, or null."""
    if "sex" not in cohort.columns:
        raise InputError(
            "Scores are transformed within sex. Add a column `sex` to the cohort table."
        )
    ids, known = cohort.select("id"), table.select("id")
    if ids.schema != known.schema:
        ids, known = ids.cast(pl.String), known.cast(pl.String)
    rows = known.with_row_index("row")
    return ids.join(rows, on="id", how="left", maintain_order="left", validate="m:1")["row"]


def score_table(
    cohort: pl.DataFrame, excluded: pl.Series, values: Floats, settings: ScoreSettings
) -> pl.DataFrame:
    """Return each id with its score, the reason if it has none, and the transform to apply."""
    score = np.full(cohort.height, np.nan)
    score[excluded.is_null().to_numpy()] = values
    return cohort.select(
        "id",
        score=pl.Series(score, nan_to_null=True),
        excluded=excluded,
        transform=pl.lit(settings.transform),
    )


def scorable(name: str, excluded: pl.Series) -> pl.Series:
    """Return who can be scored, or raise an error if nobody can."""
    if not excluded.null_count():
        reasons = ", ".join(excluded.unique().sort())
        raise InputError(f"Nobody has what the {LABELS[name]} needs: {reasons}. Check the inputs.")
    return excluded.is_null()
