"""Several baskets, and the record-level tables."""

from datetime import date

import pytest

from frailbank.audit import FLOW
from frailbank.errors import InputError
from frailbank.records.decoding import AT_BIRTH
from frailbank.records.exports import open_exports

DISPUTED = "participants whose baskets disagree on field {}"
MAIN = """
    eid,p31,p40000_i0,p40007_i0,p40001_i0,p41270,p41280_a0,p41280_a1
    1,1,2015-03-04,64.7,C189,I219|I10,2010-02-01,1999-01-01
    2,0,2016-01-01,70.1,I219,,,
    3,0,2017-01-01,,C20,,,
    4,0,,,,,,
"""
DEATH = "eid\tins_index\tdsource\tdate_of_death\n1\t0\tE/W\t04/03/2015\n2\t0\tSCOT\t02/01/2016"
CAUSES = "eid,ins_index,arr_index,level,cause_icd10\n1,0,0,1,C187\n1,0,1,2,J189"
HESIN = "eid,ins_index,epistart,admidate\n1,0,01/02/2010,30/01/2010\n1,1,,03/04/2011\n2,0,,"
DIAGNOSES = """
    eid,ins_index,arr_index,level,diag_icd9,diag_icd9_nb,diag_icd10
    2,0,0,1,0410,,
    1,0,0,1,,,I219
    1,1,0,2,,,I219
"""


def basket(column, eids):
    return f"eid,{column}" + "".join(f"\n{eid},1" for eid in eids)


def test_the_last_basket_with_a_value_wins_and_disputes_are_counted(read, audit):
    records = read("eid,p50_i0\n1,170\n2,160\n3,150\n4,", "eid,50-0.0\n4,140\n3,150\n2,\n1,171")
    assert records.answers["50"].to_list() == [171, 160, 150, 140]
    assert audit.counts["records"] == {DISPUTED.format(50): 3}
    assert "list the newest release last" in audit.warnings[0]


@pytest.mark.parametrize("column", ["p41270", "41270-0.0"])
def test_a_later_list_replaces_an_earlier_one_whole(read, column):
    old = "eid,41270-0.0,41270-0.1,41270-0.2\n1,C20,I10,K20"
    assert read(old, f"eid,{column}\n1,A09|C20").hospital["code"].to_list() == ["A09", "C20"]


def test_the_columns_of_a_field_may_be_shared_out(read, audit):
    records = read(
        "eid,p41270,p41280_a0\n1,C20|I10,2001-01-01", "eid,p41280_a1,p31\n1,2002-02-02,1"
    )
    assert records.hospital["date"].to_list() == [date(2001, 1, 1), date(2002, 2, 2)]
    assert not audit.warnings


@pytest.mark.parametrize(
    "texts",
    [
        ["eid,p41270\n1,I10", "eid,p41280_a0,p41280_a1\n1,2020-01-01,2001-01-01"],
        ["eid,p41270,p41280_a0,p41280_a1\n1,I10,2001-01-01,", "eid,p41270\n1,A09|I10"],
    ],
)
def test_codes_are_not_given_the_dates_of_another_release(read, texts):
    with pytest.raises(InputError, match="do not line up"):
        read(*texts)


def test_someone_missing_from_a_basket_is_left_out_and_counted(read, audit):
    records = read(basket("p31", range(1, 7)), basket("p52", range(1, 5)), withdrawn=[6])
    assert records.participants["id"].to_list() == [1, 2, 3, 4]
    assert audit.counts[FLOW] == {"in the records": 6, "withdrawn": 1, "not in every basket": 1}
    assert "not in every basket" in audit.notes[0]


@pytest.mark.parametrize(
    "other", [basket("p52", range(1, 80)), basket("p52", [500]), basket("p31", range(90, 200))]
)
def test_a_basket_that_is_cut_short_or_of_other_people_is_refused(read, other):
    with pytest.raises(InputError, match="more than withdrawals explain"):
        read(basket("p31", range(1, 101)), other)


def test_a_file_listed_twice_is_refused(saved):
    with pytest.raises(InputError, match="listed twice"):
        open_exports(saved(MAIN) * 2)


def test_the_death_tables_replace_the_main_table_for_those_in_them(read, audit):
    records = read(DEATH, MAIN, CAUSES)
    assert records.deaths.select("id", "date", "age").rows() == [
        (1, date(2015, 3, 4), 64.7),
        (2, date(2016, 1, 2), None),
        (3, date(2017, 1, 1), None),
    ]
    assert records.death_causes.drop("instance").rows() == [
        (1, "C187", True),
        (1, "J189", False),
        (2, "I219", True),
        (3, "C20", True),
    ]
    item = "participants whose date of death in the main table is not in the death table"
    assert audit.counts["records"][item] == 1


def test_a_diagnosis_takes_the_date_of_its_own_episode(read):
    assert read(MAIN, HESIN, DIAGNOSES).hospital.rows() == [
        (1, "icd10", "I219", date(2010, 2, 1), True),
        (1, "icd10", "I219", date(2011, 4, 3), False),
        (1, "icd10", "I10", date(1999, 1, 1), None),
        (2, "icd9", "0410", None, True),
    ]


def test_tables_from_the_platform_with_labels(read):
    episodes = "hesin.dnx_hesin_id,hesin.eid,hesin.ins_index,hesin.epistart\n1-0,1,0,2010-02-01"
    diagnoses = """
        dnx_hesin_diag_id,eid,ins_index,level,diag_icd10
        1-0-0,1,0,Primary/main diagnosis,"I21.9 Acute myocardial infarction, unspecified"
        1-0-1,1,0,External cause,W19 Unspecified fall
    """
    hospital = read("eid,p31\n1,1", episodes, diagnoses).hospital
    assert hospital.select("code", "primary").rows() == [("I219", True), ("W19", False)]


def test_tables_stand_in_for_fields(read, saved):
    texts = basket("p31", [1, 2]), DEATH, CAUSES, HESIN, DIAGNOSES
    expected = {31, 40000, 40001, 40002, 41270, 41271, 41280, 41281}
    assert read(*texts).fields == open_exports(saved(*texts)).fields == expected


def test_rows_of_the_withdrawn_and_of_strangers_are_counted(read, audit):
    records = read(basket("p31", [1, 2]), DEATH + "\n9\t0\tE/W\t01/01/2020", withdrawn=[2])
    assert records.deaths["id"].to_list() == [1]
    assert audit.counts["records"]["death: rows of withdrawn participants"] == 1
    assert audit.counts["records"]["death: rows of people who are not in the main table"] == 1


def test_a_diagnosis_table_that_may_be_cut_short_is_warned_of(read, audit):
    read(MAIN, HESIN + "\n3,0,,", DIAGNOSES)
    assert "have no row in hesin_diag" in audit.warnings[0]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([DEATH], "no export of the main table"),
        ([MAIN, DIAGNOSES], "b.csv: the hesin_diag table needs the hesin table"),
        ([MAIN, HESIN, DIAGNOSES + "2,7,0,1,,,I10"], "c.csv, row 5: .* in no row of the hesin"),
        ([MAIN, HESIN + "\n1,1,,", DIAGNOSES], "b.csv, row 5: .* in an earlier row"),
        ([MAIN, CAUSES + "\n2,0,0,,I10"], "row 4, column 'level': the cell is empty"),
        ([MAIN, CAUSES + "\n2,0,0,9,I10"], "row 4, column 'level': '9' is not a level"),
        ([MAIN, "eid,ins_index,cause_icd10\n1,0,C20"], "needs one column 'level'"),
        ([MAIN, "eid,ins_index,oper4\n1,0,H01"], "the hesin_oper table needs the hesin table"),
        ([basket("p31", [7, 8]), DEATH], "b.csv: most of its eids are not in the main table"),
    ],
)
def test_damaged_tables_are_refused(read, texts, message):
    with pytest.raises(InputError, match=message):
        read(*texts)


EPISODES = """
    eid,ins_index,epistart,epiend,admidate,disdate
    1,0,,02/02/2002,01/01/2001,03/03/2003
    1,1,,02/02/2002,,03/03/2003
    1,2,01/01/1901,,,03/03/2003
    1,3,03/03/1903,,,
"""


def test_an_episode_takes_its_first_real_date(read):
    diagnoses = "eid,ins_index,diag_icd10" + "".join(f"\n1,{n},I10" for n in range(4))
    dates = read(basket("p31", [1]), EPISODES, diagnoses).hospital["date"].to_list()
    assert dates == [date(2001, 1, 1), date(2002, 2, 2), date(2003, 3, 3), AT_BIRTH]


def test_a_procedure_has_its_own_date_or_its_episodes(read):
    main = "eid,p41272,p41282_a0,p41282_a1\n1,B274|H011,2001-01-01,1999-09-19"
    operations = """
        dnx_hesin_oper_id,eid,ins_index,oper4,oper3,opdate
        a,1,0,B27.4 Total mastectomy NEC,,05/01/2001
        b,1,1,,009.1 A label,
    """
    assert read(main, EPISODES, operations).procedures.drop("id").rows() == [
        ("opcs4", "B274", date(2001, 1, 5)),
        ("opcs3", "0091", date(2002, 2, 2)),
        ("opcs4", "H011", date(1999, 9, 19)),
    ]


def test_tables_that_were_joined_in_one_file(read):
    hospital = "eid,diag_icd10,oper4,disdate\n1,I10,B274,2001-01-01\n1,C20,B274,2001-01-01"
    deaths = """
        eid,ins_index,date_of_death,level,cause_icd10
        1,0,2015-03-04,1,C20
        1,0,2015-03-04,2,I10
        2,0,2016-03-04,,
    """
    records = read(basket("p31", [1, 2]), hospital, deaths)
    assert records.hospital["code"].to_list() == ["I10", "C20"]
    assert records.procedures.rows() == [(1, "opcs4", "B274", date(2001, 1, 1))]
    assert records.deaths["date"].to_list() == [date(2015, 3, 4), date(2016, 3, 4)]
    assert records.death_causes["code"].to_list() == ["C20", "I10"]


@pytest.mark.parametrize("table", [HESIN, "eid,data_provider,issue_date,read_2\n1,1,,f41y."])
def test_a_table_that_is_not_read_is_warned_of(read, audit, table):
    read(MAIN, table)
    assert audit.warnings[0].startswith("b.csv is not read")


@pytest.mark.parametrize(
    "text",
    [
        "eid,41270-0.0,41280-0.0,41280-0.1\n1,I10,2001-01-01,2002-02-02",
        "eid,p20002_i0_a0,p20008_i0_a0,p20008_i0_a1\n1,1065,2001.5,2002.5",
        "eid,p40006_i0,p40005_i0,p40005_i1\n1,C20,2001-01-01,2002-02-02",
    ],
)
def test_columns_of_codes_that_were_left_out_are_warned_of(read, audit, text):
    read(text)
    assert "Export" in audit.warnings[0]
