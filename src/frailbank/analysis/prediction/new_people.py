"""Predictions for a table of people, each from the frailty fit of their own stratum."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.fitting.per_stratum import failure_of
from frailbank.analysis.inference.intervals import table
from frailbank.analysis.prediction import from_fit
from frailbank.analysis.prediction.from_fit import Matrices
from frailbank.analysis.prediction.new_values import NewValues
from frailbank.analysis.sample.selection import as_model_inputs, stratum_names
from frailbank.analysis.settings import RISK_YEARS, Horizon
from frailbank.audit import Audit
from frailbank.caveats.prediction import NOT_IN_YEARS, SOME_IN_DOUBT
from frailbank.errors import InputError
from frailbank.files.tables import Table
from frailbank.limits import LONGEST_LIFE
from frailbank.models.hazards import Floats
from frailbank.models.histories import TRANSITIONS
from frailbank.models.prediction import STATES

_UNSEEN = "the cohort was not followed over these ages"
_BEYOND = "a covariate lies outside the range of the fit"
_MISSING = "a covariate or an age is missing"
_EVENTLESS = "a covariate is at a level that had no events in the fit"
_DIAGNOSED = "already diagnosed"
# From a fit, some people's covariates and their row numbers, to figures with people on axis 1.
Predict = Callable[[Fit, Matrices, np.ndarray], Floats]


def frailty_fits(fits: list[Fit], model: str | None = None) -> dict[str, Fit]:
    """Return each stratum's fit of `model`: by default the frailty model, on everyone if it can."""
    if model is not None:
        whole = [fit for fit in fits if fit.model.is_whole]
        if chosen := {fit.spec.stratum: fit for fit in whole if fit.spec.model == model}:
            return chosen
        names = ", ".join(dict.fromkeys(fit.spec.model for fit in whole))
        raise InputError(f"model: this fit can predict from {names}; found {model!r}.")
    ranked = sorted((f for f in fits if f.spec.law), key=lambda fit: -fit.model.rank)
    if not ranked:
        raise InputError(
            "The saved fit holds no frailty model, which predictions need. Use the fit.npz of an "
            "analysis that has neither `frailty: false` nor death as its outcome."
        )
    return {fit.spec.stratum: fit for fit in ranked}


class NewPeople:
    """Predicts for a table of people. In each result, `row` is a person's place in that table."""

    def __init__(
        self, fits: list[Fit], people: Table, audit: Audit, model: str | None = None
    ) -> None:
        self._fits, self._people, self._audit = frailty_fits(fits, model), people, audit
        if not len(people):
            raise InputError(f"{people.path}: there are no rows below the header.")
        self._spec = next(iter(self._fits.values())).spec
        if any(span.last > LONGEST_LIFE for span in self._spec.spans.values()):
            audit.warn(NOT_IN_YEARS())
        # The age at which each person's time begins.
        self._is_on_study = self._spec.design.time == "study"
        self._origin = np.zeros(len(people))
        if self._is_on_study:
            self._origin = people.numbers("entry_age").to_numpy()

    def onset_risk(self, horizon: Horizon) -> pl.DataFrame:
        start, diagnosed = self._healthy_at()
        end = start + (horizon.years or RISK_YEARS)
        if horizon.until_age:
            end = np.full(len(start), horizon.until_age)

        def predict(fit: Fit, z: Matrices, rows: np.ndarray) -> Floats:
            return from_fit.onset_risk(fit, z, *(np.array([start, end]) - self._origin)[:, rows])

        obstacles = {_DIAGNOSED: diagnosed, "already past that age": end < start}
        (risk, low, high), note = self._predict_by_stratum(
            predict, ("12", "13"), "12", (start, end), obstacles
        )
        rows = np.arange(len(start))
        return table(
            row=rows, from_age=start, to_age=end, risk=risk, ci_low=low, ci_high=high
        ).with_columns(note)

    def case_survival(self, years: Floats) -> pl.DataFrame:
        onset = self._people.numbers("onset_age").to_numpy()

        def predict(fit: Fit, z: Matrices, rows: np.ndarray) -> Floats:
            ages = (onset - self._origin)[rows]
            return np.stack([from_fit.case_survival(fit, z, ages, ages + y) for y in years], 2)

        window = onset[:, None], onset[:, None] + years
        figures, note = self._predict_by_stratum(predict, TRANSITIONS, "23", window, {})
        survival, low, high = figures.reshape(3, -1)
        rows = np.repeat(np.arange(len(onset)), len(years))
        return table(
            row=rows,
            onset_age=onset[rows],
            years=np.tile(years, len(onset)),
            survival=survival,
            ci_low=low,
            ci_high=high,
        ).with_columns(note)

    def state_probabilities(self, ages: Floats) -> pl.DataFrame:
        start, diagnosed = self._healthy_at()

        def predict(fit: Fit, z: Matrices, rows: np.ndarray) -> Floats:
            people = [
                ({t: z[t][[k]] for t in z}, start[row] - origin, ages - origin)
                for k, (row, origin) in enumerate(zip(rows, self._origin[rows], strict=True))
            ]
            return np.stack([from_fit.state_probabilities(fit, *who) for who in people], 1)

        window = start[:, None, None], np.broadcast_to(ages, (len(start), len(STATES), len(ages)))
        figures, note = self._predict_by_stratum(
            predict, TRANSITIONS, "12", window, {_DIAGNOSED: diagnosed}
        )
        rows, states, columns = np.indices(figures.shape[1:]).reshape(3, -1)
        probability, low, high = figures.reshape(3, -1)
        states_table = table(
            row=rows,
            from_age=start[rows],
            age=ages[columns],
            state=np.array(STATES)[states],
            probability=probability,
            ci_low=low,
            ci_high=high,
        ).with_columns(note)
        return states_table.filter(~(pl.col("age") < pl.col("from_age")).fill_null(False))

    def _healthy_at(self) -> tuple[Floats, np.ndarray]:
        age = self._people.numbers("entry_age").to_numpy()
        if self._is_on_study:
            age = age + self._spec.spans["12"].first  # The lag.
        if "onset_age" not in self._people:
            return age, np.zeros(len(age), dtype=bool)
        return age, self._people.numbers("onset_age").to_numpy() <= age

    def _predict_by_stratum(
        self,
        predict: Predict,
        transitions: Sequence[str],
        rests_on: str,
        window: tuple[Floats, Floats],
        obstacles: dict[str, np.ndarray],
    ) -> tuple[Floats, pl.Series]:
        """Return the predictions, with a note on each that is empty or in doubt.

        `window` has the ages from and to which each runs, with people on its first axis.
        """
        start, end = ((ages.T - self._origin).T for ages in window)
        ages, shape, sparse = start.ravel(), end.shape[1:], np.zeros(end.shape, dtype=bool)
        columns = self._spec.design.inputs(transitions)
        values = NewValues(self._people, self._spec.design, self._audit)
        read = [values.read(name, "number") for name in columns]
        if self._spec.strata:
            read.append(values.read_strata(self._spec.strata, list(self._fits)))
        people = pl.DataFrame([pl.Series("(age)", ages, nan_to_null=True), *read])
        people = as_model_inputs(people)
        notes = np.full(len(ages), "", dtype=object)
        missing = people.select(pl.any_horizontal(pl.all().is_null())).to_series().to_numpy()
        for reason, who in {**obstacles, _MISSING: missing}.items():
            notes[who] = reason
        figures = np.full((3, len(ages), *shape), np.nan)
        strata = stratum_names(people, self._spec.strata)
        for name in strata.filter(notes == "").unique().sort():
            fit = self._fit_of(name, strata)
            rows = np.flatnonzero((strata == name).fill_null(False).to_numpy() & (notes == ""))
            design, own = fit.spec.design, people[rows]
            figures[:, rows] = predict(fit, {t: design.matrix(own, t) for t in transitions}, rows)
            sparse[rows] = fit.spec.spans[rests_on].is_sparse(start[rows], end[rows])
            for column in set(columns).intersection(design.ranges):
                notes[rows[~own[column].is_between(*design.ranges[column]).to_numpy()]] = _BEYOND
            for t in transitions:
                eventless = rows[design.lacks_events(own, t)]
                notes[eventless] = _EVENTLESS
                if t == rests_on:
                    figures[:, eventless] = np.nan
        notes = np.repeat(notes, np.prod(shape, dtype=int))
        notes[np.isnan(figures[0]).ravel() & np.isin(notes, ["", _BEYOND])] = _UNSEEN
        notes[sparse.ravel() & (notes == "")] = from_fit.SPARSE
        for note in sorted(set(notes) - {""}):
            self._audit.warn(SOME_IN_DOUBT(reason=note))
        return figures, pl.Series("note", notes.tolist()).replace("", None)

    def _fit_of(self, name: str, strata: pl.Series) -> Fit:
        if name not in self._fits:
            known = f"is not a stratum of the fit, which has {', '.join(self._fits)}."
            self._people.refuse(self._spec.strata or "", strata == name, known)
        if self._fits[name].failure:
            raise failure_of([self._fits[name]])
        return self._fits[name]
