"""Death as the outcome: from any cause, or from listed causes with the others competing."""

import pytest

from frailbank import InputError
from tests.cohort.participants import FIELDS, build, records, shipped

DIED, END = "2012-01-01", "2016-03-31"
# 3 has no recorded cause, 4 dies after the records end, and 5 only has the disease.
TABLES = {
    "deaths": f"id date\n1 {DIED}\n2 {DIED}\n3 {DIED}\n4 2020-01-01",
    "death_causes": "id code underlying\n1 I219 yes\n2 C341 yes\n2 I219 no\n4 I219 yes",
    "hospital": "id code date\n5 I219 2010-01-01",
}


@pytest.mark.parametrize(
    ("overrides", "cases"),
    [
        (None, {1, 2, 3}),
        ({"icd10": ["I20-I25"]}, {1}),
        ({"icd10": ["I20-I25"], "death_causes": "any"}, {1, 2}),
    ],
)
def test_a_death_is_the_outcome_on_its_own_day_or_else_competes(overrides, cases):
    built = build(records(**TABLES), "death", overrides)
    assert built.onsets == {k: DIED if k in cases else None for k in range(1, 6)}
    assert built.dates("exit_age") == {1: DIED, 2: DIED, 3: DIED, 4: END, 5: END}
    assert set(built.cohort.filter(died=1)["id"]) == {1, 2, 3} - cases
    assert not built.audit.warnings


def test_death_from_any_cause_needs_no_causes():
    built = build(records(FIELDS - {40001, 40002}, deaths=TABLES["deaths"]), "death")
    assert built.cohort["onset_age"].count() == 3


def test_codes_that_no_certificate_has_are_not_taken_for_any_cause():
    with pytest.raises(InputError, match="death certificates have no icd9 codes"):
        shipped("death", {"icd9": [410]})
