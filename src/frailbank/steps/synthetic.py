from pathlib import Path

from frailbank.simulate.biobank import write_biobank


def simulate(
    participants: int, seed: int, event_scale: float, study: str | None, out: list[Path]
) -> None:
    write_biobank(out[0].parent, participants, seed, event_scale, study)
