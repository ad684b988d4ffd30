"""An outcome of a scan has the follow-up of its own cohort."""

import numpy as np
import polars as pl
import pytest

from frailbank.analysis.sample.people import eligible_people
from frailbank.analysis.sample.terms import HISTORY
from frailbank.analysis.settings import FollowUpSettings
from frailbank.audit import Audit
from frailbank.cohort.births import birth_dates
from frailbank.cohort.build import cohort_from_records
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.errors import InputError
from frailbank.scans.follow_up import FollowUps
from frailbank.scans.icd10 import chapter_of, sex_of
from frailbank.scans.outcomes import find_outcomes
from frailbank.scans.phecodes import read_phecode_map
from frailbank.scans.settings import CodedOutcomes
from tests.cohort import participants
from tests.cohort.participants import shipped

DATES = CensorDates.parse({"default": "2016-03-31", "hospital": "2014-12-31"}, "test")


def found_in(records, outcomes, settings=None, min_events=1, audit=None):
    settings = settings or CohortSettings()
    births = birth_dates(records, settings, Audit())
    return find_outcomes(records, births, outcomes, DATES, settings, min_events, audit or Audit())


def assert_same_follow_up(records, found, name, phenotype, settings, follow_up):
    people = records.participants.select("id", pl.col("sex").cast(pl.String))
    histories = FollowUps(found, people, follow_up).of(name)
    is_in = histories.entry < histories.exit
    cohort = cohort_from_records(records, phenotype, DATES, settings, Audit())
    own = eligible_people(cohort, follow_up, Audit()).complete_cases([], Audit()).table
    assert own["id"].to_list() == people["id"].filter(is_in).to_list()
    assert own["onset_age"].count() > 10
    ages = histories.entry, histories.onset, histories.exit, histories.died
    for column, values in zip(HISTORY, ages, strict=True):
        np.testing.assert_array_equal(values[is_in], own[column].to_numpy())


@pytest.mark.parametrize(
    ("rules", "follow_up"),
    [
        ({}, {}),
        ({"censor_at": shipped("mi"), "min_entry_age": 55}, {"lag": 2, "min_entry_age": 55}),
        ({"undated_onset": "ignore_record"}, {"time": "study", "lag": 1}),
    ],
)
def test_listed_phenotypes_have_the_follow_up_of_their_own_cohorts(records, rules, follow_up):
    settings, follow_up = CohortSettings(**rules), FollowUpSettings(**follow_up)
    listed = {name: shipped(name) for name in ("crc", "breast", "death")}
    listed["told"] = shipped("crc", {"sources": ["registry", "self_report", "hospital"]})
    found = found_in(records, listed, settings)
    for name, phenotype in listed.items():
        assert_same_follow_up(records, found, name, phenotype, settings, follow_up)


def test_each_code_is_a_phenotype_of_that_code_in_the_sex_that_can_have_it(records):
    audit = Audit()
    found = found_in(records, CodedOutcomes(icd10="all"), min_events=30, audit=audit)
    listed = {row["outcome"]: row for row in found.listed.rows(named=True)}
    assert (listed["I21"]["label"], listed["I21"]["chapter"]) == (
        "Acute myocardial infarction",
        "Circulatory",
    )
    assert listed["D01"]["follow_up"] is None
    assert any("ICD-9" in text for text in audit.notes)
    for code, sex in {"I21": None, "C18": None, "C61": "male", "N85": "female"}.items():
        phenotype = Phenotype(label=code, sources=["hospital", "registry"], icd10=[code], sex=sex)
        assert_same_follow_up(records, found, code, phenotype, CohortSettings(), FollowUpSettings())


def test_a_range_has_the_codes_that_exist_and_a_subdivision_is_its_own_outcome(records):
    found = found_in(records, CodedOutcomes(icd10=["I13-I21", "c18.7"]))
    assert found.listed["outcome"].to_list() == ["C18.7", "I13", "I15", "I20", "I21"]
    with pytest.raises(InputError, match="No outcome has 9999 records"):
        found_in(records, CodedOutcomes(icd10="all"), min_events=9999)


def test_chapters_and_sexes():
    codes = "A00", "D48", "D50", "H59", "H60", "T98", "Y98", "Z99"
    assert " ".join(chapter_of(code)[:3] for code in codes) == "Inf Neo Blo Eye Ear Inj Ext Hea"
    lists = ["C56", "O800"], ["N40"], ["C50"], ["C56", "C61"], ["D07"], ["D075"]
    assert list(map(sex_of, lists)) == ["female", "male", None, None, None, "male"]


def test_a_record_takes_the_phecodes_of_its_nearest_code_in_the_map(tmp_path):
    path = tmp_path / "map.csv"
    path.write_text(
        "ICD10,PheCode,Phenotype\nI48,427.20,Fibrillation\nK76,571,Liver\nK76.0,571.5,Fatty liver\n"
        "K76.0,008,Other\nC61,185,Prostate\nI10,,\n"
    )
    records = participants.records(
        hospital="""
        id code date
        1  I480 2012-01-01
        2  K760 2012-01-01
        3  K761 2012-01-01
        4  I48X 2012-01-01
        5  I10  2012-01-01
        """
    )
    audit = Audit()
    found = found_in(records, CodedOutcomes(map=path, sources="hospital"), audit=audit)
    cases = dict(found.cases.group_by("outcome").agg(pl.col("id").sort()).iter_rows())
    assert cases == {"008": [2], "427.20": [1, 4], "571": [3], "571.5": [2]}
    assert found.listed.filter(outcome="185").row(0) == (
        "185",
        "Prostate",
        "Neoplasms",
        "male",
        None,
    )
    assert any("matches only 80%" in text for text in audit.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "phecode,ICD,vocabulary_id\nCV_404,I21.0,ICD10\nCV_404,V10.0,ICD9CM\nCA_107,C61,ICD10\n",
        '"","code","vocabulary_id","phecode"\n"1","I21.0","ICD10","CV_404"\n"2","C61","ICD10","CA_107"\n',
        "phecode\ticd\tflag\nCV_404\tI210\t10\nCV_404\tE800\t9\nCA_107\tc61\t10\n",
    ],
)
def test_maps_of_other_tools_are_read_with_labels_that_are_not_utf8(tmp_path, text):
    (tmp_path / "map").write_text(text)
    labels = (
        "phecode,phecode_string,category,sex\nCV_404,Ménière,Heart,Both\nCA_107,P,Cancer,Male\n"
    )
    (tmp_path / "info.csv").write_bytes(labels.encode("latin-1"))
    found = read_phecode_map(tmp_path / "map", tmp_path / "info.csv")
    assert found.of_code == {"I210": {"CV_404"}, "C61": {"CA_107"}}
    assert found.phecodes == {
        "CA_107": ("P", "Cancer", "male"),
        "CV_404": ("Ménière", "Heart", None),
    }


def test_the_wrong_map_or_labels_are_refused(tmp_path):
    path, labels = tmp_path / "map.csv", tmp_path / "labels.csv"
    path.write_text("code,phecode\n410.0,411.2\n250,250.2\nV10.0,150\n")
    with pytest.raises(InputError, match="not a map of ICD-10 codes"):
        read_phecode_map(path)
    path.write_text("code,phecode\nA04,008\n")
    labels.write_text("phecode,phenotype\n8.0,Intestinal infection\n")
    assert read_phecode_map(path, labels).phecodes["008"].label == "Intestinal infection"
    labels.write_text("phecode,phenotype\nID_001,Salmonella\n")
    with pytest.raises(InputError, match="none of the phecodes"):
        read_phecode_map(path, labels)


def test_only_an_outcome_that_needs_gp_records_excludes_those_without_them():
    records = participants.records(
        participants="id\n1\n2\n3",
        hospital="id code date\n3 F03 2012-01-01\n3 I21 2012-01-01",
        gp_events="id code date\n1 F110. 2011-01-01\n2 1371. 2011-01-01",
        practices="id last\n1 2011-01-01\n2 2011-01-01",
    )
    listed = {
        "mi": shipped("mi"),
        "gp": shipped("dementia", {"sources": ["primary_care", "hospital"]}),
    }
    people = records.participants.select("id", "sex")
    follow_ups = FollowUps(found_in(records, listed), people, FollowUpSettings())
    mi, dementia = follow_ups.of("mi"), follow_ups.of("gp")
    assert (mi.entry < mi.exit).tolist() == [True, True, True]
    assert (dementia.entry < dementia.exit).tolist() == [True, True, False]
    assert (mi.cases.tolist(), dementia.cases.tolist()) == ([2], [0])
