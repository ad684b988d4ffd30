from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frailbank.audit import FLOW, Audit
from frailbank.bundle import bundled
from frailbank.cohort.build import cohort_from_records
from frailbank.cohort.definition import read_phenotype
from frailbank.cohort.follow_up import RULES
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.errors import InputError
from frailbank.records.ingest import ingest
from frailbank.records.withdrawals import read_withdrawals
from tests.cohort.participants import CENSOR_DATES, build, records

END = "2016-03-31"


def one_person(onset="-", death="-", lost="-", country="england", recruited="2008-09-10"):
    tables = {"participants": f"id country lost recruited\n1 {country} {lost} {recruited}"}
    if onset != "-":
        tables["cancers"] = f"id date icd10\n1 {onset} C187"
    if death != "-":
        tables["deaths"] = f"id date\n1 {death}"
    return records(**tables)


@pytest.mark.parametrize(
    ("person", "onset", "exit", "died"),
    [
        ({}, None, END, 0),
        ({"country": "scotland"}, None, "2015-10-31", 0),
        ({"country": "scotland", "onset": "2016-01-15"}, None, "2015-10-31", 0),
        ({"onset": END}, END, END, 0),
        ({"onset": "2016-04-01"}, None, END, 0),
        ({"death": END}, None, END, 1),
        ({"onset": "2014-01-15", "death": "2016-04-01"}, "2014-01-15", END, 0),
        ({"onset": "2012-07-18", "death": "2012-07-19"}, "2012-07-18", "2012-07-19", 1),
        ({"onset": "2012-07-19", "death": "2012-07-19"}, "2012-07-18 noon", "2012-07-19", 1),
        ({"onset": "2016-08-01", "death": "2012-07-19"}, "2012-07-18 noon", "2012-07-19", 1),
        (
            {"lost": "2012-05-05", "onset": "2013-01-01", "death": "2014-01-01"},
            None,
            "2012-05-05",
            0,
        ),
        ({"lost": "2012-05-05", "death": "2012-05-05"}, None, "2012-05-05", 1),
        ({"lost": "2017-01-01"}, None, END, 0),
    ],
    ids=str,
)
def test_follow_up_ends_at_the_first_of_death_loss_and_censoring(person, onset, exit, died):
    built = build(one_person(**person))
    assert (built.onsets[1], built.dates("exit_age")[1]) == (onset, exit)
    assert built.cohort["died"].item() == died


def test_ages_are_days_over_365_and_a_quarter():
    row = build(one_person(onset="2010-06-15")).cohort.row(0)
    assert row == pytest.approx((1, 21272 / 365.25, 60, 24031 / 365.25, 0, "male"), abs=1e-12)


def test_onset_on_the_day_of_recruitment():
    person = one_person(onset="2008-09-10")
    built = build(person)
    assert built.cohort["onset_age"].item() == built.cohort["entry_age"].item()
    assert built.counts(RULES) == {"onset on the day of recruitment: prevalent": 1}
    assert build(person, onset_at_recruitment="incident").onsets == {1: "2008-09-10 noon"}


def test_the_young_enter_at_the_minimum_age():
    person = one_person(recruited="1989-01-01", onset="1990-01-01")
    built = build(person)
    assert built.cohort["entry_age"].item() == 40
    assert built.counts(RULES) == {
        "recruited before age 40, and enter at it": 1,
        "onset between recruitment and that age: prevalent": 1,
    }
    assert build(person, min_entry_age=30).dates("entry_age") == {1: "1989-01-01"}


def test_the_gap_before_death_can_be_set_but_never_makes_a_case_prevalent():
    late = one_person(onset="2012-07-19", death="2012-07-19")
    assert build(late, onset_days_before_death=10).onsets == {1: "2012-07-09"}
    early = one_person(onset="2008-09-14", death="2008-09-14")
    assert build(early, onset_days_before_death=10).onsets == {1: "2008-09-12"}


def test_loss_to_follow_up_can_be_ignored():
    built = build(one_person(lost="2012-05-05"), censor_at_loss=False)
    assert built.dates("exit_age") == {1: END}


def test_two_death_records():
    person = records(
        deaths="id instance date\n1 0 2013-03-09\n1 1 2013-03-05",
        death_causes="id instance code\n1 0 C189\n1 1 I219",
    )
    earlier, later = build(person), build(person, death_record="later")
    assert (earlier.dates("exit_age"), earlier.onsets) == ({1: "2013-03-05"}, {1: None})
    assert (later.dates("exit_age"), later.onsets) == ({1: "2013-03-09"}, {1: "2013-03-08 noon"})
    assert earlier.counts(RULES) == {"two dates of death: the earlier is taken": 1}


def test_each_exclusion_is_counted_once():
    built = build(
        records(
            participants="""
            id sex  birth_month recruited  country lost
            1  male 6           2008-09-10 wales   -
            2  -    -           2008-09-10 england -
            3  male -           2008-09-10 england -
            4  male 6           -          england -
            5  male 6           2008-09-10 -       -
            6  male 6           2008-09-10 england -
            7  male 6           2008-09-10 england -
            8  male 6           2008-09-10 england 2008-09-10
            """,
            deaths="id date\n7 2008-09-09",
            death_causes="id code\n6 I219",
        )
    )
    assert built.cohort["id"].to_list() == [1]
    assert list(built.counts(FLOW).values()) == [1] * 7


@pytest.mark.parametrize(
    ("disease", "sources", "end"),
    [
        ("crc", ["registry", "death_certificate"], END),
        ("crc", ["registry", "hospital"], "2015-02-28"),
        ("mi", ["hospital"], "2015-02-28"),
        ("mi", ["death_certificate"], "2018-01-31"),
    ],
)
def test_follow_up_ends_with_the_first_source_to_end(disease, sources, end):
    dates = {"default": END, "hospital": {"england": "2015-02-28"}, "death": "2018-01-31"}
    assert build(one_person(), disease, {"sources": sources}, dates).dates("exit_age") == {1: end}


@pytest.mark.parametrize(
    ("person", "dates", "message"),
    [
        ({"country": "wales"}, {"england": END}, "Wales, which has no censoring date"),
        ({"country": "-"}, CENSOR_DATES, "field 54"),
        ({}, "2006-03-31", "Nobody is left in the cohort: no follow-up after entry"),
    ],
)
def test_censoring_dates_that_cannot_serve(person, dates, message):
    with pytest.raises(InputError, match=message):
        build(one_person(**person), censor_dates=dates)


def test_a_censoring_date_from_a_later_release_is_warned_of():
    given = records(
        cancers="id date icd10\n" + "".join(f"{n} 2016-02-01 C20\n" for n in range(200))
    )
    assert not build(given).audit.warnings
    (warning,) = build(given, censor_dates="2020-02-29").audit.warnings
    assert "The registry records of England stop, or nearly, long before" in warning


def test_censoring_dates_from_the_command_line():
    dates = CensorDates.from_options([END, "Scotland=2015-10-31"])
    assert dates == CensorDates.parse(CENSOR_DATES, "test")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["ulster=2016-03-31"], "'ulster' is not one of"),
        (["31/03/2016"], "YYYY-MM-DD; found '31/03/2016'"),
        (["2016-02-30"], "'2016-02-30' is not a date"),
        ([END, "2015-10-31"], "both given for every country"),
    ],
)
def test_bad_censoring_options(options, message):
    with pytest.raises(InputError, match=message):
        CensorDates.from_options(options)


# Few days, so that events often coincide.
DAYS = st.sampled_from(
    ["-"]
    + [
        str(day + timedelta(n))
        for day in (date(2008, 9, 10), date(2016, 3, 31))
        for n in (-1, 0, 1)
    ]
)


@given(st.lists(st.tuples(DAYS, DAYS, DAYS), min_size=20, max_size=40))
def test_any_dates_give_ordered_ages_and_lose_nobody(people):
    def rows(header, place, more=""):
        days = [(number, person[place]) for number, person in enumerate([("-",) * 3, *people])]
        return header + "".join(
            f"\n{n} {day} {more}" for n, day in days if place == 0 or day != "-"
        )

    built = build(
        records(
            participants=rows("id lost", 0),
            deaths=rows("id date", 1),
            cancers=rows("id date icd10", 2, "C20"),
        )
    )
    assert built.cohort.height + sum(built.counts(FLOW).values()) == len(people) + 1
    for _, entry, onset, exit, died, _ in built.cohort.iter_rows():
        assert entry < exit
        assert onset is None or onset < exit or (onset == exit and not died)


@pytest.mark.parametrize("export", ["ukbconv.csv", "rap_labels.csv"])
def test_the_reference_records(shared, export):
    folder, audit = shared / "records", Audit()
    cohort = cohort_from_records(
        ingest([folder / export], read_withdrawals(folder / "w12345_20260101.csv"), audit),
        read_phenotype(bundled("config/phenotypes/crc.yaml")),
        CensorDates.parse(CENSOR_DATES, "test"),
        CohortSettings(),
        audit,
    )
    expected = pl.read_csv(folder / "expected.tsv", separator="\t").select(cohort.columns)
    for found, row in zip(cohort.iter_rows(), expected.iter_rows(), strict=True):
        assert found == pytest.approx(row, abs=0.0005)
