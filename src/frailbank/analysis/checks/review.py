"""Check one stratum's fits against its data, and gather every warning about them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from frailbank.analysis.checks import caveats, effects, since_onset
from frailbank.analysis.checks.calibration import OnsetCheck, SurvivalCheck
from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.inference.intervals import stack
from frailbank.analysis.sample.strata import Stratum
from frailbank.caveats.kinds import Caveat
from frailbank.models.registry import MAIN, REFERENCE, main_model

Tables = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Review:
    """The tests of the fits, and the warnings that they and the fits give.

    The curves of predicted against observed are slow to make, and only the report needs them.
    """

    tests: Tables
    caveats: list[Caveat]
    curves: dict[str, Callable[[], pl.DataFrame]] = field(default_factory=dict)

    def tables(self) -> Tables:
        return self.tests | {name: make() for name, make in self.curves.items()}


def review(stratum: Stratum, fits: list[Fit], years: float) -> Review:
    """Check the fits of one stratum. Calibration looks `years` ahead at most."""
    main = main_model(stratum.selection.subsampled)
    plain = [fit for fit in fits if fit.model is main]
    test = stack(since_onset.since_onset_test(fit, fits) for fit in plain)
    found = [caveat for fit in plain for caveat in since_onset.about_verdict(fit, fits)]
    found += caveats.about_fits(stratum, fits)
    tables = {"since_onset_test": test}

    # The checks take no weights, so they do not apply to a subsample.
    models = {fit.spec.model: fit for fit in fits if fit.estimate and not fit.model.subsample}
    if not models or stratum.selection.subsampled:
        return Review(tables, found)
    # The two models agree on onset all but exactly, so one check serves for both.
    whole = [models[model] for model in (MAIN.name, REFERENCE.name) if model in models][:1]
    onset = [OnsetCheck(stratum, fit, years) for fit in whole]
    has_survival = not stratum.recorded.ends_at_onset
    survival = [SurvivalCheck(stratum, list(models.values()), years)] if has_survival else []
    curves = {
        "calibration": lambda: stack(check.table() for check in onset),
        "survival_check": lambda: stack(check.table() for check in survival),
    }
    tests = stack([*(check.test() for check in onset), *(check.tests() for check in survival)])
    tables["calibration_tests"] = tests
    if len(tests) and len(test) and test["matters"].item():
        # The verdict's warning already says not to take survival from the paper's model.
        tests = tests.remove(model=MAIN.name, check="survival")
    found += caveats.about_calibration(tests)
    if REFERENCE.name in models:
        tests, by_age = effects.proportional_hazards(stratum, models[REFERENCE.name])
        tables |= {"proportional_hazards": tests, "effect_by_age": by_age}
        found += caveats.about_proportionality(tests)
    return Review(tables, found, curves)
