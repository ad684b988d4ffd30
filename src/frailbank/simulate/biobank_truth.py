"""The model that the synthetic biobank is drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import polars as pl

from frailbank.models.hazards import Floats, PiecewiseHazard

AGES = np.arange(101.0)
MIN_ENTRY_AGE = 40


@dataclass(frozen=True)
class Truth:
    """Effects are by transition and term. Rates are yearly, with every term at zero."""

    theta: float
    effects: dict[str, dict[str, float]]
    onset_at_60: float
    onset_power: float
    death_at_60: float
    case_death_at_60: float
    # The log hazard ratio of a case's death, by the end of each band of years since onset.
    since_onset: dict[float, float] = field(default_factory=lambda: {1.0: 2.5, 5.0: 1.6})

    def hazards(self, event_scale: float) -> dict[str, PiecewiseHazard]:
        age = AGES + 0.5
        onset = self.onset_at_60 * (age / 60) ** self.onset_power
        # Gompertz's law, a floor, and the first year of life.
        death = self.death_at_60 * (np.exp(0.095 * (age - 60)) + 0.04 + (AGES == 0))
        # A cohort that starts at 40 cannot estimate this baseline below 40, so there it is zero.
        case_death = self.case_death_at_60 * np.exp(0.03 * (age - 60)) * (age > MIN_ENTRY_AGE)
        return {
            "12": PiecewiseHazard(AGES, onset * event_scale),
            # At the full scale, few would live to be recruited.
            "13": PiecewiseHazard(AGES, death * np.sqrt(event_scale)),
            "23": PiecewiseHazard(AGES, case_death),
        }

    def predictors(self, terms: dict[str, Floats]) -> dict[str, Floats]:
        return {
            transition: np.sum([size * terms[term] for term, size in effects.items()], axis=0)
            for transition, effects in self.effects.items()
        }


# Theta and the effects are the paper's Table 1, rounded. The rates are tuned to its event counts.
TRUTHS = {
    "female": Truth(
        theta=2.3,
        effects={
            "12": {"g_score": 1.40, "e_score": 0.25},
            "13": {"g_score": 0.00, "e_score": 0.63},
            "23": {"g_score": 0.21},
        },
        onset_at_60=0.000208,
        onset_power=5.2,
        death_at_60=0.00135,
        case_death_at_60=0.0093,
    ),
    "male": Truth(
        theta=2.0,
        effects={
            "12": {"g_score": 1.33, "e_score": 0.71},
            "13": {"g_score": 0.05, "e_score": 0.75},
            "23": {"g_score": 0.42},
        },
        onset_at_60=0.000284,
        onset_power=4.9,
        death_at_60=0.00233,
        case_death_at_60=0.0120,
    ),
}


def truth_table(truths: Mapping[str, Truth] = TRUTHS) -> pl.DataFrame:
    rows: list[tuple[str, str | None, str, float]] = []
    for stratum, truth in truths.items():
        rows.append((stratum, None, "theta", float(truth.theta)))
        for transition, effects in truth.effects.items():
            rows += [(stratum, transition, term, float(size)) for term, size in effects.items()]
        for start, end in pairwise([0, *truth.since_onset]):
            rows.append((stratum, "23", f"since_onset {start:g}-{end:g}", truth.since_onset[end]))
    return pl.DataFrame(rows, ["stratum", "transition", "term", "truth"], orient="row")


def life_table(event_scale: float) -> pl.DataFrame:
    """The hazard of death among those alive and free of the disease, by sex and year of age."""
    points = (np.arange(50) + 0.5) / 50
    g, e = (axis.ravel() for axis in np.meshgrid(points, points))
    return pl.concat(
        mortality(sex, truth.hazards(event_scale), truth.predictors({"g_score": g, "e_score": e}))
        for sex, truth in TRUTHS.items()
    )


def mortality(
    sex: str, hazards: Mapping[str, PiecewiseHazard], predictors: Mapping[str, Floats]
) -> pl.DataFrame:
    middles, risks = AGES + 0.5, {t: np.exp(own) for t, own in predictors.items()}
    left = sum(np.outer(hazards[t].cumulative(middles), risks[t]) for t in ("12", "13"))
    healthy = np.exp(np.min(left, axis=1, keepdims=True) - left)
    hazard = hazards["13"].rate(middles) * (healthy * risks["13"]).sum(1) / healthy.sum(1)
    return pl.DataFrame({"sex": sex, "age": AGES.astype(int), "hazard": hazard})
