import polars as pl
import pytest

from frailbank.disclosure.scans import SCAN_TABLES, disclose_scan

USUAL = {"people": 900, "events": 60, "fewest_events": 59, "hazard_ratio": 2.0, "p_value": 0.01}


def table(name, **values):
    row = {c: 0 if kind.is_count else None for c, kind in SCAN_TABLES[name].items()}
    return pl.DataFrame([row | values])


def disclosed(min_count=5, everyone_has_one=True, **row):
    tables = {name: table(name) for name in SCAN_TABLES}
    tables["scan"] = table("scan", **USUAL | {"status": "ok", "level": "a"} | row)
    tables["scan_exposures"] = table("scan_exposures", unmeasured=0 if everyone_has_one else 40)
    return disclose_scan(tables, min_count)["scan"].row(0, named=True)


@pytest.mark.parametrize(
    ("row", "people", "events"),
    [
        ({}, "900", "60"),
        ({"people": 3, "events": 2}, "<5", "<5"),
        ({"people": 62}, "masked", "60"),
        ({"prevalent": 4}, "masked", "60"),
        ({"prevalent": 5, "not_at_risk": 5}, "900", "60"),
        ({"not_at_risk": 1}, "masked", "60"),
        ({"unmeasured": 30, "unmeasured_events": 2}, "900", "masked"),
        ({"unmeasured": 2, "unmeasured_events": 2, "everyone_has_one": False}, "900", "60"),
        ({"people": 62, "prevalent": 1, "min_count": 1}, "62", "60"),
    ],
)
def test_a_count_is_masked_if_it_or_its_difference_from_another_is_small(row, people, events):
    found = disclosed(**row)
    assert (found["people"], found["events"], found["hazard_ratio"]) == (people, events, 2.0)


def test_an_estimate_that_rests_on_a_few_events_and_a_rare_level_are_withheld():
    found = disclosed(fewest_events=3, in_level=4)
    assert (found["hazard_ratio"], found["p_value"], found["level"]) == (
        None,
        None,
        "(rare levels)",
    )
    assert found["status"].startswith("masked: under 5 of the events")
    assert "fewest_events" not in found


def test_an_undeclared_column_stops_the_write():
    with pytest.raises(ValueError, match=r"differs from its declaration .* \['id'\]"):
        disclosed(id=7)
