import pytest
import xlsxwriter

from frailbank.errors import InputError
from frailbank.records.withdrawals import read_withdrawals


@pytest.mark.parametrize(
    "text",
    [
        "2000000\n1000011\n\n1000011",
        "eid\n1000011\n2000000",
        "Withdrawals, application 12345\n\n1000011\n2000000",
        '"","x"\n"1",1000011\n"2",2e+06',
        '"V1"\n"1"\t1000011\n"2"\t2e+06',
        ",eid\n0,1000011.0\n1,2000000.0",
        "Participant ID;date\n1000011;2020-01-01\n2000000;2021-01-01",
        '"1,000,011"\n"2,000,000"',
        "1.000011E+06\n2.000000E+06",
        "1000011,\n2000000,",
        "#FID\tIID\n1000011\t1000011\n2000000\t2000000",
        "eid,notified\n1000011,20240117\n2000000,17.01.2024",
    ],
)
def test_lists_as_people_save_them(saved, text):
    assert read_withdrawals(*saved(text)).to_list() == [1000011, 2000000]


def test_several_lists_add_up(saved):
    assert read_withdrawals(*saved("2000000", "eid", "1000011")).to_list() == [1000011, 2000000]


def test_a_list_of_row_numbers_is_not_taken_to_remove_nobody(read, audit):
    read("eid,p31\n1000011,0", withdrawn=[1000012])
    assert not any("removes nobody" in text for text in audit.warnings)
    read("eid,p31\n1000011,0", withdrawn=[1, 2])
    assert any("removes nobody" in text for text in audit.warnings)


def test_no_list_or_a_heading_alone_means_nobody(saved):
    assert read_withdrawals(None).is_empty()
    assert read_withdrawals(*saved("eid")).is_empty()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no eids were found"),
        ("#REF!\n2000000", "row 1: '#REF!' is not an eid"),
        ("NA\n2000000", "row 1: 'NA' is not an eid"),
        ("eid 1000011?\n2000000", "row 1: .* is not an eid"),
        ("1000011\n20O0000", "row 2: '20O0000' is not a whole number"),
        ("1.00E+06\n2.00E+06", "row 1: .* has been rounded"),
        ("1000011\n2000000\n300", "row 3: 300 lacks the 7 digits"),
        ("1000011,2000000", "row 1: .* where one eid was expected"),
        ("1O00011\n2000000", "row 1: '1O00011' is not a whole number"),
        ("1.00001e+06\n2e+06", "row 1: .* has been rounded"),
        ("1000011\n2000000\n100\n200", "row 3: 100 lacks the 7 digits"),
        ("eid,later\n1000011,2000000", "row 2: found '2000000' in a row that may hold more"),
        ("row id,person\n1,1000011", "row 2: found '1000011'"),
        ("eid\n1,000,011", "row 2: .* may hold more than one"),
        ('eid,note\n1000011,"by post\n2000000,', "row 2: found 'by post"),
    ],
)
def test_no_eid_is_passed_over(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_withdrawals(*saved(text))


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        with xlsxwriter.Workbook(tmp_path / "w.xlsx") as book:
            for name, cells in sheets.items():
                sheet = book.add_worksheet(name)
                for row, cell in enumerate(cells, start=2):
                    if cell == "#REF!":
                        sheet.write_formula(row, 1, "=Z1", None, cell)
                    else:
                        sheet.write(row, 1, cell)
                if name == "hidden":
                    sheet.hide()
        return tmp_path / "w.xlsx"

    return write


def test_every_sheet_is_read(workbook):
    path = workbook(notes=["Read me"], empty=[], a=["eid", 3000001], hidden=[1000011, "2000000"])
    assert read_withdrawals(path).to_list() == [1000011, 2000000, 3000001]


def test_a_failed_formula_is_no_empty_row(workbook):
    with pytest.raises(InputError, match=r"sheet 'b', row 4: '#ERROR!' is not an eid"):
        read_withdrawals(workbook(a=[1000011], b=[2000000, "#REF!", 3000001]))
