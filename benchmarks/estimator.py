"""The estimator's speed, as ratios to lifelines and R's survival in the same run.

    python benchmarks/estimator.py

All cohorts are synthetic, and everything runs on one thread. A time is the best of a few tries
(the median, for ten times the people), and leaves out imports, compilation and the reading of
files. R is optional. The exit status is 1 if a target is missed.
"""

import os

os.environ.update(dict.fromkeys(["OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"], "1"))

import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from lifelines import CoxPHFitter

from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.inference.bootstrap import resample
from frailbank.models.cox import fit_cox
from frailbank.models.registry import MAIN
from frailbank.models.risk_sets import RiskSets
from frailbank.simulate.scenarios import Scenario, biobank_men, paper_design
from frailbank.simulate.simulation.repetitions import sample_of

REPLICATES = 50
# Reads each table from raw doubles, whose first three columns are entry, exit and event.
COXPH = """
library(survival)
given <- commandArgs(TRUE)
seconds <- 0
for (k in seq(2, length(given), 2)) {
  d <- matrix(readBin(given[k], "double", file.size(given[k]) / 8), ncol = as.integer(given[k + 1]),
              byrow = TRUE)
  z <- d[, -(1:3), drop = FALSE]
  seconds <- seconds + min(replicate(as.integer(given[1]), system.time(
    fit <<- coxph(Surv(d[, 1], d[, 2], d[, 3]) ~ z, ties = "breslow"))[["elapsed"]]))
}
cat(seconds, format(coef(fit), digits = 12))
"""


class Result(NamedTuple):
    work: str
    ours: float
    peer_name: str
    peer: float
    most: float  # The largest ratio that meets the target.
    unit: str = "s"


def best(work: Callable[[], object], tries: int = 3) -> float:
    times = []
    for _ in range(tries):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def whole_fit(scenario: Scenario, cohort: pl.DataFrame) -> list[Fit]:
    """From the cohort table to the estimate, with the life table and the walk over theta."""
    fits = fit_models(sample_of(scenario, cohort), [MAIN])
    assert fits[0].estimate, fits[0].failure
    return fits


def cox_tables(scenario: Scenario, cohort: pl.DataFrame) -> list[pl.DataFrame]:
    """The three transitions, ready for a peer: entry, exit, event and the covariates."""
    stratum = next(sample_of(scenario, cohort).strata())
    tables = []
    for t, z in stratum.matrices(stratum.design).items():
        entry, exit, event = stratum.histories.intervals(t)
        table = pl.DataFrame({"entry": entry, "exit": exit, "event": 1.0 * event})
        tables.append(table.hstack(pl.DataFrame(z, orient="row")).filter(entry < exit))
    return tables


def coxph(tables: list[pl.DataFrame], tries: int) -> tuple[float, list[float]]:
    """R's seconds for all the tables, and its coefficients for the last."""
    with tempfile.TemporaryDirectory() as folder:
        script, words = Path(folder, "peer.R"), [str(tries)]
        script.write_text(COXPH)
        for number, table in enumerate(tables):
            table.cast(pl.Float64).to_numpy(order="c").tofile(Path(folder, str(number)))
            words += [str(Path(folder, str(number))), str(table.width)]
        printed = subprocess.check_output(["Rscript", script, *words], text=True)
    seconds, *coefficients = map(float, printed.split())
    return seconds, coefficients


def small_cohort() -> Iterator[Result]:
    scenario = paper_design(theta=1)
    cohort = scenario.draw_cohort(np.random.default_rng(1))
    frames = [table.to_pandas() for table in cox_tables(scenario, cohort)]
    peer = best(lambda: [CoxPHFitter().fit(f, "exit", "event", entry_col="entry") for f in frames])
    ours = best(lambda: whole_fit(scenario, cohort), tries=5)
    yield Result("Frailty fit, 5,000 people", ours, "lifelines, three Cox fits", peer, 1 / 5)


def biobank_cohort(has_r: bool) -> Iterator[Result]:
    scenario = biobank_men()
    cohort = scenario.draw_cohort(np.random.default_rng(1))
    whole = best(lambda: whole_fit(scenario, cohort), tries=5)
    if has_r:
        peer, _ = coxph(cox_tables(scenario, cohort), tries=2)
        yield Result("Frailty fit, 220,000 people", whole, "R, three `coxph` fits", peer, 1)
    sample, fits = sample_of(scenario, cohort), whole_fit(scenario, cohort)
    each = best(lambda: resample(sample, fits, range(REPLICATES), seed=1)) / REPLICATES
    yield Result("One bootstrap replicate of that", each, "the whole fit", whole, 1 / 15)


def many_snps() -> Iterator[Result]:
    rng, people, snps = np.random.default_rng(1), 480_000, 72
    z = rng.binomial(2, rng.uniform(0.1, 0.9, snps), (people, snps)).astype(np.float32)
    predictor = (z - z.mean(axis=0)) @ rng.normal(0, 0.07, snps)
    entry = rng.integers(40 * 365, 70 * 365, people)
    onset, end = rng.exponential(365 / 8e-4 / np.exp(predictor)), rng.uniform(2000, 3300, people)
    exit, event = entry + np.ceil(np.minimum(onset, end)), onset < end
    table = pl.DataFrame({"entry": entry, "exit": exit, "event": event})
    peer, coefficients = coxph([table.hstack(pl.DataFrame(z, orient="row"))], tries=1)
    ours = best(lambda: fit_cox(RiskSets(entry, exit, event), z))
    found = fit_cox(RiskSets(entry, exit, event), z).coefficients
    np.testing.assert_allclose(found, coefficients, atol=1e-6)
    yield Result("Cox fit, 480,000 people by 72 SNPs", ours, "R, `coxph`", peer, 1 / 6)


def peak_megabytes(scenario: Scenario, cohort: pl.DataFrame) -> float:
    tracemalloc.start()
    whole_fit(scenario, cohort)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def ten_times() -> Iterator[Result]:
    scenarios = [biobank_men(people) for people in (220_000, 2_200_000)]
    sizes = [(scenario, scenario.draw_cohort(np.random.default_rng(1))) for scenario in scenarios]
    # In turns and by the median, since a short fit's best time profits more from a quiet moment.
    fewer, more = np.median(
        [[best(partial(whole_fit, *size), 1) for size in sizes] for _ in range(5)], axis=0
    )
    less_memory, more_memory = (peak_megabytes(*size) for size in sizes)
    peer = "220,000 people"
    yield Result("2,200,000 people", more, peer, fewer, 12)
    yield Result("2,200,000 people, peak of arrays", more_memory, peer, less_memory, 12, "MB")


def as_ratio(ratio: float) -> str:
    return f"1/{1 / ratio:.3g}" if ratio < 1 else f"{ratio:.3g}"


def main() -> int:
    has_r = bool(shutil.which("Rscript"))
    if not has_r:
        print("R is not installed, so its two rows are left out. Debian has it in r-cran-survival.")
    print("| Work | frailbank | Against | That takes | Ratio | Target |\n|---|--:|---|--:|--:|--:|")
    missed = False
    for results in (
        small_cohort(),
        biobank_cohort(has_r),
        many_snps() if has_r else (),
        ten_times(),
    ):
        for work, ours, name, peer, most, unit in results:
            met = ours / peer <= most
            target = "none" if most == np.inf else as_ratio(most) + ("" if met else ", missed")
            cells = [work, f"{ours:.3g} {unit}", name, f"{peer:.3g} {unit}", as_ratio(ours / peer)]
            print(f"| {' | '.join(cells)} | {target} |", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
