"""Theta and the verdict on frailty for one outcome of a scan, as its own analysis would give."""

import polars as pl

from frailbank.analysis.checks.since_onset import verdict
from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.inference.intervals import theta_interval
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.sample.terms import HISTORY
from frailbank.analysis.settings import FollowUpSettings, FrailtySettings, ModelSettings
from frailbank.audit import Audit
from frailbank.errors import FitError
from frailbank.exposures.estimates import OK
from frailbank.models.histories import Histories
from frailbank.models.registry import BANDED
from frailbank.scans.people import term_column

FRAILTY_ROWS = pl.Schema(
    {"outcome": pl.String}
    | dict.fromkeys(["theta", "ci_low", "ci_high", "p_theta_zero", "aic_lead"], pl.Float64)
    | dict.fromkeys(["verdict", "status"], pl.String)
)


def frailty_of(
    recorded: Histories,
    people: pl.DataFrame,
    terms: tuple[str, ...],
    follow_up: FollowUpSettings,
    settings: FrailtySettings,
    life_table: pl.DataFrame | None,
) -> dict[str, object]:
    """Fit the model with time since onset, with the scan's covariates in every transition.

    `recorded` is the follow-up before any lag, with a row for each of `people`.
    """
    ages = recorded.entry, recorded.onset, recorded.exit, recorded.died
    cohort = people.hstack(pl.DataFrame(dict(zip(HISTORY, ages, strict=True)), nan_to_null=True))
    cohort = cohort.filter(recorded.entry < recorded.exit)
    # Sex is constant in a disease of one sex.
    names = {term_column(term): f"({term})" for term in terms}
    varying = tuple(name for column, name in names.items() if cohort[column].n_unique() > 1)
    model = ModelSettings(**dict(follow_up), z12=varying, z13=varying, z23=varying)
    try:
        sample = select_sample(cohort.rename(names), model, life_table, Audit())
        (fit,) = fit_models(sample, [BANDED], settings)
    except FitError as error:
        return {"status": f"failed: {error}"}
    if not (fit.estimate and fit.diagnostics and fit.diagnostics.since_onset):
        return {"status": f"failed: {fit.failure}"}
    low, high = theta_interval(fit)
    is_open = high >= fit.diagnostics.searched
    return {
        "theta": fit.estimate.theta,
        "ci_low": low,
        "ci_high": high,
        "p_theta_zero": fit.diagnostics.p_theta_zero,
        "aic_lead": fit.diagnostics.since_onset.aic_lead,
        "verdict": verdict(fit),
        "status": "the interval may reach higher" if is_open else OK,
    }
