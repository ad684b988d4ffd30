from dataclasses import replace

import numpy as np

from frailbank.aggregates import Aggregates
from frailbank.analysis.fitting.in_one_call import fit_every_model
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import FrailtySettings, ModelSettings, Resampling, SummarySettings
from frailbank.analysis.summarise import summarise
from frailbank.audit import Audit
from frailbank.simulate.scenarios import paper_design


def cohort(people=1200, seed=0, theta=1.0):
    """The paper's design, with ages stretched a hundredfold so that they read as years."""
    table = replace(paper_design(theta), people=people).draw_cohort(np.random.default_rng(seed))
    ages = [table[name] * 100 for name in ("entry_age", "onset_age", "exit_age")]
    return table.with_columns(ages).drop("z3", "z4")


def analyse(table, bootstrap=0, life_table=None, **model):
    audit = Audit()
    sample = select_sample(table, ModelSettings(**model), life_table, audit)
    fits = fit_every_model(sample, FrailtySettings(), Resampling(bootstrap=bootstrap), threads=1)
    return Aggregates.merge([Aggregates(audit=audit), summarise(sample, fits, SummarySettings())])


def frailty_estimates(aggregates):
    rows = aggregates.tables["coefficients"].filter(model="frailty")
    assert set(rows["status"]) == {"ok"}
    return {(t, term): value for t, term, value in rows["transition", "term", "estimate"].rows()}
