"""Whether death depends on the time since onset, and the verdict on frailty once it may."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from scipy.special import chdtrc

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.inference.estimates import listed_ends
from frailbank.analysis.inference.intervals import table, theta_interval
from frailbank.analysis.prediction.from_fit import relative_risks
from frailbank.analysis.sample.strata import Stratum
from frailbank.audit import Audit, cells, counted
from frailbank.caveats import theta as wording
from frailbank.caveats.kinds import Caveat
from frailbank.models.bands import choose_bands, last_ages
from frailbank.models.prediction import case_hazard
from frailbank.models.registry import BANDED
from frailbank.models.since_onset.survival import died_on_day_of_onset

# The levels of the test of time since onset, and of the one-sided test of theta = 0.
MATTERS, REJECTS = 0.01, 0.05
_MANY_ON_DAY_OF_ONSET = 1 / 20


def verdict(fit: Fit) -> str | None:
    """Return the verdict on frailty. Only the fit with time since onset has one."""
    found = fit.diagnostics
    if not found or not found.since_onset or found.p_theta_zero is None:
        return None
    if found.p_theta_zero >= REJECTS:
        return wording.NO_EVIDENCE
    lead = found.since_onset.aic_lead
    return wording.FRAILTY if lead is not None and lead > 0 else wording.AMBIGUOUS


def since_onset_test(plain: Fit, fits: Sequence[Fit]) -> pl.DataFrame:
    """Compare the paper's model with its stratum's fit with time since onset, if there is one."""
    fit = _with_time_since_onset(plain, fits)
    if not (fit and fit.estimate and fit.diagnostics and plain.estimate and plain.diagnostics):
        return pl.DataFrame()
    if own := fit.diagnostics.since_onset:
        chi2, df, lead = np.nan if own.chi2 is None else own.chi2, own.df, own.aic_lead
    else:
        # A fit saved in format 2 has the paper's estimator, and so a likelihood like the paper's.
        gain = fit.diagnostics.log_likelihood - plain.diagnostics.log_likelihood
        chi2, df, lead = 2 * max(gain, 0.0), len(fit.spec.since_onset), None
    p_value = float(chdtrc(df, chi2))
    return table(
        stratum=plain.spec.stratum,
        bands=listed_ends(fit),
        theta=plain.estimate.theta,
        theta_since_onset=fit.estimate.theta,
        chi2=chi2,
        df=df,
        p_value=p_value,
        matters=p_value < MATTERS,
        explains=bool(p_value < MATTERS and theta_interval(fit)[1] < plain.estimate.theta),
        p_theta_zero=fit.diagnostics.p_theta_zero,
        aic_lead=lead,
        verdict=verdict(fit),
    ).cast({"p_theta_zero": pl.Float64, "aic_lead": pl.Float64, "verdict": pl.String})


def about_verdict(plain: Fit, fits: Sequence[Fit]) -> Iterator[Caveat]:
    """Yield the verdict as a warning, if the paper's model alone would mislead."""
    fit = _with_time_since_onset(plain, fits)
    for test in since_onset_test(plain, fits).iter_rows(named=True):
        assert fit
        assert fit.diagnostics
        assert plain.diagnostics
        if test["aic_lead"] is None and test["verdict"] == wording.AMBIGUOUS:
            yield wording.RIVAL_FAILED(stratum=test["stratum"])
        if test["matters"]:
            reason = wording.TIME_EXPLAINS if test["explains"] else wording.TIME_MATTERS
        elif (plain.diagnostics.p_theta_zero or 0) < REJECTS and test["verdict"] != wording.FRAILTY:
            reason = wording.PAPER_OVERSTATES
        else:
            continue
        low, high = theta_interval(fit)
        is_open = high >= fit.diagnostics.searched
        yield wording.VERDICT(
            verdict=wording.VERDICTS[test["verdict"]],
            reason=reason,
            stratum=test["stratum"],
            figure=wording.describe_size(
                test["verdict"], test["theta_since_onset"], low, high, is_open
            ),
        )


def count_deaths_on_day_of_onset(strata: Sequence[Stratum], audit: Audit) -> None:
    """Count them, and warn of each stratum in which they are many."""
    section, item = "analysis", "died on the day of onset"
    audit.seek(section, item)
    audit.relate([cells("events", "incident_deaths", "prevalent_deaths")], [counted(section, item)])
    for stratum in strata:
        at_once = int(died_on_day_of_onset(stratum.histories).sum())
        if at_once:
            audit.count(section, item, at_once)
        if at_once > _MANY_ON_DAY_OF_ONSET * len(stratum.histories.risk_sets["23"].events):
            audit.warn(wording.DEATHS_ON_DAY_OF_ONSET(stratum=stratum.name))


def about_missing_bands(stratum: Stratum, fit: Fit) -> Iterator[Caveat]:
    """Warn a user of the library, which fits the paper's model alone, if time since onset matters.

    The test sets the deaths in each band of time since onset against those that `fit` expects.
    """
    histories = stratum.histories
    if not fit.estimate or not (ends := choose_bands(histories)):
        return
    entry, exit, died = histories.intervals("23")
    onset = histories.onset[histories.cases]
    cuts = np.clip(last_ages(onset, ends), entry, exit)
    z = {t: fit.spec.design.matrix(stratum.cases, t) for t in fit.spec.design.covariates}
    ages = np.vstack([entry, cuts, exit])
    hazards = case_hazard(fit.estimate, relative_risks(fit.estimate, z), onset, ages)
    expected = np.diff(hazards.sum(axis=1))
    observed = np.bincount((cuts < exit).sum(axis=0)[died & (entry < exit)])
    if chdtrc(len(ends), np.sum((observed - expected) ** 2 / expected)) < MATTERS:
        yield wording.TIME_NOT_FITTED(limit=MATTERS, **fit.key)


def _with_time_since_onset(plain: Fit, fits: Sequence[Fit]) -> Fit | None:
    own = (fit for fit in fits if fit.spec.stratum == plain.spec.stratum)
    return next((fit for fit in own if fit.model is BANDED), None)
