from frailbank.pipeline.layout import SYNTHETIC
from frailbank.simulate.biobank import write_biobank


def run(participants: int, seed: int, event_scale: float) -> None:
    write_biobank(SYNTHETIC, participants, seed, event_scale)
