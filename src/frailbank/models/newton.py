"""Maximise Cox's partial likelihood."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from frailbank.models.hazards import Floats
from frailbank.models.partial_likelihood import PartialLikelihood, Risks

MAX_ITERATIONS = 60


class Derivatives(NamedTuple):
    """The score and the information, with the risk sets' means and the diagonal of their moment."""

    score: Floats
    information: Floats
    means: Floats
    squares: Floats


def whitening(covariance: Floats) -> Floats:
    """Return the matrix W for which the columns of z W are uncorrelated, with variance 1."""
    scale = np.sqrt(np.diag(covariance))
    root = np.linalg.cholesky(covariance / np.outer(scale, scale))
    return np.linalg.inv(root).T / scale[:, None]


class Ascent:
    """Newton's method with step halving, and cheaper steps in between.

    The information costs several times as much as the score. So after each of Newton's steps it
    is only updated (by BFGS), for as long as that makes quick progress. The last step always uses
    the exact information. A step's length is the SD by which it moves the linear predictor.
    """

    def __init__(
        self, likelihood: PartialLikelihood, start: Floats, risks: Risks, tolerance: float
    ) -> None:
        self.likelihood, self.coefficients, self.risks = likelihood, start, risks
        self.tolerance, self.events = tolerance, likelihood.deaths.sum()
        self.steps = 0
        # The last of Newton's steps: the final correction, or else the direction of a divergence.
        self.step = np.zeros(len(start))

    def derivatives(self) -> Derivatives:
        """Return the exact derivatives at the present coefficients."""
        deaths, means = self.likelihood.deaths, self.likelihood.means(self.risks)
        moment = self.likelihood.second_moment(self.risks)
        information = moment - (means.T * deaths) @ means
        return Derivatives(-deaths @ means, information, means, np.diag(moment))

    def maximise(self, here: Derivatives, white: Floats) -> Derivatives | None:
        """Climb along the columns of `white`, and return the derivatives at the top, if any."""
        for _ in range(MAX_ITERATIONS):
            information, score = white.T @ here.information @ white, here.score @ white
            if np.any(np.linalg.eigvalsh(information) < 1e-12 * self.events):
                break
            stride = np.linalg.solve(information, score)
            self.step = white @ stride
            if np.linalg.norm(stride) < self.tolerance:
                return here
            if not self._approach(information, score, white):
                break
            here = self.derivatives()
        return None

    def approach_from(self, guess: Floats, score: Floats) -> None:
        """Come near the top on a guess at the information, unless that guess is singular."""
        if not np.all(np.diag(guess) > 0):
            return
        with suppress(np.linalg.LinAlgError):
            white = whitening(guess / self.events)
            self._approach(self.events * np.eye(len(guess)), score @ white, white)

    def _approach(self, information: Floats, score: Floats, white: Floats) -> bool:
        """Take steps on the columns of z @ `white`, and return whether any succeeded."""
        stride, before = np.linalg.solve(information, score), self.steps
        length = 1.0
        while share := self._climb(white @ stride):
            earlier, length = length, float(np.linalg.norm(stride))
            # If the steps go on shrinking at this rate, the next one can be the last.
            if share < 1 or length**2 < earlier * self.tolerance / 2:
                break
            previous, score = score, self.likelihood.score(self.risks) @ white
            fall = previous - score
            if min(fall @ stride, previous @ stride) <= 0:
                break
            information = information + np.outer(fall, fall) / (fall @ stride)
            information -= np.outer(previous, previous) / (previous @ stride)
            stride = np.linalg.solve(information, score)
            if not self.tolerance / 2 < np.linalg.norm(stride) < length / 2:
                break
        return self.steps > before

    def _climb(self, step: Floats) -> float:
        """Take as much of a step as raises the likelihood, and return that share of it."""
        reached = self.risks.log_likelihood
        for share in 0.5 ** np.arange(12):
            trial = self.coefficients + share * step
            risks = self.likelihood.risks(trial)
            if risks is not None and risks.log_likelihood > reached - 1e-10 * (1 + abs(reached)):
                self.coefficients, self.risks = trial, risks
                self.steps += 1
                return share
        return 0.0
