"""Published code lists: no row's system is guessed, and no value is dropped."""

import polars as pl
import pytest
import xlsxwriter

from frailbank.cohort.definition import Phenotype
from frailbank.cohort.phenotype import NEAR_MISSES
from frailbank.errors import InputError
from tests.cohort.participants import build, records
from tests.cohort.test_code_lists import define, warnings_of


@pytest.fixture
def listed(tmp_path):
    def read(text, key, **options):
        (tmp_path / "codes.csv").write_text(text)
        return define(key, {"file": tmp_path / "codes.csv"} | options)

    return read


MIXED = "kind,code\nICD-10,J45\nRead V2,H33..\nRead CTV3,XE0YX\nSNOMED CT,195967001\n"
AMERICAN = "code,vocabulary_id\n493,ICD9CM\n3601,ICD9Proc\nJ45,ICD10CM\nB21,ICD10PCS\n"
UNKNOWN = "scheme,code\nICD10,J45\nV2,H33..\n"
GROUPS = "group,level,code\nAsthma,1,J45\nAsthma,2.0,J46\nCOPD,1,J44\n"


@pytest.mark.parametrize(
    ("text", "key", "options", "codes"),
    [
        (MIXED, "icd10", {}, "J45"),
        (MIXED, "read2", {}, "H33.."),
        (MIXED, "ctv3", {}, "XE0YX"),
        (AMERICAN, "icd9", {}, "493"),
        (AMERICAN, "icd10", {}, "J45"),
        (UNKNOWN, "icd10", {}, "J45"),
        (UNKNOWN, "read2", {"where": {"scheme": "V2"}}, "H33.."),
        ("code,term,group\nH54,Cannot read,Vision\n", "icd10", {}, "H54"),
        (GROUPS, "icd10", {"where": {"group": "Asthma", "level": 2}}, "J46"),
        ("Read code\n7920000.0\n", "read2", {}, "79200"),
        ("Readcode\nH33zz1A\n1371.0\n13712.0\n", "read2", {}, "1371. 13712 H33zz"),
        ("CTV3ID\n.H43.\n.3283\n", "ctv3", {}, ".3283 .H43."),
        ("ICD10\tICD9\nJ45, J46;J82\t493 (asthma, any),5183\n", "icd10", {}, "J45 J46 J82"),
        ("ICD10\tICD9\nJ45\t493 (asthma, any),5183\n", "icd9", {}, "493 5183"),
        ("code,term\n4931.0,a\n494.0,b\n", "icd9", {}, "4931 4940"),
        ("```csv\ncode,term\nJ45,a\n```\n", "icd10", {}, "J45"),
        ("```\nJ45\nJ46\n```\n", "icd10", {}, "J45 J46"),
        ("code;term\n493,1;a\n", "icd9", {}, "4931"),
        ("code,term\n1111.0,a\n", "self_reported_illness", {}, "1111"),
    ],
)
def test_the_codes_of_a_file(listed, text, key, options, codes):
    assert " ".join(listed(text, key, **options).codes(key)) == codes


@pytest.mark.parametrize(
    ("text", "key", "options", "message"),
    [
        (UNKNOWN, "read2", {}, "row 3, column 'scheme': 'V2' is not a known coding system"),
        ("code_type,code\nicd10,J45\n,J46\n", "icd10", {}, "row 3.*an empty cell is not a known"),
        ("a,b,code\nICD10,Read2,J45\n", "icd10", {}, "columns a, b each name coding systems"),
        ("code\nH33..\nJ45\n", "read2", {}, "row 3.*'J45' could be an ICD or OPCS code"),
        ("H33..\nJ45.1\n", "read2", {}, "row 2.*'J45.1' is not a code of Read 2"),
        ("code\n493.0\n494.0\n", "icd9", {}, "every code ends in .0"),
        ("icd9_proc\n3601\n", "icd9", {"column": "icd9_proc"}, "is not of ICD-9"),
        (GROUPS, "icd10", {"where": {"group": ["COPD", "asthma"]}}, "'asthma'.*mean 'Asthma'"),
        (GROUPS, "icd10", {"where": {"group": ["COPD", "Asthma"], "level": 2}}, "with 'COPD'"),
    ],
)
def test_what_would_be_guessed_or_dropped_is_refused(listed, text, key, options, message):
    with pytest.raises(InputError, match=message):
        listed(text, key, **options)


@pytest.mark.parametrize(
    ("cells", "codes"),
    [([493, 4941], "493 4941"), ([493, 494.1], "493 4941"), ([493, "494.0"], "493 4940")],
)
def test_number_cells_are_read_as_a_spreadsheet_shows_them(tmp_path, cells, codes):
    with xlsxwriter.Workbook(tmp_path / "codes.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["code", *cells])
    assert " ".join(define("icd9", {"file": tmp_path / "codes.xlsx"}).codes("icd9")) == codes


def test_whole_floats_in_parquet_are_whole_codes(tmp_path):
    pl.DataFrame({"code": [493.0, 494.0]}).write_parquet(tmp_path / "codes.parquet")
    assert define("icd9", {"file": tmp_path / "codes.parquet"}).codes("icd9") == ("493", "494")


def test_a_subdivision_that_is_left_out_is_named_and_can_be_excluded(listed, tmp_path):
    text = "code\nJ45\nJ450\nJ451\nJ459\n"
    given = records(
        hospital="id code date\n1 J450 2012-01-01\n2 J458 2012-01-01\n3 J45X 2012-01-01"
    )

    def built(**options):
        # As in the workflow, the definition passes through JSON.
        phenotype = Phenotype.model_validate_json(
            listed(text, "icd10", **options).model_dump_json()
        )
        return build(given, "mi", {"icd10": phenotype.icd10})

    loose, exact = built(), built(exact=True)
    assert all(loose.onsets.values())
    assert "also matches J45.8, which it does not list" in loose.audit.warnings[0]
    assert exact.onsets == {1: "2012-01-01", 2: None, 3: "2012-01-01"}
    assert exact.counts(NEAR_MISSES) == {"hospital: ICD-10 J458": 1}
    assert not exact.audit.warnings


@pytest.mark.parametrize(
    ("key", "entries", "said"),
    [
        ("opcs4", ["B27", "B27.1-B27.6", "B27.9"], "also matches B27.8,"),
        ("icd10", ["J45", "J45.0", "J45.1", "J45.8", "J45.9"], None),
        ("icd10", ["J45 only", "J45.0"], None),
        ("icd10", ["J45 only", "J46 only"], "matches J45 under icd10, but no subdivisions"),
        ("ctv3", ["H33*", "XE0YX"], "lists H33* under ctv3"),
        ("read2", ["H33*"], None),
    ],
)
def test_typed_lists_that_may_not_mean_what_they_say(key, entries, said):
    found = warnings_of(define(key, entries))
    assert [said in text for text in found] == ([True] if said else [])
