"""The diseases of the example studies: what people are like, and what that truly does to them."""

from functools import reduce
from operator import mul
from statistics import NormalDist

import numpy as np
import polars as pl

from frailbank.models.hazards import Floats
from frailbank.simulate.biobank_truth import Truth

COMPONENTS = [f"pc{k}" for k in range(1, 11)]
# Means and standard deviations.
_NORMAL = {"prs": (0, 1), "townsend": (-1.3, 3), "igf1": (21.4, 5.7), "sbp": (138, 18)}
_NORMAL |= {name: (0, 10 / k) for k, name in enumerate(COMPONENTS, start=1)}
_SHARES = {"current_smoker": 0.23, "diabetes": 0.05, "bileve": 0.1}


def draw_traits(rng: np.random.Generator, size: int) -> dict[str, np.ndarray]:
    """All are independent of one another."""
    traits: dict = {name: rng.normal(*both, size).round(2) for name, both in _NORMAL.items()}
    traits |= {name: rng.random(size) < share for name, share in _SHARES.items()}
    traits["pack_years"] = rng.gamma(1.5, 15, size).round(2)
    traits["active_minutes"] = rng.gamma(1.4, 130, size).round()
    return traits


def _groups(name: str, trait: str, count: int) -> dict[str, pl.Expr]:
    edges = [-np.inf, *NormalDist(*_NORMAL[trait]).quantiles(count), np.inf]
    return {
        f"{name}=Q{k + 1}": pl.col(trait).is_between(edges[k], edges[k + 1], "right")
        for k in range(count)
    }


_SMOKED, _PACKS = pl.col("ever_smoked") > 0, pl.col("ever_smoked") * pl.col("pack_years")
# The terms that are not simply a trait, under the names that the examples give them.
_TERMS = {
    **_groups("prs_fifth", "prs", 5),
    **_groups("deprivation", "townsend", 3),
    "igf1": pl.col("igf1") / _NORMAL["igf1"][1],
    "smoking=previous": _SMOKED & ~pl.col("current_smoker"),
    "smoking=current": _SMOKED & pl.col("current_smoker"),
    "packs=20 to under 40": _PACKS.is_between(20, 40, "left"),
    "packs=40 or more": _PACKS >= 40,
    "activity=150 or more": pl.col("active_minutes") >= 150,
    "sex=male": pl.col("male"),
}
_DEATH = {"sex=male": 0.5, "smoking=previous": 0.3, "smoking=current": 0.9}

# Every size is invented. Rates are those of someone whose linear predictors are the average.
STUDIES = {
    "breast": Truth(
        theta=0,
        effects={
            "12": {f"prs_fifth=Q{k}": size for k, size in {2: 0.3, 3: 0.5, 4: 0.8, 5: 1.2}.items()}
            | {"igf1": 0.12, "townsend": -0.02, "bileve": 0}
            | dict.fromkeys(COMPONENTS, 0),
            "13": {"townsend": 0.08},
            "23": {"townsend": 0.05},
        },
        onset_at_60=0.003,
        onset_power=2.5,
        death_at_60=0.0023,
        case_death_at_60=0.012,
        since_onset={1: 0.7, 3: 0.5},
    ),
    "lung": Truth(
        theta=1,
        effects={
            "12": {"prs": 0.15, "smoking=previous": 0.9, "smoking=current": 1.7, "sex=male": 0.1}
            | {"prs:smoking=previous": 0.1, "prs:smoking=current": 0.25}
            | {"packs=20 to under 40": 0.6, "packs=40 or more": 1.1},
            "13": _DEATH,
            "23": {"sex=male": 0.2},
        },
        onset_at_60=0.0004,
        onset_power=7,
        death_at_60=0.0026,
        case_death_at_60=0.07,
        since_onset={1: 1.8, 3: 1.0},
    ),
    "atrial_fibrillation": Truth(
        theta=0.5,
        effects={
            "12": {"activity=150 or more": -0.3, "sbp": 0.008, "height": 0.03, "bmi": 0.06}
            | {"diabetes": 0.4, "sex=male": 0.3, "smoking=previous": 0.1, "smoking=current": 0.3},
            "13": _DEATH | {"activity=150 or more": -0.4},
            "23": {"activity=150 or more": -0.3},
        },
        onset_at_60=0.0022,
        onset_power=7,
        death_at_60=0.0026,
        case_death_at_60=0.01,
        since_onset={1: 1.0},
    ),
    "dementia": Truth(
        theta=0,
        effects={
            "12": {"diabetes": 0.7, "deprivation=Q2": 0.15, "deprivation=Q3": 0.4, "sex=male": 0.2},
            "13": {"diabetes": 0.6, "sex=male": 0.5},
            "23": {"sex=male": 0.3},
        },
        onset_at_60=0.0005,
        onset_power=10,
        death_at_60=0.0026,
        case_death_at_60=0.06,
        since_onset={2: -0.5},
    ),
}


def study_predictors(study: str, people: pl.DataFrame) -> dict[str, Floats]:
    def term(name: str) -> Floats:
        parts = (_TERMS.get(part, pl.col(part)).cast(pl.Float64) for part in name.split(":"))
        values = people.select(reduce(mul, parts)).to_series().to_numpy()
        return values - values.mean()

    truth = STUDIES[study]
    predictors = truth.predictors({n: term(n) for own in truth.effects.values() for n in own})
    if study == "breast":
        predictors["12"] -= 5 * people["male"].to_numpy()
    return predictors
