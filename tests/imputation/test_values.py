"""What is imputed, what is not, and what the imputed values are like."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

from frailbank.errors import InputError
from frailbank.imputation.draws import cross_products
from frailbank.imputation.predictors import outcome_terms
from frailbank.models.histories import Histories
from tests.imputation.people import SMOKING, analyse, cohort, strata_of, with_gaps

PACKS = {"sql": "CASE WHEN smoking = 'never' THEN 0 ELSE pack_years END"}


def imputed(table, variables=None, **settings):
    (stratum,) = strata_of(table, variables, **settings)
    return stratum.impute(seed=1, number=1)[0], stratum


def test_gaps_are_filled_with_recorded_values_and_nothing_else_changes():
    table = with_gaps(cohort(), smoking=0.2, height=0.2, diabetes=0.2, sex=0.1)
    names = ["smoking", "height", "diabetes", "sex"]
    found, stratum = imputed(table, {"smoking": SMOKING}, of="smoking", adjust=[*names, "score"])
    before = stratum.table({})
    assert [t.name for t in stratum.targets if t.categories is None] == ["height"]
    for name in names:
        is_known = before[name].is_not_null()
        assert found[name].filter(is_known).equals(before[name].filter(is_known))
        assert set(found[name].filter(~is_known)) <= set(before[name].drop_nulls())
        assert found[name].filter(~is_known).n_unique() > 1
    assert_frame_equal(found.drop(names), before.drop(names))


def test_derived_variables_follow_their_imputed_sources_with_the_complete_cases_cuts():
    table = with_gaps(cohort().drop("bmi"), weight=0.2, height=0.1, score=0.3)
    variables = {
        "bmi": {"sql": "weight / (height * height)"},
        "third": {"of": "bmi", "quantiles": 3},
        "curve": {"of": "bmi", "spline": 3},
    }
    found, stratum = imputed(
        table, variables, of=["third", "curve"], adjust=["weight", "height", "score"]
    )
    assert {target.name for target in stratum.targets} == {"weight", "height", "score"}
    assert_allclose(found["curve"], found["weight"] / found["height"] ** 2)
    complete = table.drop_nulls(["weight", "height", "score"])
    bmi = complete["weight"] / complete["height"] ** 2
    edges = np.quantile(bmi, [1 / 3, 2 / 3])
    assert list(found["third"]) == [f"Q{k + 1}" for k in np.searchsorted(edges, found["curve"])]
    assert_allclose(stratum.design.recipes["curve"].knots, np.quantile(bmi, [0.1, 0.5, 0.9]))


def test_two_variables_of_one_column_share_a_draw():
    variables = {"band": {"column": "bmi", "cuts": [25]}, "value": {"column": "bmi"}}
    found, stratum = imputed(with_gaps(cohort(), bmi=0.3), variables, of=["band", "value"])
    assert len(stratum.targets) == 1
    assert ((found["band"] == "under 25") == (found["value"] < 25)).all(ignore_nulls=False)


@pytest.mark.parametrize(
    "sql", [PACKS["sql"], "CASE WHEN smoking IN ('previous', 'current') THEN pack_years ELSE 0 END"]
)
def test_never_smokers_get_no_pack_years(sql):
    table = with_gaps(cohort(), smoking=0.2, pack_years=0.3)
    variables = {"smoking": SMOKING, "packs": {"sql": sql}}
    found, stratum = imputed(table, variables, of="smoking", adjust="packs")
    assert ((found["packs"] == 0) == (found["smoking"] == "never")).all(ignore_nulls=False)
    (target,) = (one for one in stratum.targets if one.name == "pack_years")
    assert 0 not in table["smoking"][target.recipients]


@pytest.mark.parametrize(("smoking", "level"), [(SMOKING, "'never'"), ({}, "0")])
def test_pack_years_are_refused_until_the_never_smokers_value_is_stated(smoking, level):
    with pytest.raises(InputError, match=f"'pack_years' is missing .* whose smoking is {level}"):
        strata_of(cohort(), {"smoking": smoking}, of="score", adjust="pack_years")


def test_a_variable_that_is_nearly_all_missing_is_refused_by_name():
    with pytest.raises(InputError, match="'height' is missing for over 90%"):
        strata_of(with_gaps(cohort(), height=0.93, bmi=0.1), of="bmi", adjust="height")


def test_an_answer_that_is_no_amount_or_is_in_no_level_is_not_imputed():
    table = cohort()
    # Field 3546 is the age at stopping HRT: -1 is "do not know", and -11 "still taking it".
    hrt = np.resize([-11, -1, np.nan, 45, 50, 52, 55, 60, 61, 48, 49], len(table))
    # In field 20116, -3 is "prefer not to answer".
    smoking = table["smoking"].scatter(range(0, len(table), 7), -3)
    values = pl.DataFrame({"id": table["id"], "hrt": hrt, "ever": smoking}, nan_to_null=True)
    variables = {
        "hrt": {"field": 3546},
        "ever": {"field": 20116, "levels": {"never": [0], "current": [2]}},
    }
    found, _ = imputed(table, variables, values=values, of="hrt", adjust="ever")
    assert list(found["hrt"].is_null()) == list(hrt == -11)
    assert found["ever"].is_null().equals(smoking == 1)

    result = analyse(table, variables, 2, values=values, of="hrt", adjust="ever")
    left_out = int(((hrt == -11) | (smoking == 1).to_numpy()).sum())
    assert sum(result.audit.counts["left out of the imputed tables"].values()) == left_out
    assert any("no value for hrt and ever although" in text for text in result.audit.warnings)


def test_what_only_cases_have_and_what_comes_from_the_outcome_are_not_imputed_for_others():
    is_case = pl.col("onset_age").is_not_null()
    table = cohort().with_columns(stage=pl.when(is_case).then("sex"))
    table = with_gaps(table, stage=0.2, bmi=0.1)
    variables = {"late": {"sql": "onset_age > 60"}}
    settings = {"of": ["bmi", "late"], "subgroups": "stage", "transitions": 23}
    found, stratum = imputed(table, variables, **settings)
    assert {target.name for target in stratum.targets} == {"bmi", "stage"}
    for name in ("stage", "late", "onset_age"):
        assert found[name].is_null().equals(table["onset_age"].is_null())
    assert not analyse(table, variables, 2, **settings).audit.counts


def test_a_variable_made_from_a_list_is_imputed_itself():
    table = cohort()
    # Field 6177 lists medicines: 1 is for cholesterol, and -7 is none.
    answers = [[[1], [-7], [1, 2], [-3], [2], None][k % 6] for k in range(len(table))]
    values = table.select("id", medicines=pl.Series(answers, dtype=pl.List(pl.Float64)))
    variables = {"medicines": {"field": 6177}, "statin": {"sql": "ARRAY_CONTAINS(medicines, 1)"}}
    found, stratum = imputed(table, variables, values=values, of="statin")
    assert [(t.name, len(t.recipients)) for t in stratum.targets] == [("statin", len(table) / 3)]
    assert not found["statin"].has_nulls()


def test_donors_come_from_the_same_stratum_and_an_unknown_stratum_is_counted():
    table = cohort().with_columns(pl.col("bmi") + 100 * (pl.col("sex") == "male"))
    table, model = with_gaps(table, bmi=0.3, sex=0.05), {"strata": "sex"}
    women, men = (one.impute(1, 1)[0] for one in strata_of(table, of="bmi", model=model))
    assert women["bmi"].max() < 60 < men["bmi"].min()
    counts = analyse(table, imputations=2, of="bmi", model=model).audit.counts
    assert sum(counts["left out of the imputed tables"].values()) == table["sex"].null_count()


def test_an_imputation_depends_only_on_the_seed_and_its_number():
    table = with_gaps(cohort(), smoking=0.2, bmi=0.2)
    settings = {"variables": {"smoking": SMOKING}, "of": "smoking", "adjust": "bmi"}
    (one,), (shuffled,) = (strata_of(rows, **settings) for rows in (table, table.reverse()))
    first, second = (one.impute(7, number)[0] for number in (1, 2))
    assert second.equals(shuffled.impute(7, 2)[0])
    assert not second.equals(first)
    assert not second.equals(one.impute(8, 2)[0])


def test_the_updated_predictors_are_those_of_the_imputed_table():
    from frailbank.imputation.chains import _Chain

    table = with_gaps(cohort(), smoking=0.2, pack_years=0.3, bmi=0.2)
    variables = {"smoking": SMOKING, "packs": PACKS}
    (stratum,) = strata_of(table, variables, of="bmi", adjust="packs", subgroups="smoking")
    chain = _Chain(stratum.predictors, stratum.targets, np.random.default_rng(1))
    for target in stratum.targets * 2:
        chain.visit(target, waiting=())
    assert_allclose(chain.products, cross_products(chain.matrix), atol=1e-7)
    found = stratum.table(chain.choices)
    is_current = (found["smoking"] == "current").cast(float)
    has_onset = (found["onset_age"] > found["entry_age"]).fill_null(False).cast(float)
    for column in (found["packs"], found["bmi"] * is_current, is_current * has_onset):
        fitted = chain.matrix @ np.linalg.lstsq(chain.matrix.astype(float), column.to_numpy())[0]
        assert_allclose(fitted, column, atol=1e-3)


def test_the_cumulative_hazard_runs_from_entry():
    # Onsets at 3 and 6, with 2 and then 3 at risk. The last person is a prevalent case.
    histories = Histories(
        entry=np.array([0.0, 1, 4, 5, 2]),
        onset=np.array([3, np.nan, 6, np.nan, 1]),
        exit=np.array([9.0, 7, 10, 8, 5]),
        died=np.array([False, True, False, False, True]),
    )
    expected = [
        [1, 0, 1, 0, 0],
        [1 / 2, 1 / 2 + 1 / 3, 1 / 3, 1 / 3, 0],
        [0, 1, 0, 0, 0],
        [0, 1 / 2, 0, 1 / 2, 0],
        [0, 0, 0, 0, 1],
        [1 / 2, 0, 0, 0, 1 / 2],
        [0, 0, 0, 0, 1],
    ]
    assert_allclose(outcome_terms(histories, ()), expected)


def test_a_subgroups_effect_survives_imputation():
    table = cohort(12_000)
    # BMI raises the hazard in women, and its mirror image lowers it in men.
    mirrored = pl.when(sex="male").then(52 - pl.col("bmi")).otherwise("bmi")
    table = table.with_columns(bmi=mirrored)

    def log_ratios(rows):
        tables = analyse(rows, of="bmi", subgroups="sex", transitions=12, cycles=5).tables
        return np.log(tables["exposure_effects"].drop_nulls("group")["hazard_ratio"].to_numpy())

    # Without the interaction, imputing half of the values would halve both.
    assert_allclose(log_ratios(with_gaps(table, bmi=0.5)), log_ratios(table), rtol=0.25)


def test_variables_that_nearly_repeat_each_other_and_are_missing_together_keep_their_relation():
    table = with_gaps(cohort(), bmi=0.4)
    noise = np.random.default_rng(3).normal(0, 0.3, len(table))
    table = table.with_columns(again=pl.col("bmi") + noise)
    found, _ = imputed(table, of="score", adjust=["bmi", "again"], cycles=5)
    differences = (found["again"] - found["bmi"]).filter(table["bmi"].is_null())
    assert differences.std() == pytest.approx(0.3, rel=0.2)
    assert any(
        "did not settle" in text for text in analyse(table, of="bmi", adjust="again").audit.warnings
    )
