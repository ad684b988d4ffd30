"""How often each test of an exposure rejects at 5% when its hypothesis is true.

    python benchmarks/exposure_tests.py [COHORTS]

The cohorts are synthetic, with delayed entry and prevalent cases. The exposures are correlated with
a covariate that raises every hazard. Smoking has no effect, and that of BMI is linear, so every
test but BMI's overall one is of a true hypothesis. The exit status is 1 if a test's size is outside
3.5% to 6.5%.
"""

import sys

from exposures import follow_up  # isort: split

import numpy as np
import polars as pl

from frailbank.covariates.recipes import Recipe, learn, raw_name
from frailbank.exposures.design import ExposureDesign
from frailbank.exposures.fitting import fit_exposures
from frailbank.exposures.settings import ExposureSettings
from frailbank.exposures.tables import exposure_tables

PEOPLE = 6000
RECIPES = {
    "smoking": Recipe(levels={"never": [0], "previous": [1], "current": [2]}),
    "bmi": Recipe(spline=4),
}
SETTINGS = ExposureSettings(
    of=["smoking", "bmi"], adjust=["sex", "score", "bmi"], subgroups="sex", baseline_by="centre"
)


def p_values(seed: int) -> pl.DataFrame:
    rng = np.random.default_rng(seed)
    score, male = rng.normal(size=PEOPLE), rng.random(PEOPLE) < 0.5
    bmi = rng.normal(27 + score, 4)
    table = pl.DataFrame({"score": score, "sex": male, "centre": rng.integers(0, 4, PEOPLE)})
    table = table.with_columns(
        pl.Series(raw_name("smoking"), np.digitize(rng.normal(0.5 * score), [0, 1])),
        pl.Series(raw_name("bmi"), bmi),
    )
    histories = follow_up(0.5 * score + 0.3 * male + 0.04 * bmi, 0.01, rng)
    people, recipes = learn(table, RECIPES)
    design = ExposureDesign.of(people, SETTINGS, recipes, since_onset=(1, 5))
    tests = exposure_tables(fit_exposures(people, histories, design), design)["exposure_tests"]
    events = {t: len(risk_sets.events) for t, risk_sets in histories.risk_sets.items()}
    is_true = (pl.col("exposure") == "smoking") | (pl.col("test") != "overall")
    return tests.filter(is_true).with_columns(events=pl.col("transition").replace_strict(events))


def main(cohorts: int = 1000) -> int:
    sizes = (
        pl.concat(p_values(seed) for seed in range(cohorts))
        .group_by("exposure", "test", "transition", maintain_order=True)
        .agg(
            events=pl.mean("events").round(),
            failed=(pl.col("status") != "ok").sum(),
            percent=100 * (pl.col("p_value") < 0.05).mean(),
        )
    )
    with pl.Config(tbl_rows=-1, tbl_formatting="MARKDOWN", tbl_hide_column_data_types=True):
        print(sizes)
    return int(not sizes["percent"].is_between(3.5, 6.5).all())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
