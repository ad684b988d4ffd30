"""The derivatives of the frailty model's score by its parameters and by each person's weight.

Both include the response of the three baselines. They are taken backwards, from the score to the
people, so that one pass serves all the covariates and everyone. Only the few directions that every
case shares (theta, the bands, and a case's two hazards) are taken by differences.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array

from frailbank.models.back_sweep import back_sweep
from frailbank.models.equations import FrailtyModel
from frailbank.models.hazards import Floats, cumulate
from frailbank.models.illness import CaseLikelihoods, case_likelihoods
from frailbank.models.stretches import band_factors
from frailbank.models.sweep import Cases, recorded_sweep

_STEP = 1e-6
_BLOCK_CELLS = 1 << 17


class Linearisation:
    def __init__(self, model: FrailtyModel, weights: Floats, parameters: Floats) -> None:
        self._model, self._parameters, self._width = model, parameters, len(parameters)
        self._weights = weights[model.stretches.people]
        self.slopes = model.slopes(weights, parameters)
        self._risks = {t: model.relative_risks(t, parameters) for t in model.parts}
        self._at_onset = {
            t: model.at_onset(slopes.baseline, t) * self._risks[t]
            for t, slopes in self.slopes.items()
        }
        self._healthy_hazard = self._at_onset["12"] + self._at_onset["13"]
        self._through_cases()

    def jacobian(self) -> Floats:
        """A row for each part of the score, and a column for each parameter."""
        model, onset = self._model, self._model.stretches.onset
        jacobian = np.zeros((self._width, len(self._parameters)))
        for t, slopes in self.slopes.items():
            part = model.parts[t]
            moves = slopes.by_gamma(onset) * self._risks[t][:, None]
            moves += (model.of_cases[t] * self._at_onset[t]).T
            jacobian[:, part] = self._by_healthy.T @ moves
            jacobian[part, part] += self._by_own_hazard(t).T @ moves - slopes.information
        jacobian[:, model.parts["23"]] = (model.of_cases["23"] @ self._by_predictor).T
        here = self._score(self._likelihoods)
        for j in range(model.bands.start, len(self._parameters)):
            moved = self._parameters + _STEP * (np.arange(len(self._parameters)) == j)
            there = self._score(model.after_onset(self._weights, moved, self._healthy_hazard)[1])
            jacobian[:, j] = (there - here) / _STEP
        return jacobian

    def by_weights(self) -> Iterator[tuple[slice, Floats]]:
        """Blocks of people, with a row for each, small enough to stay in the processor's cache."""
        model, shares = self._model, []
        for t, slopes in self.slopes.items():
            by_baseline = self._by_healthy.copy()
            by_baseline[:, model.parts[t]] += self._by_own_hazard(t)
            by_baseline *= self._risks[t][:, None]
            shares.append(slopes.by_weights(model.stretches.onset, by_baseline, model.parts[t]))
        case_of = np.full(len(model.weights), -1)
        case_of[model.stretches.people] = np.arange(len(self._weights))
        size = _BLOCK_CELLS // self._width + 1
        for people in (slice(start, start + size) for start in range(0, len(case_of), size)):
            found, cases = shares[0](people), case_of[people]
            found += shares[1](people)
            found[cases >= 0] += self._by_weight[cases[cases >= 0]]
            yield people, found

    def _directions(self) -> list[tuple[slice, Floats]]:
        """The score's parts, each a sum over cases of one derivative times these columns."""
        model = self._model
        healthy = np.vstack([model.of_cases[t] * self._at_onset[t] for t in self.slopes])
        ones = np.ones((len(self._weights), 1))
        return [
            (slice(0, len(healthy)), healthy.T),
            (model.parts["23"], model.of_cases["23"].T),
            *((slice(j, j + 1), ones) for j in range(model.bands.start, len(self._parameters))),
        ]

    def _score(self, likelihoods: CaseLikelihoods) -> Floats:
        """As far as it depends on theta and the bands."""
        score = np.zeros(self._width)
        for (part, columns), first in zip(self._parts, _derivatives(likelihoods), strict=True):
            score[part] = (self._weights * first) @ columns
        return score

    def _by_own_hazard(self, transition: str) -> Floats:
        """A hazard out of health is also a factor in the score of its own coefficients."""
        by_healthy = self._weights * self._likelihoods.by_healthy_hazard
        return (self._model.of_cases[transition] * by_healthy).T

    def _through_cases(self) -> None:
        """The derivatives by each case's hazard in health, linear predictor and weight."""
        model, weights = self._model, self._weights
        stretches, law, theta = model.stretches, model.law, float(self._parameters[-1])
        effects = self._parameters[model.bands]
        healthy = law.healthy_exposure(self._healthy_hazard, theta)
        cases = Cases(self._risks["23"], weights, healthy.value, band_factors(effects), theta)
        jumps, stays = recorded_sweep(stretches, law, stretches.deaths(weights), cases)
        self._parts, cumulative = self._directions(), cumulate(jumps)

        def likelihoods(step: Floats) -> CaseLikelihoods:
            moved = law.healthy_exposure(self._healthy_hazard + step[0], theta + step[-1])
            risks = cases.risks * np.exp(step[1])
            return case_likelihoods(
                stretches, law, cumulative, moved, risks, effects + step[2:-1], theta + step[-1]
            )

        here = self._likelihoods = likelihoods(np.zeros(len(self._parts)))
        by_baseline, seconds = np.zeros((len(cumulative), self._width)), []
        shape, starts = (len(cumulative), len(weights)), np.append(0, stretches.exits + 1)
        for (part, columns), step in zip(
            self._parts, _STEP * np.eye(len(self._parts)), strict=True
        ):
            there = likelihoods(step)
            by_point = (there.by_baseline - here.by_baseline) * weights[stretches.case] / _STEP
            by_baseline[:, part] = csc_array((by_point, stretches.slot, starts), shape) @ columns
            changes = np.subtract(_derivatives(there)[:2], _derivatives(here)[:2])
            seconds.append(changes * weights / _STEP)

        by_case = back_sweep(stretches, law, cases, jumps, stays, by_baseline)
        self._by_weight, self._by_healthy, self._by_predictor = by_case
        self._by_healthy *= healthy.by_hazard[:, None]
        for (part, columns), first, second in zip(
            self._parts, _derivatives(here), seconds, strict=True
        ):
            self._by_weight[:, part] += columns * first[:, None]
            self._by_healthy[:, part] += columns * second[0][:, None]
            self._by_predictor[:, part] += columns * second[1][:, None]


def _derivatives(of: CaseLikelihoods) -> list[Floats]:
    return [of.by_healthy_hazard, of.by_predictor, *of.by_bands, of.by_theta]
