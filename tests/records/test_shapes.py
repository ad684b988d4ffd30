"""The same people give the same records and the same cohort, whatever the export's shape."""

from datetime import date

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from polars.testing import assert_frame_equal

from frailbank.audit import Audit
from frailbank.bundle import bundled
from frailbank.cohort.build import cohort_from_records
from frailbank.cohort.definition import read_phenotype
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.records.exports import open_exports
from frailbank.records.ingest import ingest
from frailbank.records.layout import TABLES
from frailbank.records.tidy import SCHEMAS, Records
from frailbank.records.withdrawals import read_withdrawals
from tests.records.shapes import BORN, LAYOUT, SHAPES, participants

NOBODY = read_withdrawals(None)
CENSOR_DATES = CensorDates(default="2016-03-31", scotland="2015-10-31")

PERSON = BORN | {
    "eid": "1000011",
    (53, 0, 0): "2008-09-30",
    (53, 1, 0): "2013-01-02",
    (54, 0, 0): "11004",
    (54, 1, 0): "11010",
    (50, 0, 0): "171.5",
    (50, 1, 0): "170",
    (884, 0, 0): "-1",
    (6138, 0, 0): "6",
    (6138, 0, 1): "1",
    (20001, 0, 0): "1002",
    (20006, 0, 0): "-1",
    (20001, 1, 1): "1022",
    (20006, 1, 1): "1999.5",
    (40000, 0, 0): "2015-03-04",
    (40007, 0, 0): "64.72",
    (40001, 0, 0): "C189",
    (40002, 0, 1): "K509",
    (40005, 0, 0): "2012-02-03",
    (40006, 0, 0): "C187",
    (40008, 0, 0): "61.6",
    (40011, 0, 0): "8140",
    (40012, 0, 0): "3",
    (40005, 2, 0): "1993-11-02",
    (40013, 2, 0): "1533",
    (41270, 0, 0): "K509",
    (41280, 0, 0): "2001-05-06",
    (41270, 0, 1): "H810",
    (41270, 0, 2): "C189",
    (41280, 0, 2): "2012-02-01",
    (41271, 0, 0): "4109",
    (41281, 0, 0): "1990-07-08",
}
ROWS = {
    "participants": [("male", 1950, 6, date(2008, 9, 30), "scotland", None)],
    "cancers": [
        (date(2012, 2, 3), "C187", None, 61.6, 1, 8140, 3),
        (date(1993, 11, 2), None, "1533", None, None, None, None),
    ],
    "deaths": [(0, date(2015, 3, 4), 64.72, 2)],
    "death_causes": [(0, "C189", True), (0, "K509", False)],
    "hospital": [
        ("icd10", "K509", date(2001, 5, 6), None),
        ("icd10", "H810", None, None),
        ("icd10", "C189", date(2012, 2, 1), None),
        ("icd9", "4109", date(1990, 7, 8), None),
    ],
    "self_reports": [
        (20001, "1002", 0, None, date(2008, 9, 30)),
        (20001, "1022", 1, 1999.5, date(2013, 1, 2)),
    ],
    "answers": [(171.5, -1, None, [6, 1])],
}


def cohort_of(records, phenotype="crc"):
    definition = read_phenotype(bundled(f"config/phenotypes/{phenotype}.yaml"))
    return cohort_from_records(records, definition, CENSOR_DATES, CohortSettings(), Audit())


def assert_same(one, other):
    assert one.fields == other.fields
    for table in TABLES:
        assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_participant_worked_by_hand(shape, tmp_path):
    paths = SHAPES[shape](tmp_path / shape, [BORN | {"eid": "2000000"}, PERSON])
    records = ingest(paths, NOBODY, Audit())
    for table, rows in ROWS.items():
        frame = getattr(records, table)
        assert frame.filter(id=1000011).drop("id").rows() == rows
        assert table == "answers" or frame.schema == pl.Schema(SCHEMAS[table])
    assert records.answers.columns == ["id", "50", "884", "1558", "6138"]
    assert records.fields == LAYOUT.keys() - {9999} <= open_exports(paths).fields


# A few more people cost no time to read, but each example reads every shape again.
@settings(max_examples=2, suppress_health_check=list(HealthCheck))
@given(people=participants())
def test_every_shape_gives_the_same_records_and_cohorts(people, tmp_path_factory):
    folder, audit = tmp_path_factory.mktemp("shapes"), Audit()
    first, *others = (ingest(save(folder / n, people), NOBODY, audit) for n, save in SHAPES.items())
    assert first.participants["id"].to_list() == sorted(int(person["eid"]) for person in people)
    assert not audit.warnings
    for records in others:
        assert_same(first, records)
    # A cohort is made from the records alone, so one other shape stands for them all.
    for phenotype in ("crc", "mi"):
        assert_frame_equal(cohort_of(others[-1], phenotype), cohort_of(first, phenotype))


def test_records_come_back_from_their_folder(tmp_path):
    records = ingest(SHAPES["ukbconv.csv"](tmp_path / "ukb.csv", [PERSON]), NOBODY, Audit())
    records.write(tmp_path / "records [1]")
    assert_same(Records.read(tmp_path / "records [1]"), records)


@pytest.mark.parametrize("name", ["ukbconv.csv", "rap_labels.csv"])
def test_the_reference_exports_give_the_reference_cohort(shared, name):
    folder = shared / "records"
    withdrawn = read_withdrawals(folder / "w12345_20260101.csv")
    cohort = cohort_of(ingest([folder / name], withdrawn, Audit()))
    expected = pl.read_csv(folder / "expected.tsv", separator="\t").select(cohort.columns)
    assert_frame_equal(cohort, expected, check_dtypes=False, rel_tol=0, abs_tol=0.0005)


def test_the_dummy_export_of_ukbwranglr(shared):
    records = ingest([shared / "samples/ukbwranglr/dummy_ukb_main.tsv"], NOBODY, Audit())
    assert records.participants["id"].to_list() == list(range(1, 11))
    assert records.participants.row(4)[:4] == (5, None, None, 4)
    assert records.cancers.filter(id=1).select("date", "icd10", "icd9").rows() == [
        (date(1956, 11, 24), "M4815", "27134"),
        (date(1962, 9, 4), "C850", "2042"),
    ]
    assert records.hospital.filter(id=2).select("code", "date").rows() == [
        ("E11", date(1939, 2, 16)),
        ("M0087", date(1965, 8, 8)),
        ("E8326", date(1955, 2, 11)),
        ("75513", date(1956, 9, 12)),
    ]
    assert records.self_reports.filter(id=3).select("code", "year").rows() == [("1665", None)]
