"""Cohorts with a known truth: the paper's simulation design, and one like its men."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import polars as pl

from frailbank.models.estimate import Estimate, TransitionEstimate
from frailbank.models.hazards import Baseline, Floats, PiecewiseHazard
from frailbank.models.histories import Histories
from frailbank.models.laws import LAWS
from frailbank.models.life_table import LifeTable
from frailbank.simulate.design import draw_histories, with_added_excess


@dataclass(frozen=True)
class Scenario:
    """Covariates z1, z2, ... are independent and uniform on (0, 1).

    `coefficients` holds the terms of each transition, and `resolution` is the unit to which ages
    are rounded up, if they are. `since_onset` is as in `draw_histories`.
    """

    people: int
    theta: float
    hazards: dict[str, PiecewiseHazard]
    coefficients: dict[str, dict[str, float]]
    entry_ages: tuple[float, float]
    ages: tuple[float, ...]
    follow_up: tuple[float, float] = (np.inf, np.inf)
    dropout_rate: float = 0.0
    last_age: float = np.inf
    resolution: float = 0.0
    life_table_cells: int = 50
    law: str = "gamma"
    since_onset: dict[float, float] = field(default_factory=dict)
    # An excess hazard over time since onset. If given, cases die at this plus their background
    # mortality, in place of the frailty model's hazard. Transition 23's terms multiply the excess.
    added_excess: PiecewiseHazard | None = None
    # The ages of onset and of an end, for a chance of survival that is set against the truth.
    survival: tuple[float, float] | None = None

    def draw(self, rng: np.random.Generator) -> tuple[Histories, dict[str, Floats]]:
        """People alive at their entry age, and their covariates by name."""
        batches: list[Floats] = []
        while sum(batch.shape[1] for batch in batches) < self.people:
            z = self._covariates(rng, self.people + self.people // 4)
            predictors = {t: self.predictor(t, z) for t in self.hazards}
            ages = draw_histories(
                rng, LAWS[self.law], self.theta, self.hazards, predictors, self.since_onset
            )
            if self.added_excess:
                ages = with_added_excess(
                    rng, *ages, self.hazards["13"], self.added_excess, predictors
                )
            entry = rng.uniform(*self.entry_ages, len(ages[0]))
            batches.append(np.stack([entry, *ages, *z.values()])[:, ages[1] > entry])
        entry, onset, death, *columns = np.concatenate(batches, axis=1)[:, : self.people]
        end = np.full(self.people, self.last_age)
        if self.dropout_rate:
            end = np.minimum(end, entry + rng.exponential(1 / self.dropout_rate, self.people))
        if np.isfinite(self.follow_up[1]):
            end = np.minimum(end, entry + rng.uniform(*self.follow_up, self.people))
        onset, exit = np.where(onset < end, onset, np.nan), np.minimum(death, end)
        if self.resolution:
            entry = np.floor(entry / self.resolution) * self.resolution
            onset, exit = (
                np.ceil(age / self.resolution) * self.resolution for age in (onset, exit)
            )
            onset = np.minimum(onset, exit - self.resolution / 2)
        return Histories(entry, onset, exit, death <= end), dict(zip(z, columns, strict=True))

    def draw_cohort(self, rng: np.random.Generator) -> pl.DataFrame:
        """The same, as a cohort table."""
        histories, z = self.draw(rng)
        ages = {f"{name}_age": getattr(histories, name) for name in ("entry", "onset", "exit")}
        columns = {"id": np.arange(1, self.people + 1), **ages, "died": histories.died, **z}
        return pl.DataFrame(columns, nan_to_null=True)

    def _covariates(self, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        names = sorted({name for terms in self.coefficients.values() for name in terms})
        return {name: rng.random(size) for name in names}

    def predictor(self, transition: str, z: dict[str, Floats]) -> Floats:
        terms = self.coefficients[transition].items()
        return np.sum([gamma * z[name] for name, gamma in terms], axis=0)

    def design(self, histories: Histories, z: dict[str, Floats]) -> dict[str, Floats]:
        """The covariate matrix of each transition."""
        return {
            t: np.column_stack([z[name] for name in terms])[histories.rows(t)]
            for t, terms in self.coefficients.items()
        }

    def with_terms(self, count: int) -> Self:
        """With z1 to z`count` in every transition. Those that it lacked have no effect."""
        names = [f"z{k + 1}" for k in range(count)]
        own = self.coefficients.items()
        return replace(self, coefficients={t: {z: c.get(z, 0) for z in names} for t, c in own})

    def truth(self) -> Estimate:
        """In the form of a fit, for what is predicted from one."""
        transitions, ends, none = {}, tuple(sorted(self.since_onset)), np.empty(0)
        for t, terms in self.coefficients.items():
            own = ends if t == "23" else ()
            coefficients = np.array([*terms.values(), *map(self.since_onset.get, own)], float)
            baseline = Baseline(none, none, self.hazards[t])
            transitions[t] = TransitionEstimate(coefficients, np.zeros(len(terms)), baseline, own)
        return Estimate(transitions, self.theta, self.law)

    def life_table(self) -> LifeTable | None:
        """The population's true hazard of death without the disease, below the first entry."""
        if not self.entry_ages[0]:
            return None
        edges = np.linspace(0, self.entry_ages[0], self.life_table_cells + 1)
        # Gauss-Legendre over the uniform covariates.
        nodes, shares = np.polynomial.legendre.leggauss(16)
        risks, weights = np.ones(1), np.ones(1)
        for gamma in filter(None, self.coefficients["13"].values()):
            risks = np.outer(risks, np.exp(gamma * (nodes + 1) / 2)).ravel()
            weights = np.outer(weights, shares / 2).ravel()
        alive = np.exp(-np.outer(self.hazards["13"].cumulative(edges), risks)) @ weights
        return LifeTable(edges, -np.diff(np.log(alive)) / np.diff(edges))


def paper_design(theta: float, delayed_entry: bool = True, law: str = "gamma") -> Scenario:
    """Section 5 of Gorfine et al."""
    scenario = Scenario(
        people=5000,
        theta=theta,
        law=law,
        hazards={
            "12": PiecewiseHazard([0, 0.05], [0.005, 1]),
            "13": PiecewiseHazard([0, 0.05, 0.15], [0.5, 1, 2]),
            "23": PiecewiseHazard([0, 0.12], [0, 1]),
        },
        coefficients={
            "12": {"z1": 2, "z2": 0.2, "z3": 0.05},
            "13": {"z1": 0.05, "z2": 1},
            "23": {"z1": 1, "z4": 0.5},
        },
        entry_ages=(0.05, 0.15),
        ages=(0.1, 0.2, 0.3, 0.4, 0.5, 0.6),
        dropout_rate=2,
        last_age=0.61,
    )
    return scenario if delayed_entry else replace(scenario, entry_ages=(0.0, 0.0))


def biobank_men(people: int = 220_000) -> Scenario:
    """A rare disease on the age scale, with about the event counts of the paper's men."""
    ages = np.arange(0.0, 85.0)
    return Scenario(
        people=people,
        theta=2,
        hazards={
            "12": PiecewiseHazard(
                ages, np.where(ages < 40, 0, 3.3e-4 * np.exp(0.07 * (ages - 60)))
            ),
            "13": PiecewiseHazard(ages, 3.0e-3 * np.exp(0.085 * (ages - 60))),
            "23": PiecewiseHazard([0, 40], [0, 0.033]),
        },
        coefficients={
            "12": {"z1": 1.33, "z2": 0.71},
            "13": {"z1": 0.05, "z2": 0.75},
            "23": {"z1": 0.42},
        },
        entry_ages=(40, 70),
        ages=(50, 60, 70),
        follow_up=(5.5, 9),
        resolution=1 / 365.25,
        life_table_cells=40,
        survival=(65, 66),
    )
