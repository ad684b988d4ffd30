"""Decide which warnings and notes a fit's theta calls for."""

from collections.abc import Iterator

import numpy as np

from frailbank.analysis.fitting.fitted import THETA, Fit
from frailbank.analysis.inference.covariance import standard_errors
from frailbank.analysis.inference.intervals import profile_interval
from frailbank.caveats import theta as wording
from frailbank.caveats.kinds import Caveat
from frailbank.models.laws import LAWS

# A profile is flat if this much of the range of Kendall's tau lies within its 95% interval.
_FLAT_SHARE = 0.25


def about_theta(fit: Fit) -> Iterator[Caveat]:
    found = fit.diagnostics
    assert found
    assert fit.spec.law
    law, (low, high) = LAWS[fit.spec.law], profile_interval(fit)
    searched = f"from 0 to {found.searched:.3g}"
    _, last_score, last_height = found.profile[-1]
    if not found.conclusive:
        yield wording.INCONCLUSIVE(figure=searched, **fit.key)
    elif last_score > 0 and last_height > found.log_likelihood:
        yield wording.HIGHER_AT_END(figure=searched, **fit.key)
    if len(found.solutions) > 1:
        roots = ", ".join(f"{row[0]:.3g}" for row in found.solutions)
        yield wording.SEVERAL_SOLUTIONS(figure=roots, **fit.key)
    if law.kendall_tau(high) - law.kendall_tau(low) > _FLAT_SHARE * law.kendall_tau(np.inf):
        yield wording.FLAT_PROFILE(**fit.key)
    if fit.intervals == "analytic" and np.isnan(standard_errors(fit, "analytic")[THETA]):
        yield wording.NEAR_ZERO(**fit.key)
    if fit.intervals and high == found.searched:
        yield wording.OPEN_INTERVAL(figure=searched, **fit.key)
    if at_limit := fit.replicates_at_limit:
        share = f"{at_limit} of {len(fit.replicates)}"
        yield wording.REPLICATES_AT_LIMIT(limit=law.max_theta, figure=share, **fit.key)
