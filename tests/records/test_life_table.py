import numpy as np
import polars as pl
import pytest
import xlsxwriter

from frailbank.errors import InputError
from frailbank.records.life_table import read_life_table

COLUMNS = ["mx", "qx", "lx", "dx", "ex"]
AGES = range(4)


def ons_sheet(period, scale, later_layout):
    def rates(age, hazard):
        return [hazard * scale * (age + 1), 0.5, 100_000, 1, 80]

    title = [["National Life Tables"], [], [f"Based on data for the years {period}"], []]
    if later_layout:
        heading = [["Males", *[""] * 6, "Females"], ["age", *COLUMNS, "", "age", *COLUMNS]]
    else:
        heading = [["Age", "Males", *[""] * 5, "Females"], ["x", *COLUMNS, "", *COLUMNS]]
    rows = [
        [age, *rates(age, 2 / 64), "", *[age] * later_layout, *rates(age, 1 / 64)] for age in AGES
    ]
    return [*title, *heading, *rows, [], ["Source: a note"]]


@pytest.fixture(params=[False, True], ids=["2020 layout", "later layout"])
def workbook(request, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "ons.xlsx") as book:
        book.add_worksheet("Contents").write_row(0, 0, ["2009-2011", "2008-2010"])
        for period, scale in [("2009-2011", 2), ("2008-2010", 1)]:
            sheet = book.add_worksheet(period)
            for row, cells in enumerate(ons_sheet(period, scale, request.param)):
                sheet.write_row(row, 0, cells)
    return tmp_path / "ons.xlsx"


@pytest.fixture
def parse(tmp_path):
    def parse(text, period=None, encoding="utf-8"):
        (tmp_path / "life.csv").write_text(text, encoding)
        return read_life_table(tmp_path / "life.csv", period)

    return parse


def ons_rows(scale):
    sexes = [("female", 1 / 64), ("male", 2 / 64)]
    return [(age, 1, hazard * scale * (age + 1), sex) for sex, hazard in sexes for age in AGES]


@pytest.mark.parametrize(
    ("period", "scale"), [("2008-2010", 1), ("2009-11", 2), ("2009 to 2011", 2)]
)
def test_the_ons_workbook(workbook, period, scale):
    assert read_life_table(workbook, period).rows() == ons_rows(scale)


@pytest.mark.parametrize(
    ("period", "problem"), [(None, "must be chosen"), ("2008", "no period '2008'")]
)
def test_the_workbook_needs_one_of_its_periods(workbook, period, problem):
    with pytest.raises(
        InputError, match=f"{problem}; it holds 2 periods, from 2008-2010 to 2009-2011"
    ):
        read_life_table(workbook, period)


def test_one_ons_sheet_saved_with_decimal_commas(parse):
    text = "\n".join(";".join(map(str, row)) for row in ons_sheet("2008-2010", 1, False))
    text = text.replace(".", ",")
    assert parse(text, "2008-2010", "utf-16").rows() == ons_rows(1)
    assert parse(text.replace("Males", "Women").replace("Females", "Men"))["hazard"][0] == 2 / 64
    with pytest.raises(InputError, match="has no period '2010-2012'; it holds only 2008-2010"):
        parse(text, "2010-2012")
    for spoilt in [text.replace("Females", ""), text.replace("x;mx", ";mx")]:
        with pytest.raises(InputError, match="should be headed Males and Females, with the ages"):
            parse(spoilt)


def test_the_published_tables(shared):
    folder = shared / "life-tables"
    table = read_life_table(folder / "nationallifetables3yearuk.xlsx", "2008-2010")
    for path in folder.glob("*.csv"):
        assert read_life_table(path).equals(table)
    # Against the published survivors to age 40, of 100,000 born.
    lost = table.filter(pl.col("age") < 40).group_by("sex").agg(pl.sum("hazard")).sort("sex")
    np.testing.assert_allclose(1e5 * np.exp(-lost["hazard"].to_numpy()), [98444.8, 97266.7], atol=2)


def test_the_later_published_workbook(shared):
    table = read_life_table(shared / "life-tables/nltuk198020213.xlsx", "2021-2023")
    assert table.filter(age=0)["sex", "hazard"].rows() == [("female", 0.003582), ("male", 0.004532)]
    # Against the published expectations of life at birth, which go on beyond the last row.
    for sex, expected in [("female", 82.77), ("male", 78.82)]:
        hazards = table.filter(sex=sex)["hazard"].to_numpy()
        alive = np.exp(-np.append(0, hazards.cumsum()))
        years = (-np.diff(alive) / hazards).sum() + alive[-1] / hazards[-1]
        assert years == pytest.approx(expected, abs=0.02)


def test_a_table_of_fine_cells(parse):
    table = parse("age,hazard\n" + "".join(f"{n / 1000},{0.5 + n}\n" for n in range(50)))
    assert table.row(0) == (0, 0.001, 0.5, None)
    assert table["width"].sum() == pytest.approx(0.05)


def test_qx_of_an_abridged_table_gives_back_its_survival(parse):
    table = parse("Age,qx\n5-9,0.3\n0,0.1\n1-4,0.2\n10+,1\n")
    assert table["age", "width"].rows() == [(0, 1), (1, 4), (5, 5)]
    np.testing.assert_allclose(np.exp(-table["hazard"] * table["width"]), [0.9, 0.8, 0.7])


@pytest.mark.parametrize("ages", [("0", "1-4", "5-9"), ("0-1", "1-5", "5-10")])
def test_a_last_cell_is_as_wide_as_it_says(parse, ages):
    table = parse("age,qx\n" + "".join(f"{age},0.1\n" for age in ages))
    assert table["width"].to_list() == [1, 4, 5]


def test_a_plain_table_of_several_periods_and_both_sexes(parse):
    text = "Year,Sex,Age,mx\n2008,M,0,.1\n2009,M,0,.2\n2009,Females,0,.3\n"
    assert parse(text, "2009").rows() == [(0, 1, 0.3, "female"), (0, 1, 0.2, "male")]
    with pytest.raises(InputError, match="a period must be chosen"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,deaths\n0,1\n", "found no column for hazard or mx or qx"),
        ("age,mx\n", "no rows below the header"),
        ("age,mx\n0,.1\n1,\n", "row 3, column 'mx': an empty cell"),
        ("age,mx\n0,.1\n1,-.1\n", "row 3, .* is negative"),
        ("age,mx\n0,5.1\n1,.3\n", "row 2, .* not per 100 or 1,000"),
        ("age,qx\n0,1\n1,.3\n", "row 2, .* is too large"),
        ("age,mx\n0,.1\n0,.2\n", "row 3, .* is there twice"),
        ("age,mx\n0,.1\n1,.1\n3,.1\n4,.1\n", "row 3, .* '1' is followed by a gap"),
        ("age,mx\n0-4,.1\n10-14,.1\n", "row 2, .* '0-4' does not end where the next"),
        ("age,mx,sex\n0,.1,1\n", "row 2, .* '1' is neither female nor male"),
    ],
)
def test_mistakes_are_named(parse, text, message):
    with pytest.raises(InputError, match=f"life.csv.*{message}"):
        parse(text)


def test_a_period_is_never_ignored(parse):
    with pytest.raises(InputError, match="the table names no period"):
        parse("age,mx\n0,.1\n", "2008-2010")
