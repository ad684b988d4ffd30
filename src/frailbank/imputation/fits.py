"""Fit the exposures' models to each imputation, and pass the fits from one job to the next."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from frailbank.exposures.estimates import Estimates
from frailbank.exposures.fitting import ExposureFits, Model, fit_exposures
from frailbank.exposures.people import histories_of
from frailbank.files.atomic import write_text
from frailbank.imputation.strata import EligibleStratum
from frailbank.messages import log
from frailbank.models.concordance import ConcordanceGain
from frailbank.models.hazards import Floats


class ImputedFits(NamedTuple):
    """The fits to one imputation of one stratum. The imputed table itself is not kept."""

    stratum: str
    fits: ExposureFits
    trace: Floats
    # By variable, those who were left out because it does not apply to them.
    left_out: dict[str, int]


def fit_imputations(
    strata: Sequence[EligibleStratum], numbers: Sequence[int], seed: int
) -> Iterator[ImputedFits]:
    """Impute each stratum once for each of `numbers`, and fit every model to the result."""
    for stratum in strata:
        for number in numbers:
            log.info("Imputation %d of the stratum %s", number, stratum.name)
            (table, trace), left_out = stratum.impute(seed, number), {}
            for name in stratum.needed:
                if missing := table[name].null_count():
                    table, left_out[name] = table.drop_nulls(name), missing
            fits = fit_exposures(table, histories_of(table), stratum.design)
            yield ImputedFits(stratum.name, fits, trace, left_out)


def write_fits(imputations: Iterable[ImputedFits], path: Path) -> None:
    records = [
        {
            "stratum": one.stratum,
            "trace": one.trace,
            "left_out": one.left_out,
            "estimates": [(model, asdict(own)) for model, own in one.fits.estimates.items()],
            "counts": list(one.fits.counts.items()),
            "concordance": list(one.fits.concordance.items()),
        }
        for one in imputations
    ]
    write_text(path, json.dumps(records, default=lambda array: array.tolist()))


def read_fits(path: Path) -> Iterator[ImputedFits]:
    for record in json.loads(path.read_text(encoding="utf-8")):
        fits = ExposureFits(
            {Model(*model): _estimates(**own) for model, own in record["estimates"]},
            {tuple(key): np.array(counts) for key, counts in record["counts"]},
            {tuple(key): ConcordanceGain(*gain) for key, gain in record["concordance"]},
        )
        yield ImputedFits(record["stratum"], fits, np.array(record["trace"]), record["left_out"])


def _estimates(coefficients: list, covariance: list, status: list[str], df: float) -> Estimates:
    square = np.reshape(covariance, (len(status), len(status)))
    return Estimates(np.array(coefficients), square, tuple(status), df)
