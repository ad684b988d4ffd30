"""The model in a notebook."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd
import polars as pl

from frailbank.analysis.checks.since_onset import about_missing_bands, since_onset_test
from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.fitting.per_stratum import fit_models, require_what_was_asked
from frailbank.analysis.fitting.store import load_saved, save_fits
from frailbank.analysis.grids import round_grid
from frailbank.analysis.inference import estimates
from frailbank.analysis.inference.bootstrap import every_core
from frailbank.analysis.inference.covariance import covariance_table
from frailbank.analysis.inference.intervals import stack
from frailbank.analysis.pipeline import conclude, fit_and_resample
from frailbank.analysis.prediction.new_people import NewPeople, frailty_fits
from frailbank.analysis.sample.frames import Frame, as_ages, as_cohort, as_table
from frailbank.analysis.sample.strata import Sample, draw_subsample, select_sample
from frailbank.analysis.settings import (
    FrailtySettings,
    Horizon,
    Incidence,
    LawName,
    ModelSettings,
    Resampling,
)
from frailbank.audit import FLOW, Audit
from frailbank.covariates.variables import Defined, columns_read
from frailbank.errors import FrailbankWarning, InputError
from frailbank.models.histories import TRANSITIONS
from frailbank.models.registry import MODELS, REFERENCE, main_model
from frailbank.records.life_table import read_life_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Columns = str | Sequence[str] | None
Numbers = float | Sequence[float]


class IllnessDeathFitter:
    """The marginalized frailty illness-death model of Gorfine et al.

    Transition 12 is onset, 13 is death without the disease, and 23 is death after onset.
    Results are pandas frames with the columns of frailbank's tables.

    Parameters
    ----------
    frailty : "gamma" or "inverse_gaussian"
    bootstrap : replicates behind the standard errors and intervals; with 0 they are analytic
    seed : for the bootstrap and the subsample
    """

    def __init__(self, *, frailty: LawName = "gamma", bootstrap: int = 100, seed: int = 1) -> None:
        self._frailty = FrailtySettings.parse({"law": frailty}, "frailty")
        self._resampling = Resampling.parse({"bootstrap": bootstrap, "seed": seed}, "arguments")
        self._fitted: list[Fit] = []
        # Models that a loaded fit predicts from, but does not tabulate.
        self._hidden: list[Fit] = []
        self._flow: dict[str, int] = {}
        self._audit = Audit()

    def fit(
        self,
        df: Frame,
        *,
        z12: Columns = None,
        z13: Columns = None,
        z23: Columns = None,
        strata: str | None = None,
        life_table: str | os.PathLike[str] | None = None,
        life_table_period: str | None = None,
        min_entry_age: float | None = None,
        subsample: int | None = None,
        since_onset: Numbers | Literal["auto", "none"] | None = None,
        incidence_table: str | os.PathLike[str] | None = None,
        incidence_period: str | None = None,
        incidence_site: str | None = None,
        categorical: Columns = None,
        reference: Mapping[str, str | float] | None = None,
        variables: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> Self:
        """Fit the model, or raise a `FitError` that says why it cannot be fitted.

        Parameters
        ----------
        df : a row for each person, with entry_age, onset_age (empty if never diagnosed), exit_age,
            died and the covariates
        z12, z13, z23 : each transition's covariates, where "a:b" is an interaction; by default
            every further column
        strata : a column for each value of which the model is fitted apart
        life_table, life_table_period : a file with the hazard of death below `min_entry_age`
        min_entry_age : anyone who entered younger enters at this age
        subsample : fit to everyone with an event and this many of the others, weighted up
        since_onset : also fit `cox4` and `frailty_since_onset`, in which death depends on the time
            since onset: smoothly with "auto", or else in bands that end at these times
        incidence_table, incidence_period, incidence_site : a file with the hazard of onset below
            `min_entry_age`
        categorical, reference : columns of numbers that are categories, and reference levels
        variables : bands, splines and the like, by name, with the keys that a config gives them
        """
        self._fitted, self._hidden, self._audit = [], [], Audit()
        given = {"z12": z12, "z13": z13, "z23": z23}
        z = {key: [names] if isinstance(names, str) else names for key, names in given.items()}
        bands = {"since_onset": () if since_onset is None else since_onset}
        model = ModelSettings.parse(
            z | bands | {"strata": strata, "min_entry_age": min_entry_age}, "fit"
        )
        resampling = Resampling.parse(dict(self._resampling) | {"subsample": subsample or 0}, "fit")
        incidence = {
            "incidence_table": incidence_table,
            "incidence_period": incidence_period,
            "incidence_site": incidence_site,
        }
        defined = Defined.of(variables, categorical, reference, "fit")
        with _raising_warnings() as audit:
            table = read_life_table(Path(life_table), life_table_period) if life_table else None
            onsets = Incidence.parse(incidence, "fit").read(audit)
            cohort = as_cohort(df, columns_read(model.columns, defined), audit)
            sample = select_sample(cohort, model, table, audit, onsets, variables=defined)
            if resampling.subsample:
                sample = draw_subsample(sample, resampling.subsample, resampling.seed)
            self._fit_sample(sample, resampling, model.since_onset, audit)
            if since_onset is None:
                for stratum, fit in zip(sample.strata(), self._fitted, strict=True):
                    audit.warn(*about_missing_bands(stratum, fit))
        return self

    @property
    def summary(self) -> pd.DataFrame:
        """The coefficients and theta, with standard errors, 95% intervals and p-values."""
        return stack(map(estimates.coefficients, self._fits)).to_pandas()

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance behind the standard errors of `summary`, with a row for each pair."""
        return stack(map(covariance_table, self._fits)).to_pandas()

    @property
    def warnings(self) -> list[str]:
        """The warnings about the fit, starting with those that change a conclusion."""
        return self._audit.warnings

    @property
    def notes(self) -> list[str]:
        """Remarks on the fit that are too slight to be raised as warnings."""
        return self._audit.notes

    @property
    def diagnostics(self) -> pd.DataFrame:
        """How each stratum's fit went: iterations, solutions, Kendall's tau, failed replicates."""
        return stack(map(estimates.diagnostics, self._fits)).to_pandas()

    @property
    def profile(self) -> pd.DataFrame:
        """The score and the log-likelihood along theta."""
        return stack(map(estimates.theta_profile, self._fits)).to_pandas()

    @property
    def since_onset_test(self) -> pd.DataFrame:
        """The verdict on frailty and the test of time since onset, with both models' thetas."""
        fits = self._fits + self._hidden
        return stack(
            since_onset_test(fit, fits) for fit in self._fits if not fit.model.banded
        ).to_pandas()

    def baseline_hazards(self, ages: Numbers | None = None) -> pd.DataFrame:
        """Each transition's cumulative hazard at all covariates zero."""
        return self._hazards(None if ages is None else as_ages(ages, "ages")).to_pandas()

    def predict_risk(
        self,
        df: Frame,
        *,
        years: float | None = None,
        until_age: float | None = None,
        model: str | None = None,
    ) -> pd.DataFrame:
        """The risk of onset for people healthy at their `entry_age`, with death competing.

        It runs for `years` (10 by default) or else `until_age`. Here and below, `model` may
        name another that was fitted, such as "frailty_since_onset".
        """
        horizon = Horizon.parse({"years": years, "until_age": until_age}, "predict_risk")
        with _raising_warnings() as audit:
            return _indexed(self._new_people(df, model, audit).onset_risk(horizon), df)

    def predict_survival(
        self, df: Frame, *, years: Numbers = (1, 5, 10), model: str | None = None
    ) -> pd.DataFrame:
        """The chance of being alive `years` after a diagnosis at each person's `onset_age`."""
        with _raising_warnings() as audit:
            people = self._new_people(df, model, audit)
            return _indexed(people.case_survival(as_ages(years, "years")), df)

    def predict_states(self, df: Frame, *, ages: Numbers, model: str | None = None) -> pd.DataFrame:
        """The probability of each state at `ages`, for people healthy at their `entry_age`."""
        with _raising_warnings() as audit:
            people = self._new_people(df, model, audit)
            return _indexed(people.state_probabilities(as_ages(ages, "ages")), df)

    def plot(self, kind: Literal["hazards", "coefficients", "profile"] = "hazards") -> "Figure":
        """A matplotlib figure of the baseline hazards, the coefficients or the profile in theta."""
        from frailbank.report.figures import draw
        from frailbank.report.outputs import FIGURES
        from frailbank.report.settings import About

        plots = {"hazards": "hazards", "coefficients": "coefficients", "profile": "theta_profile"}
        if kind not in plots:
            raise InputError(f"plot: kind should be one of {', '.join(plots)}; found {kind!r}")
        tables = {
            "hazard_curves": self._hazards(None),
            "landmark_hazards": stack(estimates.landmark_hazard(f, self._ages) for f in self._fits),
            "coefficients": stack(map(estimates.coefficients, self._fits)),
            "theta_profile": stack(map(estimates.theta_profile, self._fits)),
            "fits": stack(map(estimates.diagnostics, self._fits)),
        }
        if not FIGURES[plots[kind]].is_possible(tables):
            raise InputError(f"There is no {plots[kind]} to plot, because the fit failed.")
        # Not masked: like every result here, it is for someone who holds the cohort.
        return draw(plots[kind], tables, About(analysis="fit", synthetic=False))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as an .npz file. It holds event ages: guard it as you do the cohort."""
        save_fits(self._fits + self._hidden, Path(path), self._audit.caveats)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a fit from `save`, from `frailbank fit --save-fit` or from the workflow.

        Its warnings are not raised again. They are in `warnings`.
        """
        saved, caveats = load_saved(Path(path))
        fits, banded = list(frailty_fits(saved).values()), [f for f in saved if f.model.banded]
        fitter = cls.__new__(cls)
        fitter._frailty = FrailtySettings.parse({"law": fits[0].spec.law}, str(path))
        fitter._resampling = Resampling(bootstrap=max(len(fit.replicates) for fit in fits))
        # The command and the workflow fit bands unasked, and programs rely on one row for theta.
        unasked = any(fit.model is REFERENCE for fit in saved)
        fitter._fitted, fitter._hidden = (fits, banded) if unasked else (fits + banded, [])
        fitter._flow, fitter._audit = {}, Audit(caveats=caveats)
        return fitter

    def __repr__(self) -> str:
        flow = "".join(f", {item}: {people:,}" for item, people in self._flow.items())
        state = "fitted" if self._fitted else "not fitted"
        return f"<IllnessDeathFitter: {self._frailty.law} frailty, {state}{flow}>"

    def _fit_sample(
        self,
        sample: Sample,
        resampling: Resampling,
        since_onset: tuple[float, ...] | None,
        audit: Audit,
    ) -> None:
        main, threads = main_model(resampling.subsample > 0), every_core()
        models = [main, *(other for other in MODELS.values() if other.banded)]
        fits = fit_and_resample(sample, models, self._frailty, resampling, since_onset, threads)
        require_what_was_asked(fits, main, since_onset)
        # Cox I serves only for the test of proportional hazards, and is not kept.
        reference = [] if resampling.subsample else fit_models(sample, [REFERENCE])
        results = conclude(sample, fits + reference, audit, threads=threads)
        self._fitted = [fit for fit in results.fits if fit.model is not REFERENCE]
        self._flow, self._audit = audit.counts[FLOW] | {"analysed": len(sample.people)}, audit

    def _new_people(self, df: Frame, model: str | None, audit: Audit) -> NewPeople:
        return NewPeople(self._fits + self._hidden, as_table(df), audit, model)

    @property
    def _fits(self) -> list[Fit]:
        if not self._fitted:
            raise InputError("The model has not been fitted. Call fit() first.")
        return self._fitted

    @property
    def _ages(self) -> np.ndarray:
        spans = [span for fit in self._fits for span in fit.spec.spans.values()]
        return round_grid(min(s.first for s in spans), max(s.last for s in spans), at_least=32)

    def _hazards(self, ages: np.ndarray | None) -> pl.DataFrame:
        grids = dict.fromkeys(TRANSITIONS, self._ages if ages is None else ages)
        return stack(estimates.baseline_hazards(fit, grids) for fit in self._fits)


@contextmanager
def _raising_warnings() -> Iterator[Audit]:
    """Yield an audit, and then raise its warnings as Python warnings."""
    audit = Audit()
    yield audit
    for text in audit.warnings:
        warnings.warn(text, FrailbankWarning, stacklevel=4)


def _indexed(predictions: pl.DataFrame, df: Frame) -> pd.DataFrame:
    """Each row takes the index of its person in `df`."""
    rows = predictions["row"].to_numpy()
    index = df.index[rows] if isinstance(df, pd.DataFrame) else pd.Index(rows)
    return predictions.drop("row").to_pandas().set_index(index)
