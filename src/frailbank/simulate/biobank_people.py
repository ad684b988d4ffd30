"""The synthetic participants as they truly are, before any record is made of them.

Dates are days since 1970.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from frailbank.bundle import bundled
from frailbank.cohort.days import DAYS_PER_YEAR
from frailbank.models.hazards import Floats
from frailbank.models.laws import Gamma
from frailbank.simulate.biobank_studies import STUDIES, draw_traits, study_predictors
from frailbank.simulate.biobank_truth import TRUTHS, mortality
from frailbank.simulate.design import draw_histories

MALE_SHARE = 0.468
RECRUITMENT_AGES = {37: 0.0, 40: 0.0005, 45: 0.10, 50: 0.23, 55: 0.38, 60: 0.56, 65: 0.805, 70: 1.0}
RECRUITMENT_DAYS = {"2006-03-13": 0.0, "2007-04-01": 0.008, "2008-01-01": 0.10, "2010-08-01": 1.0}
# Nothing later than this is in the files. It lies a year past the censoring dates.
LAST_RECORD = int(np.datetime64("2017-03-31").astype(int))
NEVER = 10**6
# The incident cases behind the standard errors of the shipped SNPs.
PAPER_ONSETS = 2792


class Factor(NamedTuple):
    """A risk factor in categories: their shares, and their weights in the paper's Table S1."""

    shares: tuple[float, ...]
    weights: tuple[float, ...]


FACTORS = {
    "family_history": Factor((0.89, 0.11), (0, 0.271)),
    "ever_smoked": Factor((0.55, 0.45), (0, 0.168)),
    "alcohol": Factor((0.31, 0.26, 0.43), (0, 0.034, 0.093)),
    "physical_activity": Factor((0.5, 0.5), (0, -0.010)),
    "education": Factor((0.02, 0.17, 0.27, 0.22, 0.32), (0, -0.241, -0.240, -0.243, -0.304)),
    "aspirin": Factor((0.86, 0.14), (0, 0.066)),
    "ibuprofen": Factor((0.85, 0.15), (0, -0.092)),
    "hormones": Factor((0.62, 0.38), (0, -0.047)),
}
HEIGHT_WEIGHT, BMI_WEIGHT = 0.005, 0.016


class People(NamedTuple):
    table: pl.DataFrame
    genotypes: np.ndarray  # variants by people


def read_snps() -> pl.DataFrame:
    """The shipped SNPs, each with the minor allele frequency that its standard error implies."""
    snps = pl.read_csv(
        bundled("resources/crc_snps.tsv").read_bytes(),
        separator="\t",
        comment_prefix="#",
        schema_overrides={"chromosome": pl.String},
    )
    variance = (1 / (PAPER_ONSETS * pl.col("se") ** 2)).clip(upper_bound=0.5)
    return snps.with_columns(frequency=(1 - (1 - 2 * variance).sqrt()) / 2)


def draw_people(
    rng: np.random.Generator, size: int, snps: pl.DataFrame, event_scale: float, study: str | None
) -> People:
    """`size` people who lived to be recruited. `onset` and `death` are NEVER if far off."""
    tables, genotypes, wanted = [], [], size
    while wanted:
        # The scores' quantiles are taken within a draw, so a draw is never small.
        born = _draw_births(rng, max(int(1.1 * wanted), 5000), snps, event_scale, study)
        alive = (born.table["death"] > born.table["recruited"]).arg_true().head(wanted)
        tables.append(born.table[alive])
        genotypes.append(born.genotypes.take(alive.to_numpy(), axis=1))
        wanted -= len(alive)
    return People(pl.concat(tables, rechunk=True), np.hstack(genotypes))


def _draw_births(
    rng: np.random.Generator, size: int, snps: pl.DataFrame, event_scale: float, study: str | None
) -> People:
    male = rng.random(size) < MALE_SHARE
    days = np.array(list(RECRUITMENT_DAYS), dtype="datetime64[D]").astype(int)
    recruited = np.interp(rng.random(size), list(RECRUITMENT_DAYS.values()), days).astype(int)
    age = np.interp(rng.random(size), list(RECRUITMENT_AGES.values()), list(RECRUITMENT_AGES))
    born = recruited - (age * DAYS_PER_YEAR).astype(int)
    factors, environment = _draw_factors(rng, male)
    genotypes, genetics = _draw_genotypes(rng, size, snps)

    quantiles = {"g_score": np.empty(size), "e_score": np.empty(size)}
    onset, death = np.empty(size), np.empty(size)
    for sex, truth in TRUTHS.items():
        own = male == (sex == "male")
        theirs = {"g_score": _quantiles(genetics[own]), "e_score": _quantiles(environment[own])}
        for name, values in theirs.items():
            quantiles[name][own] = values
        hazards, predictors = truth.hazards(event_scale), truth.predictors(theirs)
        onset[own], death[own] = draw_histories(
            rng, Gamma(), truth.theta, hazards, predictors, truth.since_onset
        )
    dates = {"born": born, "recruited": recruited}
    dates |= {"onset": day_at(born, onset), "death": day_at(born, death)}
    table = pl.DataFrame({"male": male, **dates, **quantiles, **factors})
    return People(_with_study(rng, table, study, event_scale) if study else table, genotypes)


def _with_study(
    rng: np.random.Generator, people: pl.DataFrame, study: str, event_scale: float
) -> pl.DataFrame:
    """Death follows the study's disease, so colorectal cancer's truth does not hold here."""
    people, truth = people.with_columns(**draw_traits(rng, people.height)), STUDIES[study]
    given = truth.hazards(event_scale), study_predictors(study, people), truth.since_onset
    ages = draw_histories(rng, Gamma(), truth.theta, *given)
    onset, death = (pl.Series(day_at(people["born"].to_numpy(), age)) for age in ages)
    colorectal = pl.when(pl.col("onset") < death).then("onset").otherwise(NEVER)
    return people.with_columns(study_onset=onset, death=death, onset=colorectal)


def study_life_table(rng: np.random.Generator, study: str, event_scale: float) -> pl.DataFrame:
    born = _draw_births(rng, 20_000, read_snps(), event_scale, study).table
    hazards, predictors = STUDIES[study].hazards(event_scale), study_predictors(study, born)
    male = born["male"].to_numpy()
    return pl.concat(
        mortality(sex, hazards, {t: values[own] for t, values in predictors.items()})
        for sex, own in (("female", ~male), ("male", male))
    )


def day_at(born: np.ndarray, age: Floats) -> np.ndarray:
    return np.minimum(born + np.ceil(age * DAYS_PER_YEAR), NEVER).astype(int)


def _draw_factors(
    rng: np.random.Generator, male: np.ndarray
) -> tuple[dict[str, np.ndarray], Floats]:
    """Risk factors and their score. Sex's own weight is left out: no quantile depends on it."""
    size = len(male)
    factors = {name: rng.choice(len(f.shares), size, p=f.shares) for name, f in FACTORS.items()}
    factors["hormones"] *= ~male
    score = np.sum([np.take(f.weights, factors[name]) for name, f in FACTORS.items()], axis=0)
    height = np.round(rng.normal(np.where(male, 175.6, 162.4), 6.6))
    bmi = np.round(14 + rng.lognormal(np.where(male, 2.58, 2.50), np.where(male, 0.29, 0.37)), 4)
    score += HEIGHT_WEIGHT * height + BMI_WEIGHT * bmi
    return {**factors, "height": height, "bmi": bmi}, score


def _draw_genotypes(
    rng: np.random.Generator, size: int, snps: pl.DataFrame
) -> tuple[np.ndarray, Floats]:
    genotypes, score = np.empty((snps.height, size), dtype=np.int8), np.zeros(size)
    for counts, frequency, weight in zip(genotypes, snps["frequency"], snps["weight"], strict=True):
        draw = rng.random(size, dtype=np.float32)
        counts[:] = draw < 1 - (1 - frequency) ** 2
        counts += draw < frequency**2
        score += weight * counts
    return genotypes, score


def _quantiles(score: Floats) -> Floats:
    quantiles = np.empty(len(score))
    quantiles[np.argsort(score, kind="stable")] = (np.arange(len(score)) + 0.5) / len(score)
    return quantiles
