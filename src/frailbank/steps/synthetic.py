"""The step that writes the synthetic biobank."""

from pathlib import Path

from frailbank.config.inputs import Synthetic
from frailbank.simulate.biobank import write_biobank


def simulate(settings: Synthetic, out: list[Path]) -> None:
    write_biobank(out[0].parent, **dict(settings))
