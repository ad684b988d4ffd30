"""Fit the Cox and the frailty models to each stratum. A fit that fails is kept, with its cause."""

from typing import Any

import numpy as np

from frailbank.analysis.fitting.fitted import Course, Fit, Span, Subject
from frailbank.analysis.sample.design import Design, OnsetTerms
from frailbank.analysis.sample.strata import Sample, Stratum
from frailbank.analysis.settings import FrailtySettings
from frailbank.errors import FitError
from frailbank.models.cox import fit_transitions
from frailbank.models.estimate import Estimate
from frailbank.models.frailty import fit_frailty
from frailbank.models.laws import LAWS

_KNOTS = {"cox2": (), "cox3": (0.25, 0.5, 0.75)}


def fit_cox_models(sample: Sample, stratum: str | None = None) -> list[Fit]:
    """Cox II and III differ from Cox I in transition 23 alone, and hold just that."""
    fits = []
    for part in sample.strata(stratum):
        onset = part.histories.onset[part.histories.cases]
        fits.append(_fit_cox(part, "cox1", part.design))
        for model, knots in _KNOTS.items():
            fits.append(_fit_cox(part, model, part.design.after_onset(OnsetTerms.of(onset, knots))))
    return fits


def fit_frailty_models(
    sample: Sample, settings: FrailtySettings, stratum: str | None = None
) -> list[Fit]:
    return [_fit_frailty(part, settings) for part in sample.strata(stratum)]


def require_a_fit(fits: list[Fit]) -> None:
    """Stop unless some model of all three transitions could be fitted."""
    whole = [fit for fit in fits if not fit.of.design.onset]
    if not any(fit.estimate for fit in whole):
        raise failure_of(whole)


def failure_of(fits: list[Fit]) -> FitError:
    """One error for the fits that failed, which gives each stratum's cause once."""
    causes: dict[tuple[str, str], str] = {}
    for fit in fits:
        if fit.failure:
            where = "" if fit.of.strata is None else f" in stratum {fit.of.stratum}"
            causes[fit.of.stratum, fit.failure] = (
                f"The model cannot be fitted{where}: {fit.failure}."
            )
    return FitError("\n".join(causes.values()))


def _fit_cox(stratum: Stratum, model: str, design: Design) -> Fit:
    subject = _subject(stratum, model, design)
    z = stratum.matrices(design)
    try:
        fits = fit_transitions(stratum.histories, z, stratum.weights, _terms(design))
    except FitError as error:
        return Fit(subject, failure=str(error))
    course = Course(
        iterations=max(fit.iterations for fit in fits.values()),
        max_score=max(fit.max_score for fit in fits.values()),
        log_likelihood=sum(fit.log_likelihood for fit in fits.values()),
        se={t: tuple(fit.se) for t, fit in fits.items()},
    )
    return Fit(subject, Estimate({t: fit.estimate for t, fit in fits.items()}), course)


def _fit_frailty(stratum: Stratum, settings: FrailtySettings) -> Fit:
    design, life_table = stratum.design, stratum.life_table(settings.life_table_scale)
    subject = _subject(
        stratum,
        "frailty_subsample" if stratum.selection.subsampled else "frailty",
        design,
        law=settings.law,
        life_table_scale=settings.life_table_scale if life_table else None,
    )
    z, law = stratum.matrices(design), LAWS[settings.law]
    try:
        fit = fit_frailty(stratum.histories, z, stratum.weights, law, life_table, _terms(design))
    except FitError as error:
        return Fit(subject, failure=str(error))
    course = Course(
        iterations=fit.iterations,
        max_score=fit.max_score,
        log_likelihood=fit.log_likelihood,
        p_theta_zero=fit.p_theta_zero,
        profile=fit.profile.tolist(),
        solutions=fit.solutions.tolist(),
        jacobian=fit.jacobian.tolist(),
    )
    return Fit(subject, fit.estimate, course)


def _terms(design: Design) -> dict[str, list[str]]:
    return {t: design.terms(t) for t in design.covariates}


def _subject(stratum: Stratum, model: str, design: Design, **more: Any) -> Subject:
    spans = {}
    for t in design.covariates:
        entry, exit, _ = stratum.histories.intervals(t)
        if np.any(at_risk := entry < exit):
            spans[t] = Span(first=entry[at_risk].min(), last=exit[at_risk].max())
    strata = stratum.selection.strata
    return Subject(
        stratum=stratum.name, strata=strata, model=model, design=design, spans=spans, **more
    )
