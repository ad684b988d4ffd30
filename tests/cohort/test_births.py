from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from frailbank.audit import Audit
from frailbank.cohort.births import SECTION, birth_dates
from frailbank.cohort.settings import CohortSettings
from tests.cohort.participants import records

AGES = "id date age age_decimals\n"


def born(settings=None, **tables):
    audit = Audit()
    found = birth_dates(records(**tables), CohortSettings(**settings or {}), audit)
    return found["born"].item(), [item for item, n in audit.counts[SECTION].items() if n]


# 2010-06-15 is 21,915 days, or exactly 60 years, after 1950-06-15.
@pytest.mark.parametrize(
    ("rows", "day", "outcome"),
    [
        pytest.param("1 2010-06-03 60.0000 4", 3, "recovered", id="a precise age"),
        pytest.param("1 2010-06-01 60.0 1", 10, "recovered", id="18 days on: the 1st to the 19th"),
        pytest.param(
            "1 2010-07-10 60.0 1", 26, "recovered", id="18 days back: the 22nd to the 30th"
        ),
        pytest.param(
            "1 2010-06-01 60.0 1\n1 2010-07-03 60.0 1", 17, "recovered", id="two: 15th to 19th"
        ),
        pytest.param("1 2010-06-03 - -", 15, "no age", id="no age"),
        pytest.param("1 2010-06-03 1e12 0", 15, "no age", id="an impossible age"),
        pytest.param("1 - 60.0000 4", 15, "no age", id="no date"),
        pytest.param("1 2010-09-03 60.00 2", 15, "contradict", id="another month"),
        pytest.param(
            "1 2010-06-03 60.000 3\n1 2010-06-25 60.000 3", 15, "contradict", id="two that disagree"
        ),
    ],
)
@pytest.mark.parametrize("source", ["cancers", "deaths"])
def test_the_middle_of_the_allowed_days(source, rows, day, outcome):
    found, (counted,) = born(**{source: AGES + rows})
    assert found == date(1950, 6, day)
    assert outcome in counted


def test_recovery_can_be_turned_off_and_the_day_chosen():
    settings = {"recover_birth_dates": False, "birth_day": 1}
    assert born(settings, cancers=AGES + "1 2010-06-20 60.0000 4")[0] == date(1950, 6, 1)


@given(st.dates(date(1934, 1, 1), date(1971, 12, 31)), st.integers(9000, 30000), st.integers(0, 8))
def test_a_rounded_age_gives_the_birthday_to_its_own_precision(birthday, days, decimals):
    found, (counted,) = born(
        participants=f"id birth_year birth_month\n1 {birthday.year} {birthday.month}",
        cancers=f"{AGES}1 {birthday + timedelta(days)} {days / 365.25:.{decimals}f} {decimals}",
    )
    assert "recovered" in counted
    assert found.month == birthday.month
    assert abs((found - birthday).days) <= 365.25 * 10**-decimals / 2 + (decimals < 3)
