"""The one-sided test of theta = 0, by the modified root of the likelihood ratio.

The plain root r is too often large when there are many covariates: coefficients that were fitted to
a case's own death act on it as a frailty would. Barndorff-Nielsen's r* = r + log(u / r) / r removes
that bias, and has no constant to tune. Here u is Severini's, from the cases' own scores.
"""

import math

import numpy as np

from frailbank.models.hazards import Floats
from frailbank.models.since_onset.likelihood import Likelihood
from frailbank.models.since_onset.profile import Profile

# Past this the p-value is under 1e-15, whatever the modification.
_BEYOND_DOUBT = 8


def p_theta_zero(likelihood: Likelihood, profile: Profile) -> float:
    """Return the p-value, which is 1 if the estimate is 0."""
    root = math.sqrt(profile.chi2_theta_zero)
    if not root:
        return 1.0
    if root < _BEYOND_DOUBT:
        log_u = _log_u(likelihood, profile.top.parameters, profile.points[0].parameters)
        # The formula is unstable for a small root, and is never allowed to strengthen a claim.
        if np.isfinite(log_u):
            root += min(log_u - math.log(root), 0) / max(root, 1)
    return math.erfc(root / math.sqrt(2)) / 2


def _log_u(likelihood: Likelihood, top: Floats, null: Floats) -> float:
    """Return log(u), from the parameters at the maximum and those at theta = 0."""
    scores = likelihood.scores(top)
    weighted = scores * likelihood.weights
    crossed = weighted @ likelihood.scores(null).T
    crossed[:, -1] = weighted @ (likelihood.values(top) - likelihood.values(null))
    determinants = (
        (crossed, 1),
        (weighted @ scores.T, -1),
        (likelihood.information(top), 1 / 2),
        (likelihood.information(null)[:-1, :-1], -1 / 2),
    )
    return float(sum(power * np.linalg.slogdet(matrix)[1] for matrix, power in determinants))
