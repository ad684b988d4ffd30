from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from frailbank.analysis.pipeline import conclude, fit_and_resample
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import FrailtySettings, ModelSettings, Resampling, SummarySettings
from frailbank.analysis.summarise import summarise
from frailbank.audit import Audit
from frailbank.cli.main import main
from frailbank.models.registry import MODELS
from frailbank.simulate.scenarios import paper_design


def cohort(people=1200, seed=0, theta=1.0):
    """The paper's design, with ages stretched a hundredfold so that they read as years."""
    table = replace(paper_design(theta), people=people).draw_cohort(np.random.default_rng(seed))
    ages = [table[name] * 100 for name in ("entry_age", "onset_age", "exit_age")]
    return table.with_columns(ages).drop("z3", "z4")


def analyse(table, bootstrap=0, life_table=None, **model):
    audit = Audit()
    settings = ModelSettings(**model)
    sample = select_sample(table, settings, life_table, audit)
    models = [model for model in MODELS.values() if not model.subsample]
    resampling = Resampling(bootstrap=bootstrap)
    fits = fit_and_resample(sample, models, FrailtySettings(), resampling, settings.since_onset)
    return summarise(conclude(sample, fits, audit), SummarySettings())


def fit_tables(*words):
    """`frailbank fit` without its drawing, which takes ten times as long and has its own tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("frailbank.report.figures.write_figures", lambda *_: None)
        patch.setattr("frailbank.report.page.write_page", lambda *_: None)
        return CliRunner().invoke(main, ["fit", *map(str, words)], catch_exceptions=False)


def frailty_estimates(aggregates):
    rows = aggregates.tables["coefficients"].filter(model="frailty")
    assert set(rows["status"]) == {"ok"}
    return {(t, term): value for t, term, value in rows["transition", "term", "estimate"].rows()}
