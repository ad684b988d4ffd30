"""What a config's `exposures` mean for the rest of an analysis, and the mistakes `check` finds."""

from pathlib import Path

import pytest
import yaml

from frailbank.config.check import check_study
from frailbank.config.describe import resolved
from frailbank.config.reading import read_config
from tests.exposures.people import cohort

VARIABLES = {
    "smoking": {"field": 20116, "levels": {"never": 0, "ever": [1, 2]}},
    "bmi": {"field": 21001},
    "bmi_curve": {"of": "bmi", "spline": 4},
    "pc": {"field": 22009, "array": "1-2"},
    "deprivation": {"field": 22189, "quantiles": 3},
}
EXPOSURES = {"of": ["smoking", "bmi_curve"], "adjust": {"Basic": "sex", "Full": ["bmi", "pc"]}}
TERMS = ("smoking", "bmi_curve", "sex", "pc1", "pc2")


def config(**changes):
    first = {"phenotype": "lung", "variables": VARIABLES, "exposures": EXPOSURES}
    analyses = {"first": first, "changed": {"extends": "first"} | changes}
    return {"version": 1, "synthetic": {"study": "lung"}, "analyses": analyses}


def analysis(**changes):
    return read_config(Path("config.yaml"), config(**changes)).analyses["changed"]


def problems(given, folder):
    (folder / "config.yaml").write_text(yaml.safe_dump(given, sort_keys=False))
    return "\n".join(check_study(folder / "config.yaml").problems)


def test_without_a_model_the_sexes_are_fitted_together_on_the_exposures_terms():
    model = analysis().model
    assert (model.z12, model.z13, model.z23, model.strata) == (TERMS, TERMS, TERMS, None)


def test_a_model_that_lists_terms_keeps_them_and_its_default_strata():
    model = analysis(model={"z12": ["bmi"]}).model
    assert (model.z12, model.z13, model.strata) == (
        ("bmi",),
        ("smoking", "bmi_curve", "pc1", "pc2"),
        "sex",
    )


def test_a_subgroup_and_its_variable_change_nothing_of_the_illness_death_models():
    more = {"drinks": {"field": 20117, "categorical": True}}
    changed = analysis(variables=more, exposures={"subgroups": ["drinks", "deprivation"]})
    assert changed.read_by("variables") == analysis().read_by("variables")
    assert set(changed.read_by("exposures").variables) == {"drinks", "deprivation"}


@pytest.mark.parametrize(
    ("phenotype", "transitions"),
    [("death", ("12",)), ({"file": "death", "icd10": ["I20-I25"]}, ("12", "13"))],
)
def test_death_has_no_later_transition_and_no_frailty(phenotype, transitions):
    found = analysis(phenotype=phenotype)
    assert found.exposures.transitions == transitions
    assert (found.model.z13, found.model.z23) == (TERMS if "13" in transitions else (), ())
    assert not found.frailty.fit


@pytest.mark.parametrize("changes", [{"frailty": False}, {"phenotype": "death"}])
def test_the_resolved_config_gives_the_same_analysis(changes):
    written = resolved(read_config(Path("config.yaml"), config(**changes)), "changed")
    again = read_config(Path("config.yaml"), written).analyses["changed"]
    assert again.model_dump() == analysis(**changes).model_dump() | {"extends": None}


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"exposures": {"of": "smokng"}}, "exposures.of: there is no variable 'smokng'; did you"),
        ({"exposures": {"adjust": {"Full": "age"}}}, "exposures.adjust.Full: there is no variable"),
        ({"exposures": {"subgroup": "sex"}}, "did you mean 'subgroups'"),
        ({"exposures": {"subgroups": "bmi"}}, "subgroups: 'bmi' is a number, not a set of groups"),
        ({"exposures": {"joint": "entry_age"}}, "joint: 'entry_age' is a number"),
        ({"exposures": {"of": "smoking:sex"}}, "'smoking:sex' is an interaction"),
        ({"exposures": {"transitions": [21]}}, "exposures.transitions"),
        ({"model": {"strata": "smoking"}}, "exposures.of: 'smoking' defines the strata"),
        ({"phenotype": "death", "exposures": {"transitions": 23}}, "there is no 23"),
        ({"cohort": {"censor_at": "death"}}, "death from any cause can only be the outcome"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_check_names_each_mistake(changes, problem, tmp_path):
    assert problem in problems(config(**changes), tmp_path)


def test_check_finds_a_wrong_name_among_a_cohort_tables_columns(tmp_path):
    cohort(300).drop("^.raw.*$").write_csv(tmp_path / "cohort.csv")
    inputs = {"cohort_table": str(tmp_path / "cohort.csv")}

    def with_subgroup(name):
        analyses = {"a": {"exposures": {"of": "score", "subgroups": name}}}
        return problems({"version": 1, "inputs": inputs, "analyses": analyses}, tmp_path)

    assert not with_subgroup("Centre")
    assert "exposures.subgroups: the cohort table has no column 'center'" in with_subgroup("center")


def test_a_bare_adjustment_is_for_nothing_unless_it_removes_an_inherited_one():
    adjust = analysis(exposures={"adjust": {"Full": None, "Same": None}}).exposures.adjust
    assert adjust == {"Basic": ("sex",), "Same": ()}


def test_an_exposure_that_is_part_of_an_array_is_in_the_model_once():
    assert analysis(exposures={"of": "pc2"}).model.z12 == ("pc2", "sex", "bmi", "pc1")
