from pathlib import Path

from frailbank.analysis.bootstrap import resample
from frailbank.analysis.sample import Sample
from frailbank.analysis.store import load_fits, save_fits


def run(
    sample: Path, fits: Path, start: int, stop: int, seed: int, threads: int, out: Path
) -> None:
    shard = resample(Sample.read(sample), load_fits(fits), range(start, stop), seed, threads)
    save_fits(shard, out)
