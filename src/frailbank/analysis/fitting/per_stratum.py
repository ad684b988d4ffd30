"""Fit the Cox and the frailty models to each stratum. A fit that fails is kept, with its cause."""

from collections.abc import Sequence

import numpy as np

from frailbank.analysis.fitting.fitted import Course, Fit, Span, Subject
from frailbank.analysis.sample.design import OnsetTerms
from frailbank.analysis.sample.strata import Sample, Stratum
from frailbank.analysis.settings import FrailtySettings
from frailbank.errors import FitError
from frailbank.models.estimate import Estimate
from frailbank.models.families import Family
from frailbank.models.registry import MODELS, Model


def fit_models(
    sample: Sample, models: Sequence[Model], settings: FrailtySettings | None = None
) -> list[Fit]:
    """`sample` is the subsample, for the models that ask for it."""
    settings = settings or FrailtySettings()
    return [_fit(stratum, model, settings) for stratum in sample.strata() for model in models]


def family_of(subject: Subject, stratum: Stratum) -> Family:
    scale = subject.life_table_scale
    return MODELS[subject.model].family(
        stratum.histories,
        stratum.matrices(subject.design),
        stratum.weights,
        subject.law or Estimate.law,
        None if scale is None else stratum.life_table(scale),
    )


def require_a_fit(fits: list[Fit]) -> None:
    """Stop unless some model of all three transitions could be fitted."""
    whole = [fit for fit in fits if fit.model.is_whole]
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


def _fit(stratum: Stratum, model: Model, settings: FrailtySettings) -> Fit:
    subject = _subject(stratum, model, settings)
    terms = {t: subject.design.terms(t) for t in model.transitions}
    try:
        estimate, course = family_of(subject, stratum).fit(terms)
    except FitError as error:
        return Fit(subject, failure=str(error))
    return Fit(subject, estimate, Course(**course))


def _subject(stratum: Stratum, model: Model, settings: FrailtySettings) -> Subject:
    histories, spans, onset = stratum.histories, {}, None
    for t in model.transitions:
        entry, exit, _ = histories.intervals(t)
        if np.any(at_risk := entry < exit):
            spans[t] = Span(first=entry[at_risk].min(), last=exit[at_risk].max())
    if model.onset_knots is not None:
        onset = OnsetTerms.of(histories.onset[histories.cases], model.onset_knots)
    has_life_table = model.has_frailty and stratum.name in stratum.selection.life_tables
    return Subject(
        stratum=stratum.name,
        strata=stratum.selection.strata,
        model=model.name,
        design=stratum.design.for_model(model.transitions, onset),
        spans=spans,
        law=settings.law if model.has_frailty else None,
        life_table_scale=settings.life_table_scale if has_life_table else None,
    )
