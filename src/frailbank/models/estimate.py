"""A fitted model, in the one form that the Cox and the frailty fits share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from frailbank.models.hazards import Baseline, Floats


class Steps(NamedTuple):
    """A hazard ratio that changes at each of `ends`, so that `log_ratios` has one element more."""

    ends: Floats
    log_ratios: Floats


@dataclass(frozen=True)
class TransitionEstimate:
    """`baseline` is that of someone whose covariates are at `centre`, in the reference band.

    With bands of time since onset, which end at `since_onset`, their coefficients come last.
    If there is a smooth `curve` over that time, they are only its averages over the bands.
    """

    coefficients: Floats
    centre: Floats
    baseline: Baseline
    since_onset: tuple[float, ...] = ()
    curve: Steps | None = None

    @property
    def gamma(self) -> Floats:
        return self.coefficients[: len(self.centre)]

    @property
    def steps(self) -> Steps:
        """The hazard ratio over time since onset, from which predictions are made."""
        effects = self.coefficients[len(self.centre) :]
        return self.curve or Steps(np.array(self.since_onset), np.append(effects, 0))

    def relative_risk(self, z: Floats) -> Floats:
        return np.exp((z - self.centre) @ self.gamma)

    def baseline_at_zero(self, ages: Floats) -> Floats:
        """NaN where covariates of zero lie so far from the data that floats cannot hold it."""
        shift = -self.centre @ self.gamma
        return self.baseline(ages) * (np.exp(shift) if abs(shift) < 650 else np.nan)


@dataclass(frozen=True)
class Estimate:
    """Cox models are the case theta = 0."""

    transitions: dict[str, TransitionEstimate]
    theta: float = 0.0
    law: str = "gamma"

    @property
    def since_onset(self) -> tuple[float, ...]:
        return self.transitions["23"].since_onset if "23" in self.transitions else ()
