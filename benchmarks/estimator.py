"""The estimator's speed, as ratios to lifelines and R's survival in the same run.

    python benchmarks/estimator.py

All cohorts are synthetic, and everything runs on one thread. A time is the processor's, the best of
a few tries where it is short, and leaves out imports, compilation and the reading of files. R is
optional. The exit status is 1 if a target is missed.
"""

import os

os.environ.update(dict.fromkeys(["OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"], "1"))

import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from lifelines import CoxPHFitter

from frailbank import FrailbankWarning, IllnessDeathFitter
from frailbank.analysis.fitting.fitted import Fit
from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.inference.bootstrap import resample
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.models.bands import choose_bands, last_ages
from frailbank.models.cox import fit_cox
from frailbank.models.hazards import PiecewiseHazard
from frailbank.models.histories import Histories
from frailbank.models.registry import BANDED, MAIN, Model
from frailbank.models.risk_sets import RiskSets
from frailbank.simulate.scenarios import Scenario, biobank_men, paper_design
from frailbank.simulate.simulation.repetitions import sample_of

REPLICATES = 50
# Covariates, how many times as common the disease is as the paper's, and the target ratio to R.
LOADS = (40, 5.2, 0.5), (4, 114, 1), (40, 105, 1)
# Reads each table from raw doubles, whose first three columns are entry, exit and event.
COXPH = """
library(survival)
given <- commandArgs(TRUE)
seconds <- 0
for (k in seq(2, length(given), 2)) {
  d <- matrix(readBin(given[k], "double", file.size(given[k]) / 8), ncol = as.integer(given[k + 1]),
              byrow = TRUE)
  z <- d[, -(1:3), drop = FALSE]
  seconds <- seconds + min(replicate(as.integer(given[1]), sum(system.time(
    fit <<- coxph(Surv(d[, 1], d[, 2], d[, 3]) ~ z, ties = "breslow"))[1:2])))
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
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def whole_fit(scenario: Scenario, cohort: pl.DataFrame) -> list[Fit]:
    """From the cohort table to the estimate, with the life table and the walk over theta."""
    fits = fit_models(sample_of(scenario, cohort), [MAIN])
    assert fits[0].estimate, fits[0].failure
    return fits


def cox_table(
    entry: np.ndarray, exit: np.ndarray, event: np.ndarray, z: np.ndarray
) -> pl.DataFrame:
    """Ready for a peer: entry, exit, event and the covariates."""
    table = pl.DataFrame({"entry": entry, "exit": exit, "event": 1.0 * event})
    return table.hstack(pl.DataFrame(z, orient="row")).filter(entry < exit)


def arrays(scenario: Scenario, cohort: pl.DataFrame) -> tuple[Histories, dict[str, np.ndarray]]:
    columns = {name: cohort[name].to_numpy(writable=True) for name in cohort.columns}
    histories = Histories(*(columns[n] for n in ("entry_age", "onset_age", "exit_age", "died")))
    return histories, scenario.design(histories, columns)


def cox_tables(scenario: Scenario, cohort: pl.DataFrame) -> list[pl.DataFrame]:
    histories, z = arrays(scenario, cohort)
    return [cox_table(*histories.intervals(t), z[t]) for t in z]


def split_table(histories: Histories, z: np.ndarray, ends: tuple[float, ...]) -> pl.DataFrame:
    """Transition 23 with a row for each case and band, as `coxph` needs it."""
    entry, exit, died = histories.intervals("23")
    cuts = [entry, *np.clip(last_ages(histories.onset[histories.cases], ends), entry, exit), exit]
    tables = []
    for band, (start, stop) in enumerate(pairwise(cuts)):
        bands = np.tile(np.arange(len(ends)) == band, (len(z), 1))
        table = cox_table(start, stop, died & (stop == exit), np.hstack([z, bands]))
        # R takes times this close for equal, and refuses the row.
        tables.append(table.filter(pl.col("exit") - pl.col("entry") > 1e-5))
    return pl.concat(tables)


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
    peer, coefficients = coxph([cox_table(entry, exit, event, z)], tries=1)
    ours = best(lambda: fit_cox(RiskSets(entry, exit, event), z))
    found = fit_cox(RiskSets(entry, exit, event), z).coefficients
    np.testing.assert_allclose(found, coefficients, atol=1e-6)
    yield Result("Cox fit, 480,000 people by 72 SNPs", ours, "R, `coxph`", peer, 1 / 6)


def study(
    covariates: int, incidence: float, people: int = 240_000
) -> tuple[Scenario, pl.DataFrame]:
    """The paper's men with a commoner disease, and each covariate in all three transitions."""
    men = biobank_men(people)
    size = 0.8 if covariates < 10 else 0.5
    effects = {f"z{j + 1}": size * (-1) ** j * (1 if j < 10 else 0.3) for j in range(covariates)}
    coefficients = {
        t: {name: share * effect for name, effect in effects.items()}
        for t, share in (("12", 1), ("13", 0.7), ("23", 0.5))
    }
    onset = PiecewiseHazard(men.hazards["12"].starts, incidence * men.hazards["12"].rates)
    scenario = replace(men, theta=1, coefficients=coefficients, hazards=men.hazards | {"12": onset})
    return scenario, scenario.draw_cohort(np.random.default_rng(1))


def library_fit(cohort: pl.DataFrame, since_onset: str) -> None:
    """With analytic errors and the checks. "auto" adds the two models with time since onset."""
    with warnings.catch_warnings(action="ignore", category=FrailbankWarning):
        fitter = IllnessDeathFitter(bootstrap=0).fit(cohort, since_onset=since_onset)
    assert fitter.summary["se_analytic"].notna().mean() > 0.9


def one_replicate(cohort: pl.DataFrame, model: Model) -> float:
    sample = select_sample(cohort, ModelSettings(), None, Audit())
    fits = fit_models(sample, [model])
    few, more = (best(partial(resample, sample, fits, range(n), seed=1), 1) for n in (1, 5))
    return (more - few) / 4


def loads(has_r: bool) -> Iterator[Result]:
    for covariates, incidence, most in LOADS:
        scenario, cohort = study(covariates, incidence)
        histories, z = arrays(scenario, cohort)
        work = f"{round(len(histories.cases), -3):,} cases, {covariates} covariates"
        tries = 2 if covariates < 10 else 1
        plain, with_time = (best(partial(library_fit, cohort, x), tries) for x in ("none", "auto"))
        if has_r:
            three = coxph(cox_tables(scenario, cohort), tries)[0]
            fourth = coxph([split_table(histories, z["23"], choose_bands(histories))], tries)[0]
            yield Result(work, plain, "R, three `coxph` fits", three, most)
            name = "R, those and one with bands"
            yield Result("The same, with time since onset", with_time, name, three + fourth, most)
        for model, whole in (MAIN, plain), (BANDED, with_time):
            each = one_replicate(cohort, model)
            yield Result(f"One replicate of {model.name}", each, "the whole fit", whole, np.inf)


def ten_times() -> Iterator[Result]:
    seconds, megabytes, names = [], [], []
    for people, tries in (100_000, 2), (1_000_000, 1):
        cohort = study(*LOADS[1][:2], people)[1]
        fit = partial(library_fit, cohort, "auto")
        seconds.append(best(fit, tries))
        tracemalloc.start()
        fit()
        megabytes.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
        names.append(f"{round(cohort['onset_age'].count(), -3):,} cases")
    yield Result(f"{names[1]}, with time since onset", seconds[1], names[0], seconds[0], 15)
    yield Result("The same, peak of arrays", megabytes[1], names[0], megabytes[0], 12, "MB")


def as_ratio(ratio: float) -> str:
    return f"1/{1 / ratio:.3g}" if ratio < 1 else f"{ratio:.3g}"


def main() -> int:
    has_r = bool(shutil.which("Rscript"))
    if not has_r:
        print("R is not installed, so its rows are left out. Debian has it in r-cran-survival.")
    print("| Work | frailbank | Against | That takes | Ratio | Target |\n|---|--:|---|--:|--:|--:|")
    missed = False
    for results in (
        small_cohort(),
        biobank_cohort(has_r),
        many_snps() if has_r else (),
        loads(has_r),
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
