"""What a reader must know before trusting a fit. These are published, so they count no one."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import polars as pl

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.inference.intervals import profile_interval
from frailbank.analysis.sample.strata import Stratum
from frailbank.audit import Audit
from frailbank.models.histories import MEANINGS
from frailbank.models.laws import LAWS
from frailbank.models.registry import BANDED, MAIN

EVENTS_A_TERM = 10
# With fewer, the extreme replicates are the ends of a 95% interval, and it is too short.
FEWEST_REPLICATES = 39
# A profile is flat if this much of the range of Kendall's tau lies within the 95% likelihood ratio.
_FLAT_SHARE = 0.25
# A risk set is thin if one event in it raises a cumulative hazard by this much.
_LARGE_JUMP = 0.2
_MISFIT = 0.001


def warn_of_fits(stratum: Stratum, fits: list[Fit], audit: Audit) -> None:
    for text in chain(_about_stratum(stratum), _about_collinearity(fits), *map(_about_fit, fits)):
        audit.warn(text)


def _about_stratum(stratum: Stratum) -> Iterator[str]:
    where = "" if stratum.selection.strata is None else f" in stratum {stratum.name}"
    for t, risk_sets in stratum.histories.risk_sets.items():
        name = f"Transition {t} ({MEANINGS[t]}){where}"
        events = len(risk_sets.events)
        if events < EVENTS_A_TERM * max(len(stratum.design.terms(t)), 1):
            yield (
                f"{name} has few events for its terms (under {EVENTS_A_TERM} each), so its "
                "estimates and intervals are unreliable."
            )
        elif _thin_at_first(stratum, t):
            yield (
                f"{name} has events while very few people are at risk, before most of its events. "
                "Its cumulative hazard leaps there, and is unreliable from then on; a higher "
                "minimum entry age would leave those ages out."
            )


def _about_collinearity(fits: list[Fit]) -> Iterator[str]:
    # The other Cox models add terms of their own, which the user cannot leave out.
    for fit in fits:
        if fit.course and fit.course.collinear and fit.model.is_whole:
            for terms in fit.course.collinear.values():
                yield (
                    f"Nearly collinear: {', '.join(map(repr, terms))}. The fit stands, but these "
                    "coefficients mean little apart. Leave one of them out."
                )


def _about_fit(fit: Fit) -> Iterator[str]:
    if not fit.estimate or not fit.course:
        yield f"{fit.label} failed: {fit.failure}."
        return
    if not fit.course.conclusive:
        yield f"{fit.label} is {fit.status}."
    for t, part in fit.estimate.transitions.items():
        if np.isnan(part.baseline_at_zero(np.zeros(1))).any():
            yield (
                f"The baseline hazard of {MEANINGS[t]} is left empty: covariates of zero lie too "
                "far from the data for it to be written. Subtract a typical value from each."
            )
    if failed := fit.failed_replicates:
        yield f"{fit.label}: {failed} of {len(fit.replicates)} bootstrap replicates failed" + (
            ". The intervals rest on the others, and may be too short."
            if fit.intervals
            else ", so it has no bootstrap intervals."
        )
    if not fit.replicates and not fit.intervals:
        yield (
            f"{fit.label} has no analytic standard errors, as its equations are singular at the "
            "estimate. Try the bootstrap."
        )
    if 0 < len(fit.replicates) < FEWEST_REPLICATES:
        yield (
            f"With only {len(fit.replicates)} bootstrap replicates the intervals are too short. "
            "Use at least 100, and 1,000 for publication."
        )
    if fit.model.has_frailty and not fit.model.subsample:
        yield from _about_theta(fit)
        spans = fit.of.spans["12"]
        is_late = fit.of.design.time == "age" and spans.first > 0.02 * spans.last
        if fit.of.life_table_scale is None and is_late:
            yield (
                "No life table was given, so the hazard of death without the disease starts at the "
                "first entry, not at birth."
            )


def about_checks(tests: pl.DataFrame) -> Iterator[str]:
    what = {"onset": "the risk of onset", "survival": "survival after diagnosis"}
    which = {MAIN.name: "", BANDED.name: " with bands of time since onset"}
    for row in tests.iter_rows(named=True):
        if row["model"] in which and row["p_value"] < _MISFIT:
            where = "" if row["stratum"] == "all" else f" in stratum {row['stratum']}"
            yield (
                f"The frailty model{which[row['model']]} does not match {what[row['check']]} as "
                f"observed{where} (p < {_MISFIT}). See the model checks before using its "
                "predictions."
            )


def about_proportionality(tests: pl.DataFrame) -> Iterator[str]:
    for row in tests.iter_rows(named=True):
        # After onset the frailty model does not claim proportional hazards in the population.
        claimed = row["term"] == "GLOBAL" and row["transition"] != "23"
        if claimed and row["p_value"] is not None and row["p_value"] < _MISFIT:
            where = "" if row["stratum"] == "all" else f" in stratum {row['stratum']}"
            yield (
                f"Hazards are not proportional for {MEANINGS[row['transition']]}{where} "
                f"(p < {_MISFIT}), so its coefficients are averages over age."
            )


def _about_theta(fit: Fit) -> Iterator[str]:
    assert fit.course
    assert fit.of.law
    law, (low, high) = LAWS[fit.of.law], profile_interval(fit)
    if law.kendall_tau(high) - law.kendall_tau(low) > _FLAT_SHARE * law.kendall_tau(np.inf):
        yield (
            f"{fit.label}: the profile in theta is flat, from about {low:.2g} to {high:.2g}, so "
            "the data say little about it. Quote its interval, not its standard error."
        )
    if fit.intervals == "analytic" and fit.course.theta_se is None:
        yield (
            f"{fit.label}: theta lies too near 0 to have an analytic standard error. Its interval "
            "is from its profile."
        )
    if fit.intervals and high == fit.course.searched:
        yield f"{fit.label}: theta's interval may reach past {high:.3g}, where the search ends."
    if len(fit.course.solutions) > 1:
        roots = ", ".join(f"{row[0]:.3g}" for row in fit.course.solutions)
        yield f"{fit.label} has several solutions (theta = {roots}); the likeliest is reported."
    theta, score, log_likelihood = fit.course.profile[-1]
    if score > 0 and log_likelihood > fit.course.log_likelihood:
        yield (
            f"{fit.label}: the likelihood is higher at theta = {theta:.3g}, where the search "
            "ends, than at the estimate. A larger theta may fit better."
        )
    if at_limit := fit.replicates_at_limit:
        yield (
            f"{fit.label}: in {at_limit} of {len(fit.replicates)} bootstrap replicates theta "
            f"reached its limit of {law.max_theta:g}, so its interval may reach higher."
        )


def _thin_at_first(stratum: Stratum, transition: str) -> bool:
    risk_sets = stratum.histories.risk_sets[transition]
    at_risk = risk_sets.at_risk(np.ones(len(risk_sets.first)))
    return bool(at_risk[: len(at_risk) // 2].min(initial=np.inf) * _LARGE_JUMP <= 1)
