"""From a table's columns to the terms of each transition."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import polars as pl

from frailbank.errors import InputError
from frailbank.models.hazards import Floats
from frailbank.settings import Settings


class OnsetTerms(Settings):
    """Onset age as a covariate of death: standardized, with a linear spline term at each knot."""

    mean: float
    sd: float
    knots: tuple[float, ...]

    @classmethod
    def of(cls, onset: Floats, quantiles: Sequence[float]) -> Self:
        if not len(onset):
            return cls(mean=0, sd=1, knots=(0.0,) * len(quantiles))
        knots = tuple(np.quantile(onset, quantiles))
        return cls(mean=onset.mean(), sd=onset.std() or 1, knots=knots)

    def names(self) -> list[str]:
        return ["onset_age_std", *(f"onset_spline_q{k + 1}" for k in range(len(self.knots)))]

    def columns(self, onset: Floats) -> list[Floats]:
        splines = [np.maximum(onset - knot, 0) / self.sd for knot in self.knots]
        return [(onset - self.mean) / self.sd, *splines]


class Design(Settings):
    """A text column gives a term for each of its `levels` but the first, which is the reference."""

    covariates: dict[str, tuple[str, ...]]
    levels: dict[str, tuple[str, ...]]
    # The least and the greatest value of each other column, beyond which a prediction extrapolates.
    ranges: dict[str, tuple[float, float]]
    onset: OnsetTerms | None = None

    @classmethod
    def of(cls, people: pl.DataFrame, covariates: Mapping[str, tuple[str, ...]]) -> Self:
        levels, ranges = {}, {}
        for name in distinct_columns(covariates):
            values = people[name].drop_nulls()
            if values.dtype == pl.String:
                levels[name] = tuple(values.unique().sort())
            elif len(values):
                ranges[name] = (values.to_numpy().min(), values.to_numpy().max())
        return cls(covariates=dict(covariates), levels=levels, ranges=ranges)

    def for_model(self, transitions: Sequence[str], onset: OnsetTerms | None) -> Self:
        covariates = {t: self.covariates[t] for t in transitions}
        return self.model_copy(update={"covariates": covariates, "onset": onset})

    def terms(self, transition: str) -> list[str]:
        terms = [term for name in self.covariates[transition] for term in self.terms_of(name)]
        return terms + (self.onset.names() if self.onset else [])

    def terms_of(self, column: str) -> list[str]:
        if column not in self.levels:
            return [column]
        return [f"{column}={level}" for level in self._contrasts(column)]

    def columns(self, people: pl.DataFrame, column: str) -> list[Floats]:
        """The values of `terms_of(column)`, NaN where the column is empty."""
        values = people[column]
        if column not in self.levels:
            return [values.cast(pl.Float64).to_numpy()]
        unknown = values.filter(~values.is_in(self.levels[column]))
        if len(unknown):
            raise InputError(
                f"Column {column!r}: {unknown[0]!r} is not among the categories of the fit, "
                f"which are {', '.join(self.levels[column])}."
            )
        return [(values == level).cast(pl.Float64).to_numpy() for level in self._contrasts(column)]

    def matrix(self, people: pl.DataFrame, transition: str) -> Floats:
        columns = [z for name in self.covariates[transition] for z in self.columns(people, name)]
        if self.onset:
            columns += self.onset.columns(people["onset_age"].to_numpy())
        return np.column_stack(columns) if columns else np.empty((len(people), 0))

    def _contrasts(self, column: str) -> tuple[str, ...]:
        # A lone level stays a term, so that the fit refuses it as constant and does not lose it.
        return self.levels[column][1:] or self.levels[column]


def distinct_columns(covariates: Mapping[str, Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in covariates.values() for name in names))
