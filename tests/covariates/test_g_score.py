import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from threadpoolctl import threadpool_limits

from frailbank.covariates.combine import add_scores
from frailbank.covariates.g_score import g_score
from frailbank.covariates.scoring import assign_folds
from frailbank.covariates.settings import GScoreSettings
from frailbank.covariates.weights import CONSTANT, OK, ONE_SIDED, UNSTABLE, Spells
from frailbank.errors import FitError, InputError
from frailbank.genotypes.variants import read_variants
from frailbank.models.cox import fit_cox
from frailbank.models.risk_sets import RiskSets
from tests.covariates.cohorts import draw_genotyped, lifelines_cox

WEIGHTS = np.array([0.5, -0.3, 0.0])
NAMES = ["rs0", "rs1", "rs2"]
REFIT, KEEP = GScoreSettings(), GScoreSettings(weights="keep")
CROSS_FIT = GScoreSettings(cross_fit=True)


@pytest.fixture(scope="module")
def study():
    return draw_genotyped(1, 1500, WEIGHTS)


def test_the_weights_are_those_of_lifelines_and_prevalent_cases_are_scored_too(study):
    cohort, dosages, _ = study
    scores, summary = g_score(*study, REFIT, 1)
    expected = lifelines_cox(cohort.join(dosages, on="id"), NAMES)
    found = summary.tables["g_score_weights"].select("estimate", "se", "z", "p_value")
    assert found.to_numpy() == pytest.approx(
        expected[["coef", "se(coef)", "z", "p"]].to_numpy(), abs=1e-4
    )
    assert (cohort["onset_age"] <= cohort["entry_age"]).sum() > 100
    assert scores["score"].to_numpy() == pytest.approx(
        dosages[NAMES].to_numpy() @ found["estimate"].to_numpy()
    )


def test_kept_weights_missing_dosages_and_missing_rows(study):
    cohort, _, variants = study
    dosages = pl.DataFrame(
        [(1003, None, None), (1002, 0.5, 2.0), (1001, None, 1.0), (1000, 2.0, 0.0), (7, 0.0, 0.0)],
        ["id", "rs0", "rs1"],
        orient="row",
    )
    scores, summary = g_score(cohort.head(5), dosages, variants, KEEP, 1)
    # 1001 takes the mean of the cohort's 2 and 0.5.
    assert scores["score"].to_list() == pytest.approx([1, 0.625 - 0.3, 0.25 - 0.6, None, None])
    assert scores["excluded"].to_list() == [None, None, None, "no genotypes", "no genotypes"]
    assert summary.audit.counts == {"dosages": {"people given a variant's mean dosage": 1}}
    assert summary.tables["g_score_weights"]["estimate", "se"].rows() == [(0.5, None), (-0.3, None)]
    strict = GScoreSettings(weights="keep", missing_dosage="exclude")
    assert (
        g_score(cohort.head(5), dosages, variants, strict, 1)[0]["excluded"][1]
        == "a dosage missing"
    )


@pytest.fixture
def kept(study, tmp_path):
    """The scores of five people with a scoring file's weights, and the warnings."""

    def score(text, **settings):
        (tmp_path / "s.csv").write_text(text)
        dosages = pl.DataFrame({"id": range(1000, 1005), "rs0": [0.0, 1, 2, 1.5, None], "rs1": 1.0})
        variants, chosen = read_variants(tmp_path / "s.csv"), {"weights": "keep"} | settings
        scores, found = g_score(study[0].head(5), dosages, variants, GScoreSettings(**chosen), 1)
        return scores["score"].to_list(), found.audit.warnings

    return score


RATIOS = "rsID,effect_allele,effect_weight\nrs0,A,1.5\nrs1,A,1.1\n"


@pytest.mark.parametrize(
    "text",
    [
        *(f"#weight_type={kind}\n{RATIOS}" for kind in ["HR", "per-allele OR", "Relative risk"]),
        RATIOS.replace("effect_weight", "OR"),
    ],
)
def test_ratios_are_refused_until_their_logs_are_asked_for(kept, text):
    with pytest.raises(InputError, match=r"adds up logs of ratios.*`weight_scale: ratio`"):
        kept(text)
    assert np.exp(kept(text, weight_scale="ratio")[0][:3]) == pytest.approx([1.1, 1.65, 2.475])
    assert kept(text, weight_scale="log")[0][:3] == pytest.approx([1.1, 2.6, 4.1])


@pytest.mark.parametrize(("kind", "warned"), [("ln(OR)", 0), ("log_odds", 0), ("NR", 1)])
def test_weights_that_are_not_called_ratios_are_logs(kept, kind, warned):
    scores, warnings = kept(f"#weight_type={kind}\n{RATIOS}")
    assert scores[:3] == pytest.approx([1.1, 2.6, 4.1])
    assert sum("lie around 1" in text for text in warnings) == warned


def test_logs_have_no_logs(kept):
    with pytest.raises(InputError, match="are not above 0"):
        kept(RATIOS.replace("1.1", "-0.1"), weight_scale="ratio")


def test_weights_by_dosage_stand_beside_ordinary_ones(kept):
    text = "rsID,effect_allele,effect_weight,dosage_0_weight,dosage_1_weight,dosage_2_weight\n"
    scores, _ = kept(text + "rs0,A,,-0.1,0.5,0.3\nrs1,A,10,,,\n")
    # The last has no call, and takes the mean of the others' weights.
    assert scores == pytest.approx([9.9, 10.5, 10.3, 10.4, 10.275])


def test_neither_the_order_of_rows_nor_the_type_of_ids_nor_the_allele_matters(study):
    cohort, dosages, variants = study
    other = dosages.reverse().with_columns(pl.col("id").cast(pl.String), rs0=2 - pl.col("rs0"))
    scores = g_score(cohort.reverse(), other, variants, CROSS_FIT, 1)[0].reverse()
    assert_frame_equal(scores, g_score(*study, CROSS_FIT, 1)[0], abs_tol=1e-7)


def test_variants_that_cannot_be_weighed_are_left_out_and_marked(study):
    cohort, dosages, variants = study
    carrier = cohort["onset_age"].is_null() & (cohort["id"] % 50 == 0)
    awkward = dosages.with_columns(flat=pl.lit(1.0), rare=carrier.cast(float), twin="rs1")
    names = pl.DataFrame({"variant": ["flat", "rare", "twin"]})
    scores, summary = g_score(
        cohort, awkward, pl.concat([variants, names], how="diagonal"), REFIT, 1
    )
    weights = summary.tables["g_score_weights"]
    assert weights["status"].to_list() == [OK] * 3 + [CONSTANT, ONE_SIDED, UNSTABLE]
    assert weights["estimate"].tail(3).null_count() == 3
    assert "'flat', 'rare' and 'twin'" in summary.audit.warnings[0]
    assert_frame_equal(scores, g_score(*study, REFIT, 1)[0])


def test_a_cross_fitted_score_comes_from_the_other_folds_alone(study):
    cohort, dosages, _ = study
    folds = assign_folds(cohort, 5, seed=3)
    assert np.ptp(np.bincount(folds[Spells.of(cohort).onset])) <= 1
    held = pl.Series(folds == 2)
    weights = lifelines_cox(cohort.join(dosages, on="id").filter(~held), NAMES)["coef"].to_numpy()
    centred = dosages.with_columns(cohort["sex"]).select(
        pl.col(NAMES).cast(float) - pl.col(NAMES).cast(float).mean().over("sex")
    )
    found = g_score(*study, CROSS_FIT, 3)[0]["score"].filter(held)
    assert found.to_numpy() == pytest.approx(centred.filter(held).to_numpy() @ weights, abs=1e-4)


@threadpool_limits.wrap(1)
def test_null_snps_have_an_effect_in_sample_and_none_when_cross_fitted():
    effects = {REFIT: [], CROSS_FIT: []}
    concordances = []
    for seed in range(24):
        study = draw_genotyped(seed, 4000, np.zeros(40))
        for settings, found in effects.items():
            scores, summary = g_score(*study, settings, seed)
            cohort = add_scores(study[0], {"g_score": scores})[0]
            fit = fit_cox(RiskSets(*Spells.of(cohort)), cohort[["g_score"]].to_numpy())
            found.append(fit.coefficients[0])
        concordances.append(summary.tables["score_concordance"]["in_sample", "out_of_fold"].row(0))
    flattered, honest = (np.array(found) for found in effects.values())
    # 40 weights fitted to 350 onsets spread the score by sqrt(40 / 350), or 1.1 on the quantile.
    assert flattered.min() > 0.6
    assert abs(honest.mean()) < 3 * honest.std(ddof=1) / np.sqrt(len(honest)) < 0.3
    in_sample, out_of_fold = np.mean(concordances, axis=0)
    assert in_sample > 0.57
    assert out_of_fold == pytest.approx(0.5, abs=0.02)


def with_onsets(cohort, number):
    chosen = pl.int_range(pl.len()) < number
    return cohort.with_columns(onset_age=pl.when(chosen).then(pl.col("entry_age") + 1))


def test_too_few_onsets(study):
    cohort, dosages, variants = study
    with pytest.raises(FitError, match="G-score cannot be fitted: nobody has an onset"):
        g_score(with_onsets(cohort, 0), dosages, variants, REFIT, 1)
    dosages = dosages.with_columns(dosages["rs0"].clone().scatter(0, 1))
    _, summary = g_score(with_onsets(cohort, 1), dosages, variants, REFIT, 1)
    assert summary.tables["score_concordance"]["out_of_fold"].item() is None
    assert "fewer than 10 onsets for each weight" in summary.audit.warnings[0]
    assert "no out-of-fold concordance" in summary.audit.notes[0]
    with pytest.raises(FitError, match="Set cross_fit to false"):
        g_score(with_onsets(cohort, 1), dosages, variants, CROSS_FIT, 1)


def test_inputs_that_cannot_serve(study):
    cohort, dosages, variants = study
    with pytest.raises(InputError, match="rs0 has no weight"):
        g_score(cohort, dosages, variants.with_columns(weight=None), KEEP, 1)
    with pytest.raises(InputError, match="of their ids in common"):
        g_score(cohort, dosages.with_columns(pl.col("id") + 10**6), variants, REFIT, 1)
    with pytest.raises(InputError, match="Add a column `sex`"):
        g_score(cohort.drop("sex"), dosages, variants, REFIT, 1)
    with pytest.raises(InputError, match="cross_fit needs `weights: refit`"):
        GScoreSettings.parse({"weights": "keep", "cross_fit": True}, "config")
