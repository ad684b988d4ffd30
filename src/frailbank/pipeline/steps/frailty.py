from pathlib import Path

from frailbank.analysis.fitting.per_stratum import fit_models
from frailbank.analysis.fitting.store import save_fits
from frailbank.analysis.sample.strata import Sample
from frailbank.analysis.settings import FrailtySettings
from frailbank.models.registry import main_model


def run(sample: Path, settings: FrailtySettings, out: Path) -> None:
    people = Sample.read(sample)
    save_fits(fit_models(people, [main_model(people.selection.subsampled)], settings), out)
