import polars as pl
import pytest

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records.exports import open_exports
from frailbank.scans.fields import read_field_columns
from frailbank.scans.settings import Columns

MAIN = """eid,p31,p1070_i0,p23400_i0,p23400_i1,p23402_i0,p4080_i0_a0,p4080_i0_a1
1000011,0,-1,4.5,5,,120,122
1000022,1,-10,5.5,,1,130,132
1000033,1,3,,6,2,140,142
"""


def read(tmp_path, **settings):
    (tmp_path / "main.csv").write_text(MAIN)
    exports, audit = open_exports([tmp_path / "main.csv"]), Audit()
    table, titles = read_field_columns(Columns(**settings), exports, pl.Series([1000033]), audit)
    return table.to_dict(as_series=False), titles, " ".join(audit.warnings)


def test_fields_that_hold_one_number_are_read_with_their_special_codes(tmp_path, monkeypatch):
    monkeypatch.setattr("frailbank.scans.fields._FIELDS_AT_ONCE", 2)
    table, titles, warnings = read(tmp_path, fields=["23400-23402", 31, 1070, 4080])
    assert table == {
        "id": [1000011, 1000022],
        "1070": [None, 0.5],
        "23400": [4.5, 5.5],
        "23402": [None, 1],
    }
    assert titles["23400"] == "Total Cholesterol"
    assert "not in the records, and are left out: 23401." in warnings
    assert "one number for each person, and are left out: 31 and 4080." in warnings


def test_an_instance_is_chosen(tmp_path):
    assert read(tmp_path, fields=23400, instance=1)[0]["23400"] == [5, None]
    with pytest.raises(InputError, match="none of these fields as a single number, at instance 1"):
        read(tmp_path, fields=23402, instance=1)
