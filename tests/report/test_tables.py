import re

import polars as pl
import pytest

from frailbank.report.outputs import PARTS, table_files
from frailbank.report.settings import About, TableSettings
from frailbank.report.tables import write_tables
from tests.report.invented import ABOUT, AWKWARD, DOUBT, FAILURE, changed, fail, invent


def read(folder, name):
    table = pl.read_csv(folder / f"{name}.tsv", separator="\t", infer_schema=False)
    return table.fill_null("")


def written(folder, aggregates, about=ABOUT, **settings):
    write_tables(aggregates, folder, TableSettings(**settings), about)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return written(tmp_path_factory.mktemp("tables"), invent())


def test_the_columns_that_scripts_rely_on(folder):
    fit, interval = ["stratum", "model", "transition"], ["ci_low", "ci_high"]
    assert read(folder, "coefficients").columns[:8] == [*fit, "term", "estimate", "se", *interval]
    assert read(folder, "baseline_hazards").columns == [*fit, "age", "cumulative_hazard", *interval]
    assert read(folder, "coefficients").filter(term="theta")["transition"].to_list() == [""] * 4


def test_each_table_for_reading_comes_in_three_formats_and_says_that_it_is_synthetic(folder):
    for name in ("1", "baseline", "flow", "s1", "s2_s3", "truth", "hazard_ratios", "rates"):
        assert len(read(folder, f"table_{name}"))
        for suffix in ("md", "tex"):
            assert "Synthetic data" in (folder / f"table_{name}.{suffix}").read_text()
    assert "Synthetic data" in (folder / "README.txt").read_text()


def test_real_data_is_not_called_synthetic(tmp_path):
    about = About(analysis="crc", synthetic=False)
    written(tmp_path, invent(only=["events", "coefficients"]), about)
    assert not any("ynthetic" in path.read_text() for path in tmp_path.iterdir())


def test_table_1_is_laid_out_as_the_papers(folder):
    table = read(folder, "table_1")
    assert table.columns == [
        "Stratum",
        "Term",
        "Transition",
        "Cox I",
        "Cox II",
        "Cox III",
        "Frailty",
        "Cox IV",
        "Frailty (time since onset)",
    ]
    counts, *rows = table[:, :7].filter(Stratum="Men").drop("Stratum").rows()
    assert counts[0] == (
        "people 1,000; incident cases 100 (died 40); prevalent cases 50 (died 10); "
        "deaths without disease 200"
    )
    assert rows[0] == ("θ", "", "", "", "", "2.000 (0.050)")
    assert rows[1] == ("θ, 95% interval", "", "", "", "", "1.60 to 2.40")
    assert rows[2] == ("G-score", "12", *["0.500 (0.050)"] * 3, "0.600 (0.050)")
    assert rows[6] == ("G-score", "23", *(f"0.{n}0 (0.050)" for n in (54, 56, 58, 64)))
    assert rows[8] == ("Scaled onset time", "23", "", "0.740 (0.050)", "", "")


def test_a_reader_sees_transitions_in_words(folder):
    for path in (*folder.glob("*.md"), *folder.glob("*.tex")):
        assert not re.search(r"[|&] +(12|13|23) [|&]", path.read_text())
    assert "| *Death after onset* " in (folder / "table_1.md").read_text()


def test_hazard_ratios_and_rates(folder):
    ratios = read(folder, "table_hazard_ratios").filter(Stratum="Men", Term="G-score")
    assert ratios.row(0)[2:5] == ("12", "1.65 (1.49 to 1.82)", "1.82 (1.62 to 2.05)")
    details, onset, *_ = read(folder, "table_rates").filter(Stratum="Men").drop("Stratum").rows()
    assert details[0] == "median follow-up 9.5 years"
    assert onset == ("Onset", "950", "100", "9,000", "11.1 (10.0 to 12.2)", "9.00")


def test_a_doubtful_fit_or_interval_is_marked_and_the_kind_of_interval_is_named(tmp_path):
    frailty, aggregates = pl.col("model") == "frailty", invent(["all"])
    for name in ("coefficients", "truth"):
        changed(aggregates, name, status=pl.when(frailty).then(pl.lit(DOUBT)).otherwise("status"))
    kind = (
        pl.when(term="g_score").then(pl.lit("analytic, too narrow")).otherwise(pl.lit("analytic"))
    )
    written(tmp_path, changed(aggregates, "coefficients", se_kind=kind))
    for name in ("table_1", "table_hazard_ratios", "table_truth"):
        table = read(tmp_path, name).filter(Transition="12")
        marks = table.select(pl.col("Cox I", "Frailty").str.extract("([†‡]*)$")).rows()
        assert marks == [("‡", "†‡"), ("", "†")]
        notes = (tmp_path / f"{name}.md").read_text()
        assert "Frailty is inconclusive (†): theta was searched only from 0 to 3." in notes
        assert "‡ Too narrow." in notes
        assert "analytic for Cox and frailty models and from the profile likelihood" in notes


def test_the_baseline_table(folder):
    assert read(folder, "table_baseline").filter(Stratum="Women").drop("Stratum").rows() == [
        ("People", "850", "100", "50"),
        ("Age at entry", *["56.5 (8.0)"] * 3),
        ("smoker: no", "680 (80.0%)", "80 (80.0%)", "40 (80.0%)"),
        ("smoker: yes", "170 (20.0%)", "20 (20.0%)", "10 (20.0%)"),
    ]


def test_the_flow(folder):
    assert read(folder, "table_flow").rows()[:6] == [
        ("Participants read", "2,070"),
        ("Excluded: Withdrawn", "70"),
        ("Analysed", "2,000"),
        ("Women", "1,000"),
        ("Women: prevalent cases", "50"),
        ("Women: prevalent cases, of whom died", "10"),
    ]


def test_the_weights_end_with_the_scores_summaries(folder):
    assert read(folder, "table_s1").drop("Part").rows() == [
        ("Family history", "0.271", "0.063", "4.30", "<0.001"),
        ("Men, diagnosed", "0.600 (0.280)", "", "", ""),
    ]
    assert read(folder, "table_s2_s3").row(0)[1:5] == ("rs1", "C", "1:100", "0.271")


def test_an_interval_that_misses_the_truth_is_starred(folder):
    row = read(folder, "table_truth").filter(Stratum="Men", Term="G-score", Transition="12").row(0)
    assert row[3:6] == ("0.450", "0.50 (0.40 to 0.60)", "0.60 (0.48 to 0.72)*")


def test_a_failed_fit_is_marked_wherever_it_would_have_been(tmp_path):
    written(tmp_path, fail(invent(), "male"))
    for name in ("table_1", "table_truth"):
        cells = read(tmp_path, name).filter(Term="G-score").select("Stratum", "Frailty").rows()
        assert all((text == "failed") == (stratum == "Men") for stratum, text in cells)
    for name in ("coefficients", "baseline_hazards"):
        assert set(read(tmp_path, name).filter(stratum="male", model="frailty")["status"]) == {
            FAILURE
        }
    reason = "Frailty failed for Men: theta has no finite estimate."
    assert reason in (tmp_path / "table_1.md").read_text()
    assert read(tmp_path, "warnings")["warning"][0] == f"Model frailty (stratum male) {FAILURE}."


def test_masked_counts_reach_no_file_and_are_explained(tmp_path):
    aggregates = invent(strata=["all"])
    aggregates.tables["events"] = aggregates.tables["events"].with_columns(prevalent_deaths=3)
    written(tmp_path, aggregates)
    assert read(tmp_path, "events")["prevalent_deaths"].item() == "<5"
    assert "(died $<$5)" in (tmp_path / "table_1.tex").read_text()
    for name in ("table_1.md", "table_flow.md"):
        assert "Small counts are masked" in (tmp_path / name).read_text()


def test_a_rerun_clears_its_own_stale_files_and_no_others(tmp_path):
    written(tmp_path, invent())
    (tmp_path / "mine.tsv").touch()
    written(tmp_path, invent(only=["events", "coefficients"]), digits=2)
    assert not list(tmp_path.glob("*truth*"))
    assert (tmp_path / "mine.tsv").exists()
    assert "2.00 (0.05)" in read(tmp_path, "table_1")["Frailty"]


def test_exactly_the_declared_files_are_written_whatever_there_is_to_show(folder, tmp_path):
    parts = {*PARTS} - {"exposures", "imputation"}
    assert {path.name for path in folder.iterdir()} == set(table_files(parts))
    written(tmp_path, invent(only=["events"]))
    assert {path.name for path in tmp_path.iterdir()} == set(table_files([]))
    assert read(tmp_path, "absolute_risk").equals(read(folder, "absolute_risk").clear())


def test_names_stay_text(tmp_path):
    written(tmp_path, invent(strata=AWKWARD[2:], terms=AWKWARD))
    for path in tmp_path.glob("*.tsv"):
        assert not any(
            cell.startswith("=")
            for line in path.read_text().splitlines()
            for cell in line.split("\t")
        )
    assert "'" + AWKWARD[2] in read(tmp_path, "coefficients")["term"]
    assert "<b>" not in (tmp_path / "table_1.md").read_text()
    assert r"\frac" not in (tmp_path / "table_1.tex").read_text()
