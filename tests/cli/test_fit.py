import polars as pl
import pytest
from click.testing import CliRunner

from frailbank import FrailbankWarning, IllnessDeathFitter
from frailbank.cli.main import main
from tests.analysis.cohorts import cohort, fit_tables

COHORT = cohort()


def frailbank(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def read(path):
    return pl.read_csv(path, separator="\t", schema_overrides={"transition": pl.String})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    COHORT.write_csv(folder / "cohort.csv")
    (folder / "deaths.csv").write_text("age,hazard\n0,0.008\n2.5,0.009\n")
    flags = "--z23 z1 --min-entry-age 5 --subsample 100 --bootstrap 5 --seed 7 --ages 20,40"
    result = frailbank(
        *("fit", folder / "cohort.csv", *flags.split(), "--frailty", "inverse_gaussian"),
        *("--life-table", folder / "deaths.csv"),
        *("--out", folder / "out", "--save-fit", folder / "fit.npz"),
    )
    assert result.exit_code == 0, result.output
    return folder


@pytest.fixture(scope="module")
def library(folder):
    fitter = IllnessDeathFitter(frailty="inverse_gaussian", bootstrap=5, seed=7)
    with pytest.warns(FrailbankWarning):
        return fitter.fit(COHORT, z23="z1", life_table=folder / "deaths.csv", min_entry_age=5)


def test_the_tables_have_the_promised_columns_and_models(folder):
    coefficients, hazards = (
        read(folder / "out/tables" / name) for name in ("coefficients.tsv", "baseline_hazards.tsv")
    )
    assert (
        " ".join(coefficients.columns[:8])
        == "stratum model transition term estimate se ci_low ci_high"
    )
    assert (
        " ".join(hazards.columns) == "stratum model transition age cumulative_hazard ci_low ci_high"
    )
    assert set(coefficients["model"]) == {
        *("cox1", "cox2", "cox3", "frailty", "frailty_subsample"),
        *("cox4", "frailty_since_onset"),
    }
    assert set(hazards["age"]) == {20, 40}
    assert not coefficients["se"].has_nulls()
    assert not hazards["ci_low"].has_nulls()
    for name in ("figures/hazards.pdf", "figures/hazards.png", "report.html", "fit.log"):
        assert (folder / "out" / name).stat().st_size


def test_the_command_and_the_library_agree(folder, library):
    command = read(folder / "out/tables/coefficients.tsv").filter(model="frailty")
    for column in ("estimate", "se"):
        assert command[column].to_list() == pytest.approx(list(library.summary[column]), rel=1e-7)


def test_predict_scores_new_people_from_the_saved_fit(folder, library):
    people = pl.DataFrame({"id": ["x", "y"], "entry_age": [10, 12], "z1": [0.1, 0.8], "z2": 0.5})
    people.write_csv(folder / "people.csv", separator=";", decimal_comma=True)
    files = (folder / "fit.npz", folder / "people.csv", "--out", folder / "risks.tsv")
    assert frailbank("predict", *files, "--until-age", 30).exit_code == 0
    risks = pl.read_csv(folder / "risks.tsv", separator="\t")
    assert risks["id"].to_list() == ["x", "y"]
    expected = library.predict_risk(people, until_age=30)
    for column in ("risk", "ci_high"):
        assert risks[column].to_list() == pytest.approx(list(expected[column]), rel=1e-7)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fit absent.csv --out new", "absent.csv"),
        ("fit cohort.csv --out new --ages 20,old", "--ages: .*'old'"),
        ("fit cohort.csv --out new --z12 z9", "no column 'z9'"),
        ("fit cohort.csv --out new --life-table deaths.csv", "needs --min-entry-age"),
        ("fit cohort.csv --out new --incidence-table deaths.csv", "needs --min-entry-age"),
        ("fit cohort.csv --out new --incidence-site C50", "without an incidence table"),
        ("fit cohort.csv --out new --since-onset 1,soon", "--since-onset: .*'soon'"),
        ("fit cohort.csv --out new --since-onset 0,1", "--since-onset: .*greater than 0"),
        ("fit cohort.csv --out new --save-fit new/fit.npz", "meant to be shared"),
        ("fit cohort.csv --out new --save-fit cohort.csv", "one of the inputs"),
        ("predict cohort.csv cohort.csv --out new", "not a fit saved by frailbank"),
        ("predict fit.npz cohort.csv --out cohort.csv", "one of the inputs"),
    ],
)
def test_a_mistake_exits_with_status_2_and_writes_nothing(folder, words, cause, monkeypatch):
    monkeypatch.chdir(folder)
    result = frailbank(*words.split())
    assert result.exit_code == 2
    assert pl.Series([result.output]).str.contains(cause).item()
    assert not (folder / "new").exists()


def test_tables_of_rates_go_by_sex_even_where_the_model_does_not_use_it(tmp_path):
    COHORT.with_columns(sex=pl.lit("female")).write_csv(tmp_path / "cohort.csv")
    (tmp_path / "both.csv").write_text(
        "sex,age,hazard\nfemale,0,.01\nfemale,5,1\nmale,0,.2\nmale,5,1\n"
    )
    flags = "--z12 z1 --z13 z1 --z23 z1 --min-entry-age 5 --bootstrap 0 --ages 5 --since-onset none"
    files = ("--life-table", tmp_path / "both.csv", "--out", tmp_path / "out")
    assert fit_tables(tmp_path / "cohort.csv", *flags.split(), *files).exit_code == 0
    hazards = read(tmp_path / "out/tables/baseline_hazards.tsv")
    assert 0.02 < hazards.filter(model="frailty", transition="13")["cumulative_hazard"][0] < 0.08
