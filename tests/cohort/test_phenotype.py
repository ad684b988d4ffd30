import pytest

from frailbank.cohort.follow_up import CASES
from frailbank.cohort.phenotype import EXCLUDED, NEAR_MISSES, UNDATED
from frailbank.errors import InputError
from tests.cohort.participants import FIELDS, build, records

DAY = "2012-02-03"


@pytest.mark.parametrize(
    ("icd10", "icd9", "histology", "behaviour", "case"),
    [
        ("C180", "-", 8140, 3, True),
        ("C182", "-", 8140, 6, True),
        ("C189", "-", "-", "-", True),
        ("C19", "-", 8239, 3, True),
        ("C20X", "-", 8250, 3, True),
        ("C20", "-", 9730, 3, True),
        ("-", "1530", 8140, 3, True),
        ("-", "1541", 9589, 3, True),
        ("C181", "-", 8140, 3, False),
        ("C18", "-", 8140, 3, False),
        ("C211", "-", 8140, 3, False),
        ("D010", "-", 8140, 3, False),
        ("-", "1535", 8140, 3, False),
        ("-", "1542", 8140, 3, False),
        ("C187", "-", 8140, 0, False),
        ("C187", "-", 8140, 1, False),
        ("C187", "-", "-", 2, False),
        ("C187", "-", 8240, "-", False),
        ("C187", "-", 8249, 3, False),
        ("C187", "-", 9590, 3, False),
        ("-", "1533", 9729, 3, False),
    ],
)
def test_which_tumours_are_colorectal_cancer(icd10, icd9, histology, behaviour, case):
    row = f"id date icd10 icd9 histology behaviour\n1 {DAY} {icd10} {icd9} {histology} {behaviour}"
    assert build(records(cancers=row)).onsets == {1: DAY if case else None}


def test_onset_is_the_earliest_record_that_counts_and_the_audit_shows_the_rest():
    built = build(
        records(
            cancers="""
            id date       icd10 icd9 histology behaviour
            1  2014-04-04 C180  -    8140      3
            1  2005-01-12 C61   -    8140      3
            1  2010-10-21 C182  -    8480      3
            2  2009-03-03 C187  -    8140      2
            2  2015-07-01 C189  -    8140      3
            3  2011-01-01 C20   -    8240      3
            4  1993-11-02 -     1533 -         -
            4  2011-01-01 C18   -    8140      3
            5  2011-01-01 C18   -    8140      3
            5  2012-01-01 C18   -    8140      3
            6  2011-01-01 C181  -    8240      3
            """
        )
    )
    cases = {1: "2010-10-21", 2: "2015-07-01", 4: "1993-11-02"}
    assert built.onsets == cases | dict.fromkeys([3, 5, 6])
    assert built.counts(CASES) == {
        "registry: ICD-10 C182": 1,
        "registry: ICD-10 C189": 1,
        "registry: ICD-9 1533": 1,
    }
    assert built.counts(EXCLUDED) == {
        "registry: excluded behaviour": 1,
        "registry: excluded histology": 1,
    }
    # 4 is a case already, 5 is one person, and 6 would be excluded whatever its code.
    assert built.counts(NEAR_MISSES) == {"registry: ICD-10 C18": 1}


def test_missing_morphology_excludes_only_when_listed_and_exported():
    row = f"id date icd10\n1 {DAY} C187"
    strict = {"exclude_behaviour": [2, "missing"]}
    assert build(records(cancers=row), overrides=strict).onsets == {1: None}
    built = build(records(FIELDS - {40012}, cancers=row), overrides=strict)
    assert built.onsets == {1: DAY}
    assert built.audit.warnings == [
        "The records lack field 40012, so no tumour can be excluded by its behaviour."
    ]


def test_every_missing_required_field_is_named():
    with pytest.raises(InputError, match=r"(?s)field 53.*field 40005"):
        build(records(FIELDS - {53, 40005}, participants="id\n1"))


CERTIFICATES = {
    "deaths": "id date\n" + "".join(f"{number} 2013-05-20\n" for number in range(1, 7)),
    "death_causes": """
        id code underlying
        1  C189 yes
        2  C20  yes
        3  C20  yes
        4  C189 no
        5  C189 yes
        6  C189 yes
        """,
    "cancers": """
        id date       icd10 histology
        2  2010-01-01 C20   8240
        3  2010-01-01 C20   8240
        3  2011-01-01 C20   8140
        5  2010-01-01 C341  8240
        6  2013-07-01 C187  8140
        """,
}
EVE = "2013-05-19 noon"


@pytest.mark.parametrize(
    ("overrides", "changed"),
    [
        ({}, {}),
        ({"death_causes": "any"}, {4: EVE}),
        ({"registry_overrules_certificate": False}, {2: EVE}),
        ({"sources": ["registry"]}, {1: None, 5: None}),
    ],
)
def test_death_certificates(overrides, changed):
    usual = {1: EVE, 2: None, 3: "2011-01-01", 4: None, 5: EVE, 6: EVE}
    assert build(records(**CERTIFICATES), overrides=overrides).onsets == usual | changed


def test_certificates_in_the_audit():
    built = build(records(**CERTIFICATES))
    assert built.counts(CASES)["death certificate: ICD-10 C189"] == 2
    assert built.counts(EXCLUDED) == {
        "registry: excluded histology": 2,
        "death certificate: the registry shows only excluded tumours": 1,
        "death certificate: not the underlying cause": 1,
    }


ADMISSIONS = """
    id system code date       primary
    1  icd10  I214 2013-01-01 yes
    1  icd10  I219 2011-01-01 no
    2  icd9   4109 1990-05-05 yes
    3  icd10  I252 2011-01-01 yes
    4  icd10  C187 2011-01-01 yes
    """


def test_infarction_from_hospital_records():
    given = records(hospital=ADMISSIONS)
    assert build(given, "mi").onsets == {1: "2011-01-01", 2: "1990-05-05", 3: None, 4: None}
    primary = build(given, "mi", {"hospital_diagnoses": "primary"})
    assert primary.onsets[1] == "2013-01-01"
    assert primary.counts(EXCLUDED) == {"hospital: not the primary diagnosis": 1}


def test_a_source_counts_only_when_it_is_turned_on():
    given = records(hospital=ADMISSIONS, self_reports="id field code year\n3 20001 1022 2001.5")
    assert not any(build(given).onsets.values())
    built = build(given, overrides={"sources": ["registry", "hospital", "self_report"]})
    assert built.onsets == {1: None, 2: None, 3: "2001-07-02", 4: "2011-01-01"}


def test_summary_fields_cannot_tell_a_primary_diagnosis():
    given = records(hospital="id code date\n1 I214 2013-01-01")
    with pytest.raises(InputError, match="Add the hesin and hesin_diag"):
        build(given, "mi", {"hospital_diagnoses": "primary"})


def test_self_reports():
    given = records(
        self_reports="""
        id field code year
        1  20002 1075 2000.5
        2  20002 1075 2008.9
        3  20001 1075 2000.5
        4  20002 1075 99999999
        5  20002 1075 -3
        6  20002 1075 -1
        """,
        hospital="id code date\n5 I219 2012-01-01\n6 I219 2002-01-01",
    )
    built = build(given, "mi", {"sources": ["hospital", "self_report"]})
    # 2 cannot postdate the visit. 4 has no date; nor has 5, whose admission was not the first.
    assert built.onsets == {1: "2000-07-02", 2: "2008-09-10", 3: None, 6: "2002-01-01"}
    assert built.counts("flow") == {"diagnosed on an unknown date": 2}


def test_undated_records():
    given = records(
        cancers="""
        id date       icd10 age
        1  -          C187  60.0
        2  -          C187  -
        3  1949-01-01 C187  -
        """
    )
    built = build(given)
    assert built.onsets == {1: "2010-06-15"}
    assert built.counts(UNDATED) == {"without a date": 1, "dated before birth": 1}
    ignored = build(given, undated_onset="ignore_record")
    assert ignored.onsets == {1: "2010-06-15", 2: None, 3: None}


def test_a_source_or_a_coding_system_that_can_find_nobody_is_warned_of():
    given = records(
        cancers="id icd10\n" + "1 C61\n" * 1000,
        hospital="id system code date\n1 icd10 I219 2011-01-01\n2 icd9 4109 1990-01-01",
    )
    assert not build(given, "mi").audit.warnings
    first, second = build(
        given, "mi", {"sources": ["registry", "hospital"], "icd9": []}
    ).audit.warnings
    assert first.startswith("No registry record has a code of Myocardial infarction")
    assert second.startswith("Some hospital records are coded in ICD-9")


def test_a_definition_that_finds_nobody_is_warned_of():
    (warning,) = build(records(participants="id\n1")).audit.warnings
    assert "Nobody in the cohort has Colorectal cancer" in warning
