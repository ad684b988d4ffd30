"""Fit the Cox and the frailty models to each stratum. A fit that fails is kept, with its cause."""

from collections.abc import Sequence

import numpy as np

from frailbank.analysis.fitting.fitted import Diagnostics, Fit, ModelSpec, Span
from frailbank.analysis.grids import round_grid
from frailbank.analysis.sample.design import OnsetTerms
from frailbank.analysis.sample.strata import Sample, Stratum
from frailbank.analysis.settings import FrailtySettings
from frailbank.errors import FitError
from frailbank.messages import log
from frailbank.models.band_names import band_terms
from frailbank.models.bands import choose_bands, last_ages
from frailbank.models.estimate import Estimate
from frailbank.models.families import Family
from frailbank.models.histories import Histories
from frailbank.models.registry import BANDED, MODELS, Model
from frailbank.models.since_onset.survival import without_deaths_on_day_of_onset

# The cases at risk at a landmark age. A smaller cohort has half its greatest number, if it can.
AT_LANDMARK, FEWEST_AT_LANDMARK = 100, 20


def fit_models(
    sample: Sample,
    models: Sequence[Model],
    settings: FrailtySettings | None = None,
    since_onset: tuple[float, ...] | None = None,
) -> list[Fit]:
    """`sample` is the subsample, for the models that ask for it.

    Bands end at `since_onset`, or else where each stratum's deaths suggest. () is no banded model.
    """
    settings = settings or FrailtySettings()
    models = [model for model in models if not model.banded or since_onset != ()]
    log.info("Fitting %s", ", ".join(model.label for model in models))
    return [
        _fit(stratum, _specify(stratum, model, settings, since_onset))
        for stratum in sample.strata()
        for model in models
    ]


def family_of(spec: ModelSpec, stratum: Stratum) -> Family:
    scale = spec.life_table_scale
    return MODELS[spec.model].family(
        stratum.histories,
        stratum.matrices(spec.design),
        stratum.weights,
        spec.law or Estimate.law,
        None if scale is None else stratum.life_table(scale),
        spec.since_onset,
        stratum.incidence_table if spec.incidence_table else None,
        spec.smooth,
    )


def require_a_fit(fits: list[Fit]) -> None:
    """Stop unless some model of all three transitions could be fitted."""
    whole = [fit for fit in fits if fit.model.is_whole and not fit.model.banded]
    if not any(fit.estimate for fit in whole):
        raise failure_of(whole)


def require_what_was_asked(fits: list[Fit], main: Model, since_onset: object) -> None:
    """Stop if `main` failed in any stratum, or the banded model did under bands that were given."""
    asked = (main, BANDED) if since_onset else (main,)
    if failed := [fit for fit in fits if fit.model in asked and fit.failure]:
        raise failure_of(failed)


def failure_of(fits: list[Fit]) -> FitError:
    """One error for the fits that failed, which gives each stratum's cause once."""
    causes: dict[tuple[str, str], str] = {}
    for fit in fits:
        if fit.failure:
            where = "" if fit.spec.strata is None else f" in stratum {fit.spec.stratum}"
            which = " with time since onset" if fit.model.banded else ""
            text = f"The model{which} cannot be fitted{where}: {fit.failure}."
            causes.setdefault((fit.spec.stratum, fit.failure), text)
    return FitError("\n".join(causes.values()))


def _fit(stratum: Stratum, spec: ModelSpec) -> Fit:
    terms = {t: spec.design.terms(t) for t in spec.design.covariates}
    try:
        if MODELS[spec.model].banded:
            _require_deaths(_as_seen_by(MODELS[spec.model], stratum.histories), spec.since_onset)
        estimate, covariance, diagnostics = family_of(spec, stratum).fit(terms)
    except FitError as error:
        return Fit(spec, failure=stratum.cause_of(error))
    return Fit(spec, estimate, Diagnostics(**diagnostics), analytic_covariance=covariance)


def _as_seen_by(model: Model, histories: Histories) -> Histories:
    return without_deaths_on_day_of_onset(histories) if model is BANDED else histories


def _bands(
    model: Model, histories: Histories, given: tuple[float, ...] | None
) -> tuple[float, ...]:
    """Return where the model's bands of time since onset end. They are Cox IV's, if they can be."""
    if not model.banded:
        return ()
    if given:
        return given
    # Deaths on the day of onset can fill the first bands, and `BANDED` leaves them out.
    seen = _as_seen_by(model, histories)
    own, of_cox = choose_bands(seen), choose_bands(histories)
    return of_cox if own and of_cox and _deaths_by_band(seen, of_cox).all() else own


def _require_deaths(histories: Histories, ends: tuple[float, ...]) -> None:
    if not ends:
        raise FitError("there are too few deaths after onset to choose bands of time since onset")
    names = [*band_terms(ends), f"since_onset over {ends[-1]:g}"]
    for band in np.flatnonzero(_deaths_by_band(histories, ends) == 0):
        raise FitError(f"no death falls in the band {names[band]!r}; choose other bands")


def _deaths_by_band(histories: Histories, ends: tuple[float, ...]) -> np.ndarray:
    entry, exit, died = histories.intervals("23")
    bands = np.sum(exit > last_ages(histories.onset[histories.cases], ends), axis=0)
    return np.bincount(bands[died & (entry < exit)], minlength=len(ends) + 1)


def _landmark(histories: Histories) -> float | None:
    """The first round age with enough cases at risk. Before it, a few deaths set H023's level."""
    entry, exit, _ = histories.intervals("23")
    if not len(entry):
        return None
    ages = round_grid(histories.entry.min(), histories.exit.max(), at_least=32)
    entered, left = (np.searchsorted(np.sort(age), ages, "right") for age in (entry, exit))
    at_risk = entered - left
    if at_risk.max() < FEWEST_AT_LANDMARK:
        return None
    enough = np.clip(at_risk.max() / 2, FEWEST_AT_LANDMARK, AT_LANDMARK)
    return float(ages[np.argmax(at_risk >= enough)])


def _specify(
    stratum: Stratum, model: Model, settings: FrailtySettings, ends: tuple[float, ...] | None
) -> ModelSpec:
    histories, spans, onset = stratum.histories, {}, None
    for t in model.transitions:
        entry, exit, _ = histories.intervals(t)
        if np.any(at_risk := entry < exit):
            spans[t] = Span.of(entry[at_risk], exit[at_risk])
    if model.onset_knots is not None:
        onset = OnsetTerms.of(histories.onset[histories.cases], model.onset_knots)
    has_life_table = model.has_frailty and stratum.name in stratum.selection.life_tables
    return ModelSpec(
        stratum=stratum.name,
        strata=stratum.selection.strata,
        model=model.name,
        design=stratum.design.for_model(model.transitions, onset),
        spans=spans,
        law=settings.law if model.has_frailty else None,
        life_table_scale=settings.life_table_scale if has_life_table else None,
        incidence_table=model.has_frailty and stratum.incidence_table is not None,
        since_onset=_bands(model, histories, ends),
        smooth=model is BANDED and not ends,
        landmark=_landmark(histories),
    )
