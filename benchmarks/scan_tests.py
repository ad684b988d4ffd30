"""How often a scan's p-values fall below 0.001 when the exposure has no effect.

    python benchmarks/scan_tests.py [TESTS]

The cohorts are synthetic, with delayed entry, and each design has TESTS tests. Every exposure is
correlated with a covariate that raises the hazard. The exit status is 1 if, in any design, the rows
that are not marked fall below 0.001 over twice as often as they should.
"""

import sys
from collections.abc import Callable
from math import erfc, sqrt

import numpy as np
import polars as pl

from frailbank.models.histories import Histories
from frailbank.scans.people import Exposure
from frailbank.scans.rows import fit_outcome

LEVEL, EXPOSURES_A_COHORT = 0.001, 250
# From a standard normal value.
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "normal": lambda x: x,
    "2% exposed": lambda x: 1.0 * (x > 2.054),
    "log-normal": np.exp,
}
# The transition, the people at risk, the events, the covariates and the exposure.
DESIGNS = [
    ("12", 3000, 50, 2, "2% exposed"),
    ("12", 3000, 50, 2, "log-normal"),
    ("12", 3000, 50, 12, "normal"),
    ("12", 3000, 500, 2, "2% exposed"),
    ("23", 1000, 50, 2, "2% exposed"),
    ("23", 160, 50, 12, "normal"),
    ("23", 100, 50, 12, "normal"),
]


def histories_of(transition: str, risk: np.ndarray, events: int, rng: np.random.Generator):
    """Follow everyone until the cohort has had exactly this many events."""
    entry, wait = rng.uniform(40, 70, len(risk)), rng.exponential(1 / risk)
    wait *= 12 / np.sort(wait)[events - 1]
    exit, has_event = entry + np.minimum(wait, 12.001), wait < 12.001
    if transition == "12":
        return Histories(entry, np.where(has_event, exit, np.nan), exit + 1e-3, exit < 0)
    return Histories(entry, entry - rng.uniform(0, 1, len(risk)), exit, has_event)


def null_rows(design: tuple, seed: int) -> pl.DataFrame:
    transition, people, events, covariates, shape = design
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    z = rng.normal(size=(covariates, people))
    histories = histories_of(transition, np.exp(0.4 * z[0]), events, rng)
    values = SHAPES[shape](0.3 * z[0] + sqrt(0.91) * rng.normal(size=(EXPOSURES_A_COHORT, people)))
    exposures = [(Exposure(name=str(k)), x) for k, x in enumerate(values)]
    terms = {f"z{j}": column for j, column in enumerate(z)}
    return fit_outcome("", histories, np.ones(people, bool), exposures, terms, [transition], events)


def main(tests: int = 16_000) -> int:
    print("| Transition | People | Events | Covariates | Exposure | Wald | Unmarked | All rows |")
    print("|---|--:|--:|--:|---|--:|--:|--:|")
    is_too_often = False
    for design in DESIGNS:
        rows = pl.concat(null_rows(design, seed) for seed in range(tests // EXPOSURES_A_COHORT))
        z = (rows["coefficient"] / rows["se"]).drop_nulls()
        wald = pl.Series([erfc(abs(value) / sqrt(2)) for value in z])
        found = [wald, rows.filter(status="ok")["p_value"], rows["p_value"].drop_nulls()]
        counts = [f"{(p < LEVEL).sum()} of {len(p):,}" for p in found]
        print("|", " | ".join(map(str, [*design, *counts])), "|", flush=True)
        is_too_often |= (found[1] < LEVEL).sum() > 2 * LEVEL * len(found[1])
    return int(is_too_often)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
