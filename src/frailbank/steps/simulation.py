"""The steps of the simulation study."""

from pathlib import Path

from frailbank.analysis.inference.intervals import stack
from frailbank.simulate.simulation.performance import performance
from frailbank.simulate.simulation.repetitions import repeat
from frailbank.simulate.simulation.settings import SHARD_SIZE
from frailbank.simulate.simulation.tables import write_simulation
from frailbank.steps.frames import Frame, write_frame


def simulation_shard(setting: str, start: int, out: Path) -> None:
    write_frame(repeat(setting, range(start, start + SHARD_SIZE)), out)


def study(shards: list[Frame], out: list[Path]) -> None:
    write_simulation(performance(stack(shards)), out[0].parent)
