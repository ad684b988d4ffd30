import polars as pl
import pytest

from frailbank.audit import FLOW
from frailbank.errors import InputError
from frailbank.records.cohort_table import read_cohort, remove_withdrawn

HEADER = "id,entry_age,onset_age,exit_age,died"
ROWS = [("1", 50.5, None, 60.25, 0, "male", 1), ("2000000", 55, 58.5, 62, 1, "female", 0)]


@pytest.fixture
def cohort(saved, audit):
    return lambda text, **options: read_cohort(*saved(text), audit, **options)


def with_column(name, *cells):
    return f"{HEADER},{name}" + "".join(f"\n{n},50,,60,0,{cell}" for n, cell in enumerate(cells))


SAVED = {
    "clean": """
        id,entry_age,onset_age,exit_age,died,sex,smoker
        1,50.5,,60.25,0,male,1
        2000000,55,58.5,62,1,female,0""",
    "write.csv": """
        "","id","entry_age","onset_age","exit_age","died","sex","smoker"
        "1",1,50.5,NA,60.25,FALSE,"M",TRUE
        "2",2e+06,55,58.5,62,TRUE,"F",FALSE""",
    "write.table": """
        "id" "entry_age" "onset_age" "exit_age" "died" "sex" "smoker"
        "1" 1 50.5 NA 60.25 0 "male" 1
        "2" 2e+06 55 58.5 62 1 "female" 0""",
    "R, twice": """
        "",X,id,entry_age,onset_age,exit_age,died,sex,smoker
        1,3,1,50.5,NA,60.25,0,male,1
        2,8,2000000,55,58.5,62,1,female,0""",
    "pandas, twice": """
        ,Unnamed: 0,id,entry_age,onset_age,exit_age,died,sex,smoker
        0,0,1.0,50.5,nan,60.25,0.0,male,True
        1,1,2000000.0,55,58.5,62,1.0,female,False""",
    "trailing commas": """
        id,entry_age,onset_age,exit_age,died,sex,smoker
        1,50.5,.,60.25,0,male,1,
        2000000,55,58.5,62,1,female,0,""",
    "spreadsheet": """
        My cohort;;;;;;
        ID;Entry age;Onset Age;EXIT_AGE;Died;Sex;smoker
        1;50,5;#N/A;60,25;no;Male;yes
        ;;;;;;
        2000000;55;58,5;62;yes;Female;no""",
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_tables_as_programs_save_them(cohort, audit, text):
    table = cohort(text)
    assert table.columns == [*HEADER.split(","), "sex", "smoker"]
    assert table.rows() == ROWS
    assert audit.counts[FLOW] == {"in the cohort table": 2}


@pytest.mark.parametrize(
    "cells",
    [
        ["2008-09-10", "2009-01-02"],
        ["10.09.2008", "02.01.2009"],
        ["T", "N"],
        ["None", "Some"],
        ["II", "3", "IV"],
    ],
)
def test_further_columns_that_stay_text(cohort, cells):
    assert cohort(with_column("x", *cells))["x"].to_list() == cells


def test_a_measurement_named_like_row_numbers_is_kept(cohort):
    assert cohort(with_column("X", 3, 1, 2))["X"].to_list() == [3, 1, 2]


def test_columns_that_are_not_used_may_hold_anything(cohort):
    text = with_column("stage", 1, 2, "3a")
    assert cohort(text, used=[]).columns == HEADER.split(",")
    with pytest.raises(InputError, match="'3a' is not a number, as most of this column is"):
        cohort(text, used=["Stage"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,50,,60,0\n1,51,,61,0", "row 3, column 'id': '1' is also in row 2"),
        ("1,50,,60,0\nTotal,50,,60,0", "row 3, column 'id': 'Total' is no person"),
        ("1.00E+06,50,,60,0", "has been rounded"),
        ("1,,,60,0", "row 2, column 'entry_age': an empty cell"),
        ("1,-5,,60,0", "'-5' is negative"),
        ("1,50,-9,60,0", "'-9' is negative. Leave it empty"),
        ("1,50,,40,0", "'40' is less than entry_age"),
        ("1,50,70,60,0", "'70' is greater than exit_age"),
        ("1,50,,inf,0", "'inf' is not a number"),
        ("1,50,,60,2", "'2' is neither 1 nor 0"),
        ("1,50,,60,0\n2,50,,6", "row 3: the header has 5 cells, and this row has 4"),
        ("\n".join(f"{n},50,{55 if n < 5 else 60},60,0" for n in range(20)), "is the exit_age"),
        ("\n".join(f"{n},50,{55 if n < 5 else 0},60,0" for n in range(20)), "is zero, as in"),
        ("", "no rows below the header"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_are_refused_by_row(cohort, rows, message):
    with pytest.raises(InputError, match=message):
        cohort(f"{HEADER}\n{rows}")


def test_a_last_line_with_no_break_is_warned_of(tmp_path, audit):
    (tmp_path / "cut.csv").write_text(with_column("bmi", 27.5, 2))
    read_cohort(tmp_path / "cut.csv", audit)
    assert "cut.csv does not end with a line break" in audit.warnings[0]


def test_the_withdrawn_are_removed_and_counted(audit):
    cohort = pl.DataFrame({"id": ["7", "8", "x"]})
    assert remove_withdrawn(cohort, pl.Series([8, 9]), audit)["id"].to_list() == ["7", "x"]
    assert (audit.counts[FLOW], audit.warnings) == ({"withdrawn": 1}, [])
    remove_withdrawn(cohort.tail(1), pl.Series([8]), audit)
    assert "removes nobody" in audit.warnings[0]
