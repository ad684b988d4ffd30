"""The table for R and Stata, with awkward names and kinds of variable."""

from datetime import date

import pandas as pd
import polars as pl
import pytest

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.exposures.export import export, write_csv, write_dta
from tests.imputation.people import people_of

LONG = "a_name_that_is_much_too_long_for_stata"
COHORT = pl.DataFrame(
    {
        "id": ["a", "b", "c", "d"],
        "entry_age": [50.0, 50, 50, 50],
        "onset_age": [None, 55.0, 45, None],
        "exit_age": [60.0, 58, 52, 53],
        "died": [False, True, False, True],
        "bmi": [20.0, 30, 40, None],
        "class": ["Zürich", None, "NA", "Zürich"],
        "1st day": [date(2008, 1, 1), None, date(2009, 5, 6), None],
        "codes": [[1.0, 20.0], None, [], [3.0]],
        f"{LONG}_1": [True, None, False, True],
        f"{LONG}_2": [1, 2, None, 4],
    }
)


def exported(table=COHORT):
    variables = {"z": {"of": "bmi", "standardize": True}, "half": {"of": "bmi", "quantiles": 2}}
    people, _ = people_of(table, variables, lag=1)
    return export(people, people.complete_cases(["z", "class"], Audit()), ("12", "13", "23"))


def test_each_transition_has_the_times_that_are_modelled(tmp_path):
    write_csv(exported(), tmp_path / "table.csv", tmp_path / "book.csv")
    table, book = (pl.read_csv(tmp_path / name) for name in ("table.csv", "book.csv"))
    assert table.select("complete_case", "^.*_(12|13|23)$").rows() == [
        (1, 51, 60, 0, 51, 60, 0, None, None, None),
        (0, 51, 55, 1, 51, 55, 0, 55, 58, 1),
        (1, None, None, None, None, None, None, 51, 52, 0),
        (0, 51, 53, 0, 51, 53, 1, None, None, None),
    ]
    assert list(table["codes"]) == ["1|20", None, None, "3"]
    assert list(table["half"]) == ["Q1", "Q1", "Q2", None]
    # The SD is that of the complete cases.
    assert book.filter(variable="z")["per"].item() == pytest.approx(200**0.5)


def test_stata_gets_names_that_it_allows_and_loses_no_value(tmp_path):
    write_dta(exported(), tmp_path / "table.dta")
    with pd.read_stata(tmp_path / "table.dta", iterator=True) as reader:
        table, labels = reader.read(), reader.variable_labels()
    found = pl.from_pandas(table.rename(columns=labels))
    assert list(found["class"]) == list(COHORT["class"])
    assert list(found["1st day"].dt.date()) == list(COHORT["1st day"])
    assert found[f"{LONG}_1", f"{LONG}_2"].rows() == [(1, 1), (None, 2), (0, None), (1, 4)]


def test_a_variable_cannot_take_the_name_of_an_added_column():
    with pytest.raises(InputError, match="'event_12'; rename"):
        exported(COHORT.with_columns(event_12=1))
