"""The people at risk of one transition, and Cox models fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from frailbank.exposures.design import Terms
from frailbank.models.band_names import band_terms
from frailbank.models.bands import split_follow_up
from frailbank.models.cox import CoxFit, Divergence, fit_cox
from frailbank.models.estimability import INFINITE, without_eventless_levels
from frailbank.models.hazards import Floats, Integers
from frailbank.models.histories import Histories
from frailbank.models.risk_sets import RiskSets

# This leaves the coefficients exact to about ten digits, and their errors to five.
_TOLERANCE = 1e-5
# A combination of terms with more distinct values than this is a measurement, not a set of groups.
_MOST_GROUPS = 10


@dataclass(frozen=True)
class AtRisk:
    """Rows of follow-up in one transition. `person` gives each one's row in the table of people.

    After onset, a case has a row for each band of time since onset, and `bands` are terms of every
    model. The terms passed to its methods have a value for each of these rows.
    """

    risk_sets: RiskSets
    person: Integers
    bands: Terms

    @classmethod
    def of(cls, histories: Histories, transition: str, since_onset: Sequence[float]) -> Self:
        if transition == "23" and since_onset:
            no_covariates = np.empty((len(histories.cases), 0))
            risk_sets, bands, person = split_follow_up(histories, no_covariates, since_onset)
            return cls(risk_sets, person, dict(zip(band_terms(since_onset), bands.T, strict=True)))
        entry, exit, event = histories.intervals(transition)
        person = np.arange(len(histories.entry))[histories.rows(transition)]
        rows = np.flatnonzero(entry < exit)
        return cls(RiskSets(entry[rows], exit[rows], event[rows]), person[rows], {})

    def subset(self, rows: Integers) -> Self:
        bands = {name: column[rows] for name, column in self.bands.items()}
        return type(self)(self.risk_sets.subset(rows), self.person[rows], bands)

    def stratified(self, strata: Integers) -> Self:
        return replace(self, risk_sets=self.risk_sets.stratified(strata))

    def matrix(self, terms: Terms) -> Floats:
        """Return the bands and then `terms`, as the columns of a matrix."""
        columns = [*self.bands.values(), *terms.values()]
        return np.array(columns, dtype=float).reshape(len(columns), len(self.person)).T

    def fit(self, terms: Terms, like: CoxFit | None = None) -> CoxFit:
        """Fit a Cox model, and mark the terms that cannot be estimated.

        `like` is a fit with some of the same terms, from which this one starts.
        """
        names, z = [*self.bands, *terms], self.matrix(terms)
        start, information = self._guesses(names, like) if like else (None, None)
        risk_sets, infinite = self.risk_sets, set[str]()
        while True:
            try:
                fit = fit_cox(
                    risk_sets,
                    z,
                    terms=names,
                    start=start,
                    information=information,
                    tolerance=_TOLERANCE,
                    skip_inestimable=True,
                )
                break
            except Divergence as error:
                # In the limit, an event is compared only with those at risk who share its value
                # of the diverging terms. So the others' estimates are those of a stratified fit.
                direction = np.round(error.direction / np.abs(error.direction).max(), 3)
                values, strata = np.unique(np.round(z @ direction, 9), return_inverse=True)
                if len(values) > _MOST_GROUPS or infinite.issuperset(error.terms):
                    raise
                risk_sets = risk_sets.stratified(strata)
                infinite.update(error.terms)
        return replace(fit, not_estimable=fit.not_estimable | dict.fromkeys(infinite, INFINITE))

    def risk_scores(self, terms: Terms, fit: CoxFit) -> Floats:
        """Return the linear predictor of `fit`, which is lowest in a level without events."""
        z = self.matrix(terms)
        weights, _ = without_eventless_levels(self.risk_sets, z, np.ones(len(z)))
        # Unlike a matrix product, this rounds all rows alike, so that equal people stay tied.
        scores = np.zeros(len(z))
        for column, coefficient in zip(z.T, fit.coefficients, strict=True):
            scores += coefficient * column
        return np.where(weights > 0, scores, -np.inf)

    def _guesses(self, names: list[str], like: CoxFit) -> tuple[Floats, Floats | None]:
        known = {name: j for j, name in enumerate(like.terms) if name not in like.not_estimable}
        start = np.array([like.coefficients[known[name]] if name in known else 0 for name in names])
        if not known.keys() >= set(names):
            return start, None
        places = [known[name] for name in names]
        share = len(self.risk_sets.events) / like.events
        return start, share * like.information[np.ix_(places, places)]
