from pathlib import Path

from frailbank.analysis.fitting import fit_cox_models
from frailbank.analysis.sample import Sample
from frailbank.analysis.store import save_fits


def run(sample: Path, out: Path) -> None:
    save_fits(fit_cox_models(Sample.read(sample)), out)
