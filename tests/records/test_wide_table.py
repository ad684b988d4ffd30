import polars as pl
import pytest

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records.wide_table import read_wide_table

EXPECTED = {"id": ["1000011", "1000033"], "hla_dra": [0.5, None], "il6": [-1.25, 2.0]}


def read(tmp_path, text, withdrawn=(1000022,)):
    path = tmp_path / "olink.csv"
    path.write_text(text)
    table, of_text = read_wide_table(path, pl.Series(withdrawn, dtype=pl.Int64), Audit())
    return table.to_dict(as_series=False), of_text


@pytest.mark.parametrize(
    "text",
    [
        "eid,hla_dra,il6\n1000011,0.5,-1.25\n1000022,1,1\n1000033,,2\n-1,3,3\n",
        "olink_instance_0.eid,olink_instance_0.hla_dra,olink_instance_0.il6\n"
        "1000011,0.5,-1.25\n1000033,NA,2\n",
        '"","hla_dra","eid","il6"\n"1",0.5,1000011,-1.25\n"2",NA,1000033,2\n',
        "Participant ID;hla_dra;il6\n1000011;0,5;-1,25\n1000033;;2\n",
        "#FID\tIID\tALLELE_CT\thla_dra\til6\n0\t1000011\t9\t0.5\t-1.25\n0\t1000033\t8\tnan\t2\n",
    ],
)
def test_tables_of_several_tools_are_read_without_those_who_withdrew(tmp_path, text):
    assert read(tmp_path, text) == (EXPECTED, [])


def test_a_column_of_text_is_set_aside_and_an_empty_one_is_kept(tmp_path):
    found = read(tmp_path, "eid,plate,empty,il6\n1,P1,,1\n2,P2,,2\n3,7,,3\n")
    assert found == ({"id": ["1", "2", "3"], "empty": [None] * 3, "il6": [1, 2, 3]}, ["plate"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("eid,il6\n1,1\n2,<LOD\n3,2\n", "row 3, column 'il6': '<LOD' is not a number"),
        ("eid,il6\n1,1\n2,1e300\n3,2\n", "row 3, column 'il6': '1e300' is too large"),
        ("eid,il6\n1,1\n1,2\n", "is also in row 2"),
        ("eid,il6\n1,1\n,2\n", "where a value is needed"),
        ("eid,il6,il6\n1,1,1\n", "appears twice"),
        ("eid,ins_index,protein_id,result\n1,0,1,0.5\n", "a row for each person and measurement"),
        ("sample,il6\n1,1\n", "found no column for eid"),
        ("eid\n1\n", "no column but the ids"),
        ("eid,il6\n", "no participant's row"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
