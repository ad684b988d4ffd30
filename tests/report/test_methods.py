import polars as pl
import pytest

from frailbank.report.methods import methods_paragraph
from frailbank.report.settings import About, Methods
from tests.report.invented import fail, invent

PAPER = {
    "strata": "sex",
    "incident_only": False,
    "lag": 0,
    "min_entry_age": 40,
    "life_table_scale": 1,
    "subsample": None,
    "seed": 7,
    "records": {
        "sources": ("the cancer registry", "death certificates"),
        "censor_dates": {"England": "2016-03-31", "Wales": "2016-03-31", "Scotland": "2015-10-31"},
    },
    "scores": {"g_score": {"refitted": True, "folds": None, "transform": "quantile"}},
}


def records(**changes):
    return {"records": PAPER["records"] | changes}


def paragraph(methods=None, fits=None, aggregates=None):
    tables = (aggregates or invent()).tables
    tables["fits"] = tables["fits"].with_columns(**{k: pl.lit(v) for k, v in (fits or {}).items()})
    about = About(
        analysis="a", synthetic=False, disease="gout", methods=Methods(**PAPER | (methods or {}))
    )
    return methods_paragraph(tables, 5, about)


def test_the_papers_analysis():
    text = paragraph()
    for phrase in (
        "Cases of gout were found in the cancer registry and death certificates.",
        "(England and Wales: 2016-03-31; Scotland: 2015-10-31)",
        "were kept, as prevalent cases",
        "fitted in this cohort, and was transformed to its quantile",
        "with gamma frailty, separately by sex, with age as the time scale",
        "were G-score and E-score for onset, death without the disease and death after onset.",
        "Below age 40, the hazard of death came from a population life table.",
        "100 replicates of a weighted bootstrap (seed 7)",
        "Counts of people from 1 to 4 are masked.",
    ):
        assert phrase in text


@pytest.mark.parametrize(
    ("methods", "fits", "phrase"),
    [
        ({"incident_only": True}, {}, "People diagnosed before entry were left out."),
        (
            {"scores": dict.fromkeys(["g_score", "e_score"], PAPER["scores"]["g_score"])},
            {},
            "Each of the G-score and the E-score used",
        ),
        ({"lag": 2}, {}, "Follow-up began 2 years after recruitment."),
        (records(censor_at_loss=False), {}, "Follow-up ended at death or on the censoring date"),
        (records(sex="female"), {}, "Only women were included."),
        (records(entry="field 90011"), {}, "People entered on the date in field 90011"),
        (records(censor_at="mastectomy"), {}, "free of the disease were censored at mastectomy."),
        (records(gp_records="required"), {}, "People without GP records were left out"),
        ({"life_table_scale": 0.6}, {}, "its rates multiplied by 0.6"),
        (
            {"scores": {"g_score": {"refitted": True, "folds": 10, "transform": "quantile"}}},
            {},
            "cross-fitted in 10 folds",
        ),
        (
            {"scores": {"g_score": {"refitted": False, "folds": None, "transform": "standardize"}}},
            {},
            "published weights, and was standardized",
        ),
        ({"subsample": 20000}, {"model": "frailty_subsample"}, "up to 20,000 of the others"),
        ({}, {"law": "inverse_gaussian"}, "with inverse Gaussian frailty"),
        ({}, {"life_table": False}, "No life table was used"),
        ({}, {"replicates": 0}, "No bootstrap was run"),
        ({}, {"failed_replicates": 1}, "8 of the replicates failed"),
    ],
)
def test_each_setting_changes_what_is_said(methods, fits, phrase):
    assert phrase in paragraph(methods, fits)
    assert phrase not in paragraph()


def test_a_failed_fit_is_owned_up_to():
    assert "Frailty failed for Men" in paragraph(aggregates=fail(invent(), "male"))


def test_what_is_not_known_is_left_unsaid():
    about = About(analysis="a", synthetic=True, time_label="Years since surgery")
    text = methods_paragraph(invent(terms=()).tables, 1, about)
    assert text.startswith("The data are synthetic. We fitted")
    assert "Years since surgery" in text
    assert "There were no covariates." in text
    assert not any(word in text for word in ("seed", "separately", "Cases of", "masked"))
