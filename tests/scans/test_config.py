from pathlib import Path

import pytest

from frailbank.bundle import bundled
from frailbank.config.describe_scans import about_scan
from frailbank.config.reading import read_config
from frailbank.errors import InputError

LUNG = {
    "phenotype": "lung",
    "g_score": {"variants": "crc"},
    "cohort": {"min_entry_age": 50, "censor_at": "mi"},
    "variables": {"bmi": {"field": 21001}, "height": {"field": 50}, "age": {"field": 21022}},
    "include": {"Old enough": "age > 45"},
    "model": {"z12": ["bmi"], "lag": 2, "strata": "sex"},
    "frailty": {"law": "inverse_gaussian"},
}
ATLAS = {"extends": "lung", "outcomes": {"icd10": "all"}, "exposures": "bmi", "adjust": ["sex"]}


def config_with(**scans):
    given = {"version": 1, "synthetic": {"seed": 1}, "analyses": {"lung": LUNG}, "scans": scans}
    return read_config(Path("config.yaml"), given)


def test_a_scan_inherits_people_and_rules_but_not_the_disease_or_its_model():
    later = {"extends": "atlas", "model": {"lag": 5}, "outcomes": ["crc", "mi"], "frailty": True}
    atlas, later = config_with(atlas=ATLAS, later=later).scans.values()
    assert list(atlas.people.variables) == ["bmi", "age"]
    assert (atlas.follow_up.first_age, later.follow_up.first_age) == (52, 55)
    assert atlas.cohort.censor_at.icd10
    assert not atlas.people.scores
    assert (atlas.transitions, atlas.min_events, atlas.frailty) == (("12", "23"), 50, None)
    assert (later.codes, list(later.phenotypes)) == (None, ["crc", "mi"])
    assert (later.variables, later.frailty.law) == (("bmi",), "inverse_gaussian")


@pytest.mark.parametrize("exposures", ["bmi", {"fields": "23400-23402"}, {"table": "olink.csv"}])
@pytest.mark.parametrize("outcomes", [{"icd10": ["I20-I22"]}, {"map": "map.csv"}])
def test_the_published_settings_give_the_same_scan(outcomes, exposures):
    config = config_with(atlas=ATLAS | {"outcomes": outcomes, "exposures": exposures})
    written = about_scan(config, "atlas").about.settings
    assert read_config(Path("again.yaml"), written).scans == config.scans


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outcomes": None}, "outcomes: a scan needs its own outcomes"),
        ({"outcomes": "all"}, r"write `\{icd10: all\}`"),
        ({"outcomes": ["I21", "E11"]}, "there is no file .* For codes, write"),
        ({"outcomes": ["mi", "mi"]}, "'mi' is listed twice"),
        ({"outcomes": {"icd10": ["410"]}}, "outcomes: icd10: '410' is not an ICD-10 code"),
        ({"outcomes": {"icd10": "all", "sources": ["primary_care"]}}, "those with ICD-10 codes"),
        ({"outcomes": {"icd10": "all", "map": "map.csv"}}, "give either `icd10`"),
        ({"exposures": ["bmj"]}, "exposures: there is no variable 'bmj'; did you mean 'bmi'"),
        ({"exposures": "olink.csv"}, r"For a file, write `\{table: FILE\}`"),
        ({"exposures": [23400, 23401]}, "should be a list of variables"),
        ({"exposures": {"fields": ["23648-23400"]}}, "is not a field's number, or a range"),
        ({"exposures": ["g_score"]}, "g_score is fitted to one disease"),
        ({"adjust": {"Basic": ["sex"]}}, "a scan has one adjustment"),
        ({"min_events": 2}, "at least tables.min_count"),
        ({"model": {"strata": "sex"}}, "unknown key 'strata'"),
        ({"phenotype": "crc"}, "unknown key 'phenotype'"),
        ({"extends": "lungs"}, "there is no analysis 'lungs'"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(InputError, match=f"scans.atlas: .*{message}"):
        config_with(atlas=ATLAS | changes)


def test_a_scan_cannot_share_the_folder_of_an_analysis():
    with pytest.raises(InputError, match="an analysis has this name"):
        config_with(Lung=ATLAS)


@pytest.mark.parametrize("name", ["scan_diseases", "scan_proteins"])
def test_the_examples_are_valid_before_their_files_are_written(name):
    assert read_config(bundled(f"config/examples/{name}.yaml")).missing_files() == []
