"""Procedures, GP records and dates; one sex, later entry, and censoring at an event."""

from datetime import date, timedelta

import polars as pl
import pytest

from frailbank.audit import FLOW, Audit
from frailbank.cohort.births import birth_dates
from frailbank.cohort.follow_up import CASES, RULES
from frailbank.cohort.phenotype import NEAR_MISSES, find_onsets, had_by
from frailbank.cohort.settings import CohortSettings
from tests.cohort.participants import build, records, shipped

END, LATER = "2016-03-31", "2022-10-31"


def test_procedures_are_not_diagnoses_of_the_same_code():
    given = records(
        procedures="id system code date\n1 opcs4 B274 2012-01-01\n2 opcs3 3821 1985-01-01",
        hospital="id code date\n3 B279 2012-01-01",
    )
    built = build(given, "mastectomy", censor_dates={"default": LATER, "hospital": END})
    assert built.onsets == {1: "2012-01-01", 2: "1985-01-01", 3: None}
    assert built.counts(CASES) == {"procedure: OPCS-3 3821": 1, "procedure: OPCS-4 B274": 1}
    assert set(built.dates("exit_age").values()) == {END}


GP = {
    "gp_events": """
        id system code  date
        1  read2  C10F1 2012-01-01
        2  ctv3   X40J5 2016-09-09
        3  ctv3   X40j5 2012-01-01
        3  read2  C10E. 2012-01-01
        """,
    "practices": """
        id provider       left
        1  scotland       -
        2  england_tpp    -
        3  england_tpp    2011-01-01
        3  wales          2014-04-04
        4  england_vision 2005-01-01
        """,
    "hospital": "id code date\n5 E119 2019-01-01\n6 I10 2019-01-01",
}
BY_GP = {"sources": ["hospital", "primary_care"]}


def test_follow_up_is_of_those_with_gp_records_and_ends_with_them():
    built = build(records(**GP), "type_2_diabetes", BY_GP, LATER)
    assert built.onsets == {1: "2012-01-01", 2: None, 3: None}
    assert built.dates("exit_age") == {1: "2017-03-31", 2: "2016-05-31", 3: "2014-04-04"}
    assert built.counts(FLOW) == {"no GP records": 2, "GP records end by entry": 1}
    assert built.counts(RULES)["censored where GP records end"] == 3
    assert built.counts(NEAR_MISSES) == {}


def test_the_ends_of_gp_records_can_be_given():
    dates = {"default": LATER, "primary_care": {"england": "2020-01-01", "scotland": "2015-01-01"}}
    built = build(records(**GP), "type_2_diabetes", BY_GP, dates)
    assert built.dates("exit_age") == {1: "2015-01-01", 2: "2020-01-01", 3: "2014-04-04"}


def test_supplementary_gp_records_keep_everyone_with_a_warning():
    built = build(records(**GP), "type_2_diabetes", BY_GP, LATER, gp_records="supplementary")
    cases = {1: "2012-01-01", 2: "2016-09-09", 5: "2019-01-01"}
    assert built.onsets == dict.fromkeys(range(1, 7)) | cases
    assert set(built.dates("exit_age").values()) == {LATER}
    assert "count as disease-free" in built.audit.warnings[-1]


def test_gp_records_that_cannot_be_matched_or_end_early_are_warned_of():
    people = "".join(f"\n{n} 2016-05-01" for n in range(1, 201))
    given = records(gp_events=GP["gp_events"], practices="id last" + people)
    dates = {"default": LATER, "primary_care": LATER}
    early, unlisted = build(given, "type_2_diabetes", BY_GP | {"ctv3": []}, dates).audit.warnings
    assert "coded in CTV3" in unlisted
    assert "england_vision stop long before" in early


def test_dates_of_fields_and_of_columns():
    given = records(
        dates="""
        id system       code  date
        1  date_fields  42006 2012-01-01
        1  date_columns mine  2011-01-01
        2  date_fields  42006 -
        3  date_fields  42000 2012-01-01
        """
    )
    built = build(given, "stroke", {"sources": "dates", "date_columns": "mine"})
    assert built.onsets == {1: "2011-01-01", 3: None}
    assert built.counts(CASES) == {"dates: column mine": 1}
    assert built.counts(FLOW) == {"diagnosed on an unknown date": 1}


@pytest.mark.parametrize(
    "older",
    [
        {"hospital": "id code date\n1 C20 1902-02-02"},
        {"hospital": "id code date\n1 C20 1940-01-01"},
        {"hospital": "id system code date\n1 icd9 1541 -"},
        {"gp_events": "id code date\n1 B141. 1902-02-02"},
        {"dates": "id code date\n1 42000 1902-02-02"},
    ],
)
def test_a_record_that_is_known_to_be_old_is_not_passed_over_for_a_later_one(older):
    given = records(cancers="id date icd10\n1 2012-01-01 C20\n2 2012-01-01 C20", **older)
    sources = ["registry", "hospital", "primary_care", "dates"]
    lists = {"sources": sources, "read2": "B141.", "date_fields": 42000}
    built = build(given, overrides=lists, gp_records="supplementary")
    assert built.onsets == {2: "2012-01-01"}
    assert built.counts(FLOW) == {"diagnosed on an unknown date": 1}


def test_the_other_sex_is_excluded_and_counted():
    given = records(
        participants="id sex\n1 female\n2 male\n3 male\n4 -",
        cancers="id date icd10\n1 2012-01-01 C509\n2 2012-01-01 C509",
    )
    built = build(given, "breast")
    assert built.onsets == {1: "2012-01-01"}
    assert built.counts(FLOW) == {"sex unknown": 1, "not female": 2}


def test_entry_at_a_later_date():
    given = records(
        dates="""
        id code  date
        1  90011 2014-02-02
        2  90011 2014-02-02
        3  90011 2001-01-01
        4  90011 1902-02-02
        6  90011 2017-01-01
        """,
        cancers="id date icd10\n1 2012-01-01 C20\n2 2015-01-01 C20\n5 2015-01-01 C20",
    )
    built = build(given, entry_field=90011)
    assert built.dates("entry_age") == {1: "2014-02-02", 2: "2014-02-02", 3: "2008-09-10"}
    assert built.onsets == {1: "2012-01-01", 2: "2015-01-01", 3: None}
    assert built.counts(FLOW) == {
        "no date of entry in field 90011": 2,
        "no follow-up after entry": 1,
    }


def test_an_event_censors_only_those_still_healthy():
    given = records(
        procedures="""
        id code date
        1  B274 2012-01-01
        2  B274 2012-01-01
        3  B274 2012-01-01
        4  B274 2012-01-01
        5  B274 2001-01-01
        6  B274 2001-01-01
        7  B274 -
        8  B274 2016-01-01
        """,
        cancers="""
        id date       icd10
        2  2013-01-01 C20
        3  2012-01-01 C20
        4  2011-01-01 C20
        6  2000-01-01 C20
        """,
        deaths="id date\n1 2014-01-01\n4 2014-01-01",
    )
    dates = {"default": END, "hospital": "2015-05-05"}
    built = build(given, censor_dates=dates, censor_at=shipped("mastectomy"))
    ends = {1: "2012-01-01", 2: "2012-01-01", 4: "2014-01-01"}
    assert built.dates("exit_age") == dict.fromkeys([3, 6, 8], "2015-05-05") | ends
    assert built.onsets == dict.fromkeys([1, 2, 8]) | {
        3: "2012-01-01",
        4: "2011-01-01",
        6: "2000-01-01",
    }
    assert built.cohort.filter(died=1)["id"].to_list() == [4]
    assert built.counts(FLOW) == {"Mastectomy on an unknown date": 1, "Mastectomy by entry": 1}
    assert built.counts(RULES)["censored at Mastectomy"] == 2


def test_history_by_a_date_is_known_for_everyone():
    given = records(
        participants="id sex\n1 male\n2 male\n3 female\n4 female\n5 female",
        cancers="id date icd10\n1 2008-09-10 C509\n2 2008-09-11 C509\n3 - C509\n4 1902-02-02 C509",
    )
    settings = CohortSettings()
    births = birth_dates(given, settings, Audit())
    onsets = find_onsets(given, shipped("breast"), births, settings, Audit())
    people = given.participants.with_columns(date=pl.col("recruited"))
    assert had_by(onsets, people).to_list() == [True, False, None, True, False]


@pytest.mark.parametrize(("late", "warned"), [(0, True), (8, True), (60, False)])
def test_one_countrys_hospital_records_that_stop_or_dwindle_are_warned_of(late, warned):
    def spread(count, start, days):
        return [start + timedelta(days * n // count) for n in range(count)]

    scottish = spread(60, date(2011, 1, 1), 2190) + spread(late, date(2017, 1, 1), 2100)
    rows = [f"1 I219 {day}" for day in spread(2000, date(2011, 1, 1), 4300)]
    rows += [f"2 I219 {day}" for day in scottish]
    given = records(
        participants="id country\n1 england\n2 scotland",
        hospital="\n".join(["id code date", *rows]),
    )
    warnings = build(given, "mi", censor_dates=LATER).audit.warnings
    assert [text[:37] for text in warnings] == ["The hospital records of Scotland stop"] * warned
