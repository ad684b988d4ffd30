"""Predictions from one fit, for people given as rows of covariates.

Each function gives the figure and the two ends of its bootstrap interval, on a first axis. They are
NaN at ages where the cohort had no one at risk, since a baseline is merely flat there.
"""

from collections.abc import Mapping

import numpy as np

from frailbank.analysis.fitting.fitted import ENOUGH_AT_RISK, Fit
from frailbank.analysis.inference.intervals import with_interval
from frailbank.models import prediction
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats

Matrices = Mapping[str, Floats]
SPARSE = f"under {ENOUGH_AT_RISK} people were at risk at some of these ages"


def relative_risks(estimate: Estimate, z: Matrices) -> dict[str, Floats]:
    return {t: estimate.transitions[t].relative_risk(matrix) for t, matrix in z.items()}


def onset_risk(fit: Fit, z: Matrices, start: Floats, end: Floats) -> Floats:
    def risk(estimate: Estimate) -> Floats:
        return prediction.onset_risk(estimate, relative_risks(estimate, z), start, end)

    return np.where(fit.spec.spans["12"].covers(start, end), with_interval(fit, risk), np.nan)


def case_survival(fit: Fit, z: Matrices, onset: Floats, end: Floats) -> Floats:
    def survival(estimate: Estimate) -> Floats:
        return np.exp(-prediction.case_hazard(estimate, relative_risks(estimate, z), onset, end))

    # Cases are first at risk just after the first onset, and until then there are none to die.
    seen = fit.spec.spans["12"].covers(onset, -np.inf) & fit.spec.spans["23"].covers(np.inf, end)
    return np.where(seen, with_interval(fit, survival), np.nan)


def state_probabilities(fit: Fit, z: Matrices, start: float, ages: Floats) -> Floats:
    """Return the probabilities for the one person in `z`, by state and age."""

    def probabilities(estimate: Estimate) -> Floats:
        return prediction.state_probabilities(estimate, relative_risks(estimate, z), start, ages)

    seen = fit.spec.spans["12"].covers(start, ages) & fit.spec.spans["23"].covers(np.inf, ages)
    return np.where(seen, with_interval(fit, probabilities), np.nan)
