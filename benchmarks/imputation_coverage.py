"""Bias and coverage after multiple imputation, against the truth and the complete cases.

    python benchmarks/imputation_coverage.py [COHORTS] [FIRST_SEED]

The cohorts are synthetic. Lives are drawn from birth, and only those who are alive at their age of
entry are enrolled, so there is delayed entry and there are prevalent cases. BMI and smoking have
gaps whose chance depends on the outcomes, on the exposure `treated` and on both together. The exit
status is 1 if an imputed interval's coverage is outside 93% to 97%.
"""

import logging
import sys

import numpy as np
import polars as pl
from scipy.special import expit

from frailbank.analysis.sample.people import eligible_people
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.exposures.at_risk import AtRisk
from frailbank.exposures.estimates import Estimates
from frailbank.exposures.people import histories_of
from frailbank.exposures.settings import ExposureSettings
from frailbank.imputation.pooling import Pooled
from frailbank.imputation.strata import eligible_strata

BORN, IMPUTATIONS = 4000, 10
NAMES = ["treated", "bmi", "smoker", "score"]
# The log hazard ratios of NAMES. BMI is in SDs.
TRUTH = {"12": [0.4, 0.3, 0.6, 0.3], "13": [0.3, 0.2, 0.5, 0.2], "23": [0.3, 0.2, 0.4, 0.1]}
# Each hazard grows by 7% a year, and has this yearly rate at age 60.
GROWTH, RATES = 0.07, {"12": 0.007, "13": 0.005, "23": 0.025}
SETTINGS, MODEL = ExposureSettings(of="treated", adjust=NAMES), ModelSettings(since_onset=())


def cohort(rng: np.random.Generator) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the enrolled with all their values, and the same people with gaps."""
    score = rng.normal(size=BORN)
    smoker = rng.random(BORN) < expit(-0.8 + 0.5 * score)
    bmi = 0.4 * score + 0.3 * smoker + 0.9 * rng.normal(size=BORN)
    treated = rng.random(BORN) < expit(-0.5 + 0.5 * bmi + 0.5 * smoker)
    z = np.column_stack([treated, bmi, smoker, score])

    def age_at_event(transition: str, start: np.ndarray | float) -> np.ndarray:
        rate = RATES[transition] * np.exp(z @ TRUTH[transition])
        reached = np.exp(GROWTH * (start - 60)) + GROWTH * rng.exponential(size=BORN) / rate
        return 60 + np.log(reached) / GROWTH

    onset, death = age_at_event("12", 0), age_at_event("13", 0)
    death = np.where(onset < death, age_at_event("23", onset), death)
    entry = rng.uniform(40, 70, BORN)
    exit = np.minimum(death, entry + rng.uniform(10, 14, BORN))
    ill, died = onset < exit, death == exit
    ages = {"entry_age": entry, "onset_age": np.where(ill, onset, np.nan), "exit_age": exit}
    full = pl.DataFrame({"id": np.arange(BORN), **ages, "died": died}).hstack(
        pl.DataFrame(z, NAMES)
    )
    chance = expit(
        -1.8 + 0.3 * treated + 0.2 * ill + 0.2 * died + treated * (0.6 * ill + 0.7 * died)
    )
    gaps = [full[name].set(pl.Series(rng.random(BORN) < chance), None) for name in NAMES[1:3]]
    return full.filter(entry < death), full.with_columns(gaps).filter(entry < death)


def fit(table: pl.DataFrame, at_risk: AtRisk) -> Estimates:
    terms = {name: table[name].to_numpy()[at_risk.person] for name in NAMES}
    return Estimates.of(at_risk.fit(terms), len(NAMES))


def estimates(seed: int) -> list[dict]:
    full, given = cohort(np.random.default_rng(seed))
    (stratum,) = eligible_strata(eligible_people(given, MODEL, Audit()), SETTINGS, MODEL)
    imputed = [stratum.impute(seed, number)[0] for number in range(IMPUTATIONS)]
    complete, rows = given.drop_nulls(NAMES), []
    for transition, truth in TRUTH.items():
        everyone = AtRisk.of(histories_of(full), transition, ())
        found = {
            "no gaps": fit(full, everyone),
            "complete": fit(complete, AtRisk.of(histories_of(complete), transition, ())),
            "imputed": Pooled.of_imputations([fit(table, everyone) for table in imputed]),
        }
        about = {"transition": transition, "events": len(everyone.risk_sets.events)}
        about |= {"people": len(full), "complete_cases": len(complete)}
        about["prevalent"] = (full["onset_age"].fill_nan(None) <= full["entry_age"]).sum()
        for data, own in found.items():
            estimate, margin, _ = own.contrast(np.eye(len(NAMES)))
            rows += [
                about
                | {"variable": name, "truth": true, "data": data, "error": e - true, "margin": m}
                for name, true, e, m in zip(NAMES[:3], truth, estimate, margin, strict=False)
            ]
    return rows


def main(cohorts: int = 1000, first_seed: int = 0) -> int:
    logging.disable()
    seeds = range(first_seed, first_seed + cohorts)
    rows = pl.DataFrame([row for seed in seeds for row in estimates(seed)])
    summary = rows.group_by("transition", "variable", "truth", "data", maintain_order=True).agg(
        events=pl.mean("events").round(),
        bias=pl.mean("error").round(3),
        sd=pl.std("error").round(3),
        coverage=(100 * (pl.col("error").abs() < pl.col("margin")).mean()).round(1),
    )
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=200, tbl_formatting="MARKDOWN"):
        print(rows.select("people", "prevalent", "complete_cases").mean())
        print(summary.pivot("data", values=["bias", "sd", "coverage"]))
    return int(not summary.filter(data="imputed")["coverage"].is_between(93, 97).all())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
