"""The speed of multiple imputation, as a ratio to R's mice, and its peak memory.

    python benchmarks/imputation.py [PEOPLE] [PEOPLE_FOR_MEMORY]

The cohorts are synthetic. They have 40 variables, of which ten are each a tenth missing. Times are
the processor's, on one thread, for the same imputations and cycles. frailbank's runs from the table
of eligible people to the imputed tables. mice is given the events and cumulative hazards ready
made, and uses its default methods. The exit status is 1 if a target is missed.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from estimator import as_ratio, best
from exposures import follow_up  # isort: split

import numpy as np
import polars as pl

from frailbank.analysis.sample.people import People, eligible_people
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.exposures.people import histories_of
from frailbank.exposures.settings import ExposureSettings
from frailbank.imputation.fits import fit_imputations
from frailbank.imputation.predictors import outcome_terms
from frailbank.imputation.strata import eligible_strata
from frailbank.imputation.tables import imputed_tables

NAMES = [f"x{j}" for j in range(40)]
SETTINGS, MODEL = ExposureSettings(of=NAMES[0], adjust=NAMES[1:]), ModelSettings()
IMPUTATIONS, MOST_RATIO, MOST_GB = 2, 1 / 30, 4
# The number of levels of each variable that has any. The first ten variables have the gaps.
KINDS = {"all numbers": {}, "with categories": {0: 3, 1: 2, 2: 2, 3: 4, 10: 2, 11: 2, 12: 3}}
MICE = """
suppressMessages(library(mice))
given <- commandArgs(TRUE)
counts <- as.integer(given[2:3])
d <- read.csv(given[1], na.strings = "", stringsAsFactors = TRUE)
cat(sum(system.time(
  complete(mice(d, m = counts[1], maxit = counts[2], printFlag = FALSE), "all")
)[1:2]))
"""


def eligible(size: int, levels: dict[int, int]) -> People:
    rng = np.random.default_rng(1)
    numbers = rng.normal(size=(len(NAMES), size)) + 0.6 * rng.normal(size=size)
    histories = follow_up(rng.normal(0, 0.1, len(NAMES)) @ numbers, 0.003, rng)
    columns = {"id": np.arange(size), "entry_age": histories.entry, "onset_age": histories.onset}
    columns |= {"exit_age": histories.exit, "died": histories.died}
    table = pl.DataFrame(columns)
    for j, name in enumerate(NAMES):
        values = pl.Series(name, numbers[j])
        if j in levels:
            bands = np.digitize(numbers[j], np.linspace(0, 1.5, levels[j] - 1))
            values = pl.Series(name, list("abcd")).gather(bands)
        table = table.with_columns(values.set(pl.Series(rng.random(size) < 0.1 * (j < 10)), None))
    return eligible_people(table, MODEL, Audit())


def seconds_in_mice(people: People) -> float:
    outcomes = outcome_terms(histories_of(people.follow_up), ())
    table = people.sources.select(*NAMES, "entry_age").hstack(
        pl.DataFrame(np.column_stack(outcomes), orient="row")
    )
    with tempfile.TemporaryDirectory() as folder:
        table.write_csv(path := Path(folder, "people.csv"))
        command = ["Rscript", "-e", MICE, path, str(IMPUTATIONS), str(SETTINGS.cycles)]
        return float(subprocess.check_output(command, text=True))


def our_seconds(people: People) -> float:
    def run() -> None:
        (stratum,) = eligible_strata(people, SETTINGS, MODEL)
        for number in range(IMPUTATIONS):
            stratum.impute(1, number)

    return best(run, tries=2)


def whole_analysis(size: int) -> tuple[float, float]:
    """Return the seconds and the peak GB of 20 imputations, with their fits and their tables."""
    people, started = eligible(size, KINDS["with categories"]), time.process_time()
    strata = eligible_strata(people, SETTINGS, MODEL)
    imputed_tables(strata, list(fit_imputations(strata, range(20), seed=1)), size)
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main(size: int = 20_000, size_for_memory: int = 500_000) -> int:
    print("| Work | Seconds | mice takes | Ratio | Target |\n|---|--:|--:|--:|--:|")
    missed = False
    for kind, levels in KINDS.items():
        people = eligible(size, levels)
        ours, peer = our_seconds(people), seconds_in_mice(people)
        figures = f"{ours:.3g} | {peer:.3g} | {as_ratio(ours / peer)} | {as_ratio(MOST_RATIO)}"
        print(f"| {IMPUTATIONS} imputations of {size:,} people, {kind} | {figures} |", flush=True)
        missed |= ours / peer > MOST_RATIO
    seconds, gigabytes = whole_analysis(size_for_memory)
    print(f"\n20 imputations of {size_for_memory:,} people, with their fits: {seconds:.0f} s")
    print(f"Peak memory: {gigabytes:.2f} GB (target: under {MOST_GB})")
    return int(missed or gigabytes >= MOST_GB)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
