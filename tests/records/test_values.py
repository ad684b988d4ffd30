"""Any field, by the schema, by a dictionary or by its header."""

from datetime import date, datetime

import polars as pl
import pytest

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.files.cells import Cells
from frailbank.records import showcase
from frailbank.records.catalogue import FIELDS, Slot, usual_slot
from frailbank.records.decoding import AT_BIRTH, decode
from frailbank.records.dictionary import SHIPPED, read_dictionary
from frailbank.records.exports import open_exports
from frailbank.records.field_list import field_list
from frailbank.records.outcome_dates import read_date_fields
from frailbank.records.special_codes import special_codes
from frailbank.records.values import check_fields, read_fields

CODES = """
    eid,1289-0.0,1289-2.0,6150-0.0,6150-0.1,22009-0.1,22009-0.2,4080-0.0,4080-0.1,22000-0.0,\
90011-0.0,131298-0.0,41202-0.0,41202-0.1,20003-0.0
    2,-10,5,4,1,-1,0.25,,140,-1,2014-03-04T15:06:07,1902-02-02,I219,C20,1140868226
    1,-3,,,,-3,0.5,120,130,1,,2001-02-03,,,
    3,4,5,1,,0,0,1,1,1,,,,,
"""
LABELS = """
    eid,p1289_i0,p1289_i2,p6150_i0,p22009_a1,p22009_a2,p4080_i0_a0,p4080_i0_a1,p22000,\
p90011,p131298,p41202,p20003_i0_a0
    2,Less than one,5,High blood pressure|Heart attack,-1,0.25,,140,UKBiLEVEAX_b1,\
2014-03-04 3:06:07 PM,Code has event date matching participant's date of birth,\
I21.9 Infarction|C20 Rectum,aspirin
    1,Prefer not to answer,,,-3,0.5,120,130,Batch_b001,,2001-02-03,,
    3,4,5,Heart attack,0,0,1,1,Batch_b001,,,,
"""
EXPECTED = {
    Slot(1289): [-3, -10],
    Slot(1289, 2): [None, 5],
    Slot(1289, None): [[-3], [-10, 5]],
    Slot(6150): [None, [4, 1]],
    Slot(6150, array=1): [None, 1],
    Slot(22009, array=1): [-3, -1],
    Slot(22009): [[-3, 0.5], [-1, 0.25]],
    Slot(4080): [[120, 130], [140]],
    Slot(4080, array=0): [120, None],
    Slot(22000): [1, -1],
    Slot(90011): [None, datetime(2014, 3, 4, 15, 6, 7)],
    Slot(131298): [date(2001, 2, 3), None],
    Slot(41202): [None, ["I219", "C20"]],
    Slot(20003): [None, [1140868226]],
}


def values(paths, *slots, dictionary=SHIPPED):
    frame = read_fields(open_exports(paths, dictionary), slots, pl.Series([3]), Audit())
    return frame.drop("id").to_dict(as_series=False)


@pytest.mark.parametrize("text", [CODES, LABELS], ids=["codes", "labels"])
def test_fields_of_every_shape_come_in_the_types_that_the_header_promised(saved, text):
    exports = open_exports(saved(text))
    frame = read_fields(exports, EXPECTED, pl.Series([3]), Audit())
    expected = {"id": [1, 2]} | {slot.name: column for slot, column in EXPECTED.items()}
    assert frame.to_dict(as_series=False) == expected
    assert frame.schema == check_fields(exports, EXPECTED)


def test_fields_that_are_empty_for_everyone_keep_their_types(saved):
    header = CODES.split()[0]
    exports = open_exports(saved(f"{header}\n1{',' * header.count(',')}"))
    frame = read_fields(exports, EXPECTED, pl.Series(dtype=pl.Int64), Audit())
    assert frame.schema == check_fields(exports, EXPECTED)
    assert frame.rows() == [(1, *[None] * len(EXPECTED))]


@pytest.mark.parametrize(
    ("field", "codes"),
    [
        (22009, set()),
        (22000, set()),
        (22021, set()),
        (1289, {-1, -3}),
        (6138, {-3}),
        (20107, {-11, -13, -21, -23}),
        (20400, set()),
        (20442, {-818}),
    ],
)
def test_a_code_is_no_answer_only_through_the_coding(field, codes):
    assert special_codes(SHIPPED[field]).non_answers == codes


def test_any_field_by_its_title(saved):
    text = "Participant ID,Townsend deprivation index at recruitment,Weight | Instance 1\n1,-3,70"
    assert values(saved(text), Slot(22189), Slot(21002, 1)) == {"22189": [-3], "21002_i1": [70]}
    with pytest.raises(InputError, match="fields 189 and 22189 have one title"):
        values(saved(text), Slot(22189), Slot(189))


def test_a_field_in_no_dictionary_goes_by_its_header(saved):
    paths = saved("eid,p999001,p999002_a0,p999002_a1,p999003\n1,-1,4,5,1|2")
    assert values(paths, Slot(999001), Slot(999002)) == {"999001": [-1], "999002": [[4, 5]]}
    with pytest.raises(InputError, match="several values for one participant"):
        values(paths, Slot(999003))


def test_dates_of_outcomes_keep_their_placeholders(saved):
    paths = saved(
        "eid,p53_i0,p42000,p999001\n1,30/01/2008,01/01/1900,01/02/2003\n2,,03/03/1903,",
    )
    slots = [Slot(42000, None), Slot(999001)]
    found = read_date_fields(open_exports(paths), slots, pl.Series(dtype=pl.Int64), Audit())
    assert found.select("id", "code", "date").rows() == [
        (1, "42000", None),
        (1, "999001", date(2003, 2, 1)),
        (2, "42000", AT_BIRTH),
    ]


@pytest.mark.parametrize(
    ("slot", "message"),
    [
        (Slot(21001), r"no column for field 21001 \(Body mass.* as p21001_i0"),
        (Slot(1289, 1), "at instance 1. Add it to the export, as p1289_i1"),
        (Slot(1289, 7), "no instance 7; they run from 0 to 3"),
        (Slot(1289, array=1), "no array position 1"),
        (Slot(22009, array=0), "no array position 0; they run from 1 to 40"),
        (Slot(999001), "Nor is it in the Showcase's schema"),
    ],
)
def test_the_header_shows_what_cannot_be_read(saved, slot, message):
    with pytest.raises(InputError, match=message):
        check_fields(open_exports(saved(LABELS)), [slot])


def test_a_time_as_a_spreadsheet_counts_it(saved):
    found = values(saved("eid,p90011\n1,41722.6292476852"), Slot(90011))
    assert found == {"90011": [datetime(2014, 3, 24, 15, 6, 7)]}


@pytest.mark.parametrize("column", ["p1110_i0\n1,One year or less", "p22189\n1,Do not know"])
def test_a_label_that_is_not_known_is_refused(saved, column):
    paths = saved("eid," + column)
    with pytest.raises(InputError, match=r"row 2, .* RAW"):
        values(paths, *map(Slot, open_exports(paths).fields))


DICTIONARIES = {
    "showcase": [
        "FieldID\tField\tValueType\tUnits\tInstances\tArray\tCoding\tNotes\n"
        '999001\tTea\tCategorical multiple\t\t2\t3\t77001\t"an open quote',
        "Coding\tValue\tMeaning\n77001\t1\tGreen\n77001\t2\tBlack, strong\n77001\t-9\tDo not know",
    ],
    "schema": [
        "field_id\ttitle\tvalue_type\tinstanced\tarrayed\tunits\tencoding_id\tinstance_min\t"
        "instance_max\tarray_min\tarray_max\n999001\tTea\t22\t1\t1\t\t77001\t0\t1\t0\t2",
        'Coding,Value,Meaning\n77001,1,Green\n77001,2,"Black, strong"\n77001,-9,Do not know',
    ],
    "dx": [
        "entity,name,type,coding_name,is_multi_select,is_sparse_coding,title,units\n"
        "participant,eid,string,,,,Participant ID,\n"
        "participant,p999001_i0,integer,data_coding_77001,yes,,Tea | Instance 0,\n"
        "participant,p999001_i1,integer,data_coding_77001,yes,,Tea | Instance 1,",
        "coding_name,code,meaning\ndata_coding_77001,1,Green\n"
        'data_coding_77001,2,"Black, strong"\ndata_coding_77001,-9,Do not know',
    ],
}


@pytest.mark.parametrize("style", DICTIONARIES)
def test_a_users_dictionary_teaches_a_new_field(saved, style):
    export, *files = saved(
        'Participant ID,Tea | Instance 1\n1,"Black, strong|Green"', *DICTIONARIES[style]
    )
    dictionary = read_dictionary(files)
    assert values([export], Slot(999001, 1), dictionary=dictionary) == {"999001_i1": [[2, 1]]}
    assert special_codes(dictionary[999001]).non_answers == {-9}
    names = field_list([Slot(999001, None)], "table-exporter", dictionary)
    assert names == ["eid", "p999001_i0", "p999001_i1"]


def test_a_date_in_a_fields_coding_is_no_date(saved):
    export, codings = saved(
        "eid,p27982_i0\n1,1999-01-01\n2,Not certain\n4,1999-01-02",
        "Coding,Value,Meaning\n1273,1999-01-01,Not certain",
    )
    found = values([export], Slot(27982), dictionary=read_dictionary([codings]))
    assert found == {"27982": [None, None, date(1999, 1, 2)]}


@pytest.mark.parametrize(
    ("text", "message"),
    [("eid,p31\n1,1", "is no dictionary"), ("FieldID,Field\n31,Sex", "lacks the column")],
)
def test_a_file_that_is_no_dictionary(saved, text, message):
    with pytest.raises(InputError, match=f"a.csv: .*{message}"):
        read_dictionary(saved(text))


def test_the_dummy_dictionary_of_ukbwranglr_agrees_with_the_schema(shared):
    folder = shared / "samples/ukbwranglr"
    own = read_dictionary([*folder.glob("dummy_D*.tsv"), folder / "dummy_Codings.tsv"])
    for number in (31, 4080, 21000, 20002, 41270, 40005):
        theirs, shipped = own.fields[number], showcase.shipped_field(number)
        assert (theirs.kind, theirs.coding) == (shipped.kind, shipped.coding)
        assert (theirs.instances[:1], theirs.arrays[:1]) == (
            shipped.instances[:1],
            shipped.arrays[:1],
        )


@pytest.mark.parametrize("field", [41270, 41271, 41272, 41273, 20001, 20002, 40011, 21000])
def test_every_label_of_a_coding_gives_its_code(field):
    labels = SHIPPED[field].labels
    # Headings are no values. S52.2's label has a slip, and two illnesses share a label.
    codes = [c for c in labels if " " not in c and c not in ("S522", "1437")]
    codes = [c for c in codes if field != 40011 or len(c) == 4]
    for texts in (codes, [labels[code] for code in codes]):
        decoded = decode(SHIPPED[field], Cells(pl.Series(texts), str))
        assert decoded.cast(pl.String).to_list() == codes


def test_the_small_codings_have_as_many_codes_as_the_showcase_says():
    rows = showcase._rows(showcase._folder() / "encoding.txt")
    sizes = {int(row["encoding_id"]): int(row["num_members"]) for row in rows}
    ours = {coding: len(labels) for coding, labels in showcase.small_codings().items()}
    assert ours == {coding: sizes[coding] for coding in ours}


def test_the_platforms_names():
    slots = [*map(usual_slot, (22189, 4080, 6138, 40009, 41272, 40000)), Slot(22009, array=1)]
    assert " ".join(field_list(slots, "table-exporter")) == (
        "eid p4080_i0_a0 p4080_i0_a1 p6138_i0 p22009_a1 p22189 p40000_i0 p40000_i1 p40009_i0 p41272"
    )
    assert field_list([Slot(20002, 2, 0)], "table-exporter") == ["eid", "p20002_i2_a0"]
    assert field_list([Slot(53), Slot(31), Slot(53, 2)], "ukbconv") == ["31", "53"]


def test_an_export_made_from_the_field_list_has_every_field(read):
    names = field_list(map(usual_slot, FIELDS), "table-exporter")
    assert read(",".join(names) + "\n1" + "," * (len(names) - 1)).fields == FIELDS
