"""The exposures' tables, figures and findings say what the tidy tables hold."""

import re
import zipfile

import docx
import numpy as np
import polars as pl
import pytest

from frailbank.report.figures import draw
from frailbank.report.findings import findings
from frailbank.report.markup import to_markdown
from frailbank.report.methods import methods
from frailbank.report.outputs import EXPOSURE_FIGURES, table_files
from frailbank.report.paper_tables import paper_tables
from frailbank.report.published import publish
from frailbank.report.settings import TableSettings
from frailbank.report.tables import write_tables
from tests.report.exposed import exposed
from tests.report.invented import ABOUT, AWKWARD, changed, fail, invent
from tests.report.test_figures import assert_no_text_overlaps, main_lines, text_boxes


@pytest.fixture(scope="module")
def tables():
    return publish(exposed(only=["coefficients", "fits"]), 5, ABOUT).tables


def interval(row, between=" to "):
    return f"{row['hazard_ratio']:.2f} ({row['ci_low']:.2f}{between}{row['ci_high']:.2f})"


def effect(tables, **where):
    rows = tables["exposure_effects"].filter(transition="12", **where)
    return (rows if "by" in where else rows.filter(pl.col("by").is_null())).row(0, named=True)


def test_the_main_table_has_a_row_for_each_level_and_a_column_for_each_adjustment(tables):
    table = paper_tables(tables, 3, ABOUT)["table_exposures"]
    assert table.header[2:] == ["People", "Events", "Person-years", "HR, Basic", "HR, Full", "p"]
    assert [row[:2] for row in table.rows[:10]] == [
        ["Onset", ""],
        ["Smoking", "never"],
        *(["", line] for line in ("previous", "current", "p overall", "p for trend")),
        ["BMI", "per 5 kg/m²"],
        ["BMI, as a curve", "spline"],
        *(["", line] for line in ("p overall", "p for non-linearity")),
    ]
    basic, full = (effect(tables, level="current", adjustment=name) for name in ("Basic", "Full"))
    counts = [f"{float(full[name]):,.0f}" for name in ("people", "events", "person_years")]
    assert table.rows[3][2:7] == [*counts, interval(basic), interval(full)]
    assert table.rows[1][5:] == ["1 (reference)", "1 (reference)", ""]
    assert table.notes[:2] == ["Basic: adjusted for Sex.", "Full: adjusted also for score."]


def test_each_subgroup_has_its_own_ratio_and_each_variable_its_own_test(tables):
    frame = paper_tables(tables, 3, ABOUT)["table_subgroups"].frame
    rows = frame.filter(Transition="12", Exposure="BMI")
    assert rows["Subgroup"].to_list() == [
        "Sex: female",
        "Sex: male",
        *(f"centre: {c}" for c in "abc"),
    ]
    assert rows["HR (95% interval)"][3] == interval(
        effect(tables, exposure="bmi", by="centre", group="b")
    )
    tests = tables["exposure_tests"].filter(transition="12", exposure="bmi", test="interaction")
    sex, centre = (f"{p:.3f}" for p in tests["p_value"])
    assert rows["p for interaction"].to_list() == [sex, "", centre, "", ""]


def test_a_subgroup_that_cannot_be_fitted_is_marked_with_its_reason():
    hit = (pl.col("group") == "b").fill_null(False)
    aggregates = changed(
        exposed(only=[]),
        "exposure_effects",
        **{name: pl.when(~hit).then(name) for name in ("hazard_ratio", "ci_low", "ci_high")},
        status=pl.when(hit).then(pl.lit("failed: too few events")).otherwise("status"),
    )
    table = paper_tables(publish(aggregates, 5, ABOUT).tables, 3, ABOUT)["table_subgroups"]
    shown = table.without_failed_models().frame.filter(Subgroup="centre: b")
    assert set(shown["HR (95% interval)"]) == {"failed"}
    assert "Failed: too few events." in table.notes


def test_imputed_results_stand_beside_the_complete_cases():
    aggregates = exposed(only=[])
    for name in ("exposure_effects", "exposure_tests"):
        table = aggregates.tables[name]
        aggregates.tables[name] = pl.concat([table, table.with_columns(data=pl.lit("imputed"))])
    table = paper_tables(publish(aggregates, 5, ABOUT).tables, 3, ABOUT)["table_exposures"]
    complete, imputed = table.sections
    assert (complete.heading, imputed.heading) == ("Complete cases", "Imputed data")
    # Only the people and the events differ, since imputed counts are rounded.
    assert [row[:2] + row[4:] for row in imputed.rows] == [
        row[:2] + row[4:] for row in complete.rows
    ]


def test_the_findings_quote_the_exposure_under_the_last_adjustment_and_no_covariate(tables):
    found = dict(findings(tables, ABOUT))
    previous, current = (
        effect(tables, level=n, adjustment="Full") for n in ("previous", "current")
    )
    assert found["Smoking."].startswith(
        f"The hazard ratio of colorectal cancer was {interval(previous)} for previous and "
        f"{interval(current)} for current, against never"
    )
    assert "per 5 kg/m²" in found["BMI."]
    assert "G-score" not in " ".join(found.values())


def test_the_methods_tell_each_setting_of_the_exposures(tables):
    centres = pl.DataFrame({"kind": "baseline", "name": "baseline_by", "definition": "centre"})
    definitions = pl.concat([tables["definitions"], centres], how="diagonal")
    text = methods(tables | {"definitions": definitions}, 5, ABOUT)["Exposures"]
    for words in (
        "Cox models of colorectal cancer, death without the disease and death after onset",
        "were Smoking, BMI and BMI, as a curve.",
        "Basic: adjusted for Sex. Full: adjusted also for score.",
        "The baseline hazard differs for each level of centre.",
        "Subgroups by Sex and centre",
        "relative excess risk",
    ):
        assert words in text


def test_the_forest_has_each_ratio_on_a_log_axis_with_its_events(tables):
    onset = draw("exposures", tables, ABOUT).axes[0]
    current = effect(tables, level="current", adjustment="Full")
    assert onset.get_xscale() == "log"
    assert main_lines(onset)[0].get_xydata()[2].tolist() == [current["hazard_ratio"], 2]
    beside = [text.get_text() for text in onset.texts if round(text.get_position()[1]) == 2]
    assert beside == [interval(current, ", "), current["events"]]


def test_the_dose_response_curve_is_that_of_the_table(tables):
    axes = draw("dose_response", tables, ABOUT).axes[2]
    rows = tables["dose_response"].filter(transition="23").select("value", "hazard_ratio")
    np.testing.assert_array_equal(main_lines(axes)[0].get_xydata(), rows)
    assert (axes.get_xlabel(), axes.get_yscale()) == ("BMI (kg/m²)", "log")


@pytest.mark.parametrize("name", EXPOSURE_FIGURES)
@pytest.mark.parametrize("label", ["Smoking", "a label that is longer than there is room for"])
def test_no_text_overlaps(name, label):
    aggregates = changed(exposed(only=[]), "definitions", label=pl.lit(label))
    assert_no_text_overlaps(draw(name, publish(aggregates, 5, ABOUT).tables, ABOUT))


def written(folder, aggregates):
    write_tables(aggregates, folder / "tables", TableSettings(), ABOUT)
    tables = docx.Document(folder / "tables.docx").tables
    word = [[[cell.text for cell in row.cells] for row in table.rows] for table in tables]
    sheets = pl.read_excel(folder / "tables.xlsx", sheet_id=0, has_header=False)
    return word, {name: sheet.fill_null("").rows() for name, sheet in sheets.items()}


def test_word_and_excel_hold_the_masked_tables_for_reading(tmp_path):
    word, excel = written(tmp_path, exposed(600, only=[]))
    assert {path.name for path in (tmp_path / "tables").iterdir()} == {*table_files(["exposures"])}
    text = pl.read_csv(tmp_path / "tables/table_subgroups.tsv", separator="\t", infer_schema=False)
    assert "<5" in text["Events"]
    for header, *rows in (word[1], excel["2 subgroups"][1:]):
        events = [row[header.index("Events")] for row in rows if row[2] and row[2] != row[0]]
        assert [n for n in events if n] == text["Events"].drop_nulls().to_list()


def test_a_users_text_stays_text_and_the_files_are_the_same_each_time(tmp_path):
    terms = [*AWKWARD, "1-2", "http://example.org", "bell\x07"]
    for name in "ab":
        word, excel = written(tmp_path / name, invent(["all"], terms, only=["coefficients"]))
    for rows in (word[0], excel["1 hazard_ratios"]):
        assert {*terms[:-1], "bell "} <= {row[0] for row in rows}
    with zipfile.ZipFile(tmp_path / "a/tables.xlsx") as workbook:
        sheet = workbook.read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in sheet
    assert b"hyperlink" not in sheet
    for name in ("tables.docx", "tables.xlsx"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_a_failed_model_is_one_line_and_keeps_its_column_only_in_the_text_files(tmp_path):
    word, excel = written(tmp_path, fail(invent(["all"], only=["coefficients"]), "all"))
    assert word[0][0] == ["Term", "Cox I", "Frailty (time since onset)"]
    failures = [row[0] for row in excel["1 hazard_ratios"] if "failed" in " ".join(row)]
    assert failures == ["Frailty failed: theta has no finite estimate."]
    assert "\tFrailty\t" in (tmp_path / "tables/table_hazard_ratios.tsv").read_text()


def test_each_row_of_the_models_table_says_its_unit_and_two_with_one_label_stay_apart():
    aggregates = exposed(terms=["bmi", "smoking=current", "obese"], only=["coefficients"])
    label = pl.when(name="obese").then(pl.lit("Smoking: current")).otherwise("label")
    tables = publish(changed(aggregates, "definitions", label=label), 5, ABOUT).tables
    frame = paper_tables(tables, 3, ABOUT)["table_hazard_ratios"].frame
    assert frame.filter(Transition="12")["Term"].to_list() == [
        *("BMI, per 5 kg/m²", "Smoking: current (smoking=current)", "Smoking: current (obese)")
    ]


@pytest.mark.parametrize("transitions", [["12"], ["12", "13"]])
def test_with_death_as_the_outcome_nothing_speaks_of_onset_or_of_frailty(transitions):
    about = ABOUT.model_copy(update={"outcome": "death", "disease": "death from stroke"})
    names = ["events", "characteristics", "rates", "coefficients", "fits", "hazard_curves"]
    aggregates = invent(["all"], only=[*names, "observed_curves", "numbers_at_risk"])
    aggregates.audit.seek("rates", "13", "23")
    for name, table in aggregates.tables.items():
        table = table.filter(model="cox1") if "model" in table.columns else table
        if "transition" in table.columns:
            table = table.filter(pl.col("transition").is_in(transitions))
        aggregates.tables[name] = table
    tables = publish(aggregates, 1, about).tables
    texts = [text for _, text in findings(tables, about)]
    assert "100 died from stroke, at 11.1 per 1,000 person-years." in texts[0]
    texts += methods(tables, 5, about).values()
    texts += map(to_markdown, paper_tables(tables, 3, about).values())
    for name in ("flow", "states", "observed_curves", "hazards", "coefficients"):
        texts += [text for text, _ in text_boxes(draw(name, tables, about))]
    assert not re.findall(r"(?i).*(?:onset|frailty|θ|prevalent|diagnosis).*", "\n".join(texts))
