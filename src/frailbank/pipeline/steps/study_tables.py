from pathlib import Path

from frailbank.analysis.inference.intervals import stack
from frailbank.pipeline.frames import read_frame
from frailbank.simulate.simulation.performance import performance
from frailbank.simulate.simulation.tables import write_study


def run(shards: list[Path], out: Path) -> None:
    write_study(performance(stack(map(read_frame, shards))), out.parent)
