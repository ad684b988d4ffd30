"""One file of the main table: what is decoded, what is warned of, and what is refused."""

from datetime import date

import pytest

from frailbank.audit import FLOW
from frailbank.errors import InputError
from frailbank.files import blocks
from frailbank.records.decoding import AT_BIRTH, EARLY_DATES, UNKNOWN_DATES
from frailbank.records.exports import open_exports
from frailbank.records.ingest import ingest
from frailbank.records.layout import TABLES
from frailbank.records.withdrawals import read_withdrawals

NOBODY = read_withdrawals(None)


def test_the_withdrawn_leave_every_table_and_are_counted(read, audit):
    rows = "".join(f"\n{eid},1,2012-01-13,C20,2013-01-13,I10,170" for eid in (7, 8, -1))
    records = read("eid,p31,p40005_i0,p40006_i0,p40000_i0,p41270,p50_i0" + rows, withdrawn=[8, 9])
    assert {eid for table in TABLES for eid in getattr(records, table)["id"]} == {7}
    assert audit.counts[FLOW] == {"in the records": 3, "withdrawn": 2}


@pytest.mark.parametrize("day", EARLY_DATES + UNKNOWN_DATES, ids=str)
def test_a_placeholder_is_no_date_but_its_record_stays(read, audit, day):
    records = read(f"eid,p40005_i0,p40006_i0,p40000_i0\n1,{day},C20,{day}")
    assert records.cancers.select("date", "icd10").rows() == [
        (AT_BIRTH if day in EARLY_DATES else None, "C20")
    ]
    assert records.deaths.select("id", "date").rows() == [(1, None)]
    assert audit.counts["records"]["placeholder dates in field 40005"] == 1


def test_instances_may_have_gaps_and_columns_any_order(read):
    records = read("40006-31.0,40005-2.0,eid,40005-31.0,40006-2.0\nC20,2001-01-01,1,2002-02-02,C19")
    assert records.cancers.select("icd10", "date").rows() == [
        ("C19", date(2001, 1, 1)),
        ("C20", date(2002, 2, 2)),
    ]


@pytest.mark.parametrize(
    "cell",
    ["I10||C20", '"[""I10"",null,""C20""]"', "['I10' None 'C20']", '"c(""I10"", NA, ""C20"")"'],
)
def test_a_gap_in_a_list_keeps_later_codes_with_their_dates(read, cell):
    header = "eid,p41270,p41280_a0,p41280_a1,p41280_a2"
    records = read(f"{header}\n1,{cell},2001-01-01,2002-02-02,2003-03-03\n2,[],,,")
    assert records.hospital.select("code", "date").rows() == [
        ("I10", date(2001, 1, 1)),
        ("C20", date(2003, 3, 3)),
    ]


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        (["0410", "E9509"], ["0410", "E9509"]),
        (["153.0", "153.3"], ["1530", "1533"]),
        (["1530.0", "4109.0"], ["1530", "4109"]),
    ],
)
def test_icd9_spellings(read, cells, codes):
    assert read(f"eid,p41271\n1,{cells[0]}\n2,{cells[1]}").hospital["code"].to_list() == codes


@pytest.mark.parametrize(
    ("cell", "age", "decimals"),
    [("63", 63, 1), ("63.600", 63.6, 1), ("63.599998", 63.6, 1), ("63.6715", 63.6715, 4)],
)
def test_an_age_is_as_precise_as_it_shows(read, cell, age, decimals):
    deaths = read(f"eid,p40007_i0\n1,{cell}").deaths
    assert deaths.select("age", "age_decimals").row(0) == (age, decimals)


def test_a_numbered_column_wins_over_one_that_only_has_its_title(read):
    assert read("eid,sex,p31\n1,2,0").participants["sex"].to_list() == ["female"]


def test_a_field_that_only_later_visits_have_is_absent(saved):
    assert open_exports(saved("eid,p31,p50_i2,p4080_i0_a1\n1,1,170,120")).fields == {31, 4080}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("eid,p31\n1,1\n2,0\n1,1", r"a.csv, row 4: the eid 1 is also in row 2"),
        ("eid,p31\n1,1\n,0", r"row 3, column 'eid': an empty cell"),
        ("eid,p31\n1,1\neid,p31", r"row 3, column 'eid': 'eid' is not a whole number"),
        ("eid,p31\n1.00E+06,1", r"row 2, column 'eid': '1.00E\+06' has been rounded"),
        ("eid,p31,p34\n1,1,1950\n2,0", r"row 3: the header has 3 cells, and this row has 2"),
        ('"eid","p31"\n"1","1"\n"2","0', r"row 3: a quote is left open"),
        ("eid,p31\n1,1\n2,2", r"row 3, column 'p31': '2' is not a value of field 31"),
        ("eid,p54_i0\n1,Leeds\n2,Paris", r"row 3, column 'p54_i0': 'Paris' is not a value"),
        ("eid,p6154_i0\n1,Aspirin|Tea", r"row 2, column 'p6154_i0': 'Tea' is not a value"),
        ("eid,p40011_i0\n1,12", r"'12' is not a value of field 40011"),
        ("eid,p34\n1,1950.5", r"'1950.5' is not a value of field 34"),
        ("eid,p40006_i0\n1,Sigmoid colon", r"'Sigmoid colon' is not an ICD-10 code"),
        ("eid,p40013_i0\n1,C187", r"'C187' is not an ICD-9 code"),
        ("eid,p41271\n1,410\n2,90", r"row 3, .* '90' is an ICD-9 code that has lost"),
        ("eid,p41271\n1,410.0\n2,4109.0", r"row 2, .* '410.0' is an ICD-9 code that has lost"),
        ('eid,p41270\n1,"I10, C20"', r"'I10, C20' holds several codes"),
        ('eid,p41271\n1,"4109 Infarction; 1533 Sigmoid colon"', r"holds several codes"),
        ('eid,p41272\n1,"B27.4 Mastectomy,H01.1 Excision"', r"holds several codes"),
        ("eid,p41273\n1,91", r"'91' is an OPCS-3 code that has lost"),
        ("eid,p41272,p41282_a0,p41282_a1\n1,B274,2001-01-01,2002-02-02", "do not pair"),
        ("eid,p41270,p41280_a0\n1,I10,2001-01-01\n2,,2001-01-01", "do not pair"),
        ("eid,p41270\n1,I10;C20", r"'I10;C20' holds several codes"),
        ("eid,p40006_i0\n1,C19|C20", r"row 2, column 'p40006_i0': the cell lists several"),
        ("eid,p41270\n1," + "I10|" * 10_001, r"row 2: past the limit of 10,000 items"),
        ("eid,p53_i0\n1,2008-02-30", r"row 2, column 'p53_i0': '2008-02-30' is not a date"),
        ("eid,p53_i0\n1,0208-02-03", r"is not a possible date"),
        ("eid,p53_i0\n1,01/02/2008", r"could have the day or the month first"),
        ("eid,p41270,p41280_a0\n1,I10|C20,2001-01-01", r"Export every column of field 41280"),
        ("eid,p40006_i1,p40005_i0\n1,C20,", r"Export every column of field 40005"),
        ("eid,p31,31-0.0\n1,1,1", r"the columns 2 and 3 .* are both read as field 31"),
        ("eid,p31_x,p31_y\n1,1,1", r"'p31_x' comes from a merge"),
        ("eid,p31,f.eid\n1,1,2", r"two columns of eids"),
        ("feid,f3100,f2000100\n1,1,1002", r"have run together"),
        ("eid,height\n1,170", r"no column is a UK Biobank field"),
        ("1000011,1,1950", r"found no column for eid"),
        ("eid,p31", r"no rows below the header"),
    ],
    ids=lambda text: text[:40],
)
def test_damage_is_refused_by_file_and_row(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_last_line_with_no_break_is_warned_of(tmp_path, audit):
    (tmp_path / "cut.csv").write_text("eid,p40006_i0\n1,C18")
    ingest([tmp_path / "cut.csv"], NOBODY, audit)
    assert "cut.csv does not end with a line break" in audit.warnings[0]


def test_a_title_that_two_fields_share_is_warned_of(read, audit):
    read("Participant ID,Body mass index (BMI) | Instance 0\n1,25")
    assert "field 23104 has the same title" in audit.warnings[0]


def test_fields_that_the_export_left_hollow_are_warned_of(read, audit):
    read("eid,p40012_i0,p40006_i0" + "".join(f"\n{eid},,C20" for eid in range(1, 10_001)))
    first_only, empty = audit.warnings
    assert "40006 (Type of cancer: ICD10) has only a first value" in first_only
    assert "40012 (Behaviour of cancer tumour) is empty for everyone" in empty


def test_rows_and_texts_carry_across_blocks(read, monkeypatch):
    monkeypatch.setattr(blocks, "_READ_BYTES", 64)
    monkeypatch.setattr(blocks, "_BLOCK_CELLS", 32)
    codes = {eid: [f"A{eid % 7:02}", f"B{eid:02}"][: 1 + (eid > 40)] for eid in range(60, 0, -1)}
    text = "eid,p41270" + "".join(f"\n{eid},{'|'.join(some)}" for eid, some in codes.items())
    rows = [(eid, code) for eid in sorted(codes) for code in codes[eid]]
    assert read(text).hospital.select("id", "code").rows() == rows
    with pytest.raises(InputError, match="row 62, column 'p41270': 'what'"):
        read(text + "\n99,what")
