from pathlib import Path

from frailbank.pipeline.frames import write_frame
from frailbank.simulate.simulation.repetitions import repeat
from frailbank.simulate.simulation.settings import SHARD_SIZE


def run(setting: str, start: int, out: Path) -> None:
    write_frame(repeat(setting, range(start, start + SHARD_SIZE)), out)
