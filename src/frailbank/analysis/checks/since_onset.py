"""Whether death depends on the time since onset, which the paper's model can only call frailty."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from scipy.special import chdtrc

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.inference.estimates import listed_ends
from frailbank.analysis.inference.intervals import table
from frailbank.analysis.prediction.from_fit import relative_risks
from frailbank.analysis.sample.strata import Stratum
from frailbank.models.bands import choose_bands, last_ages, p_no_bands
from frailbank.models.prediction import case_hazard
from frailbank.models.registry import BANDED, TOO_LOW

MATTERS = 0.01


def bands_test(plain: Fit, fits: list[Fit]) -> pl.DataFrame:
    """The likelihood ratio of the banded model to `plain`, if `fits` has it for that stratum."""
    own = (fit for fit in fits if fit.spec.stratum == plain.spec.stratum)
    banded = next((fit for fit in own if fit.model is BANDED), None)
    if not (
        banded and banded.estimate and banded.diagnostics and plain.estimate and plain.diagnostics
    ):
        return pl.DataFrame()
    heights, ends = (
        (banded.diagnostics.log_likelihood, plain.diagnostics.log_likelihood),
        banded.spec.since_onset,
    )
    p_value = p_no_bands(*heights, ends)
    without, within = (fit.p_theta_zero or 0 for fit in (plain.diagnostics, banded.diagnostics))
    shrinks = banded.estimate.theta < plain.estimate.theta or without < 0.05 <= within
    return table(
        stratum=plain.spec.stratum,
        bands=listed_ends(banded),
        theta=plain.estimate.theta,
        theta_since_onset=banded.estimate.theta,
        chi2=2 * max(heights[0] - heights[1], 0.0),
        df=len(ends),
        p_value=p_value,
        matters=p_value < MATTERS,
        explains=p_value < MATTERS and shrinks,
    )


def about_bands(tests: pl.DataFrame) -> Iterator[str]:
    return (finding(row) for row in tests.iter_rows(named=True) if row["matters"])


def finding(row: dict[str, Any]) -> str:
    """In plain words, for a row of `bands_test` in which the bands matter."""
    where = "" if row["stratum"] == "all" else f" in stratum {row['stratum']}"
    opening = (
        f"Time since onset explains some or all of the apparent frailty{where}"
        if row["explains"]
        else f"The risk of death depends on the time since onset{where}"
    )
    p = "p < 0.001" if row["p_value"] < 0.001 else f"p = {row['p_value']:.3f}"
    rose = row["explains"] and row["theta_since_onset"] >= row["theta"]
    return (
        f"{opening}: theta is {row['theta']:.2f} in the paper's model, and "
        f"{row['theta_since_onset']:.2f}{', but no longer clearly above 0,' * rose} with bands of "
        f"time since onset, which fit better ({p}). "
        f"Take theta and survival after diagnosis from the model {BANDED.name}. "
        + TOO_LOW.format(theta="theta")
    )


def about_missing_bands(stratum: Stratum, fit: Fit) -> Iterator[str]:
    """For the library, which fits no bands unasked: deaths against those expected in each band."""
    histories = stratum.histories
    if not fit.estimate or not (ends := choose_bands(histories)):
        return
    entry, exit, died = histories.intervals("23")
    onset = histories.onset[histories.cases]
    cuts = np.clip(last_ages(onset, ends), entry, exit)
    z = {t: fit.spec.design.matrix(stratum.cases, t) for t in fit.spec.design.covariates}
    ages = np.vstack([entry, cuts, exit])
    hazards = case_hazard(fit.estimate, relative_risks(fit.estimate, z), onset, ages)
    expected = np.diff(hazards.sum(axis=1))
    observed = np.bincount((cuts < exit).sum(axis=0)[died & (entry < exit)])
    if chdtrc(len(ends), np.sum((observed - expected) ** 2 / expected)) < MATTERS:
        yield (
            f"{fit.label}: the risk of death depends on the time since onset (p < {MATTERS}), "
            "which may explain some or all of the apparent frailty, and distorts the predicted "
            'survival. Pass since_onset="auto" to fit() to allow for it.'
        )
