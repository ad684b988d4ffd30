"""The exposures' tables: by adjustment, by subgroup, in joint groups, and what each adds."""

from collections.abc import Iterator

import polars as pl

from frailbank.disclosure.columns import MASKED
from frailbank.disclosure.publish import Tables
from frailbank.report import exposure_words as words
from frailbank.report import labels
from frailbank.report.formats import PaperTable, number, with_interval
from frailbank.report.imputation_findings import table_notes
from frailbank.report.layouts.grid import Row, grid, person_time
from frailbank.report.settings import About

_TESTS = {"overall": "p overall", "trend": "p for trend", "nonlinear": "p for non-linearity"}
_EXPOSURE = ["stratum", "data", "transition", "exposure"]


def by_adjustment(tables: Tables, digits: int, about: About) -> PaperTable:
    """Return a row for each level, a column for each adjustment, and the tests beneath."""
    table = tables["exposure_effects"].filter(pl.col("by").is_null())
    # The user names the adjustments, and may use a name that another column has.
    columns = {name: f"HR, {name}" for name in labels.distinct(table, "adjustment")}
    if len(columns) == 1:
        columns = dict.fromkeys(columns, "HR (95% interval)")

    def lines() -> Iterator[Row]:
        for key, own in _partition(table, _EXPOSURE):
            for row in own.iter_rows(named=True):
                cells = _counts(row, about) | {columns[row["adjustment"]]: words.hazard_ratio(row)}
                cells["p"] = labels.p_value(row["p_value"])
                yield row | {"line": words.level(row, tables), "cells": cells}
            # With one ratio, the overall test is that ratio's own.
            has_one_ratio = own["level"].n_unique() <= 2 and words.CURVE not in own["status"]
            for test, line in _TESTS.items():
                for row in words.tests(tables, test=test, **key):
                    if not (test == "overall" and has_one_ratio):
                        cells = {columns[row["adjustment"]]: words.p_value(row)}
                        yield row | {"line": line, "cells": cells}

    notes = [*words.describe_adjustments(tables)]
    if len(columns) > 1:
        last = list(columns)[-1]
        notes.append(
            f"All are fitted to the same people. The p-values at the right are for {last}."
        )
    tests = tables.get("exposure_tests", table).filter(pl.col("by").is_null())
    return grid(
        lines(),
        _side(tables, table) | {"Level": lambda row: row["line"]},
        lambda row: row["cells"],
        _caption("with 95% intervals", about),
        [*notes, *words.describe_gaps(table, tests), *_count_notes(table)],
        ["People", "Events", about.person_time, *columns.values(), "p"],
        part="Transition",
        stubs=["Exposure"],
    )


def by_subgroup(tables: Tables, digits: int, about: About) -> PaperTable:
    """Return each exposure's effect in each subgroup, with the tests of interaction."""
    table = tables["exposure_effects"].drop_nulls("by")
    tests = tables.get("exposure_tests", table).drop_nulls("by")

    def lines() -> Iterator[Row]:
        # A spline has a test of interaction, but no rows.
        keys = pl.concat([own.select(*_EXPOSURE, "by") for own in (tests, table)])
        for key, _ in _partition(keys, [*_EXPOSURE, "by"]):
            by = labels.variable(key["by"], tables)
            test = {"p for interaction": "".join(map(words.p_value, words.tests(tables, **key)))}
            own = table.filter(**key).rows(named=True)
            for row in own:
                cells = _counts(row, about) | {"HR (95% interval)": words.hazard_ratio(row)} | test
                line = (f"{by}: {row['group']}", words.level(row, tables))
                yield row | {"line": line, "cells": cells}
                test = {}
            if not own:
                yield key | {"line": (by, "spline"), "cells": test}

    side = {"Subgroup": lambda row: row["line"][0], "Level": lambda row: row["line"][1]}
    notes = [
        *words.describe_adjustments(tables, only_last=True),
        "Each subgroup is fitted alone. The test is of the product terms in one fit to everyone.",
    ]
    return grid(
        lines(),
        _side(tables, tables["exposure_effects"]) | side,
        lambda row: row["cells"],
        _caption("by subgroup", about),
        [*notes, *words.describe_gaps(table, tests), *_count_notes(table)],
        ["People", "Events", about.person_time, "HR (95% interval)", "p for interaction"],
        part="Transition",
        stubs=["Exposure", "Subgroup"],
    )


def joint(tables: Tables, digits: int, about: About) -> PaperTable:
    """Return each combination of an exposure and a second variable, against one reference."""
    table = tables["joint_effects"]

    def cells(row: Row) -> dict[str, str]:
        return {
            "People": labels.count(row["people"]),
            "Events": labels.count(row["events"]),
            "HR (95% interval)": words.hazard_ratio(row),
            "RERI (95% interval)": with_interval(row["reri"], row["reri_low"], row["reri_high"], 2),
        }

    side = {
        "Group": lambda row: f"{labels.variable(row['by'], tables)}: {row['group']}",
        "Level": lambda row: row["level"],
    }
    notes = [
        *words.describe_adjustments(tables, only_last=True),
        "RERI is the relative excess risk due to interaction. Above 0, the two together raise the "
        "hazard by more than the sum of what each does alone.",
    ]
    return grid(
        table.iter_rows(named=True),
        _side(tables, table) | side,
        cells,
        _caption("in joint groups", about),
        [*notes, *_count_notes(table)],
        part="Transition",
        stubs=["Exposure", "Group"],
    )


def added_value(tables: Tables, digits: int, about: About) -> PaperTable:
    def cells(row: Row) -> dict[str, str]:
        change = with_interval(row["difference"], row["ci_low"], row["ci_high"], 3)
        return {
            "Without it": number(row["c_without"]),
            "With it": number(row["c_with"]),
            "Change (95% interval)": change,
        }

    return grid(
        tables["added_value"].iter_rows(named=True),
        {
            "Stratum": lambda row: words.population(row, tables["added_value"]),
            "Transition": lambda row: row["transition"],
            "Exposure": lambda row: labels.variable(row["exposure"], tables),
        },
        cells,
        labels.caption("The concordance that each exposure adds", about.synthetic),
        [
            *words.describe_adjustments(tables, only_last=True),
            "It is measured on the people that the models were fitted to. Chance gives 0.5.",
        ],
        part="Transition",
    )


def _caption(detail: str, about: About) -> str:
    outcome = "" if about.disease == "disease" else f" for {about.disease},"
    return labels.caption(f"Hazard ratios (HR){outcome} {detail}", about.synthetic)


def _partition(table: pl.DataFrame, columns: list[str]) -> Iterator[tuple[Row, pl.DataFrame]]:
    """Yield each combination of these columns, with its rows, in the order for reading."""
    first_row = (pl.col("row").min().over(columns[: at + 1]) for at in range(len(columns)))
    ordered = table.with_row_index("row").sort(first_row, maintain_order=True)
    for values, own in ordered.partition_by(columns, as_dict=True).items():
        yield dict(zip(columns, values, strict=True)), own


def _side(tables: Tables, table: pl.DataFrame) -> dict:
    exposures = labels.distinct(tables["exposure_effects"], "exposure")
    names = labels.distinct_labels(exposures, tables)
    return {
        "Stratum": lambda row: words.population(row, table),
        "Transition": lambda row: row["transition"],
        "Exposure": lambda row: names[row["exposure"]],
    }


def _counts(row: Row, about: About) -> dict[str, str]:
    return {
        "People": labels.count(row["people"]),
        "Events": labels.count(row["events"]),
        about.person_time: person_time(row["person_years"]) or MASKED,
    }


def _count_notes(table: pl.DataFrame) -> list[str]:
    return [*table_notes(table), *labels.masking_notes([*table["people"], *table["events"]])]
