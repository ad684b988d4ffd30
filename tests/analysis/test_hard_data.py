"""Hard data gets the right answer, or a message that names the cause."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frailbank import InputError
from frailbank.audit import FLOW
from frailbank.caveats.theta import INCONCLUSIVE
from frailbank.disclosure.publish import disclose
from frailbank.models import walk
from frailbank.models.solver import NoSolution
from tests.analysis.cohorts import analyse, cohort, frailty_estimates

COHORT = cohort()
ENTRY, ONSET, EXIT, DIED = map(pl.col, ("entry_age", "onset_age", "exit_age", "died"))
IS_CASE, ID = ONSET.is_not_null(), pl.col("id")


@pytest.fixture(scope="module")
def plain():
    return frailty_estimates(analyse(COHORT))


def is_sound(aggregates):
    """No table holds NaN or infinity, and every fit has its estimates or says that it failed."""
    numbers = [table.select(pl.col(pl.Float64)) for table in aggregates.tables.values()]
    coefficients = disclose(aggregates, 5)["coefficients"]
    return (
        all(column.is_finite().all() for table in numbers for column in table)
        and (
            coefficients["status"].str.starts_with("failed") == coefficients["estimate"].is_null()
        ).all()
    )


def life_table(years):
    return pl.DataFrame({"age": np.arange(years) * 1.0, "width": 1.0, "hazard": 0.01, "sex": None})


@pytest.mark.parametrize(
    ("table", "model", "cause"),
    [
        (COHORT.filter(~IS_CASE), {}, r"transition 12 \(onset\), there are no events"),
        (COHORT.with_columns(DIED & IS_CASE), {}, "transition 13 .* no events"),
        (COHORT.with_columns(DIED & ~IS_CASE), {}, "transition 23 .* no events"),
        (COHORT.filter(ONSET <= ENTRY), {}, "everyone is a prevalent case"),
        (COHORT.with_columns(centre=3.0), {}, "'centre' is constant"),
        (COHORT.with_columns(centre=pl.lit("Leeds")), {}, "'centre=Leeds' is constant"),
        (
            COHORT.with_columns(sum=pl.col("z1") - 2 * pl.col("z2")),
            {},
            "'sum' is collinear with 'z1', 'z2'",
        ),
        (COHORT.with_columns(sign=DIED * 1.0), {"z12": (), "z13": ()}, "'sign' runs to infinity"),
        (COHORT.with_columns(z2=pl.col("z2") * 1e200), {}, "'z2' has values too large"),
        (COHORT.with_columns(name=pl.format("n{}", ID)), {}, "past the limit of 50 categories"),
        (COHORT.with_columns(z2=pl.lit(None, pl.Float64)), {}, "'z2' is empty"),
        (COHORT.with_columns(stage=pl.when(IS_CASE).then("z1")), {}, "transition 23 only"),
        (
            COHORT.with_columns(stage=pl.when(IS_CASE & (ID > 50)).then("z1")),
            {"z12": (), "z13": ()},
            "would understate onset",
        ),
        (COHORT, {"z12": ("z11",)}, "no column 'z11'. Did you mean 'z1'"),
        (COHORT, {"min_entry_age": 99}, "No one is left.*minimum entry age: 1200"),
        (COHORT, {"life_table": life_table(3), "min_entry_age": 5}, "stops at age 3, short of"),
        (COHORT, {"life_table": life_table(9)[1:], "min_entry_age": 5}, "must start at 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_fitted_is_refused_by_name(table, model, cause):
    with pytest.raises(InputError, match=cause):
        analyse(table, **model)


def test_calendar_years_and_millimetres_give_the_same_fit(plain):
    aggregates = analyse(COHORT.with_columns(pl.col("z1") + 2008, pl.col("z2") * 300 + 1500))
    rescaled = {
        key: x * (300 if key[1] == "z2" else 1) for key, x in frailty_estimates(aggregates).items()
    }
    assert rescaled == pytest.approx(plain, abs=1e-5)
    assert is_sound(aggregates)
    assert any("covariates of zero lie too far" in text for text in aggregates.audit.warnings)


def test_another_reference_level_gives_the_same_fit():
    def with_levels(labels):
        group = (pl.col("z1") * 3).cast(int).replace_strict(dict(enumerate(labels)))
        return frailty_estimates(analyse(COHORT.with_columns(group)))

    low_first, high_first = with_levels(["a", "b", "c"]), with_levels(["c", "b", "a"])
    assert high_first[None, "theta"] == pytest.approx(low_first[None, "theta"], abs=1e-5)
    for t in ("12", "13", "23"):
        assert high_first[t, "z1=c"] == pytest.approx(-low_first[t, "z1=c"], abs=1e-5)
        middle = low_first[t, "z1=b"] - low_first[t, "z1=c"]
        assert high_first[t, "z1=b"] == pytest.approx(middle, abs=1e-5)


@pytest.mark.parametrize("bare", [["z23"], ["z12"], ["z12", "z13", "z23"]], ids=str)
def test_a_transition_needs_no_covariates(bare):
    aggregates = analyse(COHORT, bootstrap=3, **dict.fromkeys(bare, ()))
    assert {f"z{t}" for t, _ in frailty_estimates(aggregates) if t} == {"z12", "z13", "z23"} - {
        *bare
    }
    assert is_sound(aggregates)


def test_death_without_the_disease_may_never_happen():
    aggregates = analyse(COHORT.with_columns(DIED & IS_CASE), bootstrap=3, z13=())
    hazards = aggregates.tables["baseline_hazards"].filter(transition="13")
    assert set(hazards["cumulative_hazard"]) == {0}
    assert is_sound(aggregates)


def test_a_search_cut_short_is_not_ok_and_says_how_far_it_went(monkeypatch):
    solve_gamma = walk.solve_gamma

    def failing_early(score, point, theta, *more):
        if theta > 1.5:
            raise NoSolution
        return solve_gamma(score, point, theta, *more)

    monkeypatch.setattr(walk, "solve_gamma", failing_early)
    aggregates = analyse(COHORT)
    fit = aggregates.tables["fits"].filter(model="frailty").row(0, named=True)
    assert 1.3 < fit["theta_searched"] <= 1.5
    words = f"inconclusive: theta could be searched only from 0 to {fit['theta_searched']:.3g}"
    statuses = aggregates.tables["coefficients"].filter(model="frailty")["status"]
    assert statuses.str.starts_with(words).all()
    assert aggregates.audit.has(INCONCLUSIVE)


def test_missing_values_and_empty_follow_up_are_left_out_and_counted(plain):
    extra = COHORT[:30].with_columns(
        ID + 9000,
        z1=pl.when(ID > 10).then("z1"),
        exit_age=pl.when(ID > 10).then(ENTRY).otherwise(EXIT),
        onset_age=pl.lit(None, pl.Float64),
    )
    aggregates = analyse(pl.concat([extra, COHORT]))
    assert aggregates.audit.counts[FLOW] == {"no follow-up time": 20, "no value for z1": 10}
    assert frailty_estimates(aggregates) == plain


def test_a_covariate_of_cases_alone_drops_no_one():
    model = {"z12": ("z1",), "z13": ("z1",), "z23": ("z2",)}
    partial = analyse(COHORT.with_columns(z2=pl.when(IS_CASE).then("z2")), **model)
    assert frailty_estimates(partial) == frailty_estimates(analyse(COHORT, **model))
    assert is_sound(partial)


def test_a_death_on_the_day_of_onset_is_not_lost():
    sudden = DIED & (ONSET > ENTRY) & (ID % 5 == 0)
    same_day = COHORT.with_columns(onset_age=pl.when(sudden).then(EXIT).otherwise(ONSET))
    earlier = same_day.with_columns(ONSET - sudden.fill_null(False) * 0.5 / 365.25)
    aggregates = analyse(same_day)
    assert frailty_estimates(aggregates) == pytest.approx(frailty_estimates(analyse(earlier)))
    moved = aggregates.audit.counts["analysis"]["onset at death, moved half a day earlier"]
    assert moved == len(COHORT.filter(sudden)) > 0


def test_a_risk_set_of_one_is_fitted_with_a_warning():
    alone = COHORT[:1].with_columns(entry_age=1.0, onset_age=0.5, exit_age=2.0, died=True)
    aggregates = analyse(pl.concat([alone, COHORT]), bootstrap=3)
    assert is_sound(aggregates)
    assert any("very few people are at risk" in text for text in aggregates.audit.warnings)


def test_very_few_events_bring_a_warning():
    few = COHORT.with_columns(DIED & (~IS_CASE | ((DIED & IS_CASE).cum_sum() <= 6)))
    aggregates = analyse(few, bootstrap=3)
    assert is_sound(aggregates)
    assert any(
        "death after onset" in text and "few events" in text for text in aggregates.audit.warnings
    )


def test_a_stratum_that_fails_is_marked_and_the_other_stands(plain):
    hopeless = COHORT.filter(~IS_CASE).with_columns(ID + 9000, site=pl.lit("b"))
    aggregates = analyse(
        pl.concat([COHORT.with_columns(site=pl.lit("a")), hopeless]), strata="site"
    )
    good, bad = aggregates.tables["coefficients"].filter(model="frailty").partition_by("stratum")
    assert good["estimate"].to_list() == list(plain.values())
    assert bad["status"].str.contains("^failed: .*no events").all()
    assert is_sound(aggregates)


@given(people=st.integers(3, 80), seed=st.integers(0, 999), step=st.sampled_from([0.01, 2, 10]))
def test_any_tiny_tied_cohort_is_fitted_or_refused(people, seed, step):
    ages = (pl.col("entry_age", "onset_age", "exit_age") / step).round() * step
    try:
        aggregates = analyse(cohort(people, seed).with_columns(ages).drop("z2"), bootstrap=2)
    except InputError:
        return
    assert is_sound(aggregates)
