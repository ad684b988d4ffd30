"""What cannot be read stops the analyses that use it, and no other."""

import pytest

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records.ingest import ingest
from frailbank.records.tidy import Records
from frailbank.records.withdrawals import read_withdrawals
from tests.cohort.participants import build

HEADER = "eid,p31,p34,p52,p53_i0,p54_i0,p40000_i0,p40001_i0,p40005_i0,p40006_i0"
ROW = "1,0,1950,6,30/09/2008,11010,,,03/02/2012,C187"


def ingested(saved, columns, cells, *tables):
    paths = saved(f"{HEADER},{columns}\n{ROW},{cells}", *tables)
    records = ingest(paths, read_withdrawals(None), Audit())
    records.write(paths[0].parent)
    return Records.read(paths[0].parent)


@pytest.mark.parametrize(
    ("columns", "cells", "tables", "message"),
    [
        ("p41270,p41280_a0", "a sore elbow,", [], "not an ICD-10 code"),
        ("p41270,p41280_a0", "I10,last spring", [], "'last spring' is not a date"),
        ("p41270,p41280_a0", "I10|I21,", [], "Export every column"),
        ("p41270,p41280_a0,p41271,p41281_a0", "I10,,41,", [], "lost its leading zeros"),
        ("p41270_x,p41270_y,p41280_a0", "I10,I10,", [], "comes from a merge"),
        ("p50_i0", "tall", ["eid,ins_index,level,diag_icd10\n1,0,1,I10"], "needs the hesin table"),
        ("p50_i0", "", ["eid,diag_icd10,epistart\n1,I10"], "the header has 3 cells"),
    ],
)
def test_damaged_hospital_records_stop_only_a_phenotype_that_reads_them(
    saved, columns, cells, tables, message
):
    records = ingested(saved, columns, cells, *tables)
    assert build(records, "crc").onsets == {1: "2012-02-03"}
    with pytest.raises(InputError, match=message):
        build(records, "mi")


def test_a_damaged_age_that_would_only_refine_a_birth_date_is_warned_of(saved):
    records = ingested(saved, "p40008_i0,p41270,p41280_a0", "sixty,I219,2011-01-01")
    built = build(records, "mi")
    assert built.onsets == {1: "2011-01-01"}
    assert "Field 40008 cannot be read, so it is not used" in built.audit.notes[0]


def test_a_damaged_date_of_loss_stops_only_a_cohort_that_is_censored_at_it(saved):
    records = ingested(saved, "p191", "emigrated")
    assert build(records, censor_at_loss=False).onsets == {1: "2012-02-03"}
    with pytest.raises(InputError, match="'emigrated' is not a date"):
        build(records)
