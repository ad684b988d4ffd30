"""The people who are analysed, with their strata, weights and covariates."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from frailbank.analysis.sample.design import Design
from frailbank.analysis.sample.eventless import allow_for_eventless_levels
from frailbank.analysis.sample.people import eligible_people
from frailbank.analysis.sample.selection import Selection, model_terms, select_people
from frailbank.analysis.sample.terms import HISTORY, STRATUM, WEIGHT
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.covariates.sources import joined
from frailbank.covariates.variables import Variable
from frailbank.errors import FitError
from frailbank.files.atomic import atomic_path
from frailbank.models.hazards import Floats
from frailbank.models.histories import MEANINGS, Histories
from frailbank.models.life_table import LifeTable
from frailbank.models.sampling import generator, subsample_weights
from frailbank.records.dictionary import SHIPPED, Dictionary


@dataclass(frozen=True)
class Stratum:
    """One stratum's people, as the models take them."""

    name: str
    people: pl.DataFrame
    selection: Selection

    @cached_property
    def recorded(self) -> Histories:
        """Everyone's follow-up, for describing the stratum."""
        entry, onset, exit, died = (self.people[name].to_numpy(writable=True) for name in HISTORY)
        return Histories(entry, onset, exit, died)

    @cached_property
    def histories(self) -> Histories:
        """The follow-up that is modelled. People in a level without events are not at risk."""
        absent = {
            t: self.design.lacks_events(self.cases if t == "23" else self.people, t)
            for t in self.design.eventless
        }
        return replace(self.recorded, not_at_risk=absent) if absent else self.recorded

    @cached_property
    def weights(self) -> Floats:
        return self.people[WEIGHT].to_numpy(writable=True)

    @cached_property
    def cases(self) -> pl.DataFrame:
        return self.people.filter(pl.col("onset_age").is_not_null())

    @cached_property
    def design(self) -> Design:
        asked = self.selection.design(self.people)
        return allow_for_eventless_levels(asked, self.people, self.recorded)

    def matrices(self, design: Design) -> dict[str, Floats]:
        """Return each transition's terms, with a row for each of `histories.rows(transition)`."""
        return {
            t: design.matrix(self.cases if t == "23" else self.people, t) for t in design.covariates
        }

    def cause_of(self, error: FitError) -> str:
        """Return why a fit failed. If a reference level has no events, say so."""
        for t in (t for t in self.design.covariates if f"transition {t}" in str(error)):
            people = self.cases if t == "23" else self.people
            events = people.filter(self.histories.intervals(t)[2])
            for name in self.design.covariates[t]:
                reference, *others = self.design.levels.get(name) or [""]
                is_blamed = others and set(error.terms).intersection(self.design.terms_of(name))
                if is_blamed and not (events[name] == reference).any():
                    return (
                        f"in transition {t} ({MEANINGS[t]}), {f'{name}={reference}'!r} is the "
                        "reference level and has no events; merge it with another level"
                    )
        return str(error)

    def event_ages(self, transition: str) -> Floats:
        risk_sets = self.recorded.risk_sets[transition]
        return np.sort(risk_sets.ages[risk_sets.event_slots])

    def fewest_events(
        self, transitions: Iterable[str], *windows: tuple[ArrayLike, ArrayLike]
    ) -> np.ndarray:
        """Return the smallest count of events, other than 0, in any of these windows or in all.

        A published figure is masked if this count is small.
        """
        counts = [
            np.searchsorted(ages, end, "right") - np.searchsorted(ages, start, "right")
            for ages in map(self.event_ages, transitions)
            for start, end in (*windows, (-np.inf, np.inf))
        ]
        return (
            np.ma.masked_equal(np.broadcast_arrays(*counts), 0)
            .min(axis=0, keepdims=True)
            .filled(0)[0]
        )

    def life_table(self, scale: float) -> LifeTable | None:
        if self.name not in self.selection.life_tables:
            return None
        edges, hazards = self.selection.life_tables[self.name]
        return LifeTable(np.array(edges), scale * np.array(hazards))

    @property
    def incidence_table(self) -> LifeTable | None:
        cells = self.selection.incidence_tables.get(self.name)
        return LifeTable(*map(np.array, cells)) if cells else None


@dataclass(frozen=True)
class Sample:
    """The complete cases of one model, in all strata."""

    people: pl.DataFrame
    selection: Selection

    def strata(self) -> Iterator[Stratum]:
        """Yield the same strata on every call, so that each builds its risk sets only once."""
        return iter(self._strata)

    @cached_property
    def _strata(self) -> list[Stratum]:
        parts = self.people.partition_by(STRATUM, as_dict=True)
        return [Stratum(name, people, self.selection) for (name,), people in parts.items()]

    def described_by(self, table: pl.DataFrame) -> Self:
        """Return the sample with further columns, matched by id, for the baseline table."""
        return replace(self, people=self.people.hstack(joined(self.people, table)))

    def write(self, path: Path) -> None:
        with atomic_path(path) as partial, partial.open("wb") as file:
            self.people.rechunk().write_parquet(
                file, compression="lz4", metadata={"selection": self.selection.model_dump_json()}
            )

    @classmethod
    def read(cls, path: Path) -> Self:
        with path.open("rb") as file:
            selection = Selection.model_validate_json(pl.read_parquet_metadata(file)["selection"])
        return cls(pl.read_parquet(path, glob=False), selection)


def select_sample(
    cohort: pl.DataFrame,
    settings: ModelSettings,
    life_table: pl.DataFrame | None,
    audit: Audit,
    incidence_table: pl.DataFrame | None = None,
    *,
    variables: Mapping[str, Variable] | None = None,
    values: pl.DataFrame | None = None,
    dictionary: Dictionary = SHIPPED,
    conditions: Mapping[str, str] | None = None,
) -> Sample:
    """Return the model's complete cases among the eligible people of a cohort table.

    The keyword arguments are those of `eligible_people`.
    """
    people = eligible_people(cohort, settings, audit, variables, values, dictionary, conditions)
    model, strata = model_terms(people, settings, audit)
    return Sample(*select_people(people, model, strata, audit, life_table, incidence_table))


def draw_subsample(sample: Sample, size: int, seed: int) -> Sample:
    """Return everyone with an event and `size` of the others in each stratum, weighted up."""
    parts = []
    for stratum in sample.strata():
        rng = generator(seed, "subsample", stratum.name)
        weights = pl.Series(WEIGHT, subsample_weights(stratum.recorded, size, rng))
        parts.append(stratum.people.with_columns(weights).filter(weights > 0))
    selection = sample.selection.model_copy(update={"subsampled": True})
    return replace(sample, people=pl.concat(parts), selection=selection)
