"""The words for an exposure's estimates, which its tables, figures and findings share."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from frailbank.disclosure.columns import MASKED
from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.formats import with_interval

Row = dict[str, Any]
# The status of a spline's row, which has counts but no one hazard ratio.
CURVE = "curve"
REFERENCE = "1 (reference)"
_DATA = {"complete": "complete cases", "imputed": "imputed data"}


def is_reference(row: Row) -> bool:
    return row["hazard_ratio"] == 1 and row["ci_low"] is None


def hazard_ratio(row: Row, between: str = " to ") -> str:
    """Return a row's hazard ratio with its interval, or why it has none."""
    status = row.get("status", "ok")
    if is_reference(row):
        return REFERENCE
    if row["hazard_ratio"] is not None:
        return with_interval(row["hazard_ratio"], row["ci_low"], row["ci_high"], 2, between)
    if status == CURVE:
        return "see the curve"
    # A joint cell has no status, and so is known to be masked by its count alone.
    is_masked = status == "ok" and ("status" in row or not row["events"].isdigit())
    return (
        MASKED if is_masked else "failed" if status.startswith("failed") else labels.NOT_ESTIMABLE
    )


def p_value(row: Row) -> str:
    """Return a test's p, or why it has none."""
    if row["p_value"] is not None:
        return labels.p_value(row["p_value"]) + ("" if row["status"] == "ok" else "†")
    return MASKED if row["status"] == "ok" else row["status"].partition(":")[0]


def level(row: Row, tables: Tables) -> str:
    """Return a row's level, or for a number the increase that its hazard ratio is for."""
    if row["level"] is not None:
        return row["level"]
    if row["status"] == CURVE:
        return "spline"
    return f"per {labels.step(row['exposure'], tables) or 'unit'}"


def population(row: Row, table: pl.DataFrame) -> str:
    """Return a row's stratum, and which data it is from if the table has several kinds."""
    stratum, data = labels.stratum(row["stratum"]), _DATA[row["data"]]
    if table["data"].n_unique() == 1:
        return stratum
    return labels.capital(data) if row["stratum"] == "all" else f"{stratum}, {data}"


def main_effects(tables: Tables) -> pl.DataFrame:
    """Return the effects in everyone under the last adjustment."""
    effects = tables["exposure_effects"].filter(pl.col("by").is_null())
    return effects.filter(pl.col("adjustment") == pl.col("adjustment").last())


def tests(tables: Tables, **where: Any) -> list[Row]:
    if "exposure_tests" not in tables:
        return []
    return tables["exposure_tests"].filter(**where).rows(named=True)


def adjustments(tables: Tables) -> dict[str, list[str]]:
    """Return each adjustment's covariates, by their labels, with those of the ones before it."""
    return {
        name: [labels.covariate(one, tables) for one in text.split(", ") if one]
        for name, text in labels.definitions(tables, "adjustment")
    }


def describe_adjustments(tables: Tables, only_last: bool = False) -> Iterator[str]:
    """Yield a sentence for each adjustment, and one on the baseline hazards."""
    found, before = adjustments(tables), list[str]()
    for name, covariates in list(found.items())[-1 if only_last else 0 :]:
        added = [covariate for covariate in covariates if covariate not in before]
        lead = "Adjusted" if only_last or len(found) == 1 else f"{name}: adjusted"
        if added:
            yield f"{lead}{' also' if before else ''} for {labels.listed(added)}."
        elif not covariates:
            yield f"{lead} for no covariate."
        before = covariates
    exposures = labels.distinct(tables["exposure_effects"], "exposure")
    if any(labels.variable(name, tables) in before for name in exposures):
        yield "No exposure is adjusted for itself."
    for _, text in labels.definitions(tables, "baseline"):
        names = [labels.variable(name, tables) for name in text.split(", ")]
        groups = "each level" if len(names) == 1 else "each combination"
        yield f"The baseline hazard differs for {groups} of {labels.listed(names)}."


def describe_gaps(*tables: pl.DataFrame) -> list[str]:
    """Return the reasons why figures are missing from these tables, each reason once."""
    statuses = [status for table in tables for status in labels.distinct(table, "status")]
    reasons: dict[str, dict[str, None]] = {}
    for outcome, _, reason in (status.partition(": ") for status in statuses):
        if reason:
            reasons.setdefault(outcome, {})[reason.rstrip(".")] = None
    leads = {outcome: labels.capital(outcome) for outcome in reasons} | {
        "partial": "† Partial test"
    }
    return [f"{leads[outcome]}: {'; or '.join(own)}." for outcome, own in reasons.items()]
