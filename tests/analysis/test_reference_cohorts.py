"""Public cohorts, against R and a separate implementation of the estimator."""

import polars as pl
import pytest

from tests.analysis.cohorts import fit_tables
from tests.public_cohorts import NAMES, expected

GORFINE = "--z12 z1,z2,z3 --z13 z1,z2 --z23 z1,z4 --min-entry-age 0.05 --life-table"


def read(path):
    return pl.read_csv(path, separator="\t", schema_overrides={"transition": pl.String})


@pytest.fixture(scope="module", params=[*NAMES, "gorfine"])
def fitted(request, public_cohorts, tmp_path_factory):
    """A cohort's file, the values expected of it, and the tables of `frailbank fit`."""
    name, out = request.param, tmp_path_factory.mktemp("fit")
    if name == "gorfine":
        folder = request.getfixturevalue("shared") / "cohorts"
        values = read(folder / "expected.tsv").filter(cohort=name).drop("cohort")
        options = [*GORFINE.split(), folder / "gorfine_life_table.csv"]
    else:
        folder, values = public_cohorts, expected(name)
        options = ["--since-onset", "1,3,5"] if "cox4" in values["model"] else []
    ages = values["term"].str.extract(r"^H\((.*)\)").drop_nulls().unique()
    words = [folder / f"{name}.csv", "--out", out, "--bootstrap", 0, "--ages", ",".join(ages)]
    words += options
    result = fit_tables(*words)
    assert result.exit_code == 0, result.output
    return words[0], values, out / "tables"


def test_every_expected_value_is_reproduced(fitted):
    _, values, tables = fitted
    found = {}
    for row in read(tables / "coefficients.tsv").iter_rows(named=True):
        found[row["model"], row["transition"], row["term"]] = row["estimate"]
        found[row["model"], row["transition"], f"se({row['term']})"] = row["se"]
    for row in read(tables / "baseline_hazards.tsv").iter_rows(named=True):
        found[row["model"], row["transition"], f"H({row['age']:g})"] = row["cumulative_hazard"]
    wanted = {tuple(key): value for *key, value in values.rows()}
    assert len(wanted) > 30
    assert {key: found[key] for key in wanted} == pytest.approx(wanted, rel=1e-4, abs=1e-4)


def test_the_fit_with_an_incidence_table_is_reproduced(shared, tmp_path):
    folder = shared / "cohorts"
    words = [folder / "gorfine.csv", *GORFINE.split(), folder / "gorfine_life_table.csv"]
    words += ["--incidence-table", folder / "gorfine_incidence.csv", "--since-onset", "none"]
    assert fit_tables(*words, "--bootstrap", 0, "--out", tmp_path).exit_code == 0
    found = read(tmp_path / "tables/coefficients.tsv").filter(model="frailty")
    both = read(folder / "expected_incidence.tsv").join(
        found, ["transition", "term"], nulls_equal=True
    )
    assert len(both) == len(found)
    assert both["estimate"].to_list() == pytest.approx(both["value"].to_list(), abs=1e-4)


def test_the_proportional_hazards_tests_agree_with_r(fitted, run_r):
    cohort, _, tables = fitted
    ours = read(tables / "proportional_hazards.tsv")
    terms = ours.filter(pl.col("term") != "GLOBAL").group_by("transition", maintain_order=True)
    z12, z13, z23 = (" + ".join(rows["term"]) for _, rows in terms)
    from_r = run_r(
        pl.read_csv(cohort, infer_schema_length=None),
        f"""ill <- !is.na(d$onset_age); d$left <- ifelse(ill, d$onset_age, d$exit_age)
        d$ill <- ill; healthy <- d[d$entry_age < d$left, ]
        d$start <- pmax(d$entry_age, d$left); cases <- d[ill & d$start < d$exit_age, ]
        exact <- coxph.control(timefix = FALSE)
        test <- function(model, data) {{
            fit <- coxph(model, data, ties = "breslow", control = exact, x = TRUE)
            none <- function(singular) rep(NaN, length(coef(fit)) + 1)
            cat(tryCatch(cox.zph(fit)$table[, "chisq"], error = none), "")
        }}
        test(Surv(entry_age, left, ill) ~ {z12}, healthy)
        test(Surv(entry_age, left, died & !ill) ~ {z13}, healthy)
        test(Surv(start, exit_age, died) ~ {z23}, cases)""",
    )
    # After onset in mgus2 the Kaplan-Meier curve is 0 from the first death, and neither has a test.
    assert ours["chi2"].count() >= 6
    assert ours["chi2"].to_numpy() == pytest.approx(from_r, rel=1e-4, abs=1e-6, nan_ok=True)
