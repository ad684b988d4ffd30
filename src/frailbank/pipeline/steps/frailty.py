from pathlib import Path

from frailbank.analysis.fitting.per_stratum import fit_frailty_models
from frailbank.analysis.fitting.store import save_fits
from frailbank.analysis.sample.strata import Sample
from frailbank.analysis.settings import FrailtySettings


def run(sample: Path, settings: FrailtySettings, out: Path) -> None:
    save_fits(fit_frailty_models(Sample.read(sample), settings), out)
