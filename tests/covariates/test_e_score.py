import numpy as np
import polars as pl
import pytest

from frailbank.audit import Audit
from frailbank.covariates.e_score import e_score
from frailbank.covariates.eligibility import meeting
from frailbank.covariates.risk_factors import SECTION, risk_factors
from frailbank.covariates.settings import PAPER_TERMS, EScoreSettings
from frailbank.covariates.weights import OK, UNSTABLE
from frailbank.errors import InputError
from tests.covariates.cohorts import draw_cohort, lifelines_cox

TERMS = {term.name: term for term in PAPER_TERMS}


def factors(term, answers, sex="male", **settings):
    """The columns that are 1 or more for each person, the exclusions, and the audit."""
    people = pl.DataFrame({str(field): values for field, values in answers.items()})
    audit = Audit()
    found, excluded, _ = risk_factors(
        people.with_columns(sex=pl.Series(np.resize(sex, people.height))),
        EScoreSettings(terms=[TERMS[term] if isinstance(term, str) else term], **settings),
        audit,
    )
    return found, excluded.to_list(), audit


def levels(found):
    return [
        "".join(name.split(": ")[1] for name, on in row.items() if on)
        for row in found.iter_rows(named=True)
    ]


def test_bowel_cancer_in_any_relative_is_a_family_history():
    answers = {
        20107: [[1, 4], [-17, -27], [-11, -27], [-17, -21], [-17, -21], None],
        20110: [[-17, -27], [3], [-27], [-27], [-27], None],
        20111: [None, None, None, [4], None, []],
    }
    found, excluded, audit = factors("family_history", answers)
    assert found["family_history"].to_list() == [1, 0, 0, 1, 0, 0]
    assert not any(excluded)
    assert audit.counts[SECTION] == {"family_history unanswered: counts as no": 2}
    _, excluded, _ = factors("family_history", answers, unanswered="exclude")
    assert excluded == [None] * 4 + ["family_history unanswered"] * 2


def test_the_highest_qualification_counts_and_none_is_an_answer():
    found, _, audit = factors("education", {6138: [[3, 1, 6], [5, 2], [4], [-7], [-3], None]})
    assert levels(found) == [
        *("college or university", "higher vocational", "high school", "below high school", "", "")
    ]
    assert list(audit.counts[SECTION].values()) == [2]


def test_alcohol():
    found, _, _ = factors("alcohol", {1558: [1.0, 2, 3, 4, 5, 6, -3, None]})
    assert levels(found) == ["very frequent"] * 2 + ["light frequent"] + [""] * 5


def test_men_are_not_asked_about_hormones_and_silent_women_stay_women():
    answers, sex = {2814: [None, 1.0, 1, 0, -1, None]}, ["male"] * 2 + ["female"] * 4
    found, _, audit = factors("sex_and_hormones", answers, sex)
    assert levels(found) == ["", "", "female, hormones"] + ["female, no hormones"] * 3
    assert audit.counts[SECTION] == {"sex_and_hormones unanswered: counts as no": 2}
    _, excluded, _ = factors("sex_and_hormones", answers, sex, unanswered="exclude")
    assert [reason is not None for reason in excluded] == [False] * 4 + [True] * 2


def test_a_missing_number_excludes_or_takes_the_mean():
    term, answers = {"name": "fruit", "fields": 1309}, {1309: [1.0, 3, None, -3]}
    assert factors(term, answers)[1] == [None, None, "fruit missing", "fruit missing"]
    found, excluded, _ = factors(term, answers, missing_number="mean")
    assert found["fruit"].to_list() == [1, 3, 2, 2]
    assert not any(excluded)


def test_terms_of_one_sex():
    answers, sex = {2734: [None, 5.0, 2, None]}, ["male", "male", "female", "female"]
    found, excluded, _ = factors({"name": "births", "fields": 2734, "sex": "female"}, answers, sex)
    assert found["births"].head(3).to_list() == [0, 0, 2]
    assert excluded == [None, None, None, "births missing"]
    found, excluded, _ = factors({"name": "female", "sex": "female"}, answers, sex)
    assert found["female"].to_list() == [0, 0, 1, 1]
    assert not any(excluded)


def test_a_special_code_is_not_taken_for_a_number():
    found, _, audit = factors({"name": "fruit", "fields": [1309]}, {1309: [2.0, -10]})
    assert found["fruit"].to_list() == [2, 0.5]
    assert "-10 (Less than one) is taken as 0.5" in audit.notes[0]
    unlisted = {"name": "new", "fields": [999001]}
    assert "may be taken for measurements" in factors(unlisted, {999001: [2.0, -10]})[2].warnings[0]
    assert not factors(unlisted, {999001: [2.0, -2.35, -2]})[2].warnings


def test_a_terms_non_answers_follow_its_fields_coding():
    pain = {"name": "pain", "fields": [3606], "codes": [1]}
    _, excluded, _ = factors(pain, {3606: [1.0, -1, -3]}, unanswered="exclude")
    assert excluded == [None, None, "pain unanswered"]


def test_numbers_are_read_as_variables_are():
    def read(answers, **term):
        found, *_ = factors({"name": "x", "fields": list(answers)} | term, answers)
        return found["x"].to_list()

    assert read({1309: [2.0, -10]}, recode={-10: 0.5}) == [2, 0.5]
    assert read({4080: [[120.0, 130], [90.0]]}, combine="mean") == [125, 90]
    assert read({22189: [-1.0, -3, 0.5]}) == [-1, -3, 0.5]


def test_a_list_is_not_a_number():
    with pytest.raises(InputError, match="reads field 6138 as a number"):
        factors({"name": "school", "fields": [6138]}, {6138: [[1, 2]]})


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ([{"name": "a", "field": [50]}], "did you mean 'fields'"),
        ([{"name": "a"}], "'a' needs fields"),
        ([{"name": "a", "fields": [50, 51]}], "takes a single field"),
        ([{"name": "a", "fields": [31]}], "write `sex: female`"),
        ([{"name": "a", "fields": [50], "levels": [{"name": "b"}]}], "'b' needs codes"),
        ([{"name": "a", "fields": [50]}] * 2, "two terms are named 'a'"),
    ],
)
def test_malformed_terms(terms, message):
    with pytest.raises(InputError, match=message):
        EScoreSettings.parse({"terms": terms}, "config")


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(2)
    height, smoking = rng.normal(170, 9, 1200), rng.choice([0.0, 1, 2, -3], 1200)
    cohort = draw_cohort(rng, 0.03 * (height - 170) + 0.5 * (smoking > 0))
    height[:10] = np.nan
    given = {"id": cohort["id"], "50": height, "20116": smoking, "2814": rng.choice([0.0, 1], 1200)}
    return cohort, pl.DataFrame(given, nan_to_null=True).reverse()


def test_the_score_is_the_linear_predictor_that_lifelines_fits(study):
    cohort, answers = study
    settings = EScoreSettings(terms=[TERMS["height"], TERMS["ever_smoked"]])
    scores, summary = e_score(cohort, answers, settings, 1)
    by_hand = cohort.join(answers, on="id", maintain_order="left").with_columns(
        smoked=pl.col("20116") > 0
    )[10:]
    weights = lifelines_cox(by_hand, ["50", "smoked"])["coef"].to_numpy()
    assert summary.tables["e_score_weights"]["estimate"].to_list() == pytest.approx(
        weights, abs=1e-5
    )
    assert scores["excluded"].head(10).to_list() == ["height missing"] * 10
    assert scores["score"][10:].to_numpy() == pytest.approx(
        by_hand["50", "smoked"].to_numpy() @ weights, abs=1e-3
    )


def test_a_cohort_of_women_loses_one_level_and_keeps_its_ties(study):
    cohort, answers = study
    settings = EScoreSettings(terms=[TERMS["ever_smoked"], TERMS["sex_and_hormones"]])
    scores, summary = e_score(cohort.filter(sex="female"), answers, settings, 1)
    assert summary.tables["e_score_weights"]["status"].to_list() == [OK, OK, UNSTABLE]
    assert scores["score"].n_unique() == 4


def test_a_disease_of_one_sex_is_weighed_in_that_sex():
    rng = np.random.default_rng(3)
    cohort = draw_cohort(rng, np.zeros(4000))
    female = pl.col("sex") == "female"
    cohort = cohort.with_columns(onset_age=pl.when(female).then("onset_age"))
    answers = cohort.select("id", (176 - 13 * female + rng.normal(0, 6, 4000)).alias("50"))
    settings = EScoreSettings(terms=[TERMS["height"]])
    _, mixed = e_score(cohort, answers, settings, 1)
    assert mixed.tables["e_score_weights"]["z"][0] < -6
    assert "write `sex: female`" in mixed.audit.warnings[0]
    women = meeting(cohort, {"Women": "sex = 'female'"}, {}, Audit())
    _, own = e_score(women, answers, settings, 1)
    assert abs(own.tables["e_score_weights"]["z"][0]) < 3
    assert not own.audit.warnings


def test_a_field_that_is_empty(study):
    cohort, answers = study
    empty = answers.with_columns(pl.lit(None, pl.Float64).alias("50"))
    with pytest.raises(InputError, match="Nobody has what the E-score needs: height missing"):
        e_score(cohort, empty, EScoreSettings(terms=[TERMS["height"]]), 1)
