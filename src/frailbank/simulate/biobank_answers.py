"""What the synthetic participants told the assessment centre, in UK Biobank's codes."""

import numpy as np
import polars as pl

from frailbank.simulate.biobank_columns import chance, multi_select

DO_NOT_KNOW, DECLINED, NONE_OF_THESE = -1, -3, -7
# Only those whose true answer is no fail to answer, so the default rule loses nothing.
UNANSWERED = 0.01
UNMEASURED = 0.003


def answer_columns(rng: np.random.Generator, people: pl.DataFrame) -> list[pl.Series]:
    size = people.height

    def has(factor: str) -> np.ndarray:
        return people[factor].to_numpy() > 0

    def sometimes(code: int, share: float) -> np.ndarray:
        return code * (rng.random(size) < share)

    def no(codes: np.ndarray | int) -> np.ndarray:
        return np.where(rng.random(size) < UNANSWERED, DECLINED, codes)

    def or_none(*options: np.ndarray) -> list[np.ndarray]:
        return [np.where(np.any(options, axis=0), options[0], no(NONE_OF_THESE)), *options[1:]]

    no_height = chance(rng, people, UNMEASURED)
    no_bmi = no_height | chance(rng, people, UNMEASURED)
    smoking = np.where(has("ever_smoked"), 1 + sometimes(1, 0.23), no(0))
    alcohol = np.choose(
        people["alcohol"], [no(rng.integers(4, 7, size)), 3, 1 + sometimes(1, 0.53)]
    )
    hormones = np.where(has("hormones"), 1, no(sometimes(DO_NOT_KNOW, UNANSWERED)))
    exercise = has("physical_activity") * (2 + sometimes(1, 0.15))
    drugs = or_none(1 * has("aspirin"), 2 * has("ibuprofen"), sometimes(3, 0.22))
    return [
        people["height"].cast(pl.Int32).set(no_height, None).alias("50-0.0"),
        people["bmi"].set(no_bmi, None).alias("21001-0.0"),
        pl.Series("20116-0.0", smoking),
        pl.Series("1558-0.0", alcohol),
        pl.Series("2814-0.0", hormones).set(people["male"], None),
        *multi_select(6138, _qualifications(rng, people["education"].to_numpy())),
        *multi_select(6154, drugs),
        *multi_select(6164, or_none(sometimes(1, 0.7), exercise, sometimes(4, 0.5))),
        *_family_illnesses(rng, has("family_history")),
    ]


def _qualifications(rng: np.random.Generator, level: np.ndarray) -> list[np.ndarray]:
    school, vocational = rng.integers(2, 5, len(level)), rng.integers(5, 7, len(level))
    highest = np.choose(level, [DECLINED, NONE_OF_THESE, school, vocational, 1])
    return [highest, school * (level > 2) * (rng.random(len(level)) < 0.7)]


def _family_illnesses(rng: np.random.Generator, bowel_cancer: np.ndarray) -> list[pl.Series]:
    """Each relative has an answer to either group of illnesses; bowel cancer is in the second."""
    size = len(bowel_cancer)
    relative = rng.choice([20107, 20110, 20111], size, p=[0.42, 0.38, 0.2])
    columns = []
    for field, asked_share in ((20107, 0.98), (20110, 0.98), (20111, 0.87)):
        ill = bowel_cancer & (relative == field)
        asked = ill | (rng.random(size) < asked_share)
        first = rng.choice([-17, 1, 8, 9, -11], size, p=[0.45, 0.22, 0.18, 0.09, 0.06])
        second = rng.choice([-27, 3, 12, -21, -23], size, p=[0.8, 0.07, 0.06, 0.065, 0.005])
        columns += multi_select(field, [first * asked, np.where(ill, 4, second) * asked])
    return columns
