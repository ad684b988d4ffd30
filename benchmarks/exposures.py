"""The speed of the exposure tables, as a ratio to R's survival.

    python benchmarks/exposures.py [PEOPLE]

The cohorts are synthetic, and times are the processor's, on one thread. frailbank's time for the
tables runs from the table of people. R's is that of `coxph` alone, on each of the same models with
its matrix ready. Every estimate is checked against R's. The exit status is 1 if a target is missed.
"""

import sys
from collections.abc import Iterator
from unittest.mock import patch

from estimator import Result, as_ratio, best, cox_table, coxph  # isort: split

import numpy as np
import polars as pl

from frailbank.covariates.recipes import Recipe, learn, raw_name
from frailbank.exposures.at_risk import AtRisk
from frailbank.exposures.design import ExposureDesign
from frailbank.exposures.fitting import fit_exposures
from frailbank.exposures.settings import ExposureSettings
from frailbank.exposures.tables import exposure_tables
from frailbank.models.bands import choose_bands
from frailbank.models.histories import Histories

GROUPS = {"sex": 2, "g1": 2, "g2": 2, "g3": 3, "g4": 3, "g5": 4}
NUMBERS = [f"x{j}" for j in range(18)]
# The exposure's 2 terms and 1, 10 or 28 others.
SETTINGS = ExposureSettings(
    of="smoking",
    adjust={"Basic": "sex", "Middle": list(GROUPS)[1:], "Full": NUMBERS},
    subgroups=list(GROUPS),
)


def follow_up(predictor: np.ndarray, rate: float, rng: np.random.Generator) -> Histories:
    """Draw about 13 years of follow-up, to the day. `rate` is the yearly rate of onset."""
    size, risk = len(predictor), np.exp(predictor - predictor.mean())
    entry = rng.uniform(40, 70, size)
    onset = entry - 2 + rng.exponential(1 / rate / risk)
    death = entry + rng.exponential(200 / risk**0.5)
    ill = np.maximum(onset, entry) + rng.exponential(20 / risk**0.5)
    death, end = np.where(onset < death, ill, death), entry + rng.uniform(12, 14, size)
    entry, onset, exit = (np.ceil(365 * age) / 365 for age in (entry, onset, np.fmin(death, end)))
    return Histories(entry, np.where(onset < exit, onset, np.nan), exit, death < end)


def tables(size: int) -> Iterator[Result]:
    rng = np.random.default_rng(1)
    smoking = rng.choice(3, size, p=[0.55, 0.35, 0.1])
    numbers = rng.normal(size=(len(NUMBERS), size)) + 0.2 * smoking
    groups = {name: rng.choice(list("abcd")[:count], size) for name, count in GROUPS.items()}
    table = pl.DataFrame(
        {raw_name("smoking"): smoking} | groups | dict(zip(NUMBERS, numbers, strict=True))
    )
    levels = {"never": [0], "previous": [1], "current": [2]}
    people, recipes = learn(table, {"smoking": Recipe(levels=levels)})
    predictor = 0.4 * smoking + rng.normal(0, 0.1, len(NUMBERS)) @ numbers
    histories = follow_up(predictor + 0.3 * (groups["sex"] == "b"), 0.003, rng)

    def run() -> None:
        design = ExposureDesign.of(people, SETTINGS, recipes, choose_bands(histories))
        exposure_tables(fit_exposures(people, histories, design), design)

    ours, peer, fit = best(run, tries=2), [], AtRisk.fit

    def fit_in_both(at_risk, terms, like=None):
        found, risk_sets = fit(at_risk, terms, like), at_risk.risk_sets
        event = np.isin(np.arange(len(risk_sets.first)), risk_sets.events)
        rows = cox_table(risk_sets.first, risk_sets.stop, event, at_risk.matrix(terms))
        seconds, coefficients = coxph([rows], tries=1)
        np.testing.assert_allclose(found.coefficients, coefficients, atol=1e-5)
        peer.append(seconds)
        return found

    with patch.object(AtRisk, "fit", fit_in_both):
        run()
    work = f"Exposure tables, {size:,} people"
    yield Result(work, ours, f"R, the same {len(peer)} fits", sum(peer), 1 / 20)


def main(size: int = 500_000) -> int:
    print("| Work | Seconds | Against | That takes | Ratio | Target |\n|---|--:|---|--:|--:|--:|")
    missed = False
    for work, ours, name, peer, most, _ in tables(size):
        figures = f"{ours:.3g} | {name} | {peer:.3g} | {as_ratio(ours / peer)}"
        print(f"| {work} | {figures} | {as_ratio(most)} |", flush=True)
        missed |= ours / peer > most
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
