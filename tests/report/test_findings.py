from pathlib import Path

import polars as pl
import pytest

from frailbank.caveats.theta import VERDICTS
from frailbank.disclosure.publish import disclose
from frailbank.report.findings import findings, in_brief
from frailbank.report.paper_tables import paper_tables
from frailbank.report.settings import TableSettings
from frailbank.report.tables import write_tables
from tests.report.invented import ABOUT, changed, fail, invent


def found(aggregates, about=ABOUT):
    tables = disclose(aggregates, 5)
    return [" ".join(parts).strip() for parts in findings(tables, about.given(tables))]


def test_the_findings_give_the_events_the_ratios_and_the_verdict():
    assert found(invent(["all"])) == [
        "Of 1,000 people followed for a median of 9.5 years, 100 developed colorectal cancer, at "
        "11.1 per 1,000 person-years, and 50 had it at entry. Of the cases, 50 died, at 100 per "
        "1,000 person-years. The hazard ratio of onset was 1.82 (1.62 to 2.05) for G-score and "
        "1.84 (1.63 to 2.08) for E-score. There is evidence of frailty: θ is 0.50, with a 95% "
        "interval of 0.40 to 0.60. The risk of death depends on the time since onset, which "
        "explains some of the paper's θ. Take θ and survival after diagnosis from the model "
        "Frailty (time since onset). The paper's model, which leaves that time out, gives "
        "θ = 2.00 (1.60 to 2.40)."
    ]


@pytest.mark.parametrize(
    ("verdict", "words"),
    [
        ("ambiguous", "cannot tell frailty from an excess over background mortality: θ is 0.50"),
        ("no evidence", "nor rule it out: θ is 0.50, and could be as large as 0.60."),
    ],
)
def test_frailty_is_claimed_or_explained_only_if_the_test_says_so(verdict, words):
    tests = {"verdict": pl.lit(verdict), "explains": False}
    (only,) = found(changed(invent(["all"]), "since_onset_test", **tests))
    assert words in only
    assert "evidence of frailty" not in only
    assert "explains" not in only


def test_time_since_onset_that_does_not_matter_is_said_not_to():
    (only,) = found(changed(invent(["all"]), "since_onset_test", matters=False, p_value=0.4))
    assert "does not clearly depend on the time since onset (p = 0.400)" in only


def test_the_readme_words_each_verdict_as_the_product_does():
    readme = " ".join((Path(__file__).parents[2] / "README.md").read_text().split())
    assert [words for words in VERDICTS.values() if words not in readme] == []


def test_a_failed_fit_has_no_findings_and_a_masked_count_no_rate():
    aggregates = changed(fail(invent(), "male"), "events", prevalent_deaths=3, incident_deaths=47)
    men = found(aggregates)[-1]
    assert "a masked number died. The frailty model could not be fitted" in men
    assert "θ" not in men


def test_terms_that_cannot_be_read_alone_are_left_to_the_table():
    terms = ("a", "b=1", "a:b=1", "c[1]", "c[2]", "d=2")
    assert found(invent(["all"], terms))[0].count(" for d=2; the table has the rest.") == 1
    assert " for a" not in found(invent(["all"], terms))[0].replace("followed for a", "")


@pytest.mark.parametrize("label", ["Age", "Months since surgery"])
def test_nothing_is_in_years_when_the_times_are_not(label):
    aggregates, about = invent(["all"]), ABOUT.model_copy(update={"time_label": label})
    if label == "Age":
        changed(aggregates, "hazard_curves", age=365 * pl.col("age"))
    tables = disclose(aggregates, 5)
    shown = paper_tables(tables, 3, about.given(tables)).values()
    assert "year" not in str(
        [found(aggregates, about), [(t.header, t.sections, t.notes) for t in shown]]
    )


def test_the_closing_lines_of_a_run_have_the_reports_figures(tmp_path):
    write_tables(fail(invent(), "male"), tmp_path, TableSettings(), ABOUT)
    (women, men), notes = in_brief({"crc": tmp_path})
    assert women == (
        "  crc, female: G-score 1.82 (1.62 to 2.05); E-score 1.84 (1.63 to 2.08); theta 2.00 "
        "(1.60 to 2.40) in the paper's model\n"
        "    There is evidence of frailty: theta is 0.50, with a 95% interval of 0.40 to 0.60."
    )
    assert "theta failed" in men
    assert "frailty" not in men
    assert notes == [
        "  Intervals are from the bootstrap for frailty models and from the profile likelihood for "
        "θ with time since onset."
    ]
