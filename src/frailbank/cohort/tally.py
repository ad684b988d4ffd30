"""Counting rows into an audit, and dropping none uncounted."""

from collections.abc import Mapping

import polars as pl

from frailbank.audit import Audit


def count(
    rows: pl.DataFrame, conditions: Mapping[str, pl.Expr], audit: Audit, section: str
) -> None:
    for item, condition in conditions.items():
        audit.count(section, item, rows.select(condition.sum()).item())


def exclude(
    rows: pl.DataFrame, rules: Mapping[str, pl.Expr], audit: Audit, section: str
) -> pl.DataFrame:
    """Drop the rows that break a rule, each counted under the first rule that it breaks."""
    for item, broken in rules.items():
        kept = rows.filter(~broken.fill_null(False))
        audit.count(section, item, rows.height - kept.height)
        rows = kept
    return rows


def count_labels(labels: pl.Series, audit: Audit, section: str) -> None:
    audit.seek(section)
    for label, number in labels.rename("label").value_counts().sort("label").iter_rows():
        audit.count(section, label, number)
