"""The covariance of a fit's parameters, from which every standard error is taken."""

from typing import Literal

import numpy as np
import polars as pl

from frailbank.analysis.fitting.fitted import Fit, Parameter
from frailbank.models.estimate import Estimate
from frailbank.models.hazards import Floats

Method = Literal["bootstrap", "analytic"]
WIDENED = ", widened for cross-fitting"


def reported_method(fit: Fit) -> Method | None:
    """Return how the reported errors are found. A Cox model's are always analytic."""
    return fit.intervals if fit.model.has_frailty or not fit.estimate else "analytic"


def covariance(fit: Fit, method: Method | None) -> Floats:
    """Return the covariance of `fit.spec.parameters` by this method, or NaNs if there is none."""
    parameters, design = fit.spec.parameters, fit.spec.design
    if method == "bootstrap":
        draws = np.array([_parameter_values(fit, draw) for draw in fit.draws])
        deviations = draws - draws.mean(axis=0)
        matrix = deviations.T @ deviations / (len(draws) - 1)
    elif method == "analytic" and fit.analytic_covariance is not None:
        matrix = fit.analytic_covariance.copy()
    else:
        matrix = np.full((len(parameters), len(parameters)), np.nan)
    for score, factor in fit.widening.items():
        place = parameters.index(("12", score))
        matrix[place, place] *= factor**2
    unknown = [t is not None and term in design.inestimable(t) for t, term in parameters]
    matrix[unknown] = matrix[:, unknown] = np.nan
    return matrix


def standard_errors(fit: Fit, method: Method | None) -> dict[Parameter, float]:
    """Return each parameter's standard error by this method."""
    errors = np.sqrt(np.maximum(np.diag(covariance(fit, method)), 0))
    return dict(zip(fit.spec.parameters, errors.tolist(), strict=True))


def describe_method(fit: Fit, parameter: Parameter) -> str | None:
    """Return what the column `se_kind` says of a parameter."""
    method, (transition, term) = reported_method(fit), parameter
    return method + WIDENED if method and transition == "12" and term in fit.widening else method


def covariance_table(fit: Fit) -> pl.DataFrame:
    """Return the reported covariance, with a row for each ordered pair of parameters."""
    names = pl.DataFrame(
        fit.spec.parameters, {"transition": pl.String, "term": pl.String}, orient="row"
    )
    pairs = names.join(names.rename("other_{}".format), how="cross", maintain_order="left_right")
    values = pl.Series(covariance(fit, reported_method(fit)).ravel(), nan_to_null=True)
    keys = [pl.lit(value).alias(name) for name, value in fit.key.items()]
    return pairs.with_columns(*keys, covariance=values).select(*fit.key, pl.exclude(*fit.key))


def _parameter_values(fit: Fit, estimate: Estimate) -> Floats:
    coefficients = [estimate.transitions[t].coefficients for t in fit.spec.design.covariates]
    return np.concatenate([*coefficients, [estimate.theta] if fit.spec.law else []])
