"""The tables of a fit: its coefficients, its baseline hazards, and how it went."""

import math
from collections.abc import Mapping

import numpy as np
import polars as pl

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.inference.intervals import Z_95, stack, table, theta_interval, with_interval
from frailbank.models.hazards import Floats
from frailbank.models.laws import LAWS


def coefficients(fit: Fit) -> pl.DataFrame:
    """Cox models have their own standard errors; the frailty model has the bootstrap's."""
    parts = []
    for t in fit.of.design.covariates:
        if terms := fit.of.design.terms(t):
            estimate, se = _gammas(fit, t, len(terms))
            z = np.abs(estimate / se)
            parts.append(
                table(
                    **fit.key,
                    transition=t,
                    term=terms,
                    estimate=estimate,
                    se=se,
                    ci_low=estimate - Z_95 * se,
                    ci_high=estimate + Z_95 * se,
                    p_value=[math.erfc(value / math.sqrt(2)) for value in z],
                    status=fit.status,
                )
            )
    if fit.of.law:
        parts.append(_theta(fit))
    return stack(parts)


def baseline_hazards(fit: Fit, ages: Mapping[str, Floats]) -> pl.DataFrame:
    """At all covariates zero, and empty past the last age at which anyone was at risk."""
    parts = []
    for t in fit.of.design.covariates:
        figures = np.full((3, len(ages[t])), np.nan)
        if fit.estimate and t in fit.of.spans:
            seen = fit.of.spans[t].covers(np.inf, ages[t])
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


def course(fit: Fit) -> pl.DataFrame:
    row: dict[str, object] = {**fit.key, "status": fit.status, "law": fit.of.law}
    figures = ("iterations", "max_score", "log_likelihood")
    row |= {name: fit.course and getattr(fit.course, name) for name in figures}
    frailty = dict.fromkeys(_FRAILTY_COLUMNS)
    if fit.of.law and fit.course:
        ends = theta_interval(fit)
        taus = [LAWS[fit.of.law].kendall_tau(theta) for theta in (fit.thetas[0], *ends)]
        solutions = ", ".join(f"{theta:.4g}" for theta, _, _ in fit.course.solutions)
        values = (fit.thetas[0], *taus, fit.course.p_theta_zero, solutions)
        frailty = dict(zip(_FRAILTY_COLUMNS, values, strict=True))
    return table(
        **row,
        **frailty,
        life_table=fit.of.life_table_scale is not None,
        replicates=len(fit.replicates),
        failed_replicates=fit.failed_replicates,
        replicates_at_limit=fit.replicates_at_limit,
    ).cast({"law": pl.String, "iterations": pl.Int64, **_FRAILTY_COLUMNS})


def theta_profile(fit: Fit) -> pl.DataFrame:
    if not (fit.estimate and fit.course and fit.course.profile):
        return pl.DataFrame()
    theta, score, log_likelihood = np.array(fit.course.profile + fit.course.solutions).T
    kinds = ["grid"] * len(fit.course.profile) + [
        "estimate" if root == fit.estimate.theta else "solution"
        for root, _, _ in fit.course.solutions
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


def _gammas(fit: Fit, transition: str, terms: int) -> tuple[Floats, Floats]:
    if not fit.course:
        return np.full(terms, np.nan), np.full(terms, np.nan)
    values = np.array([found.transitions[transition].coefficients for found in fit.estimates])
    return values[0], np.array(fit.course.se[transition]) if fit.course.se else _spread(values[1:])


def _theta(fit: Fit) -> pl.DataFrame:
    low, high = theta_interval(fit)
    return table(
        **fit.key,
        transition=None,
        term="theta",
        estimate=fit.estimate.theta if fit.estimate else np.nan,
        se=float(_spread(fit.thetas[1:])),
        ci_low=low,
        ci_high=high,
        p_value=fit.course.p_theta_zero if fit.course else np.nan,
        status=fit.status,
    ).cast({"transition": pl.String})


def _spread(replicates: Floats) -> Floats:
    if len(replicates) < 2:
        return np.full(replicates.shape[1:], np.nan)
    return replicates.std(axis=0, ddof=1)
