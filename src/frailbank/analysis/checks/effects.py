"""How well each transition's covariates rank people, and whether their effects hold at all ages."""

import numpy as np
import polars as pl
from scipy.special import chdtrc

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.grids import round_down
from frailbank.analysis.inference.intervals import Z_95, stack, table
from frailbank.analysis.sample.strata import Stratum
from frailbank.models.concordance import concordance
from frailbank.models.proportionality import Proportionality

_EVENTS_A_BAND, _MOST_BANDS = 20, 8


def concordances(stratum: Stratum, fit: Fit) -> pl.DataFrame:
    assert fit.estimate
    rows = []
    for t, z in stratum.matrices(fit.spec.design).items():
        # Out of health, bands change the order of people too little to be worth the work.
        if z.shape[1] and (t == "23" or not fit.model.banded):
            predictor = z @ fit.estimate.transitions[t].gamma
            found = concordance(*stratum.histories.intervals(t), predictor)
            events = len(stratum.histories.risk_sets[t].events)
            rows.append(table(**fit.key, transition=t, concordance=found, events=events))
    return stack(rows)


def proportional_hazards(stratum: Stratum, cox: Fit) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The tests of Cox I, and its effects by band of age."""
    assert cox.estimate
    tests, effects = [], []
    for t, z in stratum.matrices(cox.spec.design).items():
        if not (terms := cox.spec.design.terms(t)):
            continue
        key = {"stratum": stratum.name, "transition": t}
        risk_sets, overall = (
            stratum.histories.risk_sets[t],
            cox.estimate.transitions[t].coefficients,
        )
        residuals = Proportionality(risk_sets, z, overall)
        chi2, df = residuals.test(), np.array([1] * len(terms) + [len(terms)])
        tests.append(
            table(**key, term=[*terms, "GLOBAL"], chi2=chi2, df=df, p_value=chdtrc(df, chi2))
        )

        bands = min(len(risk_sets.events) // _EVENTS_A_BAND, _MOST_BANDS)
        step = round_down((cox.spec.spans[t].last - cox.spec.spans[t].first) / 100)
        effects += [
            table(
                **key,
                term=terms,
                age=float(f"{round(band.age / step) * step:.12g}"),
                effect=band.effect,
                ci_low=band.effect - Z_95 * band.se,
                ci_high=band.effect + Z_95 * band.se,
                overall=overall,
                events=band.events,
            ).filter(~pl.col("term").is_in(list(cox.spec.design.inestimable(t))))
            for band in (residuals.bands(bands) if bands > 1 else [])
        ]
    return stack(tests), stack(effects)
