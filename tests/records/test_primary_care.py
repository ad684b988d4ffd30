from datetime import date

import polars as pl
import pytest

from frailbank.errors import InputError
from frailbank.files import blocks
from frailbank.records.decoding import AT_BIRTH
from frailbank.records.exports import open_exports
from frailbank.records.primary_care import ingest_primary_care

MAIN = "eid,p31\n1,1"
CLINICAL = """
    eid,data_provider,event_dt,read_2,read_3,value1
    1,1,01/02/2010,C10F.00,,
    1,England (TPP),02/02/1902,,Xa2E8,
    2,2,,1371,,5
    2,2,07/07/2037,,,
    3,4, 01/02/2010 ,G30..,,
    9,4,01/02/2010,G30..,,
"""
REGISTRATIONS = """
    eid,data_provider,reg_date,deduct_date
    1,1,01/01/1990,01/01/2000
    1,1,01/01/2001,05/06/2012
    2,2,01/01/1990,01/01/2000
    2,2,01/01/2001,
"""


@pytest.fixture
def ingested(saved, tmp_path, audit):
    def run(*texts):
        exports, out = open_exports(saved(MAIN, *texts)), tmp_path / "events.parquet"
        practices = ingest_primary_care(exports, pl.Series([1, 2, 4]), pl.Series([3]), out, audit)
        return pl.read_parquet(out), practices

    return run


def test_events_and_practices(ingested, audit):
    events, practices = ingested(CLINICAL, REGISTRATIONS)
    assert events.sort("id", "code").rows() == [
        (1, "read2", "C10F.", date(2010, 2, 1)),
        (1, "ctv3", "Xa2E8", AT_BIRTH),
        (2, "read2", "1371.", None),
    ]
    assert practices.rows() == [
        (1, "england_tpp", None, None),
        (1, "england_vision", date(2010, 2, 1), date(2012, 6, 5)),
        (2, "scotland", None, None),
    ]
    assert list(audit.counts["records"].values())[:3] == [6, 1, 1]
    assert not audit.warnings


def test_the_order_of_dates_and_the_rows_carry_across_blocks(ingested, monkeypatch, audit):
    monkeypatch.setattr(blocks, "_READ_BYTES", 64)
    monkeypatch.setattr(blocks, "_BLOCK_CELLS", 8)
    days = [date(2010, 1, 31), *(date(2010, month, 3) for month in range(1, 13))] * 4
    text = "eid,data_provider,event_dt,read_2" + "".join(f"\n1,1,{d:%m/%d/%Y},G30.." for d in days)
    events, practices = ingested(text)
    assert events["date"].to_list() == days
    assert practices["last"].to_list() == [date(2010, 12, 3)]
    assert "lack the gp_registrations table" in audit.warnings[0]
    with pytest.raises(InputError, match="row 54, column 'event_dt': 'soon' is not a date"):
        ingested(text + "\n1,1,soon,G30..")


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([REGISTRATIONS], "needs the gp_clinical table"),
        (["eid,data_provider,read_2\n1,1,G30.."], "needs one column 'event_dt'"),
        (["eid,data_provider,event_dt,read_2"], "no rows below the header"),
        ([CLINICAL + "1,5,,G30..,,"], "row 8, column 'data_provider': '5' is not a data provider"),
        ([CLINICAL + ",1,,G30..,,"], "row 8, column 'eid': an empty cell"),
        (["eid,data_provider,event_dt,read_2\n7,1,,G30.."], "most of its eids are not in the main"),
    ],
)
def test_damage_is_refused_and_nothing_is_written(ingested, tmp_path, texts, message):
    with pytest.raises(InputError, match=message):
        ingested(*texts)
    assert not list(tmp_path.glob("*.parquet"))


@pytest.mark.parametrize(
    "table",
    [
        "eid,event_dt,code_type,code,value\n1,01/02/2020,0,XE0Uh,",
        "eid,event_dt,code_type,code,value,unit\n1,01/02/2020,2,22298006,,",
        "eid,issue_date,dmd_code\n1,01/02/2020,319773006",
    ],
)
def test_a_covid_table_is_said_not_to_be_read(ingested, table):
    with pytest.raises(InputError, match=r"b\.csv is not read.*COVID-19"):
        ingested(table)
