"""Tables of absolute risk for a stratum's typical people, from its frailty fit."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.grids import round_down, round_grid
from frailbank.analysis.inference.intervals import table
from frailbank.analysis.prediction import from_fit
from frailbank.analysis.sample.describe import category_name
from frailbank.analysis.sample.design import categories, values_of
from frailbank.analysis.sample.strata import Stratum
from frailbank.analysis.settings import RISK_UNTIL_AGE, RISK_YEARS, SummarySettings
from frailbank.audit import Audit
from frailbank.caveats.prediction import FEW_AT_RISK, NOT_FOLLOWED
from frailbank.limits import LONGEST_LIFE
from frailbank.models.hazards import Floats
from frailbank.models.histories import TRANSITIONS
from frailbank.models.prediction import STATES

_RESTS_ON = dict.fromkeys(STATES, TRANSITIONS) | dict.fromkeys(
    ("healthy", "dead_without_disease"), ("12", "13")
)


class _Profile(NamedTuple):
    """A typical person, with their terms in each transition."""

    name: str
    z: dict[str, Floats]
    # The people at or beyond its percentile. If they are few, its risk reveals their value.
    tail: int


class RiskTables:
    def __init__(self, stratum: Stratum, fit: Fit, settings: SummarySettings) -> None:
        self._stratum, self._fit, self._settings = stratum, fit, settings
        self._span = span = fit.spec.spans["12"]
        self.years = settings.risk_years or min(
            RISK_YEARS, round_down((span.last - span.first) / 1.9)
        )
        self._ages = np.array(settings.risk_ages or self._entry_ages())
        profiles = {profile.name: profile for profile in self._profiles(settings.percentiles)}
        self._names = list(profiles)
        self._tails = np.array([profile.tail for profile in profiles.values()])
        self._z = {
            t: np.array([profile.z[t] for profile in profiles.values()])
            for t in fit.spec.design.covariates
        }

    def absolute_risk(self, audit: Audit) -> pl.DataFrame:
        unit = "years" if self._stratum.histories.exit.max() <= LONGEST_LIFE else "time units"
        windows = [(f"{self.years:g} {unit}", age, age + self.years) for age in self._ages]
        until = self._settings.risk_until_age or RISK_UNTIL_AGE
        if self._settings.risk_until_age or self._span.covers(until, until):
            windows += [(f"to {until:g}", age, until) for age in self._ages if age < until]
        rows = list(product(range(len(self._names)), windows))
        profile = np.array([row[0] for row in rows])
        horizon, start, end = (np.array([row[1][k] for row in rows]) for k in range(3))
        risk, low, high = from_fit.onset_risk(self._fit, self._rows(profile), start, end)
        empty, doubted = np.isnan(risk), self._span.is_sparse(start, end) & ~np.isnan(risk)
        for kind, chosen in ((NOT_FOLLOWED, empty), (FEW_AT_RISK, doubted)):
            for age, last in sorted({*zip(start[chosen], end[chosen], strict=True)}):
                ages = f"ages {age:g} to {last:g}"
                audit.warn(kind(variable=ages, stratum=self._stratum.name, reason=from_fit.SPARSE))
        return table(
            **self._fit.key,
            profile=np.array(self._names)[profile],
            horizon=horizon,
            from_age=start,
            to_age=end,
            risk=risk,
            ci_low=low,
            ci_high=high,
            events=self._rests_on("12", profile, start, end),
            note=self._notes("12", start, end),
        ).drop_nulls("risk")

    def case_survival(self) -> pl.DataFrame:
        _, left_health, incident = self._stratum.histories.intervals("12")
        # Only at ages where onsets were seen, since elsewhere the curve rests on no cases.
        first, last = np.quantile(left_health[incident], [0.05, 0.9])
        ages = round_grid(first, last, at_least=2)
        ages = ages[:: (len(ages) + 3) // 4]
        grid = product(range(len(self._names)), ages, round_grid(0, self.years, at_least=10))
        profile, onset, years = map(np.array, zip(*grid, strict=True))
        z = self._rows(profile)
        survival, low, high = from_fit.case_survival(self._fit, z, onset, onset + years)
        return table(
            **self._fit.key,
            profile=np.array(self._names)[profile],
            onset_age=onset,
            years=years,
            survival=survival,
            ci_low=low,
            ci_high=high,
            onsets=len(self._stratum.event_ages("12")),
            events=self._rests_on("23", profile, onset, onset + years),
            note=self._notes("23", onset, onset + years),
        ).drop_nulls("survival")

    def state_probabilities(self) -> pl.DataFrame:
        start = self._ages[np.argmax(self._span.covers(self._ages, self._ages))]
        ages = np.union1d(start, round_grid(start, self._span.last, at_least=16))
        z = self._rows(np.array([0]))
        figures = from_fit.state_probabilities(self._fit, z, start, ages)
        probability, low, high = figures.reshape(3, -1)
        return table(
            **self._fit.key,
            from_age=start,
            age=np.tile(ages, len(STATES)),
            state=np.repeat(STATES, len(ages)),
            probability=probability,
            ci_low=low,
            ci_high=high,
            events=np.concatenate(
                [self._stratum.fewest_events(_RESTS_ON[state], (start, ages)) for state in STATES]
            ),
            note=self._notes("12", start, np.tile(ages, len(STATES))),
        ).drop_nulls("probability")

    def _rests_on(
        self, transition: str, profiles: np.ndarray, start: Floats, end: Floats
    ) -> np.ndarray:
        """Return the smallest number of events or people behind each prediction, for masking."""
        events = self._stratum.fewest_events([transition], (start, end))
        tails = self._tails[profiles]
        return np.where(events > 0, np.minimum(events, tails), tails)

    def _notes(self, transition: str, start: Floats, end: Floats) -> pl.Series:
        is_sparse = self._fit.spec.spans[transition].is_sparse(start, end)
        return pl.select(pl.when(pl.Series(is_sparse)).then(pl.lit(from_fit.SPARSE))).to_series()

    def _rows(self, profiles: np.ndarray) -> dict[str, Floats]:
        return {t: z[profiles] for t, z in self._z.items()}

    def _entry_ages(self) -> list[float]:
        """Round ages among those at which people entered, with a full horizon after them."""
        first, last = np.quantile(self._stratum.histories.entry, [0.01, 0.99])
        slack = 0.02 * (self._span.last - self._span.first)
        ages = round_grid(first - slack, max(last, first + 3 * slack), at_least=3)
        ages = ages[self._span.covers(ages, ages + self.years)]
        if self._fit.spec.design.time == "study":
            return [self._span.first]
        if last == first or not len(ages):
            return [float(round_grid(self._span.first, self._span.last, at_least=50)[0])]
        return list(ages[:: (len(ages) + 4) // 5])

    def _profiles(self, percentiles: tuple[float, ...]) -> Iterator[_Profile]:
        """Someone average, then someone who differs in one variable, or in those that interact."""
        design, people = self._fit.spec.design, self._stratum.people
        columns = design.inputs()
        average = {c: [np.nanmean(z) for z in design.columns(people, c)] for c in columns}

        def person(changed: dict[str, list]) -> dict[str, Floats]:
            return {t: np.array(design.crossed(average | changed, t)) for t in design.covariates}

        def choices(name: str) -> Iterator[tuple[str, list, int]]:
            column = values_of(people, name)
            levels = categories(column, design.variables.get(name))
            values = {f"{name} = {category_name(v)}": v for v in levels} or {
                f"{name} p{p:g}": column.quantile(p / 100, "linear") for p in percentiles
            }
            for label, value in values.items():
                terms = [z[0] for z in design.columns(pl.DataFrame({name: [value]}), name)]
                sides = [column.is_not_null()] if levels else [column <= value, column >= value]
                yield label, terms, min(int(side.sum()) for side in sides)

        yield _Profile("average", person({}), len(people))
        # To move one of two nearly collinear variables alone would make an impossible person.
        collinear = (self._fit.diagnostics and self._fit.diagnostics.collinear) or {}
        tied = {term for terms in collinear.values() for term in terms}
        # Nor is there a risk to give for each level, where one of them had no events.
        eventless = {name for found in design.eventless.values() for name in found.variables}
        alone = [(name,) for name in columns if tied.isdisjoint(design.terms_of(name))]
        for names in (*alone, *design.interactions.values()):
            if eventless.intersection(names):
                continue
            for chosen in product(*map(choices, names)):
                labels, terms, tails = zip(*chosen, strict=True)
                z = person(dict(zip(names, terms, strict=True)))
                yield _Profile(", ".join(labels), z, min(tails))
