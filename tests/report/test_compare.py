import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

from frailbank.cli.main import main
from frailbank.report.settings import TableSettings
from frailbank.report.tables import write_tables
from tests.report.invented import ABOUT, fail, invent

# Everyone enters at 50. By id: the age at onset in A and in B; "-" is not analysed.
PEOPLE = {
    1: (None, None),
    2: (60, 60),
    3: (None, 61),
    4: (None, 62),
    5: ("-", 45),
    6: (63, None),
    7: (64, "-"),
    8: (65, "-"),
    9: (66, 58),
    10: (55, 49),
    11: (None, "-"),
}


def analysis(name, side, aggregates, people=PEOPLE, min_count=1):
    rows = [(str(id), 50.0, ages[side]) for id, ages in people.items() if ages[side] != "-"]
    schema = {"id": pl.String, "entry_age": pl.Float64, "onset_age": pl.Float64}
    Path("derived", name).mkdir(parents=True)
    pl.DataFrame(rows, schema, orient="row").write_parquet(f"derived/{name}/cohort.parquet")
    onsets = [onset for *_, onset in rows if onset]
    aggregates.tables["events"] = aggregates.tables["events"].with_columns(
        people=len(rows),
        onsets=sum(onset > 50 for onset in onsets),
        prevalent=sum(onset <= 50 for onset in onsets),
        **dict.fromkeys(["healthy_deaths", "incident_deaths", "prevalent_deaths"], 0),
    )
    write_tables(
        aggregates, Path("results", name, "tables"), TableSettings(min_count=min_count), ABOUT
    )


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    (tmp_path / "my [study]").mkdir()
    monkeypatch.chdir(tmp_path / "my [study]")
    only = ["events", "coefficients"]
    analysis("old", 0, invent(["all"], only=only))
    new = fail(invent(["all"], only=only), "all", "cox3")
    moved = pl.col("estimate") - pl.when(term="theta").then(0.125).otherwise(0)
    new.tables["coefficients"] = (
        new.tables["coefficients"].with_columns(moved).filter(pl.col("model") != "cox2")
    )
    analysis("new", 1, new)


def compare(*names, status=0):
    result = CliRunner().invoke(main, ["compare", *map(str, names)])
    assert result.exit_code == status, result.output
    return [re.sub(r"\s+", " ", line).strip() for line in result.output.splitlines()]


def test_cases_gained_and_lost():
    lines = compare("old", "new")
    start = lines.index("Cases gained 3")
    assert lines[start : start + 11] == [
        "Cases gained 3",
        "not a case in A 2",
        "not analysed in A 1",
        "Cases lost 3",
        "not a case in B 1",
        "not analysed in B 2",
        "Cases in both 3",
        "with another age at onset 2",
        "incident in one, prevalent in the other 1",
        "People analysed in A alone 3",
        "People analysed in B alone 1",
    ]
    assert {"People 10 8", "Incident cases 6 4", "Prevalent cases 0 2"} <= set(lines)
    assert any(line.startswith("Synthetic data") for line in lines)


def test_small_changes_are_masked_and_cannot_be_worked_out():
    for side, name in enumerate(("a", "b")):
        # Two cases are gained, and none is lost.
        onsets = [60] * 40 + [45] * 20 + [[None, 61][side]] * 2 + [None] * 100
        people = {id: (onset, onset) for id, onset in enumerate(onsets)}
        analysis(name, side, invent(["all"], only=["events", "coefficients"]), people, 5)
    lines = compare("a", "b")
    assert {"Cases gained <5", "not a case in A <5", "Cases lost 0"} <= set(lines)
    assert "Incident cases 40 42" not in lines
    assert not ("Cases in both 60" in lines and any(line.endswith(" 42") for line in lines))
    assert {"Cases gained 2", "Incident cases 40 42"} <= set(compare("a", "b", "--min-count", 1))


def test_it_does_not_undo_the_masking_of_either_analysis():
    analysis("masked", 1, invent(["all"], only=["events", "coefficients"]), min_count=5)
    assert any("would undo the masking" in line for line in compare("old", "masked"))


def test_how_far_each_estimate_moved():
    assert {
        "θ 2.000 1.875 -0.125 -2.50",
        "Onset",
        "G-score 0.500 0.500 0 0",
        "G-score 0.560 absent",
        "G-score 0.580 failed",
    } <= set(compare("old", "new"))
    assert {"θ 1.875 2.000 +0.125 +2.50", "G-score absent 0.560"} <= set(compare("new", "old"))


def test_folders_serve_as_well_as_names_from_anywhere(monkeypatch):
    expected, here = compare("old", "new")[2:], Path.cwd()
    monkeypatch.chdir(here / "results/old")
    assert compare(".", here / "results/new")[2:] == expected


@pytest.mark.parametrize(
    ("change", "a", "reason"),
    [
        (
            lambda: shutil.copytree("results/old", "kept/old"),
            "kept/old",
            "kept/old is not in a study's results/",
        ),
        (lambda: shutil.rmtree("derived/old"), "old", "derived/old/cohort.parquet is missing"),
        (lambda: Path("derived/old/cohort.parquet").write_text("x"), "old", "cannot be read"),
        (
            lambda: shutil.copy("derived/new/cohort.parquet", "derived/old"),
            "old",
            "is from another run",
        ),
    ],
)
def test_without_the_right_cohort_table_it_says_so_and_compares_the_rest(change, a, reason):
    change()
    lines = compare(a, "new")
    (line,) = [line for line in lines if line.startswith("Cases gained")]
    assert "cannot be counted" in line
    assert reason in line
    assert {"Incident cases 6 4", "θ 2.000 1.875 -0.125 -2.50"} <= set(lines)


def test_an_unknown_name_lists_the_analyses():
    assert "one of new, old" in compare("old", "nwe", status=2)[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "not a table with the columns"),
        (lambda text: text.replace("estimate", "beta"), "not a table with the columns"),
        (lambda text: text.replace("1.875", "1,875"), "other than numbers"),
        (lambda text: text + text.splitlines()[-1], "listed twice"),
    ],
)
def test_a_damaged_table_is_named(damage, message):
    path = Path("results/new/tables/coefficients.tsv")
    path.write_text(damage(path.read_text()))
    (line,) = compare("old", "new", status=2)
    assert line.startswith(f"Error: {path}")
    assert message in line
