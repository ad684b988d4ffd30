from datetime import date

import polars as pl
import pytest

from frailbank.errors import InputError
from frailbank.files.cells import Cells
from frailbank.files.dates import read_dates


def dates(*columns, **options):
    cells = [Cells(pl.Series(texts, dtype=pl.String), "row {}".format) for texts in columns]
    return [column.to_list() for column in read_dates(cells, **options)]


@pytest.mark.parametrize(
    "text",
    [
        *("2013-05-21", "2013/5/21", "20130521", "2013-05-21T16:06:28Z", "2013-05-21 00:00:00.000"),
        *("21/05/2013", "5/21/2013 12:00:00 AM", "21-05-2013", "21.05.2013"),
        *("21may2013", "21-MAY-2013", "21 May 2013", "May 21, 2013"),
        *("41415", "41415.6292476852"),
    ],
)
def test_spellings(text):
    assert dates([text, None]) == [[date(2013, 5, 21), None]]


def test_one_column_settles_the_order_for_the_others():
    assert dates(["01/02/2013"], ["13/02/2013"])[0] == [date(2013, 2, 1)]
    assert dates(["01/02/2013"], ["02/13/2013"])[0] == [date(2013, 1, 2)]
    assert dates(["01/02/2013"], day_first=True)[0] == [date(2013, 2, 1)]


def test_a_placeholder_survives_a_spreadsheet():
    assert dates(["1", "367", "41415"])[0][:2] == [date(1900, 1, 1), date(1901, 1, 1)]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["02/02/2013", "01/02/2013"], "row 1: .* could have the day or the month first"),
        (["13/02/2013", "02/13/2013"], "row 1: .* cannot be day/month/year"),
        (["21/05/13"], "has no century"),
        (["19499"], "a count of days, from a start that cannot be told"),
        (["2013"], "is not a date"),
        (["2013-05"], "is not a date"),
        (["2013-05-2l"], "is not a date"),
        (["31/04/2013"], "is not a date"),
    ],
)
def test_a_doubtful_date_is_refused(texts, message):
    with pytest.raises(InputError, match=message):
        dates(texts)
