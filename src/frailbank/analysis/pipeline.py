"""The one path from a cohort table to checked fits.

The workflow, `frailbank fit`, the library and `frailbank check` all take these steps, in order:

1. `select_sample` finds the eligible people, and then the model's complete cases among them.
2. `fit_and_resample` fits the models and draws the bootstrap. The workflow runs its two halves,
   `fit_models` and `resample`, as separate jobs.
3. `conclude` settles the standard errors, checks the fits, and records the warnings.

`check` stops after the first. `summarise` makes the published tables from the third.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from frailbank.analysis.checks.missing_values import warn_of_missing_values
from frailbank.analysis.checks.review import Review, review
from frailbank.analysis.checks.since_onset import count_deaths_on_day_of_onset
from frailbank.analysis.fitting.fitted import Fit, in_order
from frailbank.analysis.fitting.per_stratum import fit_models, require_a_fit
from frailbank.analysis.fitting.store import save_fits
from frailbank.analysis.inference.bootstrap import resample
from frailbank.analysis.inference.cross_fitting import widen
from frailbank.analysis.sample.strata import Sample, Stratum, draw_subsample
from frailbank.analysis.sample.terms import WEIGHT
from frailbank.analysis.settings import RISK_YEARS, FrailtySettings, Resampling
from frailbank.audit import Audit
from frailbank.messages import log
from frailbank.models.registry import Model


@dataclass(frozen=True)
class Results:
    """An analysis's fits and their checks. `audit` has every count and warning that led to them."""

    sample: Sample
    fits: list[Fit]
    checks: dict[str, Review]  # by stratum
    audit: Audit

    def save(self, path: Path) -> None:
        """Write the fits, with the warnings."""
        save_fits(self.fits, path, self.audit.caveats)


def fit_and_resample(
    sample: Sample,
    models: Sequence[Model],
    settings: FrailtySettings,
    resampling: Resampling,
    since_onset: tuple[float, ...] | None,
    threads: int = 1,
) -> list[Fit]:
    """Fit these models to each stratum, and draw their bootstrap replicates."""
    fitted = []
    for on_subsample in sorted({model.subsample for model in models}):
        people = sample
        if on_subsample and not sample.selection.subsampled:
            people = draw_subsample(sample, resampling.subsample, resampling.seed)
        own = [model for model in models if model.subsample == on_subsample]
        fitted.append((people, fit_models(people, own, settings, since_onset)))
    require_a_fit([fit for _, fits in fitted for fit in fits])
    log.info("Drawing %d bootstrap replicates on %d thread(s)", resampling.bootstrap, threads)
    replicates, seed = range(resampling.bootstrap), resampling.seed
    return in_order([fit for part in fitted for fit in resample(*part, replicates, seed, threads)])


def conclude(
    sample: Sample,
    fits: list[Fit],
    audit: Audit,
    *,
    score_noise: Mapping[str, float] | None = None,
    risk_years: float | None = None,
    threads: int = 1,
    may_all_fail: bool = False,
) -> Results:
    """Check the fits, and add their warnings to `audit`, which holds those of the earlier steps.

    `score_noise` has the `noise_share` of each cross-fitted score. `may_all_fail` is for an
    analysis that has other results, which are worth publishing even if no model could be fitted.
    """
    if not may_all_fail:
        require_a_fit(fits)
    fits = in_order(widen(fits, sample, score_noise or {}))
    warn_of_missing_values(audit, analysed=round(sample.people[WEIGHT].sum()))

    def review_stratum(stratum: Stratum) -> Review:
        own = [fit for fit in fits if fit.spec.stratum == stratum.name]
        return review(stratum, own, risk_years or RISK_YEARS)

    strata, checks = list(sample.strata()), {}
    count_deaths_on_day_of_onset(strata, audit)
    with ThreadPoolExecutor(threads) as pool:
        for stratum, found in zip(strata, pool.map(review_stratum, strata), strict=True):
            checks[stratum.name] = found
            audit.warn(*found.caveats)
    return Results(sample, fits, checks, audit)
