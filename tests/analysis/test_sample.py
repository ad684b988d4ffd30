import polars as pl
import pytest

from frailbank import InputError
from frailbank.analysis.sample.strata import Sample, select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import FLOW, Audit

PEOPLE = pl.DataFrame(
    [
        (1, 38.0, None, 39.5, True, "female"),
        (2, 38.0, 39.0, 50.0, False, "female"),
        (3, 45.0, 46.0, 55.0, True, "male"),
        (4, 50.0, None, 51.0, False, "male"),
        (5, 50.0, 58.0, 60.0, False, "male"),
    ],
    schema=["id", "entry_age", "onset_age", "exit_age", "died", "sex"],
    orient="row",
)
BY_SEX = pl.DataFrame(
    {"age": 0.0, "width": 90.0, "hazard": [0.01, 0.03], "sex": ["female", "male"]}
)


@pytest.mark.parametrize(
    ("model", "entries", "excluded"),
    [
        (
            {"min_entry_age": 40},
            {2: 40, 3: 45, 4: 50, 5: 50},
            {"left before the minimum entry age": 1},
        ),
        ({"lag": 2}, {2: 40, 3: 47, 5: 52}, {"follow-up ended within the lag": 2}),
        (
            {"lag": 2, "incident_only": True},
            {5: 52},
            {"follow-up ended within the lag": 2, "prevalent case": 2},
        ),
    ],
)
def test_entry_follows_the_settings_and_everyone_left_out_is_counted(model, entries, excluded):
    audit = Audit()
    people = select_sample(PEOPLE, ModelSettings(**model), None, audit).people
    assert dict(people["id", "entry_age"].rows()) == entries
    assert audit.counts[FLOW] == excluded


@pytest.mark.parametrize(
    ("strata", "hazards"), [("sex", {"female": 0.01, "male": 0.03}), (None, {"all": 0.025})]
)
def test_each_stratum_takes_the_life_table_of_its_sexes(strata, hazards, tmp_path):
    model = ModelSettings(strata=strata, min_entry_age=40)
    select_sample(PEOPLE, model, BY_SEX, Audit()).write(tmp_path / "sample")
    tables = {part.name: part.life_table(2) for part in Sample.read(tmp_path / "sample").strata()}
    assert {name: table.hazards[0] / 2 for name, table in tables.items()} == pytest.approx(hazards)
    assert all(list(table.edges) == [0, 40] for table in tables.values())


def test_a_life_table_of_the_other_sex_is_refused():
    with pytest.raises(InputError, match="no rows for sex male"):
        select_sample(PEOPLE, ModelSettings(min_entry_age=40), BY_SEX[:1], Audit())


def test_the_order_of_the_rows_is_forgotten():
    forwards, backwards = (
        select_sample(table, ModelSettings(), None, Audit()) for table in (PEOPLE, PEOPLE.reverse())
    )
    assert forwards.people.equals(backwards.people)
