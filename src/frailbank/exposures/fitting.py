"""Fit every model that the exposures ask for to one table of people. `tables` lays them out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from frailbank.errors import FitError
from frailbank.exposures.at_risk import AtRisk
from frailbank.exposures.design import Coding, ExposureDesign, Terms
from frailbank.exposures.estimates import Estimates
from frailbank.exposures.settings import factors
from frailbank.models.concordance import ConcordanceGain, concordance_gain
from frailbank.models.cox import CoxFit
from frailbank.models.estimability import INFINITE
from frailbank.models.hazards import Floats
from frailbank.models.histories import Histories


class Model(NamedTuple):
    """One Cox model. Its `kind` says which terms its estimates are of.

    effect: the exposure's own, in everyone or in one `group` of the variable `by`.
    trend: the exposure's score.
    interaction: the products of the exposure's terms and those of `by`.
    joint: each of `joint_cells`.
    """

    transition: str
    exposure: str
    adjustment: str
    kind: Literal["effect", "trend", "interaction", "joint"] = "effect"
    by: str | None = None
    group: str | None = None

    @property
    def is_main(self) -> bool:
        return self.kind == "effect" and self.by is None


@dataclass
class ExposureFits:
    """The estimates of every model, with what else the tables need from the people.

    `counts` is keyed by transition, exposure and `by`, which is None for everyone. Its arrays hold
    people, events and person-years for each group and level. `concordance` is keyed by transition
    and exposure, and `skipped` lists the covariates' terms that a main model could not estimate.
    """

    estimates: dict[Model, Estimates] = field(default_factory=dict)
    counts: dict[tuple[str, str, str | None], Floats] = field(default_factory=dict)
    concordance: dict[tuple[str, str], ConcordanceGain] = field(default_factory=dict)
    skipped: dict[Model, dict[str, str]] = field(default_factory=dict)


def fit_exposures(
    people: pl.DataFrame, histories: Histories, design: ExposureDesign
) -> ExposureFits:
    """Fit the models of `design` to people who have every value that it needs."""
    fits = ExposureFits()
    for transition in design.settings.transitions:
        fitter = _TransitionFitter(people, histories, design, transition, fits)
        for name in design.settings.of:
            fitter.fit_exposure(design.variables[name])
    return fits


def joint_cells(exposure: Coding, by: Coding) -> list[tuple[int, int]]:
    """Return the positions of the group and the level in each cell but the reference."""
    cells = product(range(len(by.levels)), range(len(exposure.levels)))
    return [cell for cell in cells if cell != (by.reference, exposure.reference)]


def crossed(one: Terms, other: Terms) -> Terms:
    """Return the product of each term of one variable with each of another."""
    return {f"{a}:{b}": one[a] * other[b] for a, b in product(one, other)}


class _TransitionFitter:
    """Fits one transition's models, each starting from a similar one, and adds them to `fits`."""

    def __init__(
        self,
        people: pl.DataFrame,
        histories: Histories,
        design: ExposureDesign,
        transition: str,
        fits: ExposureFits,
    ) -> None:
        self.design, self.transition, self.fits = design, transition, fits
        self.at_risk = AtRisk.of(histories, transition, design.since_onset)
        rows = people[self.at_risk.person]
        self.terms = {name: coding.terms(rows) for name, coding in design.variables.items()}
        self.levels = {name: design.variables[name].codes(rows) for name in design.settings.of}
        self.groups = {name: coding.codes(rows) for name, coding in design.groups.items()}
        for name in design.settings.baseline_by:
            self.at_risk = self.at_risk.stratified(self.groups[name])
        self._without_exposure: dict[tuple[str, ...], Floats | None] = {}

        # A person's counts are set on the first of their rows.
        entry, exit, event = histories.intervals(transition)
        self._first_rows = np.unique(self.at_risk.person, return_index=True)[1]
        self._tallies = [None, event[entry < exit], (exit - entry)[entry < exit]]

    def fit_exposure(self, exposure: Coding) -> None:
        design, name, fit = self.design, exposure.name, None
        self._count(exposure)
        for adjustment in design.settings.adjust:
            model = Model(self.transition, name, adjustment)
            covariates = self._terms_of(design.covariates(adjustment, name))
            fit = self._fit(model, covariates, self.terms[name], like=fit)
            if fit:
                skipped = fit.not_estimable.items()
                self.fits.skipped[model] = {k: why for k, why in skipped if k in covariates}
            if name in design.trend_scores:
                self._fit_trend(model, covariates, fit)
        if fit:
            self._compare_concordance(model, covariates, fit)
        for by in design.subgroups(name):
            self._count(exposure, by)
            self._fit_subgroups(model._replace(by=by.name), by, fit)
        for by in design.joint(name):
            self._count(exposure, by)
            self._fit_joint(model._replace(kind="joint", by=by.name), by, fit)

    def _fit_trend(self, model: Model, covariates: Terms, like: CoxFit | None) -> None:
        scores = self.design.trend_scores[model.exposure][self.levels[model.exposure]]
        # Those whose level is unknown have no score, and a term of their own instead.
        if (unknown := np.isnan(scores)).any():
            covariates = covariates | {f"{model.exposure} (unknown)": unknown}
        trend = {f"{model.exposure} (trend)": np.where(unknown, 0, scores)}
        self._fit(model._replace(kind="trend"), covariates, trend, like)

    def _fit_subgroups(self, model: Model, by: Coding, like: CoxFit | None) -> None:
        names = self.design.covariates(model.adjustment, model.exposure)
        covariates = self._terms_of(name for name in names if name != by.name)
        exposure, codes = self.terms[model.exposure], self.groups[by.name]
        # A spline has no one hazard ratio to give for a subgroup.
        for k, group in enumerate(() if model.exposure in self.design.curves else by.levels):
            self._fit(model._replace(group=group), covariates, exposure, like, among=codes == k)
        groups = {f"{by.name}={by.levels[k]}": codes == k for k in by.compared}
        main_effects = covariates | exposure
        if by.name not in self.design.settings.baseline_by:
            main_effects |= groups
        products = crossed(exposure, groups)
        self._fit(model._replace(kind="interaction"), main_effects, products, like, codes >= 0)

    def _fit_joint(self, model: Model, by: Coding, like: CoxFit | None) -> None:
        exposure = self.design.variables[model.exposure]
        groups, levels = self.groups[by.name], self.levels[exposure.name]
        cells = {
            f"{exposure.name}={exposure.levels[level]} & {by.name}={by.levels[group]}": (
                (groups == group) & (levels == level)
            )
            for group, level in joint_cells(exposure, by)
        }
        names = self.design.covariates(model.adjustment, exposure.name, by.name)
        self._fit(model, self._terms_of(names), cells, like, among=groups >= 0)

    def _fit(
        self,
        model: Model,
        covariates: Terms,
        studied: Terms,
        like: CoxFit | None,
        among: np.ndarray | None = None,
    ) -> CoxFit | None:
        """Fit a model and keep the estimates of the `studied` terms, or else why it failed."""
        at_risk, terms = self.at_risk, covariates | studied
        if among is not None and not among.all():
            rows = np.flatnonzero(among)
            at_risk, terms = at_risk.subset(rows), {k: z.take(rows) for k, z in terms.items()}
        try:
            fit = at_risk.fit(terms, like)
        except FitError as error:
            self.fits.estimates[model] = Estimates.missing(len(studied), f"failed: {error}")
            return None
        self.fits.estimates[model] = Estimates.of(fit, len(studied))
        return fit

    def _compare_concordance(self, model: Model, covariates: Terms, fit: CoxFit) -> None:
        key = tuple(covariates)
        if key not in self._without_exposure:
            try:
                scores = self._scores(covariates, self.at_risk.fit(covariates, fit))
            except FitError:
                scores = None
            self._without_exposure[key] = scores
        before = self._without_exposure[key]
        after = self._scores(covariates | self.terms[model.exposure], fit)
        if before is not None and after is not None:
            gain = concordance_gain(self.at_risk.risk_sets, before, after, self.at_risk.person)
            self.fits.concordance[model.transition, model.exposure] = gain

    def _scores(self, terms: Terms, fit: CoxFit) -> Floats | None:
        if INFINITE in fit.not_estimable.values():
            return None
        return self.at_risk.risk_scores(terms, fit)

    def _terms_of(self, covariates: Iterable[str]) -> Terms:
        terms: Terms = {}
        for name in covariates:
            terms |= reduce(crossed, (self.terms[part] for part in factors(name, self.terms)))
        return terms

    def _count(self, exposure: Coding, by: Coding | None = None) -> None:
        shape = len(by.levels) if by else 1, len(exposure.levels) or 1
        groups = self.groups[by.name].astype(np.intp) if by else 0
        cells = (groups * shape[1] + self.levels[exposure.name])[self._first_rows]
        # Those of an unknown group have negative cells, which are gathered in one and dropped.
        cells = np.maximum(cells, -1) + 1
        counts = [np.bincount(cells, tally, shape[0] * shape[1] + 1)[1:] for tally in self._tallies]
        key = self.transition, exposure.name, by.name if by else None
        self.fits.counts[key] = np.stack(counts, axis=-1, dtype=float).reshape(*shape, 3)
