from pathlib import Path

from frailbank.analysis.fitting import fit_frailty_models
from frailbank.analysis.sample import Sample
from frailbank.analysis.settings import FrailtySettings
from frailbank.analysis.store import save_fits


def run(sample: Path, settings: FrailtySettings, out: Path) -> None:
    save_fits(fit_frailty_models(Sample.read(sample), settings), out)
