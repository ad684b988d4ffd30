"""The weights of a score: a Cox model for onset, without the terms that it cannot estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from frailbank.errors import FitError
from frailbank.models.cox import REFIT_TOLERANCE, TOLERANCE, fit_cox
from frailbank.models.hazards import Floats
from frailbank.models.risk_sets import RiskSets

OK = "ok"
CONSTANT = "left out: the same for everyone"
ONE_SIDED = "left out: every onset has its lowest value, or its highest"
UNSTABLE = "left out: collinear, or with no finite estimate"
_BLOCK_ROWS = 2048


class Spells(NamedTuple):
    """Time at risk of onset. A prevalent case's spell is empty, which keeps it out of any fit."""

    entry: Floats
    exit: Floats
    onset: np.ndarray

    @classmethod
    def of(cls, cohort: pl.DataFrame) -> Self:
        entry = cohort["entry_age"].cast(pl.Float64).to_numpy()
        end = cohort["onset_age"].cast(pl.Float64).fill_null(cohort["exit_age"]).to_numpy()
        onset = cohort["onset_age"].is_not_null().to_numpy() & (end > entry)
        return cls(entry, np.maximum(entry, end), onset)


@dataclass(frozen=True)
class Weights:
    """A term that is left out weighs zero, and its status says why."""

    estimates: Floats
    se: Floats
    status: list[str]

    def table(self) -> pl.DataFrame:
        z = self.estimates / self.se
        figures = {
            "estimate": np.where(np.equal(self.status, OK), self.estimates, np.nan),
            "se": self.se,
            "z": z,
            "p_value": np.array([math.erfc(abs(value) / math.sqrt(2)) for value in z]),
        }
        return pl.DataFrame(figures, nan_to_null=True).with_columns(status=pl.Series(self.status))


def fit_weights(
    spells: Spells,
    z: np.ndarray,
    terms: Sequence[str],
    among: np.ndarray,
    start: Floats | None = None,
) -> Weights:
    """Fit to the people marked in `among`. Rare alleles and categories often have no onset."""
    rows = np.flatnonzero(among & (spells.entry < spells.exit))
    risk_sets = RiskSets(*(part[rows] for part in spells))
    if not len(risk_sets.events):
        raise FitError("nobody has an onset after entry")
    z = z[rows]
    status = _screen(z, risk_sets.events)
    while used := [j for j, state in enumerate(status) if state == OK]:
        names = [terms[j] for j in used]
        try:
            fit = fit_cox(
                risk_sets,
                z if len(used) == len(terms) else z.take(used, axis=1),
                terms=names,
                start=None if start is None else start[used],
                tolerance=TOLERANCE if start is None else REFIT_TOLERANCE,
            )
        except FitError as error:
            if not error.terms:
                raise
            # One at a time: where several levels diverge together, merging one is enough.
            status[used[names.index(error.terms[-1])]] = UNSTABLE
            continue
        estimates, se = np.zeros(len(terms)), np.full(len(terms), np.nan)
        estimates[used], se[used] = fit.coefficients, fit.se
        return Weights(estimates, se, status)
    raise FitError("none of its terms can be estimated")


def _screen(z: np.ndarray, events: np.ndarray) -> list[str]:
    """Return each term's status, marking those that plainly have no finite estimate."""
    status = [OK] * z.shape[1]
    cases = z[events]
    for j in np.flatnonzero((cases == cases[0]).all(axis=0)):
        low, high = z[:, j].min(), z[:, j].max()
        if cases[0, j] in (low, high):
            status[j] = CONSTANT if low == high else ONE_SIDED
    return status


def weighted_sum(z: np.ndarray, weights: Floats) -> Floats:
    """Return z @ weights, rounded alike in every row so that equal people stay tied."""
    sums = np.empty(len(z))
    for start in range(0, len(z), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        sums[block] = np.multiply(z[block], weights, order="C").sum(axis=1)
    return sums
