"""Invented rates, in each publisher's layout."""

import pytest
import xlsxwriter

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records.incidence_table import read_incidence_table
from frailbank.records.life_table import read_life_table

FEMALE = [(0, 5, 0, "female"), (5, 5, 2e-5, "female"), (10, 5, 0.012345, "female")]
MALE = [(0, 5, 1e-5, "male"), (5, 5, 4e-5, "male"), (10, 5, 6e-5, "male")]
NHS = "Year,Gender,Age_at_Diagnosis,ICD10_code,Site_description,Count,Type_of_rate,Rate,LCI\n"
NHS += "".join(
    f"{year},{sex},{age},{site},{count},{'Age-specific' if age[0] != 'A' else 'Non-standardised'},"
    f"{rate if (year, site[:3]) == (2019, 'C50') else 7},0\n"
    for year in (2018, 2019)
    for site in ("C50,Breast", 'C18-C20,"Colon, rectum"')
    for sex, rates in [("Female", ["[u]", 2, 1234.5]), ("Male", [1, 4, 6]), ("Persons", [9] * 3)]
    for age, count, rate in zip(
        ["0 to 4", "5 to 9", "10 and over", "All ages"], [0, 9, 9, 9], [*rates, 5], strict=True
    )
)
ONS = [
    ["Table 2: Rates per 100,000 population of newly diagnosed cases"],
    ["ICD-10 code", "Site description", "", "All ages", "Under 5", "5-9", "10 and over"],
    ["C18", "Colon", "Males", 7, 7, 7, 7],
    ["", "", "Females", 7, 7, 7, 7],
    ["C50", "Breast", "Males", 7, 1, 4, 6],
    ["", "", "Females", 7, 0, 2, 1234.5],
    ["Source: a note"],
]
LAYOUTS = {
    "Cancer Research UK": """
        Age Range\tMale Cases\tFemale Cases\tFemale Rates\tMale Rates
        0 to 04\t1\t0\t0.0\t1.0
        05 to 09\t1\t1\t2.0\t4.0
        10+\t1\t1,200\t1,234.5\t6.0
        All Ages\t3\t1,201\t300.0\t3.0""",
    "SEER": """
        Sex,Age recode with <1 year olds,Crude Rate
        Male,00-04 years,1
        Male,05-09 years,4
        Male,10+ years,6
        Male,Unknown,~
        Male and female,00-04 years,7
        Female,00-04 years,0
        Female,05-09 years,2
        Female,10+ years,1234.5""",
    "counts": """
        sex,age,cases,person-years
        m,0-4,2,"200,000"
        m,5-9,4,100000
        m,10-14,6,100000
        f,0-4,0,100000
        f,5-9,2,100000
        f,10-14,"12,345",1000000""",
    "per thousand": """
        Onsets per 1,000 person-years;;
        age;men;women
        0;0,01;0
        5;0,04;0,02
        10;0,06;12,345""",
    "per million": """
        age,male rate per million,female rate per million
        <5,10,0
        5-9,40,20
        10+,60,12345""",
}


@pytest.fixture
def parse(saved, audit):
    return lambda text, **choice: rows(read_incidence_table(*saved(text), audit, **choice))


def rows(table):
    return [(age, width, round(hazard, 12), sex) for age, width, hazard, sex in table.rows()]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_row_for_each_band(parse, audit, layout):
    assert parse(LAYOUTS[layout]) == FEMALE + MALE
    assert not audit.warnings


@pytest.mark.parametrize("site", ["C50", "breast"])
def test_nhs_england(parse, audit, site):
    assert parse(NHS, period="2019", site=site) == FEMALE + MALE
    assert not audit.warnings
    parse(NHS.replace(",0,Age", ",2,Age"), period="2019", site=site)
    assert "withholds the incidence in the bands 0 to 4," in audit.warnings[0]


def test_the_ons_workbook_gives_its_rates_and_not_its_counts(tmp_path, audit):
    counts = [["Table 1: Registrations"], *ONS[1:4]]
    with xlsxwriter.Workbook(tmp_path / "ons.xlsx") as book:
        for grid in [[["Contents"]], counts, ONS]:
            sheet = book.add_worksheet()
            for row, cells in enumerate(grid):
                sheet.write_row(row, 0, cells)
    assert rows(read_incidence_table(tmp_path / "ons.xlsx", audit, site="C50")) == FEMALE + MALE


def test_cancer_incidence_in_five_continents(parse):
    groups = [(1, 0, 100000), (2, 2, 100000), (3, 12345, 1000000), (4, 0, 0), (19, 3, 0)]
    text = "".join(
        f"2,{site},{group},{cases * (site == 113)},{years}\n"
        for site in (112, 113)
        for group, cases, years in groups
    )
    assert parse(text, site="113") == FEMALE


def test_a_disease_of_one_sex_and_bands_that_were_merged(parse):
    text = 'Age Range,Male Rates,Female Rates\n"0 to 4, 5 to 9, 10 to 14",,2\n15 to 19,,3'
    assert parse(text) == [(0, 15, 2e-5, "female"), (15, 5, 3e-5, "female")]


def test_hazards_are_read_as_in_a_life_table(tmp_path, audit):
    (path := tmp_path / "onsets.csv").write_text("age,hazard\n0,0.2\n0.5,0.7\n1,1.1\n")
    assert read_incidence_table(path, audit).equals(read_life_table(path))


@pytest.mark.parametrize(
    ("text", "choice", "message"),
    [
        ("age,rate\n0-4,1.5", {}, "states no unit"),
        ("Per 1000\nage,rate per 100000\n0-4,1.5", {}, "states several units"),
        ("age,hazard\n0-4,1.5\n5-9,2", {}, "row 2, .* nearly everyone the disease"),
        ("age,cases\n0-4,1", {}, "found no table of incidence"),
        ("age,rate,rate\n0-4,1,2", {}, "could both be the rate"),
        ("age,sex,hazard\n0,1,0.1", {}, "'1' is neither female nor male"),
        ("age,hazard\n0-4,0.1\n5-9,\n10-14,0.1", {}, "row 3, .* an empty cell"),
        ("age,hazard\n0-4,0.1\n10-14,0.1", {}, "does not end where the next"),
        ("age,hazard\n0-4,0.1\n05-Sep,0.1", {}, "'05-Sep' is not an age"),
        ("age,rate per 1000\n,-\n0,1", {}, "row 2, column 'age': an empty cell"),
        ("age,hazard\n0,0,1", {}, "row 2: it has more cells"),
        ("age,hazard\n0,0.1", {"site": "C50"}, "names no site"),
        ("age,hazard\n0,0.1", {"period": "2019"}, "names no period"),
        (NHS, {"period": "2019"}, "a site must be chosen; it holds 2, such as C18-C20 Colon"),
        (NHS, {"period": "2019", "site": "C18"}, "has no site 'C18'"),
        (NHS, {"site": "C50"}, "a period must be chosen; it holds 2 periods"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_nothing_is_guessed(parse, text, choice, message):
    with pytest.raises(InputError, match=message):
        parse(text, **choice)


def merged_bands(tmp_path, *bands):
    (path := tmp_path / "t.tsv").write_text(
        "age\thazard\n" + "".join(f"{b}\t0.01\n" for b in bands)
    )
    return read_incidence_table(path, Audit()).select("age", "width").rows()


@pytest.mark.parametrize(
    "youngest", ["Under 1, 1 to 4, 5 to 9", "<1, 1-4, 5-9", "0, 1-9", "Under 5; 5 to 9 years"]
)
def test_bands_that_a_publisher_has_merged_are_one(tmp_path, youngest):
    found = merged_bands(tmp_path, youngest, "10 to 14, 15 to 19", "20 to 24, 25 and over")
    assert found == [(0, 10), (10, 10), (20, 10)]


def test_merged_bands_with_a_gap_are_refused(tmp_path):
    with pytest.raises(InputError, match="'0 to 4, 10 to 14' is not an age"):
        merged_bands(tmp_path, "0 to 4, 10 to 14", "15 to 19")
