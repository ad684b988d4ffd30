"""Curves that assume no model, to check the models against."""

import numpy as np
from numpy.typing import ArrayLike

from frailbank.models.hazards import Floats, cumulate
from frailbank.models.risk_sets import RiskSets


def _counts(risk_sets: RiskSets) -> tuple[Floats, Floats]:
    everyone = np.ones(len(risk_sets.first))
    return risk_sets.event_weights(everyone), risk_sets.at_risk(everyone)


def kaplan_meier(risk_sets: RiskSets) -> tuple[Floats, Floats]:
    """Survival after 0, 1, 2... of the event ages, and Greenwood's variance of its logarithm."""
    events, at_risk = _counts(risk_sets)
    with np.errstate(divide="ignore"):
        variance = np.cumsum(events / (at_risk * (at_risk - events)))
    return np.append(1.0, np.cumprod(1 - events / at_risk)), np.append(0.0, variance)


def aalen_johansen(
    entry: Floats, exit: Floats, onset: np.ndarray, death: np.ndarray, times: ArrayLike
) -> tuple[Floats, Floats]:
    """The risk of onset by each time, with death competing, and its delta-method variance."""
    risk_sets = RiskSets(entry, exit, onset | death)
    leaving, at_risk = _counts(risk_sets)
    onsets = risk_sets.event_weights(onset.astype(float))
    healthy = kaplan_meier(risk_sets)[0][:-1]
    so_far = cumulate(healthy * onsets / at_risk)
    passed = risk_sets.passed(np.asarray(times))[..., None]
    later = so_far[passed] - so_far[1:]
    variance = (
        later**2 * leaving / (at_risk * np.maximum(at_risk - leaving, 1))
        + healthy**2 * onsets * (at_risk - onsets) / at_risk**3
        - 2 * later * healthy * onsets / at_risk**2
    )
    return so_far[passed[..., 0]], variance.sum(axis=-1, where=np.arange(len(onsets)) < passed)
