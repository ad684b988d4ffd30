"""One cohort gives the same results through the workflow, the command, the library and a file."""

import pandas as pd
import polars as pl
import pytest
import yaml
from click.testing import CliRunner
from pandas.testing import assert_frame_equal

from frailbank import SNAKEFILE, FrailbankWarning, IllnessDeathFitter
from frailbank.cli.main import main
from tests.analysis.cohorts import cohort, fit_tables
from tests.workflow.studies import Study

ID = pl.col("id")
VARIABLES = {"z1": {"standardize": True}, "high": {"sql": "z1 > 0.5"}}
TERMS = {"z12": ["z1", "z2", "centre"], "z13": ["high"], "z23": ["z1"]}
FIGURES = ["estimate", "se", "ci_low", "ci_high", "p_value", "se_analytic"]
COLUMNS = ["stratum", "model", "transition", "term", *FIGURES, "se_kind", "status"]


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A cohort that is warned of at each step: its settings, its gaps, its fits and its checks."""
    is_case = pl.col("onset_age").is_not_null()
    cohort(2000).with_columns(
        sex=pl.when(ID % 2 == 0).then(pl.lit("female")).otherwise(pl.lit("male")),
        centre=pl.when(~is_case & (ID % 31 == 0)).then(pl.lit("Small")).otherwise(pl.lit("Leeds")),
        # Among cases it has the opposite sign after 30, so its hazards are not proportional.
        z2=pl.when(ID % 3 > 0).then(
            pl.col("z2") + (0.5 * (30 - pl.col("onset_age")).sign()).fill_null(0)
        ),
    ).write_csv(tmp_path / "cohort.csv")
    analysis = {"variables": VARIABLES, "model": TERMS | {"strata": "sex"}, "bootstrap": 4}
    config = {"version": 1, "inputs": {"cohort_table": "cohort.csv"}, "analyses": {"a": analysis}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    (tmp_path / "variables.yaml").write_text(yaml.safe_dump(VARIABLES))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def read_results(folder):
    coefficients = pd.read_csv(folder / "coefficients.tsv", sep="\t", dtype={"transition": str})
    return coefficients, list(pd.read_csv(folder / "warnings.tsv", sep="\t")["warning"])


def printed_warnings(result):
    lines = result.stderr.splitlines()
    return [line.removeprefix("Warning: ") for line in lines if line.startswith("Warning: ")]


def assert_same_rows(found, expected):
    """`expected` may have further models. Its figures were printed to six digits or more."""
    expected = expected[expected["model"].isin(found["model"])].reset_index(drop=True)
    blanks = {"transition": "", "se_kind": ""}
    found, expected = (table[COLUMNS].fillna(blanks) for table in (found, expected))
    assert_frame_equal(found, expected, check_dtype=False, rtol=1e-5)


def test_every_way_of_running_gives_the_same_estimates_errors_and_warnings(study):
    options = ["--snakefile", SNAKEFILE, "--configfile", "study.yaml"]
    Study(study).snakemake("results/a/tables/coefficients.tsv", *options)
    coefficients, warnings = read_results(study / "results/a/tables")
    assert warnings[0].startswith("About 35% of the eligible")
    for words in ("own units", "has no events", "only 4 bootstrap", "not proportional"):
        assert any(words in text for text in warnings), words

    flags = [f"--{key}={','.join(names)}" for key, names in TERMS.items()]
    flags += ["--strata=sex", "--variables=variables.yaml", "--bootstrap=4", "--save-fit=fit.npz"]
    command = fit_tables("cohort.csv", "--out", "command", *flags)
    from_command, written = read_results(study / "command/tables")
    assert_frame_equal(from_command, coefficients, check_exact=True)
    assert written == printed_warnings(command) == warnings

    library = IllnessDeathFitter(bootstrap=4)
    frame = pl.read_csv("cohort.csv")
    with pytest.warns(FrailbankWarning) as raised:
        library.fit(frame, strata="sex", variables=VARIABLES, since_onset="auto", **TERMS)
    assert [str(warning.message) for warning in raised] == warnings
    library.save("library.npz")

    saved = map(IllnessDeathFitter.load, ("derived/a/fit.npz", "fit.npz", "library.npz"))
    for fitter in (library, *saved):
        assert_same_rows(fitter.summary, coefficients)
        assert fitter.warnings == warnings
        assert_frame_equal(
            fitter.covariance.query("model == 'frailty'"),
            library.covariance.query("model == 'frailty'"),
        )

    # `check` stops before the fits, so it gives the warnings about the sample.
    checked = printed_warnings(CliRunner().invoke(main, ["check", "--configfile", "study.yaml"]))
    assert checked == [text for text in warnings if "About 35%" in text or "own units" in text]
