from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.interpolate import CubicSpline

from frailbank.audit import Audit
from frailbank.caveats.variables import CATEGORY_AS_NUMBER, RAW_UNITS
from frailbank.covariates.definitions import of_variables
from frailbank.covariates.doubts import doubts_of_settings, doubts_of_values
from frailbank.covariates.recipes import learn
from frailbank.covariates.sources import history, own_values, with_sources
from frailbank.covariates.variables import Defined
from frailbank.errors import InputError
from frailbank.records.dictionary import SHIPPED


def define(**variables):
    return Defined.parse({"variables": variables}, "config").variables


def made(raw, **settings):
    """The variable x from these raw values, and its recipe."""
    cohort = pl.DataFrame({"id": range(len(raw))})
    settings = settings if "field" in settings else settings | {"column": "raw"}
    people, recipes = learn(
        *with_sources(cohort, define(x=settings), cohort.with_columns(x=pl.Series(raw)))
    )
    return people["x"].to_list(), recipes["x"]


SMOKING = {"never": [0], "current": ["Current"]}


@pytest.mark.parametrize(
    ("settings", "raw", "expected"),
    [
        ({"field": 20116, "missing": 0}, [2.0, -3, None], [2, None, 0]),
        ({"field": 22189}, [-1.0, -3, None], [-1, -3, None]),
        ({"field": 1309, "recode": {-10: 0.5, 50: None}}, [-10.0, -1, 2, 50], [0.5, None, 2, None]),
        (
            {"field": 4080, "combine": "mean"},
            [[120.0, 131], [90.0], [], None],
            [125.5, 90, None, None],
        ),
        ({"field": 6138, "combine": "count", "missing": 0}, [[1, 2], [-3], None], [2, None, 0]),
        ({"field": 20116, "levels": SMOKING}, [0.0, 1, 2, -3], ["never", None, "current", None]),
        (
            {"field": 20116, "levels": {"said": [0, 1], "silent": [-3]}, "missing": "unasked"},
            [1.0, -3, None, 2],
            ["said", "silent", "unasked", None],
        ),
        (
            {
                "field": 6138,
                "levels": {"none": [-7], "school": [2, 3], "degree": [1]},
                "missing": -7,
            },
            [[3, 1], [2, 6], [6], [-3], None],
            ["degree", "school", None, None, "none"],
        ),
        ({"field": 20116, "categorical": True}, [2.0, 0, -3], ["Current", "Never", None]),
        (
            {"cuts": [25, 30]},
            [24.9, 25, 30, None],
            ["under 25", "25 to under 30", "30 or more", None],
        ),
        ({"levels": {"a": ["x", "y"]}, "missing": "y"}, ["x", "z", None], ["a", None, "a"]),
    ],
)
def test_values_worked_by_hand(settings, raw, expected):
    assert made(raw, **settings)[0] == expected


def test_levels_keep_the_order_of_their_codes_or_of_the_config():
    assert made([10.0, 9, 2], categorical=True)[1].order == ("2", "9", "10")
    _, recipe = made([2.0, 1, 0], field=20116, reference=1)
    assert (recipe.order, recipe.reference) == (("Never", "Previous", "Current"), "Previous")
    assert made([0.0, 2], field=20116, levels=SMOKING)[1].order == ("never", "current")


@pytest.mark.parametrize("size", [31, 100, 1001])
def test_quantile_groups_are_those_of_pandas(size):
    raw = np.random.default_rng(size).normal(size=size).round(1)
    expected = [f"Q{k + 1}" for k in pd.qcut(raw, 5, labels=False)]
    assert made(raw, quantiles=5)[0] == expected


@pytest.mark.parametrize(("knots", "outer"), [(3, 10), (4, 5), (7, 2.5)])
def test_a_spline_spans_the_natural_cubic_splines_on_its_knots(knots, outer):
    rng = np.random.default_rng(knots)
    raw = rng.gamma(3, 2, 500)
    _, recipe = made(raw, spline=knots)
    assert recipe.knots == pytest.approx(np.percentile(raw, np.linspace(outer, 100 - outer, knots)))
    curve = CubicSpline(recipe.knots, rng.normal(size=knots), bc_type="natural")
    inside = raw.clip(recipe.knots[0], recipe.knots[-1])
    target = curve(inside) + curve(inside, 1) * (raw - inside)
    basis = np.column_stack([np.ones(500), *recipe.terms(raw)])
    assert basis.shape[1] == knots
    assert basis @ np.linalg.lstsq(basis, target)[0] == pytest.approx(target, abs=1e-8)


def test_a_hazard_ratio_is_per_a_stated_increase():
    values, bmi = made([20.0, 30], field=21001, label="BMI", unit="kg/m²", per=5)
    assert values == [20, 30]
    assert bmi.terms(np.array([20.0, 30]))[0].tolist() == [4, 6]
    recipes = {
        "bmi": bmi,
        "height": made([150.0, 160], field=50)[1],
        "prs": made([1.0, 2], standardize=True)[1],
        "band": made([150.0, 160], field=50, cuts=[155])[1],
        "flag": made([True, False])[1],
    }
    assert of_variables(recipes).select("label", "unit", "per").rows() == [
        ("BMI", "kg/m²", "5 kg/m²"),
        (None, "cm", "1 cm"),
        (None, None, "1 SD"),
        (None, "cm", None),
        (None, None, None),
    ]
    with pytest.raises(InputError, match="per applies to a plain number"):
        define(x={"field": 50, "per": 5, "standardize": True})
    with pytest.raises(InputError, match="per applies to a number"):
        made(["a", "b"], per=5)


def test_a_definition_says_what_ran():
    recipes = {
        "smoking": made([0.0, 2], field=20116, levels=SMOKING, instance=2)[1],
        "prs": made([1.0, 2, 3], standardize=True)[1],
        "third": made([1.0, 2, 3, 4], quantiles=3, reference="Q2")[1],
    }
    assert of_variables(recipes)["definition"].to_list() == [
        "field 20116 (Smoking status) at instance 2; no answer (-3) is missing; never (0), "
        "current (2); the reference is never",
        "the column raw; standardized (mean 2, SD 1)",
        "the column raw; in 3 quantile groups, cut at 2, 3; the reference is Q2",
    ]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": {"field": 1, "sql": "b"}}, "both field and sql"),
        ({"a": {"of": "b", "cuts": [1], "spline": 3}}, "both cuts and spline"),
        ({"a": {"of": "b", "cuts": [2, 1]}}, "cuts should rise"),
        ({"a": {"column": "b", "array": 1}}, "no effect without a field"),
        ({"a": {"field": 1, "array": "3-1"}}, "a range such as 1-10"),
        ({"a": {"field": 1, "levels": {"x": [1], "y": [1]}}}, "1 stands for both 'x' and 'y'"),
        ({"a": {"field": 1, "levels": {1: [2], 2: [3]}}}, "2 stands for both"),
        ({"a": {"of": "b", "quantiles": 3, "reference": "Q4"}}, "not one of Q1, Q2, Q3"),
        ({"a": {"of": "b"}, "b": {"sql": "a + 1"}}, "comes from itself"),
        (
            {"pc": {"field": 1, "array": "1-2"}, "pc2": {"field": 2}},
            "two variables are called 'pc2'",
        ),
        ({"exit_age": {"field": 1}}, "cannot be called 'exit_age'"),
    ],
)
def test_malformed_variables(variables, message):
    with pytest.raises(InputError, match=message):
        define(**variables)


@pytest.mark.parametrize(
    ("raw", "settings", "message"),
    [
        ([0.0] * 8 + [1, 2], {"quantiles": 3}, "too many people share a value"),
        ([1.0, 1], {"standardize": True}, "does not vary"),
        (["a"], {"cuts": [1]}, "need numbers"),
        ([[1.0, 2]], {"field": 4080, "cuts": [1]}, "several values a person"),
        ([1.0], {"levels": {"a": ["one"]}}, "'one' is not a code"),
        ([1.0], {"missing": "none"}, "not a value of its kind"),
        (
            ["a", "b"],
            {"reference": "c"},
            "nobody analysed has the reference 'c'; the levels are a, b",
        ),
    ],
)
def test_values_that_do_not_fit(raw, settings, message):
    with pytest.raises(InputError, match=f"^variables.x: .*{message}"):
        made(raw, **settings)


def test_the_codes_of_categories_are_doubted_as_numbers():
    def is_doubted(**variables):
        cohort = pl.DataFrame({"id": range(3)})
        raw = cohort.with_columns(s=pl.Series([0.0, 1, 2]))
        people, recipes = learn(*with_sources(cohort, define(s={"field": 20116}, **variables), raw))
        kinds = [doubt.kind for doubt in doubts_of_values(people, recipes, [*variables] or ["s"])]
        return kinds == [CATEGORY_AS_NUMBER]

    assert is_doubted()
    assert is_doubted(x={"sql": "2 * s"})
    assert is_doubted(x={"of": "s", "standardize": True})
    assert not is_doubted(x={"sql": "s = 2"})
    values, highest = made([[-7], [1, 2], [4]], field=6150, combine="max")
    (doubt,) = doubts_of_values(pl.DataFrame({"x": values}), {"x": highest}, ["x"])
    assert doubt.kind == CATEGORY_AS_NUMBER


@pytest.mark.parametrize(
    ("condition", "is_doubted"),
    [
        ("z > 2", True),
        ("z > 2 AND nulliparous = 1", True),
        ("z > 2 OR z IS NULL", True),
        ("z IS NOT NULL", False),
    ],
)
def test_a_standardized_variable_is_tested_in_its_own_units(condition, is_doubted):
    variables = define(z={"field": 50, "standardize": True})
    kinds = [doubt.kind for doubt in doubts_of_settings(variables, {"Tall": condition}, SHIPPED)]
    assert kinds == ([RAW_UNITS] if is_doubted else [])


def test_a_level_lists_a_code_that_its_field_lacks():
    (doubt,) = doubts_of_settings(define(s={"field": 20116, "levels": {"a": 7}}), {}, SHIPPED)
    assert "list 7, which is not a code of field 20116" in doubt.text


def test_history_ends_on_the_day_of_entry():
    born, entry = date(1950, 3, 15), date(2008, 7, 1)
    cohort = pl.DataFrame({"id": [1, 2, 3, 4], "entry_age": (entry - born).days / 365.25})
    onsets = pl.DataFrame(
        {"id": [1, 2, 3], "onset": [entry, date(2008, 7, 2), None], "evidence": "a code"}
    ).with_columns(known_by=pl.lit(None, pl.Date))
    found = history(cohort, cohort.select("id", born=born), onsets)
    assert found.to_list() == [True, False, None, False]


def test_a_table_is_joined_on_the_id(tmp_path):
    path, everyone = tmp_path / "mine.csv", pl.int_range(1000001, 1000021, eager=True)

    def join(ids):
        pl.DataFrame({"eid": ids, "Steps": ids % 100}).reverse().write_csv(path)
        cohort, withdrawn = pl.DataFrame({"id": everyone[:3]}), pl.Series([1000003])
        return own_values([path], {"x": "steps"}, cohort, everyone, withdrawn, Audit())[0].to_list()

    assert join(everyone[1:]) == [None, 2, None]
    with pytest.raises(InputError, match=r"only 10% of its ids match.*another application"):
        join(everyone + 18)
    with pytest.raises(InputError, match="none of its ids match"):
        join(everyone + 100)
