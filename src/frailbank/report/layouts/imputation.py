"""The tables on missing values: who lacks what, how much it costs, and how the chains behaved."""

from dataclasses import replace

import polars as pl

from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.formats import PaperTable, number
from frailbank.report.layouts.baseline import baseline_table
from frailbank.report.layouts.grid import Row, grid, stratum
from frailbank.report.settings import About

METHODS = {"matching": "predictive mean matching", "logistic": "logistic regression"}


def missing(tables: Tables, digits: int, about: About) -> PaperTable:
    table = tables["missing"].filter(pl.col("missing") != "0")
    names = labels.distinct_labels(labels.distinct(table, "variable"), tables)

    def cells(row: Row) -> dict[str, str]:
        return {"Missing": labels.count(row["missing"]), "%": number(row["percent"], 1)}

    return grid(
        table.iter_rows(named=True),
        {"Stratum": stratum, "Variable": lambda row: names[row["variable"]]},
        cells,
        labels.caption("Missing values among the eligible people", about.synthetic),
        ["The other variables have none.", *labels.masking_notes(table["missing"])],
    )


def complete_and_incomplete(tables: Tables, digits: int, about: About) -> PaperTable:
    """Return the baseline table, with a column for the complete cases and one for the rest."""
    rest = tables["incomplete_characteristics"]
    complete = tables["exposure_characteristics"].filter(
        pl.col("exposure").is_null(), pl.col("variable").is_in(rest["variable"].implode())
    )
    columns = [
        [row | {"column": name} for row in table.iter_rows(named=True)]
        for name, table in (("Complete cases", complete), ("The rest", rest))
    ]
    caption = "Complete cases and the other eligible people: mean (SD) or number (%)"
    note = "Each variable is described among those who have a value for it."
    table = baseline_table(columns, tables, about)
    return replace(
        table, caption=labels.caption(caption, about.synthetic), notes=[note, *table.notes]
    )


def missing_information(tables: Tables, digits: int, about: About) -> PaperTable:
    table = tables["missing_information"]
    names = labels.distinct_labels(labels.distinct(table, "exposure"), tables)

    def exposure(row: Row) -> str:
        return names[row["exposure"]] + (f": {row['level']}" if row["level"] else "")

    return grid(
        table.iter_rows(named=True),
        {"Stratum": stratum, "Exposure": exposure},
        lambda row: {about.headings[row["transition"]]: number(row["fraction"], 2)},
        labels.caption("The fraction of missing information", about.synthetic),
        [
            "It is the share of a hazard ratio's variance that the missing values cause, under the "
            "last adjustment. For a spline, it is the largest among its terms."
        ],
    )


def chains(tables: Tables, digits: int, about: About) -> PaperTable:
    def cells(row: Row) -> dict[str, str]:
        return {
            "Method": METHODS[row["method"]],
            "R-hat": number(row["r_hat"], 2),
            "Settled": "yes" if row["settled"] else "no",
        }

    names = labels.distinct_labels(labels.distinct(tables["imputation_chains"], "variable"), tables)
    return grid(
        tables["imputation_chains"].iter_rows(named=True),
        {"Stratum": stratum, "Imputed variable": lambda row: names[row["variable"]]},
        cells,
        labels.caption("Whether the chained equations settled", about.synthetic),
        [
            "R-hat compares the mean of the imputed values between imputations, and between early "
            "and late cycles. Near 1, they agree. Chains have not settled if it is above 1.2, and "
            "higher than chance explains."
        ],
    )
