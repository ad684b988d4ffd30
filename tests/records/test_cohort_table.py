from contextlib import nullcontext

import pandas as pd
import polars as pl
import pytest

from frailbank.audit import FLOW
from frailbank.errors import InputError
from frailbank.records.cohort_table import read_cohort
from frailbank.records.columns import refuse_sampling_weights

HEADER = "id,entry_age,onset_age,exit_age,died"
ROWS = [("1", 50.5, None, 60.25, 0, "male", 1), ("2000000", 55, 58.5, 62, 1, "female", 0)]


@pytest.fixture
def cohort(saved, audit):
    return lambda text, **options: read_cohort(*saved(text), audit, **options)


def with_column(name, *cells):
    return f"{HEADER},{name}" + "".join(f"\n{n},50,,60,0,{cell}" for n, cell in enumerate(cells))


def rows(ages):
    return "\n".join(",".join(map(str, [n, *ages(n), 0])) for n in range(30))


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
        ["AA", "Aa", "aa"],
        ["H3z..", "H3Z.."],
    ],
)
def test_further_columns_that_stay_text(cohort, cells):
    assert cohort(with_column("x", *cells))["x"].to_list() == cells


def test_a_measurement_named_like_row_numbers_is_kept(cohort):
    assert cohort(with_column("X", 3, 1, 2))["X"].to_list() == [3, 1, 2]


@pytest.mark.parametrize("negative", ["(0.5)", "0.5-"])
def test_an_accountants_negatives_do_not_make_categories(cohort, negative):
    with pytest.raises(InputError, match="is not a number, as most of this column is"):
        cohort(with_column("x", negative, negative, 1))


@pytest.mark.parametrize(
    ("name", "values", "refused"),
    [("IPW", [1.2, 3], True), ("wt", [1, 4], True), ("weight", [61, 80], False)],
)
def test_sampling_weights_are_told_from_a_bodys(cohort, name, values, refused):
    with pytest.raises(InputError, match="no covariate") if refused else nullcontext():
        refuse_sampling_weights(cohort(with_column(name, *values)), [name])


def test_columns_that_are_not_used_may_hold_anything(cohort):
    text = with_column("stage", 1, 2, "3a")
    assert cohort(text, used=[]).columns == HEADER.split(",")
    with pytest.raises(InputError, match="'3a' is not a number, as most of this column is"):
        cohort(text, used=["Stage"])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1,50,,60,0\n1,51,,61,0", "row 3, column 'id': '1' is also in row 2"),
        ("1,50,,60,0\nTotal,50,,60,0", "row 3, column 'id': 'Total' is not a person"),
        ("1.00E+06,50,,60,0", "has been rounded"),
        ("1,,,60,0", "row 2, column 'entry_age': an empty cell"),
        ("1,-5,,60,0", "'-5' is negative"),
        ("1,50,-9,60,0", "'-9' is negative. Leave it empty"),
        ("1,50,,40,0", "'40' is less than entry_age"),
        ("1,50,70,60,0", "'70' is greater than exit_age"),
        ("1,50,,inf,0", "'inf' is not a number"),
        ("1,50,,60,2", "'2' is neither 1 nor 0"),
        ("1,50,,60,0\n2,50,,6", "row 3: the header has 5 cells, and this row has 4"),
        ("1,50,70,60,1", "'70' is greater than exit_age, the age at death. .* takes the age at"),
        ("1,50,,,0", "'exit_age': an empty cell .* for the living, the age at censoring"),
        ("1,50,,60,", "'died': an empty cell .* 0 for the others"),
        ("1,50,,60,1\n2,50,,60,2", "holds 1 and 2, .* subtract 1"),
        ("1,50,,60,0\n2,50,,60,2", "Write 1 for a death, with or without the disease"),
        ("1,21/05/2008,,21/05/2013,0", "'21/05/2008' looks like a date"),
        ("1,50,21may2010,60,0", "'21may2010' looks like a date"),
        ("1,50,,20130521.0,0", "'20130521.0' looks like a date"),
        ("1,50 years,,60 years,0", "'50 years' has a unit. Give the age in years"),
        ("1,0,,400 days 12:00:00,0", "has a unit"),
        (rows(lambda n: (50, 55 + n / 9 if n > 8 else 60, 60)), "is the exit_age, and no"),
        (rows(lambda n: (50, 55 + n / 9 if n > 8 else 0, 60)), "is zero, and no"),
        (rows(lambda n: (40 + n, 65 if n == 0 else 40 + n, 99)), "is the entry_age, and no"),
        (rows(lambda n: (50, 55 + n / 9 if n > 8 else 999, 60)), "'999' is the same in many"),
        (rows(lambda n: (50, 1 + n / 9 if n else "", 60)), "'onset_age': .* like a duration"),
        (rows(lambda n: (50, "", 1 + n)), "'exit_age': '1' looks like a duration"),
        ("", "no rows below the header"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_are_refused_by_row(cohort, body, message):
    with pytest.raises(InputError, match=message):
        cohort(f"{HEADER}\n{body}")


def test_a_last_line_with_no_break_is_warned_of(tmp_path, audit):
    (tmp_path / "cut.csv").write_text(with_column("bmi", 27.5, 2))
    read_cohort(tmp_path / "cut.csv", audit)
    assert "cut.csv does not end with a line break" in audit.warnings[0]


def test_a_cohort_of_prevalent_cases_and_others_is_not_taken_for_durations(cohort):
    table = cohort(f"{HEADER}\n" + rows(lambda n: (50, 20 + n if n else "", 60)))
    assert table["onset_age"].count() == 29


@pytest.mark.parametrize("name", ["eid", "f.eid", "Participant ID", "#IID"])
def test_the_id_under_its_other_names(cohort, name):
    table = cohort(SAVED["clean"].replace("id,", f"{name},", 1))
    assert (table.columns[0], table.rows()) == ("id", ROWS)


@pytest.mark.parametrize(
    ("first", "name"), [("id", "X.1"), ("id", "rownames"), ("id", "eid"), ("note", "pat")]
)
def test_shuffled_row_names_and_second_ids_are_no_covariates(cohort, audit, first, name):
    body = "".join(f"\nr{n},50,,60,0,{1000 + 7 * n % 31}" for n in range(30))
    table = cohort(HEADER.replace("id", first) + f",{name}{body}")
    assert name not in table.columns
    assert table["id"].n_unique() == 30
    assert f"{name!r} only numbers the rows" in audit.warnings[0]


def test_categories_that_differ_in_case_or_spacing_are_one(cohort, audit):
    table = cohort(with_column("x", "Ex smoker", "NEVER", "ex  smoker", "Never", "", "ex smoker"))
    assert cohort(with_column("x", "Never.", "Never"))["x"].to_list() == ["Never"] * 2
    assert table["x"].to_list() == ["ex smoker", "Never", "ex smoker", "Never", None, "ex smoker"]
    assert "categories of 'x' differ only" in audit.warnings[0]


def test_ages_that_differ_by_rounding_are_tied(cohort):
    single = "60.09999847412109"
    table = cohort(
        f"{HEADER}\n1,50,60.1,{single},1\n2,50.1,50.10000000000001,70.3,0\n"
        "3,50,70.29999999999998,80,1\n4,50,60.09,60.1,1"
    )
    assert table["onset_age"].to_list() == [float(single), 50.1, table["exit_age"][1], 60.09]


def test_times_that_cannot_be_years_are_warned_of(cohort, audit):
    cohort(f"{HEADER}\n1,50,,104,1")
    assert not audit.warnings
    assert cohort(f"{HEADER}\n1,600,,745,1")["exit_age"][0] == 745
    assert "too large to be ages in years" in audit.warnings[0]


def test_a_stata_file_keeps_what_its_labels_say(tmp_path, audit):
    columns = {"died": [2, 1], "sex": [1, 2], "stage": [3, 1], "drug": [0, 1], "cups": [2, 99]}
    frame = pd.DataFrame({"entry_age": 50, "onset_age": float("nan"), "exit_age": 60} | columns)
    labels = {
        "died": {1: "Alive", 2: "Dead"},
        "sex": {1: "Male", 2: "Female"},
        "stage": {1: "1", 3: "3+"},
        "drug": {0: "no", 1: "yes"},
        "cups": {99: "unknown"},
    }
    frame.to_stata(tmp_path / "c.dta", write_index=False, value_labels=labels)
    table = read_cohort(tmp_path / "c.dta", audit)
    assert table[list(columns)].rows() == [(1, "male", "3+", 0, 2), (0, "female", "1", 1, 99)]
    assert [text[:35] for text in audit.warnings] == ["Only some values of 'cups' have lab"]


def test_a_factor_saved_as_parquet_stays_categories(tmp_path, audit):
    ages = {"entry_age": 50, "onset_age": None, "exit_age": 60, "died": 0}
    frame = pd.DataFrame(ages | {"stage": pd.Categorical(["1", "3"]), "nodes": [1, 1]})
    frame.to_parquet(tmp_path / "c.parquet")
    assert read_cohort(tmp_path / "c.parquet", audit)["stage", "nodes"].row(1) == ("3", 1)


@pytest.mark.parametrize(
    "spelt",
    [
        "1000011",
        "1000011.0",
        "01000011",
        "1.000011e6",
        '"1,000,011"',
        "UKB1000011",
        "0_1000011",
        "-4",
    ],
)
@pytest.mark.parametrize("header", ["eid,x", "eid,id"])
def test_the_withdrawn_leave_however_their_id_is_written(cohort, audit, spelt, header):
    body = f"\n1000012,1,50,,60,0\n{spelt},2,50,,no age,0\n1000013,3,51,,60,0"
    table = cohort(HEADER.replace("id", header) + body, withdrawn=pl.Series([1000011, 1000099]))
    assert table["entry_age"].to_list() == [50, 51]
    assert audit.counts[FLOW] == {"in the cohort table": 3, "withdrawn": 1}


def test_a_withdrawal_list_that_cannot_apply_is_never_passed_over(cohort, audit):
    withdrawn = pl.Series([1000011])
    cohort(with_column("x", 1, 1), withdrawn=withdrawn)
    assert "removes nobody" in audit.warnings[0]
    with pytest.raises(InputError, match="no column `id` or `eid`, so the withdrawal list"):
        cohort(with_column("x", 1, 1).replace("id,", "who,"), withdrawn=withdrawn)


def test_spellings_of_a_sex_are_one_category(tmp_path, audit):
    sexes = ["Female.", "\N{FULLWIDTH LATIN SMALL LETTER F}emale", "F", "men"]
    rows = "".join(f"50,,60,0,{sex}\n" for sex in sexes)
    (tmp_path / "c.csv").write_text("entry_age,onset_age,exit_age,died,sex\n" + rows, "utf-8")
    assert read_cohort(tmp_path / "c.csv", audit)["sex"].to_list() == ["female"] * 3 + ["male"]


def test_a_nul_does_not_make_a_category(tmp_path, audit):
    rows = "50,,60,0,north\n50,,60,0,north\0\n"
    (tmp_path / "c.csv").write_text("entry_age,onset_age,exit_age,died,region\n" + rows)
    with pytest.raises(InputError, match=r"row 3, column 'region'.*NUL"):
        read_cohort(tmp_path / "c.csv", audit)
