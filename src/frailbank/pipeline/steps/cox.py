from pathlib import Path

from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.fitting.store import save_fits
from frailbank.analysis.sample.strata import Sample
from frailbank.models.registry import REFERENCE, jobs


def run(sample: Path, out: Path) -> None:
    save_fits(fit_models(Sample.read(sample), jobs(False)[REFERENCE.job]), out)
