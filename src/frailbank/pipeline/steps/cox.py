from pathlib import Path

from frailbank.analysis.fitting.per_stratum import fit_cox_models
from frailbank.analysis.fitting.store import save_fits
from frailbank.analysis.sample.strata import Sample


def run(sample: Path, out: Path) -> None:
    save_fits(fit_cox_models(Sample.read(sample)), out)
