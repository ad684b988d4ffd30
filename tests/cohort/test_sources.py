"""What the shipped lists find in GP records, what the audit shows, and sources that mislead."""

import ast
from datetime import date, timedelta
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import frailbank.cohort
from frailbank.audit import Audit
from frailbank.caveats.cohort import GP_RECORDS_OMIT_DEATHS
from frailbank.cohort.births import birth_dates
from frailbank.cohort.diagnoses import Diagnoses
from frailbank.cohort.phenotype import MATCHED, find_onsets, onsets_in
from frailbank.cohort.settings import CohortSettings
from frailbank.cohort.titles import title_of
from frailbank.errors import InputError
from tests.cohort.participants import build, records, shipped

BY_GP = {"sources": ["primary_care"]}


def gp_records(codes):
    """A person for each code, which is Read 2 unless it begins with X."""
    systems = ["ctv3" if code.startswith("X") else "read2" for code in codes]
    rows = "".join(f"\n{n} {systems[n]} {code} 2012-01-01" for n, code in enumerate(codes))
    people = "".join(f"\n{n}" for n in range(len(codes)))
    return records(gp_events="id system code date" + rows, practices="id" + people)


@pytest.mark.parametrize(
    ("disease", "cases", "others"),
    [
        ("stroke", "G66.. G6X.. G63y0 Xa0kZ XaEGq X00DA Xa1uW", "G669. G63.. XE0VG G65.."),
        ("atrial_fibrillation", "G5730 G5739 Xa2E8 XaOft", "G574. XaOfb"),
        ("dementia", "F116. Eu025 E0041 X002x XaKyY", "E2A2. 9Ou1. XaMGF"),
        ("type_2_diabetes", "C10F. C10FJ C1001 X40J5 XaELQ", "C10F8 C10FS C10E. X40J4"),
    ],
)
def test_the_shipped_gp_codes(disease, cases, others):
    codes = [*cases.split(), *others.split()]
    built = build(gp_records(codes), disease, BY_GP)
    assert [codes[n] for n, onset in built.onsets.items() if onset] == cases.split()
    assert not built.audit.warnings
    for key in ("read2", "ctv3"):
        assert all(title_of(key, code) for code in getattr(shipped(disease), key))


def test_lewy_body_disease_is_dementia():
    given = records(hospital="id code date\n1 G318 2012-01-01\n2 G319 2012-01-01")
    assert build(given, "dementia").onsets == {1: "2012-01-01", 2: None}


def test_the_audit_shows_cerebral_palsy_among_the_strokes_of_a_starred_list():
    built = build(gp_records(["G669.", "G667.", "G66z."]), "stroke", BY_GP | {"read2": "G66*"})
    assert list(built.counts(MATCHED)) == [
        "primary care: Read 2 G667. (Left-sided stroke)",
        "primary care: Read 2 G669. (Cerebral palsy, not congenital or infantile, acute)",
        "primary care: Read 2 G66z.",
    ]


def test_the_audit_counts_people_under_each_code_that_they_have():
    given = records(
        hospital="id code date\n1 I210 2011-01-01\n1 I210 2012-01-01\n1 I229 2013-01-01",
        self_reports="id field code year\n2 20002 1075 2000.5",
    )
    assert build(given, "mi", {"sources": ["hospital", "self_report"]}).counts(MATCHED) == {
        "hospital: ICD-10 I210 (Acute transmural myocardial infarction of anterior wall)": 1,
        "hospital: ICD-10 I229 (Subsequent myocardial infarction of unspecified site)": 1,
        "self-report: illness 1075 (heart attack/myocardial infarction)": 1,
    }


def test_phenotypes_that_share_one_reading_get_their_own_onsets_and_counts():
    given = records(
        hospital="""
        id code date       primary
        1  I219 2011-01-01 no
        1  I210 2012-01-01 yes
        2  I639 2012-01-01 yes
        3  C187 2013-01-01 yes
        """,
        cancers="id date icd10 behaviour\n3 2012-01-01 C187 2\n4 2012-01-01 C20 3",
    )
    phenotypes = [
        shipped("mi"),
        shipped("mi", {"hospital_diagnoses": "primary"}),
        shipped("stroke"),
        shipped("crc", {"sources": ["registry", "hospital"]}),
        shipped("crc", {"exclude_behaviour": []}),
    ]
    settings = CohortSettings()
    births = birth_dates(given, settings, Audit())
    shared = Diagnoses(given, phenotypes, births, settings)
    for phenotype in phenotypes:
        together, alone = Audit(), Audit()
        onsets = onsets_in(shared, phenotype, together)
        assert onsets.height
        assert onsets.equals(find_onsets(given, phenotype, births, settings, alone))
        assert together == alone


@pytest.mark.parametrize(("one_death_in", "is_warned"), [(10, False), (50, True)])
def test_a_provider_whose_patients_seldom_die_is_named(one_death_in, is_warned):
    dead = [*range(0, 500, one_death_in), *range(500, 1500, 10)]
    given = records(
        participants="id" + "".join(f"\n{n}" for n in range(1500)),
        practices="id provider last"
        + "".join(f"\n{n} {'wales' if n < 500 else 'scotland'} 2017-01-01" for n in range(1000)),
        deaths="id date" + "".join(f"\n{n} 2014-01-01" for n in dead),
    )
    caveats = build(given, "stroke", BY_GP).audit.caveats
    named = [caveat.variable for caveat in caveats if caveat.kind == GP_RECORDS_OMIT_DEATHS]
    assert named == (["wales"] if is_warned else [])


def with_date_column(days):
    """Forty people, of whom the first have these days after 2012-01-01 in a column of dates."""
    first = date(2012, 1, 1)
    rows = "".join(f"\n{n} date_columns x {first + timedelta(day)}" for n, day in enumerate(days))
    people = "id" + "".join(f"\n{n}" for n in range(40))
    given = records(participants=people, dates="id system code date" + rows)
    return build(given, "mi", {"sources": "dates", "date_columns": "x"})


@pytest.mark.parametrize(
    ("days", "sign"),
    [
        ([0, 1, *[1551] * 38], "nearly every participant"),
        (range(40), "nearly every participant"),
        ([0, 1, *[1551] * 15, 1400], "the same day"),
    ],
)
def test_a_column_that_dates_the_controls_is_refused(days, sign):
    with pytest.raises(InputError, match=f"column 'x'.*{sign}"):
        with_date_column(days)


@pytest.mark.parametrize("days", [range(30), [0] * 12])
def test_a_column_that_dates_only_cases_is_read(days):
    assert with_date_column(days).cohort["onset_age"].count() == len(days)


def test_the_modules_of_the_cohort_import_in_one_direction():
    imports = {
        path.stem: {
            node.module.removeprefix("frailbank.cohort.")
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.ImportFrom)
        }
        for path in Path(frailbank.cohort.__file__).parent.glob("*.py")
    }
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("sources") < order.index("definition") < order.index("phenotype")
