"""Gather the jobs' shares of a scan into its tables, with q-values and warnings."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.stats import false_discovery_control

from frailbank.aggregates import Aggregates
from frailbank.analysis.checks.missing_values import warn_of_missing_values
from frailbank.analysis.inference.intervals import Z_95
from frailbank.audit import FLOW, Audit
from frailbank.caveats import scans as caveats
from frailbank.cohort.follow_up import CASES, RULES
from frailbank.cohort.phenotype import MATCHED, UNDATED
from frailbank.exposures.estimates import OK
from frailbank.scans.rows import TOO_FEW

# A scan's people are chosen as for an analysis of death, whose cases are of no interest here.
_OF_DEATH = (CASES, RULES, MATCHED, UNDATED)


def gather(found: Aggregates, transitions: tuple[str, ...]) -> Aggregates:
    """Return the scan's tables, from the merged aggregates of every job behind it."""
    tables, audit = dict(found.tables), _without_sections(found.audit, _OF_DEATH)
    listed, exposures = tables.pop("listed_outcomes").drop("follow_up"), tables["scan_exposures"]
    labels = listed.select("outcome", "label").with_row_index("place")
    places = exposures.select("exposure").with_row_index("exposure_place")
    estimate, margin = pl.col("coefficient"), Z_95 * pl.col("se")
    scan = (
        tables["scan"]
        .with_row_index("row")
        .join(labels, on="outcome")
        .join(places, on="exposure")
        .sort("transition", "place", "exposure_place", "row")
        .with_columns(
            hazard_ratio=estimate.exp(),
            ci_low=(estimate - margin).exp(),
            ci_high=(estimate + margin).exp(),
        )
        .drop("coefficient", "se", "place", "exposure_place", "row")
    )
    parts = [scan.filter(transition=transition) for transition in transitions]
    tables["scan"] = pl.concat(part.with_columns(q_values(part["p_value"])) for part in parts)

    status = {
        t: pl.col("outcome").is_in(p["outcome"].unique().implode())
        for t, p in zip(transitions, parts, strict=True)
    }
    outcomes = listed.join(tables["scan_outcomes"], on="outcome", how="left", maintain_order="left")
    tables["scan_outcomes"] = pl.concat(
        outcomes.with_columns(
            transition=pl.lit(transition),
            status=pl.when(is_fitted).then(pl.lit(OK)).otherwise(pl.lit(TOO_FEW)),
        )
        for transition, is_fitted in status.items()
    )
    frailty = labels.join(tables["scan_frailty"], on="outcome").sort("place").drop("place")
    tables["scan_frailty"] = frailty.with_columns(q_values(frailty["p_theta_zero"]))

    read, *excluded = audit.counts[FLOW].values()
    warn_of_missing_values(audit, analysed=read - sum(excluded))
    if scan["p_value"].count() == 0:
        audit.warn(caveats.NOTHING_FITTED())
    if scan["status"].str.starts_with("failed").any():
        audit.warn(caveats.FITS_FAILED())
    return Aggregates(tables, audit)


def q_values(p_values: pl.Series) -> pl.Series:
    """Return Benjamini and Hochberg's q-values, over the p-values that are not null."""
    found, is_known = np.full(len(p_values), np.nan), p_values.is_not_null().to_numpy()
    if is_known.any():
        found[is_known] = false_discovery_control(p_values.drop_nulls().to_numpy())
    return pl.Series("q_value", found, nan_to_null=True)


def _without_sections(audit: Audit, sections: tuple[str, ...]) -> Audit:
    """Return the audit without these sections, and without the sums that they are part of."""

    def is_kept(known: dict) -> bool:
        named = (term["where"].get("section", []) for term in known["whole"] + known["parts"])
        return all(set(sections).isdisjoint(names) for names in named)

    counts = {name: items for name, items in audit.counts.items() if name not in sections}
    return replace(audit, counts=counts, sums=list(filter(is_kept, audit.sums)))
