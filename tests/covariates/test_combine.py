import polars as pl
import pytest

from frailbank.audit import FLOW
from frailbank.covariates.combine import add_scores
from frailbank.errors import InputError

COHORT = pl.DataFrame(
    {
        "id": range(9),
        "sex": ["female"] * 6 + ["male"] * 3,
        "onset_age": [None, None, None, None, 50.0, 60.0, None, None, 55.0],
    }
)
VALUES = [1.0, 2, 2, 4, 3, 0, 10, 30, 99]


def score(values, reason="missing", transform="quantile"):
    return (
        pl.DataFrame({"id": range(9), "score": values})
        .with_columns(
            excluded=pl.when(pl.col("score").is_null()).then(pl.lit(reason)),
            transform=pl.lit(transform),
        )
        .reverse()
    )


def test_the_quantile_is_among_the_disease_free_of_ones_own_sex():
    cohort, summary = add_scores(COHORT, {"g_score": score(VALUES)})
    assert cohort["g_score"].to_list() == [0.25, 0.75, 0.75, 1, 0.75, 0, 0.5, 1, 1]
    rows = summary.tables["score_summaries"].drop("score").rows()
    assert rows[1] == pytest.approx(("female", "diagnosed", 2, 0.375, 0.75 / 2**0.5))
    assert rows[3] == ("male", "diagnosed", 1, 1, None)


def test_standardizing():
    cohort, _ = add_scores(COHORT, {"g_score": score(VALUES, transform="standardize")})
    assert cohort["g_score"].tail(3).to_list() == pytest.approx(
        [x / 200**0.5 for x in (-10, 10, 79)]
    )


def test_the_excluded_are_counted_once_and_shape_neither_scale():
    scores = {
        "g_score": score([None, *VALUES[1:]], "no genotypes"),
        "e_score": score([None, None, *VALUES[2:]], "height missing"),
    }
    cohort, summary = add_scores(COHORT, scores)
    assert summary.audit.counts[FLOW] == {"no genotypes": 1, "height missing": 1}
    assert cohort["g_score"].to_list() == cohort["e_score"].to_list() == [0.5, 1, 0.5, 0, 0.5, 1, 1]


def test_no_scores_change_nothing():
    assert add_scores(COHORT, {})[0].equals(COHORT)


@pytest.mark.parametrize(
    ("cohort", "message"),
    [
        (COHORT.with_columns(g_score=0), "has a column g_score"),
        (COHORT.filter(~pl.col("id").is_in([6, 7])), "every male participant is a case"),
    ],
)
def test_cohorts_that_cannot_take_a_score(cohort, message):
    with pytest.raises(InputError, match=message):
        add_scores(cohort, {"g_score": score(VALUES)})
