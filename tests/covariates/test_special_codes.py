"""Codes that are not measurements, empty lists, and variables measured after entry."""

import polars as pl
import pytest

from frailbank.analysis.prediction.new_values import NewValues
from frailbank.analysis.sample.design import Design
from frailbank.audit import Audit
from frailbank.caveats import variables as caveats
from frailbank.config.analyses import Analysis
from frailbank.covariates.definitions import of_variables
from frailbank.covariates.doubts import doubts_of_codes, doubts_of_timing
from frailbank.covariates.recipes import Recipe, derive, learn, raw_name
from frailbank.covariates.sources import with_sources
from frailbank.files.tables import read_table
from frailbank.records import showcase
from frailbank.records.catalogue import Slot
from frailbank.records.dictionary import SHIPPED, Dictionary
from frailbank.records.special_codes import special_codes
from tests.covariates.test_variables import define


def computed(raw, x, y=None, dictionary=SHIPPED):
    """The values of y, or else of x, when x's field holds `raw`; and the audit and recipes."""
    cohort = pl.DataFrame({"id": range(len(raw))})
    values = cohort.with_columns(x=pl.Series(raw, strict=False))
    people, recipes = with_sources(cohort, define(x=x, y=y), values, dictionary)
    audit = Audit()
    audit.warn(*doubts_of_codes(people, recipes))
    return derive(people, recipes, recipes)["y" if y else "x"].to_list(), audit, recipes


@pytest.mark.parametrize(
    ("x", "raw", "expected"),
    [
        pytest.param({"field": 1289}, [-10, -1, -3, 2], [0.5, None, None, 2], id="less than one"),
        pytest.param({"field": 1070}, [-10, 3], [0.5, 3], id="less than an hour"),
        pytest.param(
            {"field": 22508}, [-1001, -818, 9], [0.5, None, 9], id="less than one, online"
        ),
        pytest.param({"field": 1289, "recode": {-10: 0}}, [-10, 2], [0, 2], id="recoded"),
        pytest.param({"field": 864}, [-2, 7], [0, 7], id="unable to walk"),
        pytest.param({"field": 3546}, [-11, 55], [None, 55], id="still taking it"),
        pytest.param({"field": 20442}, [-999, -818, 2], [None, None, 2], id="too many to count"),
        pytest.param({"field": 29033}, [-4, -1, 2], [None, None, 2], id="unlisted coding"),
        pytest.param({"field": 22671}, [0, 640], [None, 640], id="not measured"),
        pytest.param({"field": 25756}, [-999999, -3], [None, -3], id="a negative measurement"),
        pytest.param({"field": 103120}, [222, 1], [None, 1], id="do not know, in the diet"),
        pytest.param({"field": 100150}, [555, 2, 600], [0.5, 2, 6], id="servings"),
        pytest.param({"field": 3606}, [-1, -3, 1], [-1, None, 1], id="-1 is an answer"),
        pytest.param({"field": 1031}, [7, -1], [7, None], id="no friends is an answer"),
        pytest.param({"field": 1289, "cuts": [0.25]}, [-10], ["0.25 or more"], id="in bands"),
        pytest.param({"field": 1289, "levels": {"few": [-10]}}, [-10], ["few"], id="as a level"),
        pytest.param({"field": 1289, "categorical": True}, [-10], ["Less than one"], id="label"),
        pytest.param(
            {"field": 1289, "instance": "all", "combine": "mean"},
            [[-10.0, 1.5], [-1.0]],
            [1, None],
            id="before a mean",
        ),
    ],
)
def test_a_code_never_becomes_a_measurement(x, raw, expected):
    assert computed(raw, x)[0] == expected


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        ({"sql": "x + x"}, [1, None, 4]),
        ({"sql": "x > 0"}, [True, None, True]),
        # These deal with the code themselves, and so must see it.
        ({"sql": "CASE WHEN x = -10 THEN 0 ELSE x END"}, [0, None, 2]),
        ({"sql": "CASE WHEN x < 0 THEN 0.25 ELSE x END"}, [0.25, None, 2]),
        ({"sql": "NULLIF(x, -10)"}, [None, None, 2]),
        ({"sql": "x IN (-1, -3)"}, [False, True, False]),
        ({"of": "x", "recode": {-10: 0}}, [0, None, 2]),
        ({"of": "x", "levels": {"few": [-10], "more": [2]}}, ["few", None, "more"]),
    ],
)
def test_a_variable_that_is_derived_from_a_coded_number(y, expected):
    assert computed([-10, -1, 2], {"field": 1299}, y)[0] == expected


def test_the_methods_and_the_warnings_say_what_became_of_each_code():
    _, audit, recipes = computed([-10, 2], {"field": 1289})
    assert "-10 (Less than one) is taken as 0.5" in of_variables(recipes)["definition"][0]
    assert audit.has(caveats.CODE_HAS_A_VALUE)
    assert not audit.warnings
    _, audit, recipes = computed([-11, 55], {"field": 3546})
    assert "-11 (Still taking HRT) is missing" in of_variables(recipes)["definition"][0]
    assert audit.has(caveats.CODE_IS_MISSING)
    assert not computed([50, 55], {"field": 3546})[1].caveats


def test_a_coding_that_is_not_known_is_warned_of_until_a_dictionary_gives_it():
    field, raw = {"field": 29002}, [-3, -1, 1]
    values, audit, _ = computed(raw, field)
    assert values == [None, None, 1]
    assert audit.has(caveats.CODING_NOT_KNOWN)
    labels = {"-3": "Prefer not to answer", "-1": "Never", "1": "Often"}
    known = Dictionary(codings={SHIPPED[29002].coding: labels})
    values, audit, _ = computed(raw, field, dictionary=known)
    assert values == [None, -1, 1]
    assert not audit.caveats


def test_every_code_of_a_numeric_field_is_accounted_for():
    fields = {
        f.coding: f
        for f in map(SHIPPED.__getitem__, showcase.shipped_numbers())
        if f.kind == "number"
    }
    for coding, field in fields.items():
        codes = special_codes(field)
        # Coding 1 holds only "Yes", and 38 and 39 label every histology and behaviour.
        if coding not in (None, 1, 38, 39) and codes.is_complete:
            assert len({*codes.non_answers, *codes.values}) >= showcase.coding_size(coding), field


def test_a_prediction_treats_a_code_as_the_fit_did(tmp_path):
    cohort = pl.DataFrame({"id": [1, 2]})
    variables = define(x={"field": 1289}, y={"sql": "IF(x = -10, 7, x) + x"})
    raw = cohort.with_columns(x=pl.Series([-10.0, 2]))
    fitted, recipes = learn(*with_sources(cohort, variables, raw))
    design = Design(covariates={"12": ("y",)}, levels={}, ranges={}, variables=recipes)
    raw.write_csv(tmp_path / "people.csv")
    saved = Design.model_validate_json(design.model_dump_json())
    new = NewValues(read_table(tmp_path / "people.csv", [["id"]]), saved, Audit())
    assert new.read("y").to_list() == fitted["y"].to_list() == [7.5, 4]


def test_a_recipe_saved_before_codes_had_values_computes_what_it_did():
    saved = {"x": Recipe(field=1289, coded="number", unanswered=(-3, -1))}
    people = pl.DataFrame({raw_name("x"): [-10.0, -1]})
    assert derive(people, saved, ["x"])["x"].to_list() == [-10, None]


@pytest.mark.parametrize(
    ("x", "y", "raw", "expected"),
    [
        ({"field": 6150, "combine": "count"}, None, [[-7], [1, 4], [-3], None], [0, 2, None, None]),
        ({"field": 20107, "combine": "count"}, None, [[-17, -27], [1, -27]], [0, 1]),
        ({"field": 6154}, {"sql": "ARRAY_LENGTH(x)"}, [[-7], [1, 2], [-1]], [0, 2, None]),
        ({"field": 20003, "combine": "count"}, None, [[1140868226], None], [1, 0]),
        ({"field": 20003}, {"sql": "ARRAY_CONTAINS(x, 7)"}, [[7], [8], None], [True, False, False]),
        ({"field": 20002}, {"sql": "x IS NULL"}, [[1065], None], [False, True]),
        # An empty cell is unknown where the question has a code for none, or at a later visit.
        ({"field": 6153}, {"sql": "ARRAY_CONTAINS(x, 1)"}, [[-7], [-1], None], [False, None, None]),
        ({"field": 20003, "instance": 2, "combine": "count"}, None, [[7], None], [1, None]),
    ],
)
def test_people_with_nothing_to_report(x, y, raw, expected):
    assert computed(raw, x, y)[0] == expected


@pytest.mark.parametrize(
    ("slot", "entry", "advice"),
    [
        (Slot(21001), None, None),
        (Slot(22009, array=1), None, None),
        (Slot(21001, 2), None, "`entry_field: 53` and `entry_instance: 2`"),
        (Slot(21001, None), None, "entry_instance: 3"),
        (Slot(21001, 2), Slot(53, 1), "entry_instance: 2"),
        (Slot(21001, 2), Slot(53, 2), None),
        (Slot(21001, 1), Slot(53, 2), None),
        (Slot(21001, 1), Slot(90011), None),
        (Slot(21001, 2), Slot(90011), "entry_instance: 2"),
        (Slot(90012), None, "`entry_field: 90011`"),
        (Slot(90012), Slot(90010), None),
        (Slot(20442), None, "`entry_field: 20400`"),
        (Slot(100150, 3), None, "`entry_field: 105010` and `entry_instance: 3`"),
        (Slot(41270), None, "use `before_entry`"),
        (Slot(131298), None, None),
    ],
)
def test_a_variable_measured_after_entry(slot, entry, advice):
    texts = [doubt.text for doubt in doubts_of_timing({"x": slot}, entry)]
    assert [advice in text for text in texts] == ([True] if advice else [])


def test_only_the_variables_that_decide_who_is_analysed_can_make_time_immortal():
    variables = {
        "later_bmi": {"field": 21001, "instance": 2},
        "obese": {"sql": "later_bmi >= 30"},
        "pc": {"field": 22009, "array": "1-2"},
        "active": {"field": 90012},
        "described_only": {"field": 50, "instance": 2},
    }
    model = {"z12": ["obese:sex", "pc"], "z13": [], "z23": []}
    given = {"variables": variables, "model": model, "include": {"Active": "active > 10"}}
    assert set(Analysis.parse(given, "config").measured) == {"later_bmi", "pc1", "pc2", "active"}
