"""The tables of a fit: its coefficients, its baseline hazards, and how it went."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from frailbank.analysis.fitting.fitted import THETA, Fit
from frailbank.analysis.inference.covariance import (
    describe_method,
    reported_method,
    standard_errors,
)
from frailbank.analysis.inference.intervals import (
    Z_95,
    stack,
    table,
    theta_interval,
    with_interval,
)
from frailbank.models.bands import SLACK
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats
from frailbank.models.laws import LAWS

NOT_ESTIMABLE = "not estimable: a level has no events"
_COEFFICIENTS = (
    *("stratum", "model", "transition", "term", "estimate", "se", "ci_low", "ci_high", "p_value"),
    *("status", "hazard_ratio", "hazard_ratio_low", "hazard_ratio_high", "se_analytic", "se_kind"),
)


def coefficients(fit: Fit) -> pl.DataFrame:
    """Return a row for each coefficient, and one for theta if the model has it."""
    asked = fit.spec.design.covariates
    parts = [_transition_rows(fit, t) for t in asked if asked[t] or fit.spec.terms(t)]
    return stack(parts + ([_theta(fit)] if fit.spec.law else []))


def wald(estimate: Floats, se: Floats) -> dict[str, Floats]:
    """The columns that follow from coefficients and their standard errors."""
    ends = {"": estimate, "_low": estimate - Z_95 * se, "_high": estimate + Z_95 * se}
    p_value = np.array([math.erfc(z / math.sqrt(2)) for z in np.abs(estimate / se)])
    # A covariate in tiny units has a ratio that floats cannot hold.
    ratios = {
        f"hazard_ratio{k}": np.exp(np.where(abs(v) < 700, v, np.nan)) for k, v in ends.items()
    }
    return {"se": se, "ci_low": ends["_low"], "ci_high": ends["_high"], "p_value": p_value} | ratios


def baseline_hazards(fit: Fit, ages: Mapping[str, Floats]) -> pl.DataFrame:
    """At all covariates zero, and empty past the last age at which anyone was at risk."""
    parts = []
    for t in fit.spec.design.covariates:
        figures = np.full((3, len(ages[t])), np.nan)
        if fit.estimate and t in fit.spec.spans:
            seen = fit.spec.spans[t].covers(np.inf, ages[t])
            figures[:, seen] = _baseline_at_zero(fit, t, ages[t][seen])
        hazard, low, high = figures
        if len(hazard):
            parts.append(
                table(
                    **fit.key,
                    transition=t,
                    age=ages[t],
                    cumulative_hazard=hazard,
                    ci_low=low,
                    ci_high=high,
                    status=fit.status,
                )
            )
    return stack(parts)


def landmark_hazard(fit: Fit, ages: Floats) -> pl.DataFrame:
    """H023 from the landmark to those of `ages` at which cases were still at risk."""
    if not fit.estimate or (landmark := fit.spec.landmark) is None:
        return pl.DataFrame()
    ages = np.union1d(landmark, ages[(ages > landmark) & fit.spec.spans["23"].covers(np.inf, ages)])

    def since(found: Estimate) -> Floats:
        hazard = found.transitions["23"].baseline_at_zero(ages)
        return hazard - hazard[0]

    figures = dict(
        zip(("cumulative_hazard", "ci_low", "ci_high"), with_interval(fit, since), strict=True)
    )
    return table(
        **fit.key, transition="23", landmark=landmark, age=ages, **figures, status=fit.status
    )


def since_onset_curve(fit: Fit, times: Floats) -> pl.DataFrame:
    """Return the hazard ratio of death at these times since onset, against the last band."""
    if not (fit.estimate and fit.diagnostics and fit.diagnostics.since_onset):
        return pl.DataFrame()
    steps, analytic = fit.estimate.transitions["23"].steps, fit.diagnostics.since_onset.curve_se
    se = np.full(len(steps.log_ratios), np.nan)
    if fit.intervals == "bootstrap":
        se = np.std([draw.transitions["23"].steps.log_ratios for draw in fit.draws], 0, ddof=1)
    elif fit.intervals and analytic:
        se = np.array(analytic)
    if fit.spec.smooth:
        middles = (np.append(0, steps.ends[:-1]) + steps.ends) / 2
        value, se = (np.interp(times, middles, own[:-1]) for own in (steps.log_ratios, se))
    else:
        value, se = (
            own[np.searchsorted(steps.ends + SLACK, times)] for own in (steps.log_ratios, se)
        )
    ratio, low, high = np.exp([value, value - Z_95 * se, value + Z_95 * se])
    figures = {"hazard_ratio": ratio, "ci_low": low, "ci_high": high}
    return table(**fit.key, years=times, **figures, status=fit.status)


def diagnostics(fit: Fit) -> pl.DataFrame:
    row: dict[str, object] = {**fit.key, "status": fit.status, "law": fit.spec.law}
    figures = ("iterations", "max_score", "log_likelihood")
    row |= {name: fit.diagnostics and getattr(fit.diagnostics, name) for name in figures}
    frailty = dict.fromkeys(_FRAILTY_COLUMNS)
    if fit.spec.law and fit.estimate and fit.diagnostics:
        ends = theta_interval(fit)
        taus = [LAWS[fit.spec.law].kendall_tau(theta) for theta in (fit.estimate.theta, *ends)]
        solutions = ", ".join(f"{theta:.4g}" for theta, _, _ in fit.diagnostics.solutions)
        values = (fit.estimate.theta, *taus, fit.diagnostics.p_theta_zero, solutions)
        frailty = dict(zip(_FRAILTY_COLUMNS, values, strict=True))
    return table(
        **row,
        **frailty,
        life_table=fit.spec.life_table_scale is not None,
        replicates=len(fit.replicates),
        failed_replicates=fit.failed_replicates,
        replicates_at_limit=fit.replicates_at_limit,
        since_onset=listed_ends(fit),
        incidence_table=fit.spec.incidence_table,
        theta_searched=fit.diagnostics.searched if fit.spec.law and fit.diagnostics else np.nan,
        intervals=fit.intervals,
    ).cast(
        dict.fromkeys(["law", "since_onset", "intervals"], pl.String)
        | {"iterations": pl.Int64, **_FRAILTY_COLUMNS}
    )


def listed_ends(fit: Fit) -> str | None:
    return ", ".join(f"{end:g}" for end in fit.spec.since_onset) or None


def theta_profile(fit: Fit) -> pl.DataFrame:
    if not (fit.estimate and fit.diagnostics and fit.diagnostics.profile):
        return pl.DataFrame()
    theta, score, log_likelihood = np.array(fit.diagnostics.profile + fit.diagnostics.solutions).T
    kinds = ["grid"] * len(fit.diagnostics.profile) + [
        "estimate" if root == fit.estimate.theta else "solution"
        for root, _, _ in fit.diagnostics.solutions
    ]
    relative = log_likelihood - log_likelihood.max()
    profile = table(**fit.key, theta=theta, score=score, log_likelihood=relative, kind=kinds)
    return profile.sort("theta", maintain_order=True)


_FRAILTY_COLUMNS: dict = {
    **dict.fromkeys(
        ["theta", "kendall_tau", "kendall_tau_low", "kendall_tau_high", "p_theta_zero"], pl.Float64
    ),
    "solutions": pl.String,
}


def _baseline_at_zero(fit: Fit, transition: str, ages: Floats) -> Floats:
    return with_interval(fit, lambda found: found.transitions[transition].baseline_at_zero(ages))


def _transition_rows(fit: Fit, transition: str) -> pl.DataFrame:
    fitted, inestimable = fit.spec.terms(transition), fit.spec.design.inestimable(transition)
    terms = list(dict.fromkeys([*fit.spec.design.asked_terms(transition), *fitted]))
    values = {}
    if fit.estimate:
        values = dict(zip(fitted, fit.estimate.transitions[transition].coefficients, strict=True))
    estimate = np.array([np.nan if x in inestimable else values.get(x, np.nan) for x in terms])
    reported, analytic = (
        np.array([errors.get((transition, term), np.nan) for term in terms])
        for errors in (standard_errors(fit, reported_method(fit)), standard_errors(fit, "analytic"))
    )
    kinds = [None if x in inestimable else describe_method(fit, (transition, x)) for x in terms]
    status = [NOT_ESTIMABLE if fit.estimate and x in inestimable else fit.status for x in terms]
    figures = wald(estimate, reported) | {"estimate": estimate, "se_analytic": analytic}
    return _rows(fit, transition=transition, term=terms, se_kind=kinds, status=status, **figures)


def _theta(fit: Fit) -> pl.DataFrame:
    low, high = theta_interval(fit)
    return _rows(
        fit,
        transition=None,
        term="theta",
        estimate=fit.estimate.theta if fit.estimate else np.nan,
        se=standard_errors(fit, fit.intervals)[THETA],
        ci_low=low,
        ci_high=high,
        p_value=fit.diagnostics.p_theta_zero if fit.diagnostics else np.nan,
        se_analytic=standard_errors(fit, "analytic")[THETA],
        se_kind=fit.intervals,
    )


def _rows(fit: Fit, **columns: Any) -> pl.DataFrame:
    found = table(
        **dict.fromkeys(_COEFFICIENTS, np.nan) | fit.key | {"status": fit.status} | columns
    )
    return found.cast({"transition": pl.String, "se_kind": pl.String})
