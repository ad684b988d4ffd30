from pathlib import Path

from frailbank.pipeline.frames import write_frame
from frailbank.study.repetitions import repeat
from frailbank.study.settings import SHARD_SIZE


def run(setting: str, start: int, out: Path) -> None:
    write_frame(repeat(setting, range(start, start + SHARD_SIZE)), out)
