"""Fit and resample every model in one call, as the workflow does in separate jobs."""

from frailbank.analysis.fitting.fitted import Fit, in_order
from frailbank.analysis.fitting.per_stratum import fit_models, require_a_fit
from frailbank.analysis.inference.bootstrap import resample
from frailbank.analysis.sample.strata import Sample, draw_subsample
from frailbank.analysis.settings import FrailtySettings, Resampling
from frailbank.messages import log
from frailbank.models.registry import jobs


def fit_every_model(
    sample: Sample,
    settings: FrailtySettings,
    resampling: Resampling,
    threads: int,
    since_onset: tuple[float, ...] | None = None,
) -> list[Fit]:
    size, seed = resampling.subsample, resampling.seed
    fitted = []
    for models in jobs(subsample=size > 0).values():
        wanted = [model.label for model in models if not model.banded or since_onset != ()]
        log.info("Fitting %s", ", ".join(wanted))
        people = draw_subsample(sample, size, seed) if models[0].subsample else sample
        fitted.append((people, fit_models(people, models, settings, since_onset)))
    require_a_fit([fit for _, fits in fitted for fit in fits])
    log.info("Drawing %d bootstrap replicates on %d thread(s)", resampling.bootstrap, threads)
    replicates = range(resampling.bootstrap)
    return in_order([fit for job in fitted for fit in resample(*job, replicates, seed, threads)])
