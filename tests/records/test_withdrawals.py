import pytest

from frailbank.errors import InputError
from frailbank.records.withdrawals import read_withdrawals


@pytest.mark.parametrize(
    "text",
    [
        "2000000\n1000011\n\n1000011",
        "eid\n1000011\n2000000",
        "Withdrawals, application 12345\n\n1000011\n2000000",
        '"","x"\n"1",1000011\n"2",2e+06',
        '"V1"\n"1"\t1000011\n"2"\t2e+06',
        ",eid\n0,1000011.0\n1,2000000.0",
        "Participant ID;date\n1000011;2020-01-01\n2000000;2021-01-01",
        '"1,000,011"\n"2,000,000"',
        "1.000011E+06\n2.000000E+06",
        "1000011,\n2000000,",
    ],
)
def test_lists_as_people_save_them(saved, text):
    assert read_withdrawals(*saved(text)).to_list() == [1000011, 2000000]


def test_no_list_or_a_heading_alone_means_nobody(saved):
    assert read_withdrawals(None).is_empty()
    assert read_withdrawals(*saved("eid")).is_empty()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no eids were found"),
        ("#REF!\n2000000", "row 1: '#REF!' is not an eid"),
        ("NA\n2000000", "row 1: 'NA' is not an eid"),
        ("eid 1000011?\n2000000", "row 1: .* is not an eid"),
        ("1000011\n20O0000", "row 2: '20O0000' is not a whole number"),
        ("1.00E+06\n2.00E+06", "row 1: .* has been rounded"),
        ("1000011\n2000000\n300", "row 3: 300 lacks the 7 digits"),
        ("1000011,2000000", "row 1: .* where one eid was expected"),
    ],
)
def test_no_eid_is_passed_over(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_withdrawals(*saved(text))
