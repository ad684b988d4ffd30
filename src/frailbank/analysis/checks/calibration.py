"""Predicted against observed: onset after entry, and survival after diagnosis."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import chdtrc

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.grids import round_down, round_grid
from frailbank.analysis.inference.intervals import log_log_interval, stack, table
from frailbank.analysis.prediction.from_fit import relative_risks
from frailbank.analysis.sample.strata import Stratum
from frailbank.audit import Audit, cells
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Baseline, Floats
from frailbank.models.nonparametric import aalen_johansen, kaplan_meier
from frailbank.models.prediction import case_hazard, onset_risk
from frailbank.models.registry import BANDED
from frailbank.models.risk_sets import RiskSets
from frailbank.models.since_onset.survival import DAY_OF_ONSET

# Cells that expect fewer events are pooled, as chi-squared needs.
_MIN_EXPECTED = 5
# Steps into which a horizon is cut. Finer ones change no printed figure.
_STEPS = 200


def declare_sums(audit: Audit) -> None:
    people, onsets = cells("calibration", "people"), cells("calibration", "onsets")
    curve = ["stratum", "model", "years"]
    audit.relate([cells("events", "people")], [cells("events", "prevalent"), people], curve)
    audit.relate([cells("events", "onsets")], [onsets], curve)
    audit.relate([people], [onsets], [*curve, "tenth"])


class OnsetCheck:
    """Those healthy at entry, in tenths of their predicted risk of onset within `years`."""

    def __init__(self, stratum: Stratum, fit: Fit, longest: float) -> None:
        assert fit.estimate
        entry, exit, onset = stratum.histories.intervals("12")
        healthy = entry < exit
        entry, exit = entry[healthy], exit[healthy]
        self._fit, self._times = fit, exit - entry
        self._onset, self._death = onset[healthy], stratum.histories.intervals("13")[2][healthy]
        self._years = min(longest, round_down(float(np.quantile(self._times, 0.75))))
        z = {t: fit.spec.design.matrix(stratum.people, t)[healthy] for t in ("12", "13")}
        risks = relative_risks(fit.estimate, z)
        coarse = _coarsened(fit.estimate, self._years / _STEPS)
        self._predicted = onset_risk(coarse, risks, entry, entry + self._years)
        self._tenths = np.array_split(_ranked(self._predicted), min(10, len(entry)))
        baseline = fit.estimate.transitions["12"].baseline
        seen_until = np.minimum(exit, entry + self._years)
        self._expected = risks["12"] * (baseline(seen_until) - baseline(entry))
        self._observed = self._onset & (self._times <= self._years)

    def table(self) -> pl.DataFrame:
        tenths = ((self._times[who], self._onset[who], self._death[who]) for who in self._tenths)
        risk, variance = np.transpose(
            [aalen_johansen(0 * own[0], *own, self._years) for own in tenths]
        )
        low, high = log_log_interval(risk, np.sqrt(variance) / np.maximum(risk, 1e-300))
        return table(
            **self._fit.key,
            years=self._years,
            tenth=np.arange(1, len(risk) + 1),
            people=[len(who) for who in self._tenths],
            onsets=[int(self._observed[who].sum()) for who in self._tenths],
            predicted=[self._predicted[who].mean() for who in self._tenths],
            observed=risk,
            ci_low=low,
            ci_high=high,
        )

    def test(self) -> pl.DataFrame:
        cells = [(self._observed[who].sum(), self._expected[who].sum()) for who in self._tenths]
        return _chi_squared(self._fit, "onset", *np.transpose(cells))


class SurvivalCheck:
    """Cases by time since diagnosis. A prevalent case joins at its time of entry."""

    def __init__(self, stratum: Stratum, fits: list[Fit], longest: float) -> None:
        entry, exit, self._died = stratum.histories.intervals("23")
        self._stratum, self._fits = stratum, fits
        self._onset = stratum.histories.onset[stratum.histories.cases]
        self._joined, self._left = entry - self._onset, exit - self._onset
        last = min(longest, float(np.quantile(self._left[self._joined < self._left], 0.9)))
        self._years = round_grid(0, last, at_least=10)
        self._edges = np.interp(
            np.arange(0, len(self._years) - 0.9, 0.25), np.arange(len(self._years)), self._years
        )
        early = self._onset <= np.median(self._onset)
        self._groups = {"all": early | ~early, "early onset": early, "late onset": ~early}

    def table(self) -> pl.DataFrame:
        exposure = np.diff(self._seen(self._edges), axis=0)
        expected = [self._expected(fit, self._edges) for fit in self._fits]
        return stack(
            self._curves(group, who, exposure, expected)
            for group, who in self._groups.items()
            if who.any()
        )

    def tests(self) -> pl.DataFrame:
        """Set deaths against those expected, by half of onset age and fourth of time since."""
        fourths = np.array_split(self._edges[1:], 4)
        edges = np.array([self._edges[0], *(fourth[-1] for fourth in fourths)])
        fourth = np.searchsorted(edges, self._left, side="left") - 1
        halves = [self._groups["early onset"], self._groups["late onset"]]
        cells = [(who, k) for who in halves for k in range(4)]
        tests = []
        for fit in self._fits:
            died, by_case = self._died & (self._left > _first_time(fit)), self._expected(fit, edges)
            observed = np.array([(died & who & (fourth == k)).sum() for who, k in cells])
            expected = np.array([by_case[k, who].sum() for who, k in cells])
            tests.append(_chi_squared(fit, "survival", observed, expected))
        return stack(tests)

    def _seen(self, times: Floats) -> Floats:
        """Return these times since onset, held within each case's follow-up."""
        return np.clip(times[:, None], self._joined, self._left)

    def _expected(self, fit: Fit, times: Floats) -> Floats:
        """Return each case's expected deaths from each of these times since onset to the next."""
        assert fit.estimate
        z = {t: fit.spec.design.matrix(self._stratum.cases, t) for t in fit.spec.design.covariates}
        ages = self._onset + np.maximum(self._seen(times), _first_time(fit))
        risks = relative_risks(fit.estimate, z)
        return np.diff(case_hazard(fit.estimate, risks, self._onset, ages), axis=0)

    def _curves(
        self, group: str, who: np.ndarray, exposure: Floats, by_fit: list[Floats]
    ) -> pl.DataFrame:
        joined, left, died = self._joined[who], self._left[who], self._died[who]
        risk_sets, years = RiskSets(joined, left, died), self._years[:, None]
        observed, variances = kaplan_meier(risk_sets)
        passed = risk_sets.passed(self._years)
        survival, variance = observed[passed], variances[passed]
        low, high = log_log_interval(survival, np.sqrt(variance))
        common = {
            "years": self._years,
            "at_risk": ((joined <= years) & (years < left)).sum(axis=1),
            "deaths": (died & (left <= years)).sum(axis=1),
            "all_deaths": int(died.sum()),
        }
        key = {"stratum": self._stratum.name, "group": group}
        curves = [
            table(**key, source="observed", **common, survival=survival, ci_low=low, ci_high=high)
        ]
        # The model's hazard is averaged over those at risk at each time, as Kaplan and Meier's is.
        exposure = exposure[:, who].sum(axis=1)
        for fit, expected in zip(self._fits, by_fit, strict=True):
            rates = expected[:, who].sum(axis=1) / np.where(exposure > 0, exposure, np.inf)
            hazard = np.append(0, np.cumsum(rates * np.diff(self._edges)))[::4]
            # Deaths before a model's survival begins are taken as they were observed.
            before = observed[risk_sets.passed(np.minimum(self._years, _first_time(fit)))]
            predicted = before * np.exp(-hazard)
            curves.append(table(**key, source=fit.spec.model, **common, survival=predicted))
        return stack(curves)


def _first_time(fit: Fit) -> float:
    """Return the time since onset from which a model describes survival."""
    return DAY_OF_ONSET if fit.model is BANDED else 0.0


def _ranked(predicted: Floats) -> np.ndarray:
    """Ties go in a fixed random order: people are stored by exit age, which is their outcome."""
    shuffled = np.random.default_rng(0).permutation(len(predicted))
    return shuffled[np.argsort(predicted[shuffled], kind="stable")]


def _coarsened(estimate: Estimate, step: float) -> Estimate:
    """With the onsets of each step merged, the work for a person does not grow with the cohort."""
    onset = estimate.transitions["12"]
    ages, jumps = onset.baseline.ages, onset.baseline.jumps
    starts = np.flatnonzero(np.diff(np.floor(ages / step), prepend=-np.inf))
    merged = np.add.reduceat(jumps, starts)
    middles = np.add.reduceat(ages * jumps, starts) / merged
    baseline = Baseline(np.clip(middles, ages[starts], np.maximum.reduceat(ages, starts)), merged)
    return replace(
        estimate, transitions=estimate.transitions | {"12": replace(onset, baseline=baseline)}
    )


def _chi_squared(fit: Fit, check: str, observed: Floats, expected: Floats) -> pl.DataFrame:
    cells = [[0.0, 0.0]]
    for events in zip(observed, expected, strict=True):
        if cells[-1][1] >= _MIN_EXPECTED:
            cells.append([0.0, 0.0])
        cells[-1] = [total + more for total, more in zip(cells[-1], events, strict=True)]
    if len(cells) > 1 and cells[-1][1] < _MIN_EXPECTED:
        cells[-2:] = [np.sum(cells[-2:], axis=0).tolist()]
    if len(cells) < 2:
        return pl.DataFrame()
    chi2 = sum((seen - due) ** 2 / due for seen, due in cells)
    df = len(cells) - 1
    return table(**fit.key, check=check, chi2=chi2, df=df, p_value=float(chdtrc(df, chi2)))
