"""The diseases and proteins that the synthetic biobank has on request, for scans.

They have a random stream of their own. Most depend on nothing but age, and a few have the planted
effects of `PLANTED`. Every size is invented.
"""

import re
from pathlib import Path

import numpy as np
import polars as pl

from frailbank.cohort.days import DAYS_PER_YEAR
from frailbank.files.atomic import atomic_path, write_text
from frailbank.records.showcase import shipped_labels
from frailbank.scans.icd10 import sex_of
from frailbank.simulate.biobank_columns import as_date, spread
from frailbank.simulate.biobank_people import LAST_RECORD, NEVER, day_at
from frailbank.simulate.biobank_records import HOSPITAL_FROM

# By outcome and transition, the hazard ratio for 1 SD of the polygenic score or of a protein.
PLANTED: dict[str, dict[str, dict[str, float]]] = {
    "I50": {
        "12": {"prs": 1.4, "protein_1": 1.8},
        "23": {"prs": 0.7, "protein_1": 1.4, "protein_4": 1.5},
    },
    "N18": {"12": {"prs": 1.3, "protein_2": 1.9}, "23": {"prs": 1.3, "protein_2": 1.3}},
    "J84": {"12": {"protein_3": 1.7}, "23": {"prs": 0.7}},
    "G47": {"12": {"prs": 1.6}},
    "K80": {"12": {"prs": 1.5, "protein_6": 1.4}},
    "M10": {"12": {"prs": 1.5, "protein_5": 0.65}},
    "M16": {"12": {"prs": 1.3}},
    "M81": {"12": {"prs": 0.7}},
    "N85": {"12": {"prs": 1.4}},
}
PLANTED_PROTEINS = 6
_FATAL = [code for code, effects in PLANTED.items() if "23" in effects]
# Yearly hazards: of a planted disease at 60, and of death after a fatal one.
_PLANTED_RATE, _CASE_DEATH = 0.0007, 0.06
# The hazard of onset is proportional to age to one less than this power.
_POWER = 4
# Cancers, and the codes that the other records or the shipped phenotypes use, are left alone.
_FREE_CODE = re.compile(
    r"(?!A81|E03|E1|F0|F10|G3[01]|H26|I10|I2|I48|I6|J18|J44|K57|M17)(D[5-8]|[ABE-N]\d)\d"
)
# As in UK Biobank, about this many people have proteins.
_WITH_PROTEINS, _GAPS, _LATENT_FACTORS = 53_000, 0.05, 5
_ROWS_AT_ONCE = 2000


class Diseases:
    """Draws `diseases` diseases and `proteins` proteins, for one chunk of people at a time."""

    def __init__(
        self, diseases: int, proteins: int, participants: int, seed: int, event_scale: float
    ) -> None:
        self._rng = rng = np.random.default_rng([seed, 2])
        known = shipped_labels(19)
        free = [
            code for code in sorted(known) if _FREE_CODE.fullmatch(code) and code not in PLANTED
        ]
        others = rng.permutation(free)[: diseases - len(PLANTED)].tolist()
        rates = event_scale * 10 ** rng.uniform(-4.3, -2.6, len(others))
        # The fatal diseases stay rare, or their causes would predict every other disease.
        self._rates = dict.fromkeys(PLANTED, _PLANTED_RATE * min(event_scale, 3))
        self._rates |= dict(zip(others, rates.clip(max=0.01), strict=True))
        self._recorded = {
            code: [one for digit in "0123456789" if (one := code + digit) in known] or [code]
            for code in self._rates
        }
        # Nobody comes near this many diseases.
        self._width = min(diseases, 20 + round(70 * sum(self._rates.values())))
        self._measured = min(_WITH_PROTEINS / participants, 1)
        self._loadings = rng.normal(0, 0.25, (_LATENT_FACTORS, proteins)).astype(np.float32)
        self._scales = rng.uniform(0.3, 1.5, proteins).astype(np.float32)

    def draw(self, people: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Return the people with their planted exposures and new deaths, and their diagnoses."""
        rng, size = self._rng, people.height
        values = {f"protein_{k + 1}": rng.normal(size=size) for k in range(PLANTED_PROTEINS)}
        values["prs"] = rng.normal(size=size)
        people = people.with_columns(pl.Series(f"planted {k}", v) for k, v in values.items())
        born, recruited, male = (people[name].to_numpy() for name in ("born", "recruited", "male"))
        death = people["death"].to_numpy().copy()
        first_day = people.select(HOSPITAL_FROM).item()
        start, end = (
            ((day - born) / DAYS_PER_YEAR / 60) ** _POWER
            for day in (first_day, np.minimum(death, LAST_RECORD) - 1)
        )

        def risk(code: str, transition: str) -> np.ndarray:
            effects = PLANTED.get(code, {}).get(transition, {})
            return np.exp(sum(np.log(ratio) * values[name] for name, ratio in effects.items()))

        # Those with a fatal disease get no other, so that death after the others has no cause here.
        is_free, found = np.ones(size, dtype=bool), []
        for code, rate in self._rates.items():
            reached = start + rng.standard_exponential(size) * _POWER / (
                60 * rate * risk(code, "12")
            )
            sex = sex_of([code])
            rows = np.flatnonzero((reached < end) & is_free & (not sex or male == (sex == "male")))
            onset = day_at(born[rows], 60 * reached[rows] ** (1 / _POWER))
            if code in _FATAL:
                years = rng.standard_exponential(len(rows)) / (_CASE_DEATH * risk(code, "23")[rows])
                death[rows], is_free[rows] = (
                    day_at(np.maximum(onset, recruited[rows]), years),
                    False,
                )
            codes = pl.Series(self._recorded[code])
            recorded = codes.gather(rng.integers(len(codes), size=len(rows)))
            found.append(pl.DataFrame({"row": rows, "code": recorded, "day": onset}))
        people = people.with_columns(death=death)
        onsets = pl.col({"onset", "study_onset"}.intersection(people.columns))
        people = people.with_columns(
            pl.when(onsets <= pl.col("death")).then(onsets).otherwise(NEVER)
        )
        return people, pl.concat(found).with_columns(date=as_date("day"))

    def with_diagnoses(self, export: pl.DataFrame, diagnoses: pl.DataFrame) -> pl.DataFrame:
        """Return the main table with these after the hospital diagnoses that it has."""
        taken = sum(name.startswith("41270-") for name in export.columns)
        names = {"code": "41270-0.{}", "date": "41280-0.{}"}
        return export.hstack(spread(diagnoses, export.height, names, self._width, taken))

    def write_scores(self, people: pl.DataFrame, path: Path) -> None:
        scores = people.filter("genotyped").select(eid="id", risk_score="planted prs")
        write_text(path, scores.write_csv(float_precision=4))

    def write_proteins(self, people: pl.DataFrame, path: Path) -> None:
        """Write the table of those who were measured."""
        measured = people.filter(self._rng.random(people.height) < self._measured)
        with atomic_path(path) as partial, partial.open("wb") as file:
            for at, some in enumerate(measured.iter_slices(_ROWS_AT_ONCE)):
                self._proteins(some).write_csv(file, include_header=not at, float_precision=3)

    def _proteins(self, people: pl.DataFrame) -> pl.DataFrame:
        """Those without effects are correlated with one another, and a tenth are skewed."""
        rng, names = self._rng, [f"protein_{k + 1}" for k in range(len(self._scales))]
        values = rng.standard_normal((people.height, len(names)), np.float32)
        values += rng.standard_normal((people.height, _LATENT_FACTORS), np.float32) @ self._loadings
        values[:, 9::10] = np.exp(0.7 * values[:, 9::10])
        values[:, :PLANTED_PROTEINS] = people.select("^planted protein.*$").to_numpy()
        values *= self._scales
        values[rng.random(values.shape, np.float32) < _GAPS] = np.nan
        table = pl.DataFrame(np.asfortranarray(values), names, orient="row", nan_to_null=True)
        return table.insert_column(0, people["id"].alias("eid"))


def planted_table() -> pl.DataFrame:
    rows = [
        (code, exposure, transition, ratio)
        for code, transitions in PLANTED.items()
        for transition, effects in transitions.items()
        for exposure, ratio in effects.items()
    ]
    return pl.DataFrame(rows, ["outcome", "exposure", "transition", "hazard_ratio"], orient="row")
