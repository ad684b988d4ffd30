import bz2
import gzip
import io
import lzma
import zipfile

import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter

from frailbank import limits
from frailbank.errors import InputError
from frailbank.files.header import MAX_ROW_BYTES
from frailbank.files.tables import read_grid, read_table

TEXT = "name,size\nZoë,1.5\nAl,\n"


def zipped(files):
    with io.BytesIO() as buffer:
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in files.items():
                archive.writestr(zipfile.ZipInfo(name), content)
        return buffer.getvalue()


@pytest.fixture
def table(tmp_path):
    def read(content):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t.csv", expect=["name", "size"])

    return read


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
                    if "=1/0" in row:
                        sheet.write_formula(number, row.index("=1/0"), "=1/0", None, "#DIV/0!")
        return tmp_path / "t.xlsx"

    return write


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n")),
        *(TEXT.replace(",", mark) for mark in ("\t", ";", "|", " , ")),
        gzip.compress(TEXT.encode("utf-16"), mtime=0),
        bz2.compress(TEXT.encode()),
        lzma.compress(TEXT.encode("utf-8-sig")),
        pa.compress(TEXT.encode(), "zstd", asbytes=True),
        zipped({"data/": "", "data/t.csv": TEXT, "__MACOSX/data/._t.csv": "x"}),
        TEXT.replace("Al,", "Al,.z"),
        "  name   size\n   Zoë    1.5 \n    Al     NA\n",
        "name size\nZoë 1.5\nAl \n",
        TEXT.strip(),
        "sep=;\n" + TEXT.replace(",", ";").replace(".", ","),
        "Sizes, by name\n\n Name ,SIZE\n" + TEXT.partition("\n")[2],
    ],
)
def test_a_table_however_it_was_saved(table, content):
    read = table(content)
    assert read.text("name").to_list() == ["Zoë", "Al"]
    assert read.numbers("size").to_list() == [1.5, None]


def test_rows_are_numbered_as_in_an_editor(table):
    with pytest.raises(InputError, match=r"t.csv, row 6, column 'size': 'big' is not a number"):
        table('Title\nname,size\n"two\nlines",1\n\nAl,big\n').numbers("size")


@pytest.mark.parametrize(
    "text", ['name,size\nA,"1,234"', "name;size\nA;1.234\nB;2,5", "name\tsize\nA\t1.5\nB\t2,5"]
)
def test_a_number_that_could_be_two_is_refused(table, text):
    with pytest.raises(InputError, match=r"Write numbers as 1234\.5"):
        table(text).numbers("size")


@pytest.mark.parametrize("number", ["1,234,567.125", "1.234.567,125", "1\xa0234\xa0567,125"])
def test_a_number_with_both_marks_is_clear(table, number):
    assert table(f"name\tsize\nA\t-{number}\n").numbers("size").to_list() == [-1234567.125]


DAMAGED = {
    "is empty": "",
    "found no column for size": "name,weight\nAl,1\n",
    "'Size' appears twice": "name,size,Size\n",
    "row 3: the header has 2 cells, and this row has 3": "name,size\nAl,1\nBo,1,5\n",
    "row 2, column 2: 'x' is in a column with no name": "name,,size\nAl,x,1\n",
    "row 2: a quote is left open": 'name,size\n"Al,1\nBo,2\n',
    "row 2: .* neither UTF-8 nor Windows-1252": "name,size\nЮлия,1\n".encode("cp1251"),
    "gzip file is cut short": gzip.compress(TEXT.encode(), mtime=0)[:-6],
    "text is cut short": TEXT.encode("utf-16")[:-1],
    "this is not text": b"%PDF-1.7",
    "cannot be read as Parquet": b"PAR1 and no more",
    "cannot be read as a workbook": zipped({"[Content_Types].xml": "and no more"}),
    "zip file is cut short": zipped({"t.csv": TEXT})[:-30],
    "zip file is cut short or damaged .Bad CRC": zipped({"t.csv": TEXT}).replace(b"1.5", b"2.5"),
    "zstd file is cut short": pa.compress(TEXT.encode(), "zstd", asbytes=True)[:-3],
    "zip archive holds 2 files": zipped({"a.csv": TEXT, "b.csv": TEXT}),
    "inside an archive, unpack it": zipped({"t.parquet": b"PAR1 and no more"}),
    "cannot be read as a Stata file": b"<stata_dta> and no more",
    "limit of 200,000 columns": "name,size" + ",x" * limits.COLUMNS.most,
}


@pytest.mark.parametrize("message", DAMAGED)
def test_damage_is_named(table, message):
    with pytest.raises(InputError, match=message):
        table(DAMAGED[message])


@pytest.mark.parametrize("rows_before", [0, 30])
def test_an_endless_row_is_refused(table, rows_before):
    with pytest.raises(InputError, match=f"row {rows_before + 2}: past the limit of 16 MB"):
        table("name,size\n" + "Al,1\n" * rows_before + "x" * (MAX_ROW_BYTES + 2))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: cannot be read"):
        read_table(tmp_path / "gone.csv")


def test_a_workbook_keeps_every_digit_and_its_row_numbers(workbook):
    rows = [[], ["Title"], ["name", "size"], ["Al", 1 / 3], [], ["Bo", 2]]
    path = workbook(notes=[["Read me"]], data=rows)
    table = read_table(path, expect=["name", "size"])
    assert table.numbers("size").to_list() == [1 / 3, 2]
    assert table.rows.to_list() == [4, 6]
    assert read_grid(path, "data")[2] == ["name", "size"]


def test_numbers_among_text_in_a_workbook_keep_their_value(workbook):
    path = workbook(data=[["name", "size"], ["Al", 60.123456789], ["Bo", "NA"], ["Cy", 1000011]])
    assert read_table(path).numbers("size").to_list() == [60.123456789, None, 1000011]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": [["size"], [1]], "b": [["size"], [2]]}, "'a' and 'b' both hold such a table"),
        ({"a": [["size"], [1], ["=1/0"]]}, "row 3, column 1: the cell cannot be read"),
    ],
)
def test_a_doubtful_workbook_is_refused(workbook, sheets, message):
    with pytest.raises(InputError, match=message):
        read_table(workbook(**sheets), expect=["size"])


def test_parquet_keeps_every_digit_and_drops_the_index(tmp_path):
    frame = pl.DataFrame({"size": [1 / 3, float("nan"), None], "__index_level_0__": [4, 5, 6]})
    frame.write_parquet(tmp_path / "t.csv")
    table = read_table(tmp_path / "t.csv")
    assert (table.columns, table.numbers("size").to_list()) == (["size"], [1 / 3, None, None])


@pytest.fixture
def folder(tmp_path):
    """As Spark leaves it, with parts that have no rows."""
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / ".part-00000.csv.crc").write_bytes(b"crc\0")
    (tmp_path / "part-00000.csv").write_text("name,size\n")
    (tmp_path / "part-00001.csv").touch()
    (tmp_path / "part-00002.csv").write_text('name,size\n"Al \\"A, B\\"",1\n')
    (tmp_path / "part-00003.csv.gz").write_bytes(gzip.compress(b"name,size\nBo,2\n"))
    return tmp_path


def test_a_folder_of_parts_is_one_table(folder):
    table = read_table(folder, expect=["name", "size"])
    assert table.frame.rows() == [('Al "A, B"', "1"), ("Bo", "2")]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("part-00004.csv", "its columns are not those of part-00000"),
        ("sex=1/part-00000.csv", "this has sex=1"),
        ("_temporary/0", "did not finish"),
    ],
)
def test_a_folder_that_is_not_one_whole_table_is_refused(folder, name, message):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text("size,name\n3,Cy\n")
    with pytest.raises(InputError, match=message):
        read_table(folder, expect=["name", "size"])
