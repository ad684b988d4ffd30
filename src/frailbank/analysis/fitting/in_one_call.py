"""Fit and resample every model in one call, as the workflow does in separate jobs."""

from frailbank.analysis.fitting.fitted import Fit, in_order
from frailbank.analysis.fitting.per_stratum import fit_cox_models, fit_frailty_models, require_a_fit
from frailbank.analysis.inference.bootstrap import resample
from frailbank.analysis.sample.strata import Sample, draw_subsample
from frailbank.analysis.settings import FrailtySettings, Resampling
from frailbank.messages import log


def fit_every_model(
    sample: Sample, settings: FrailtySettings, resampling: Resampling, threads: int
) -> list[Fit]:
    replicates = range(resampling.bootstrap)
    log.info("Fitting the Cox and the frailty models")
    fits = fit_cox_models(sample) + fit_frailty_models(sample, settings)
    require_a_fit(fits)
    log.info("Drawing %d bootstrap replicates on %d thread(s)", resampling.bootstrap, threads)
    fits = resample(sample, fits, replicates, resampling.seed, threads)
    if resampling.subsample:
        log.info("Fitting the frailty model to the subsample")
        fewer = draw_subsample(sample, resampling.subsample, resampling.seed)
        fits += resample(
            fewer, fit_frailty_models(fewer, settings), replicates, resampling.seed, threads
        )
    return in_order(fits)
