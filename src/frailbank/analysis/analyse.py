"""Fit and resample every model in one call, as the workflow does in separate jobs."""

from frailbank.analysis.bootstrap import resample
from frailbank.analysis.fit import Fit, in_order
from frailbank.analysis.fitting import fit_cox_models, fit_frailty_models, require_a_fit
from frailbank.analysis.sample import Sample, draw_subsample
from frailbank.analysis.settings import FrailtySettings, Resampling
from frailbank.messages import log


def fit_every_model(
    sample: Sample, settings: FrailtySettings, plan: Resampling, threads: int
) -> list[Fit]:
    replicates = range(plan.bootstrap)
    log.info("Fitting the Cox and the frailty models")
    fits = fit_cox_models(sample) + fit_frailty_models(sample, settings)
    require_a_fit(fits)
    log.info("Drawing %d bootstrap replicates on %d thread(s)", plan.bootstrap, threads)
    fits = resample(sample, fits, replicates, plan.seed, threads)
    if plan.subsample:
        log.info("Fitting the frailty model to the subsample")
        fewer = draw_subsample(sample, plan.subsample, plan.seed)
        fits += resample(fewer, fit_frailty_models(fewer, settings), replicates, plan.seed, threads)
    return in_order(fits)
