import polars as pl
import pytest

from frailbank.disclosure.publish import disclose
from frailbank.report.findings import findings, in_brief
from frailbank.report.paper_tables import paper_tables
from frailbank.report.settings import TableSettings
from frailbank.report.tables import write_tables
from tests.report.invented import ABOUT, changed, fail, invent


def found(aggregates, about=ABOUT):
    tables = disclose(aggregates, 5)
    return [" ".join(parts).strip() for parts in findings(tables, about.given(tables))]


def test_time_since_onset_comes_first_with_both_thetas():
    first, second = found(invent(["all"]))
    assert first.startswith("Time since onset explains some or all of the apparent frailty. The")
    assert "θ is 2.00 (1.60 to 2.40) when" in first
    assert "and 0.50 (0.40 to 0.60) when it also depends on the time since onset" in first
    assert first.endswith("its θ tends to be too low, so a small one rules nothing out.")
    assert second == (
        "Of 1,000 people followed for a median of 9.5 years, 100 developed colorectal cancer, at "
        "11.1 per 1,000 person-years, and 50 had it at entry. Of the cases, 50 died, at 100 per "
        "1,000 person-years. The hazard ratio of onset was 1.82 (1.62 to 2.05) for G-score and "
        "1.84 (1.63 to 2.08) for E-score. Allowing for time since onset, there was evidence of "
        "frailty: θ was 0.50 (0.40 to 0.60), p = 0.010 for θ = 0."
    )


def test_bands_that_do_not_lower_theta_or_do_not_matter_are_not_said_to_explain_it():
    first, _ = found(changed(invent(["all"]), "since_onset_test", explains=False))
    assert first.startswith("The risk of death depends on the time since onset.")
    (only,) = found(changed(invent(["all"]), "since_onset_test", matters=False, p_value=0.4))
    assert "θ was 2.00 (1.60 to 2.40)" in only
    assert "did not clearly fit better (p = 0.400)" in only


def test_a_failed_fit_has_no_findings_and_a_masked_count_no_rate():
    aggregates = changed(fail(invent(), "male"), "events", prevalent_deaths=3, incident_deaths=47)
    men = found(aggregates)[-1]
    assert "a masked number died. The frailty model could not be fitted" in men
    assert "θ" not in men


def test_terms_that_cannot_be_read_alone_are_left_to_the_table():
    terms = ("a", "b=1", "a:b=1", "c[1]", "c[2]", "d=2")
    assert found(invent(["all"], terms))[1].count(" for d=2; the table has the rest.") == 1
    assert " for a" not in found(invent(["all"], terms))[1].replace("followed for a", "")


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
        "  crc, female: theta 2.00 (1.60 to 2.40), or 0.50 (0.40 to 0.60) with time since onset, "
        "which fits better; G-score 1.82 (1.62 to 2.05); E-score 1.84 (1.63 to 2.08)"
    )
    assert men.startswith("  crc, male: theta failed")
    assert notes == ["  Intervals are from the bootstrap for frailty models."]
